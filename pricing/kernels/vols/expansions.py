"""Explicit implied vols."""

import math

import numpy as np

from pricing.kernels.arithmetic import simd
from pricing.kernels.arithmetic.ratios import expm1c, log_sinhc_over_square, shifted_log_ratio
from pricing.kernels.jit import Floats, any_bool, inlined, kernel
from pricing.kernels.vols.geodesic import curvature_term, shortening

Terms = tuple[float, float, float, float]

HAGAN, HAGAN_LOGNORMAL, LESNIEWSKI_NORMAL, LESNIEWSKI_LOGNORMAL, FLOCH_KENNEDY = range(5)


@kernel
def explicit_vols(
    formula: int, alpha: float, beta: float, rho: float, nu: float, shift: float, free: bool,
    forward: float, expiry: float, strikes: Floats,
) -> Floats:  # fmt: skip
    """NaN where the vol is not positive. Only HAGAN knows the free boundary, which has no shift."""
    vols = np.empty(strikes.size)
    wings = 1.0 + (2.0 - 3.0 * rho * rho) / 24.0 * nu * nu * expiry
    side = -1.0 if free and forward < 0.0 else 1.0
    forward, rho = side * forward, side * rho
    # In units of the shifted forward, alpha is the lognormal level.
    rate = forward + shift
    level = alpha * rate ** (beta - 1.0)
    # Each formula has a loop of its own, with no branch, so that it vectorises.
    if formula == HAGAN and beta == 0.0:
        for i in range(vols.size):
            vols[i] = alpha * wings / shortening(nu * (side * strikes[i] - forward) / alpha, rho)
    else:
        for i in range(vols.size):  # For now they hold log|K/F|.
            vols[i] = shifted_log_ratio(abs(strikes[i]) if free else strikes[i], forward, shift)
        if formula == HAGAN:
            for i in range(vols.size):
                terms = hagan_terms(beta, vols[i], free & (side * strikes[i] < 0.0))
                leading, growth, _, _ = hagan_vol_terms(terms, level, rho, nu, expiry)
                vols[i] = rate * leading * growth
        elif formula == HAGAN_LOGNORMAL:
            for i in range(vols.size):
                scale, drift = _hagan_lognormal(level, beta, rho, nu, vols[i])
                vols[i] = scale * (wings + drift * expiry)
        elif formula == FLOCH_KENNEDY:
            for i in range(vols.size):
                vols[i] = _floch_kennedy(level, beta, rho, nu, vols[i], expiry)
        else:
            normal = formula == LESNIEWSKI_NORMAL
            for i in range(vols.size):
                scale, drift = _lesniewski(level, beta, rho, nu, vols[i], normal)
                vols[i] = (rate if normal else 1.0) * scale * (wings + drift * expiry)
    for i in range(vols.size):
        if not (0.0 < vols[i] < 1e100 and (free or strikes[i] + shift > 0.0)):
            vols[i] = math.nan
    return vols


@kernel
def overwrite_with_vols(
    formula: int, alpha: float, beta: float, rho: float, nu: float, shift: float, forward: float,
    expiry: float, strikes: Floats,
) -> bool:  # fmt: skip
    """False, with the strikes untouched, unless every input is well inside its allowed range."""
    ordinary = 1e-9 < alpha < 1e3 and 0.0 <= beta <= 1.0 and abs(rho) < 1.0 and 0.0 <= nu < 50.0
    ordinary &= shift >= 0.0 and -shift < forward < 1e3 and shift < 1e3 and 1e-6 < expiry < 99.0
    for strike in strikes:
        ordinary &= abs(strike) < 1e3
    if ordinary:
        vols = explicit_vols(
            formula, alpha, beta, rho, nu, shift, any_bool(False), forward, expiry, strikes
        )
        for i in range(vols.size):
            strikes[i] = vols[i]
    return ordinary


@inlined
def hagan_terms(beta: float, k: float, crosses_zero: bool) -> Terms:
    """Hagan et al., Arbitrage-free SABR (2014), with C(F) = |F|^beta and k = log|K/F|.

    These are the parts that depend on beta and the strike alone. `move` is K - F and `gap` the
    integral of dF / C(F), both over `unit`.
    """
    power = 1.0 - beta
    move, gap, unit = expm1c(k), expm1c(power * k), k
    g = power**2 * log_sinhc_over_square(0.5 * power * k) - log_sinhc_over_square(0.5 * k)
    g, c_move = 0.25 * g, beta * expm1c(beta * k)
    far_move, far_gap = -2.0 - k * move, -2.0 / power - k * gap
    far_g = 0.5 * beta * k - simd.log(far_move / far_gap)
    if crosses_zero:
        move, gap, unit, g, c_move = far_move, far_gap, 1.0, far_g, k * c_move
    return move / gap, unit * gap, g / (gap * gap), 0.25 * c_move / move


@inlined
def hagan_vol_terms(terms: Terms, level: float, rho: float, nu: float, expiry: float) -> Terms:
    """The vol's two factors, of which the second grows with the expiry, then zeta and x / zeta."""
    scale, span, bend, skew = terms
    zeta = nu / level * span
    x_over_zeta = shortening(zeta, rho)
    drift = (2.0 - 3.0 * rho * rho) / 24.0 * nu * nu + (bend * level + skew * rho * nu) * level
    return level * scale / x_over_zeta, 1.0 + drift * expiry, zeta, x_over_zeta


@inlined
def _hagan_lognormal(
    level: float, beta: float, rho: float, nu: float, k: float
) -> tuple[float, float]:
    """Hagan et al., Managing smile risk (2002), (2.17)."""
    power = 1.0 - beta
    mid_level = level * simd.exp(-0.5 * power * k)
    spread = (power * k) ** 2
    scale = mid_level / shortening(nu * k / mid_level, rho)
    drift = (power * mid_level) ** 2 / 24.0 + 0.25 * rho * beta * nu * mid_level
    return scale / (1.0 + spread / 24.0 + spread**2 / 1920.0), drift


@inlined
def _lesniewski(
    level: float, beta: float, rho: float, nu: float, k: float, normal: bool
) -> tuple[float, float]:
    """Lesniewski, SABR and its flavors, (25) and (26), at the arithmetic midpoint."""
    gap_over_k = expm1c((1.0 - beta) * k)
    scale = level / (gap_over_k * shortening(nu * k * gap_over_k / level, rho))
    mid_level = level * simd.exp((beta - 1.0) * simd.log1p(0.5 * simd.expm1(k)))
    convexity = beta * (beta - 2.0) + (0.0 if normal else 1.0)
    drift = convexity * mid_level**2 / 24.0 + 0.25 * rho * beta * nu * mid_level
    return scale * (expm1c(k) if normal else 1.0), drift


@inlined
def _floch_kennedy(
    level: float, beta: float, rho: float, nu: float, k: float, expiry: float
) -> float:
    """Le Floc'h and Kennedy: the Black vol (Omega0 + Omega1 u) sqrt(u / T) in the clock u(T)."""
    power = 1.0 - beta
    gap_over_k = expm1c(power * k)
    zeta = nu * k * gap_over_k / level
    x_over_zeta = shortening(zeta, rho)
    omega0 = level / (gap_over_k * x_over_zeta)
    omega1_over_omega0 = nu**2 * curvature_term(zeta * x_over_zeta, rho)
    omega1_over_omega0 += (0.5 * power * omega0) ** 2 * log_sinhc_over_square(0.5 * power * k)
    clock_rate = expm1c(rho * nu * level * beta * expm1c(beta * k) / expm1c(k) * expiry)
    return omega0 * (1.0 + omega1_over_omega0 * clock_rate * expiry) * math.sqrt(clock_rate)
