"""Explicit implied vols."""

import math

import numpy as np

from pricing.kernels.geodesic import curvature_term, shortening
from pricing.kernels.jit import Floats, helper, kernel
from pricing.kernels.ratios import expm1c, log_sinhc_over_square, shifted_log_ratio

HAGAN, HAGAN_LOGNORMAL, LESNIEWSKI_NORMAL, LESNIEWSKI_LOGNORMAL, FLOCH_KENNEDY = range(5)


@kernel
def explicit_vols(
    formula: int, alpha: float, beta: float, rho: float, nu: float, shift: float, free: bool,
    forward: float, expiry: float, strikes: Floats,
) -> Floats:  # fmt: skip
    """NaN where the vol is not positive. Only HAGAN knows the free boundary, which has no shift."""
    vols = np.empty(strikes.size)
    vol_of_vol_term = (2.0 - 3.0 * rho * rho) / 24.0 * nu * nu
    if free and forward < 0.0:
        forward, strikes, rho = -forward, -strikes, -rho
    # In units of the shifted forward, alpha is the lognormal level.
    rate = forward + shift
    level = alpha * rate ** (beta - 1.0)
    for i in range(strikes.size):
        strike = strikes[i]
        drift = 0.0
        if not free and strike + shift <= 0.0:
            scale = math.nan
        elif formula == HAGAN and beta == 0.0:
            scale = alpha / shortening(nu * (strike - forward) / alpha, rho)
        else:
            k = shifted_log_ratio(abs(strike) if free else strike, forward, shift)
            if formula == HAGAN:
                scale, drift = _hagan(level, beta, rho, nu, k, free and strike < 0.0)
            elif formula == HAGAN_LOGNORMAL:
                scale, drift = _hagan_lognormal(level, beta, rho, nu, k)
            elif formula == FLOCH_KENNEDY:
                scale, drift = _floch_kennedy(level, beta, rho, nu, k, expiry), -vol_of_vol_term
            else:
                scale, drift = _lesniewski(level, beta, rho, nu, k, formula == LESNIEWSKI_NORMAL)
            if formula in (HAGAN, LESNIEWSKI_NORMAL):
                scale *= rate
        vol = scale * (1.0 + (drift + vol_of_vol_term) * expiry)
        vols[i] = vol if 0.0 < vol < 1e100 else math.nan
    return vols


@helper
def _hagan(
    level: float, beta: float, rho: float, nu: float, k: float, crosses_zero: bool
) -> tuple[float, float]:
    """Hagan et al., Arbitrage-free SABR (2014), with C(F) = |F|^beta and k = log|K/F|."""
    power = 1.0 - beta
    if crosses_zero:
        move, gap = -1.0 - math.exp(k), -(1.0 + math.exp(power * k)) / power
        mean_c, slope_c = move / gap, math.expm1(beta * k) / move
        g = (0.5 * beta * k - math.log(mean_c)) / gap**2
    else:
        move_over_k, gap_over_k = expm1c(k), expm1c(power * k)
        gap = k * gap_over_k
        mean_c, slope_c = move_over_k / gap_over_k, beta * expm1c(beta * k) / move_over_k
        g = power**2 * log_sinhc_over_square(0.5 * power * k) - log_sinhc_over_square(0.5 * k)
        g /= 4.0 * gap_over_k**2
    scale = level * mean_c / shortening(nu * gap / level, rho)
    return scale, g * level**2 + 0.25 * rho * nu * level * slope_c


@helper
def _hagan_lognormal(
    level: float, beta: float, rho: float, nu: float, k: float
) -> tuple[float, float]:
    """Hagan et al., Managing smile risk (2002), (2.17)."""
    power = 1.0 - beta
    mid_level = level * math.exp(-0.5 * power * k)
    spread = (power * k) ** 2
    scale = mid_level / shortening(nu * k / mid_level, rho)
    drift = (power * mid_level) ** 2 / 24.0 + 0.25 * rho * beta * nu * mid_level
    return scale / (1.0 + spread / 24.0 + spread**2 / 1920.0), drift


@helper
def _lesniewski(
    level: float, beta: float, rho: float, nu: float, k: float, normal: bool
) -> tuple[float, float]:
    """Lesniewski, SABR and its flavors, (25) and (26), at the arithmetic midpoint."""
    gap_over_k = expm1c((1.0 - beta) * k)
    scale = level / (gap_over_k * shortening(nu * k * gap_over_k / level, rho))
    mid_level = level * (0.5 + 0.5 * math.exp(k)) ** (beta - 1.0)
    convexity = beta * (beta - 2.0) + (0.0 if normal else 1.0)
    drift = convexity * mid_level**2 / 24.0 + 0.25 * rho * beta * nu * mid_level
    return scale * (expm1c(k) if normal else 1.0), drift


@helper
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
