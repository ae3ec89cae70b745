"""Explicit implied vols."""

import math

import numpy as np

from pricing.kernels.arithmetic import simd
from pricing.kernels.arithmetic.ratios import expm1c, log_sinhc_over_square, shifted_log_ratio
from pricing.kernels.cases import ALPHA, BETA, COLUMNS, EXPIRY, FORWARD, NU, RHO, SHIFT, one_case
from pricing.kernels.jit import Floats, any_bool, inlined, kernel
from pricing.kernels.vols.geodesic import curvature_term, shortening

Terms = tuple[float, float, float, float]

HAGAN, HAGAN_LOGNORMAL, LESNIEWSKI_NORMAL, LESNIEWSKI_LOGNORMAL, FLOCH_KENNEDY = range(5)


# Rows of the work array, by strike, after a case's own columns.
_LEVEL, _LOG_MONEYNESS, _STRIKE, _SIDE, _TERMS = range(COLUMNS, COLUMNS + 5)
_BLOCK = 64
# Of log(sinh(x) / x) / x², in x² and the highest power first, from Bernoulli's numbers.
_BERNOULLI = (
    1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6, -3617 / 510, 43867 / 798,
    -174611 / 330,
)  # fmt: skip
_LOG_SINHC_SERIES = tuple(
    4**n * number / (2 * n * math.factorial(2 * n)) for n, number in enumerate(_BERNOULLI, 1)
)[::-1]


@kernel
def explicit_vols(formula: int, free: bool, cases: Floats, strikes: Floats) -> Floats:
    """NaN where the vol is not positive. Only HAGAN knows the free boundary, which has no shift."""
    all_vols, work = np.empty(strikes.size), np.empty((_TERMS + 4, _BLOCK))
    alphas, betas, rhos, nus = work[ALPHA], work[BETA], work[RHO], work[NU]
    shifts, forwards, expiries = work[SHIFT], work[FORWARD], work[EXPIRY]
    levels, logs, rates, sides = work[_LEVEL], work[_LOG_MONEYNESS], work[_STRIKE], work[_SIDE]
    scales, spans, bends, skews = work[_TERMS], work[_TERMS + 1], work[_TERMS + 2], work[_TERMS + 3]
    each, case, done, normal_count = strikes.size // cases.shape[0], 0, 0, 0
    for first in range(0, strikes.size, _BLOCK):
        vols, own_strikes = all_vols[first : first + _BLOCK], strikes[first : first + _BLOCK]
        # With one case, the first block's parameters serve the others.
        fresh = vols.size if first == 0 or cases.shape[0] > 1 else 0
        normal_count = 0 if fresh else normal_count
        for i in range(fresh):
            side = -1.0 if free and cases[case, FORWARD] < 0.0 else 1.0
            alphas[i], betas[i], nus[i] = cases[case, ALPHA], cases[case, BETA], cases[case, NU]
            rhos[i], forwards[i] = side * cases[case, RHO], side * cases[case, FORWARD]
            shifts[i], expiries[i] = cases[case, SHIFT], cases[case, EXPIRY]
            sides[i], normal_count = side, normal_count + (betas[i] == 0.0)
            case, done = (case + 1, 0) if done + 1 == each else (case, done + 1)
        # Each formula has a loop of its own, with no branch, so that it vectorises.
        for i in range(fresh):
            # In units of the shifted forward, alpha is the lognormal level.
            levels[i] = alphas[i] * simd.exp((betas[i] - 1.0) * simd.log(forwards[i] + shifts[i]))
        for i in range(vols.size):
            rates[i] = sides[i] * own_strikes[i]
        for i in range(vols.size):
            logs[i] = shifted_log_ratio(abs(rates[i]) if free else rates[i], forwards[i], shifts[i])
        if formula == HAGAN:
            for i in range(vols.size if normal_count < vols.size else 0):
                terms = hagan_terms(betas[i], logs[i], free & (rates[i] < 0.0))
                scales[i], spans[i], bends[i], skews[i] = terms
            for i in range(vols.size if normal_count < vols.size else 0):
                terms = scales[i], spans[i], bends[i], skews[i]
                leading, growth, _, _ = hagan_vol_terms(
                    terms, levels[i], rhos[i], nus[i], expiries[i]
                )
                vols[i] = (forwards[i] + shifts[i]) * leading * growth
            for i in range(vols.size if normal_count else 0):
                zeta = nus[i] * (rates[i] - forwards[i]) / alphas[i]
                vol = alphas[i] * _wings(rhos[i], nus[i], expiries[i]) / shortening(zeta, rhos[i])
                vols[i] = vol if betas[i] == 0.0 else vols[i]
        elif formula == HAGAN_LOGNORMAL:
            for i in range(vols.size):
                scale, drift = _hagan_lognormal(levels[i], betas[i], rhos[i], nus[i], logs[i])
                vols[i] = scale * (_wings(rhos[i], nus[i], expiries[i]) + drift * expiries[i])
        elif formula == FLOCH_KENNEDY:
            for i in range(vols.size):
                vols[i] = _floch_kennedy(levels[i], betas[i], rhos[i], nus[i], logs[i], expiries[i])
        else:
            normal = formula == LESNIEWSKI_NORMAL
            for i in range(vols.size):
                scale, drift = _lesniewski(levels[i], betas[i], rhos[i], nus[i], logs[i], normal)
                growth = _wings(rhos[i], nus[i], expiries[i]) + drift * expiries[i]
                vols[i] = (forwards[i] + shifts[i] if normal else 1.0) * scale * growth
        for i in range(vols.size):
            is_vol = (vols[i] > 0.0) & (vols[i] < 1e100) & (free | (rates[i] + shifts[i] > 0.0))
            vols[i] = vols[i] if is_vol else math.nan
    return all_vols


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
        case = one_case(alpha, beta, rho, nu, shift, forward, expiry)
        vols = explicit_vols(formula, any_bool(False), case, strikes)
        for i in range(vols.size):
            strikes[i] = vols[i]
    return ordinary


@inlined
def _wings(rho: float, nu: float, expiry: float) -> float:
    return 1.0 + (2.0 - 3.0 * rho * rho) / 24.0 * nu * nu * expiry


@inlined
def hagan_terms(beta: float, k: float, crosses_zero: bool) -> Terms:
    """Hagan et al., Arbitrage-free SABR (2014), with C(F) = |F|^beta and k = log|K/F|.

    These are the parts that depend on beta and the strike alone. `move` is K - F and `gap` the
    integral of dF / C(F), both over `unit`.
    """
    power = 1.0 - beta
    move, gap, unit, c_move = expm1c(k), expm1c(power * k), k, beta * expm1c(beta * k)
    if crosses_zero:
        move, gap, unit, c_move = -2.0 - k * move, -2.0 / power - k * gap, 1.0, k * c_move
    g = (0.5 * beta * k - simd.log(move / gap)) / (unit * unit)
    # Near the money that cancels, and is a difference of two values of log(sinh(x) / x).
    near = power**2 * simd.polynomial(_LOG_SINHC_SERIES, 0.25 * (power * k) ** 2)
    near -= simd.polynomial(_LOG_SINHC_SERIES, 0.25 * k * k)
    g = g if crosses_zero | (abs(k) > 1.0) else 0.25 * near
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
    omega0, omega1_over_omega0, clock_growth = floch_kennedy_terms(level, beta, rho, nu, k)
    clock_rate = expm1c(clock_growth * expiry)
    return omega0 * (1.0 + omega1_over_omega0 * clock_rate * expiry) * math.sqrt(clock_rate)


@inlined
def floch_kennedy_terms(
    level: float, beta: float, rho: float, nu: float, k: float
) -> tuple[float, float, float]:
    """Omega0, Omega1 over it, and the rate at which the clock's speed grows."""
    power = 1.0 - beta
    gap_over_k = expm1c(power * k)
    zeta = nu * k * gap_over_k / level
    x_over_zeta = shortening(zeta, rho)
    omega0 = level / (gap_over_k * x_over_zeta)
    omega1_over_omega0 = nu**2 * curvature_term(zeta * x_over_zeta, rho)
    omega1_over_omega0 += (0.5 * power * omega0) ** 2 * log_sinhc_over_square(0.5 * power * k)
    return omega0, omega1_over_omega0, rho * nu * level * beta * expm1c(beta * k) / expm1c(k)
