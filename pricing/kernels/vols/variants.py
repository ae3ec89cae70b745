"""Variants of Hagan's expansion for the shifted model.

Each takes the lognormal level alpha F^(beta - 1) and k = log(K / F), of shifted rates, and gives a
Black vol, or a normal vol over F.
"""

import math

import numpy as np

from pricing.kernels.arithmetic import simd
from pricing.kernels.arithmetic.ratios import expm1c, shifted_log_ratio
from pricing.kernels.cases import ALPHA, BETA, EXPIRY, FORWARD, NU, RHO, SHIFT
from pricing.kernels.jit import Floats, inlined, kernel
from pricing.kernels.vols.expansions import floch_kennedy_terms
from pricing.kernels.vols.geodesic import shortening

HAGAN_2002_NORMAL, HAGAN_2016, OBLOJ, FLOCH_KENNEDY_LINEAR = range(4)


@kernel
def variant_vols(formula: int, cases: Floats, strikes: Floats) -> Floats:
    """NaN where the vol is not positive."""
    all_vols, each = np.empty(strikes.size), strikes.size // cases.shape[0]
    for case in range(cases.shape[0]):
        vols, own_strikes = all_vols[case * each : (case + 1) * each], strikes[case * each :]
        beta, rho, nu = cases[case, BETA], cases[case, RHO], cases[case, NU]
        shift, forward, expiry = cases[case, SHIFT], cases[case, FORWARD], cases[case, EXPIRY]
        rate = forward + shift
        level = cases[case, ALPHA] * rate ** (beta - 1.0)
        for i in range(vols.size):
            vols[i] = shifted_log_ratio(own_strikes[i], forward, shift)
        # Each formula has a loop of its own, with no branch, so that it vectorises.
        if formula == HAGAN_2002_NORMAL:
            for i in range(vols.size):
                vols[i] = rate * _hagan_2002_normal(level, beta, rho, nu, vols[i], expiry)
        elif formula == HAGAN_2016:
            for i in range(vols.size):
                vols[i] = rate * _hagan_2016(level, beta, rho, nu, vols[i], expiry)
        elif formula == OBLOJ:
            for i in range(vols.size):
                vols[i] = _obloj(level, beta, rho, nu, vols[i], expiry)
        else:
            for i in range(vols.size):
                omega0, bend, clock_growth = floch_kennedy_terms(level, beta, rho, nu, vols[i])
                vols[i] = omega0 * (1.0 + (bend + 0.25 * clock_growth) * expiry)
        for i in range(vols.size):
            vols[i] = vols[i] if (vols[i] > 0.0) & (vols[i] < 1e100) else math.nan
    return all_vols


@inlined
def _drift_2002(convexity: float, mid_level: float, beta: float, rho: float, nu: float) -> float:
    wings = (2.0 - 3.0 * rho * rho) * nu * nu
    return (convexity * mid_level**2 + wings) * (1 / 24) + 0.25 * rho * beta * nu * mid_level


@inlined
def _short_sinhc(square: float) -> float:
    """sinh(x / 2) / (x / 2), to the order in x² that Hagan keeps."""
    return 1.0 + square * (1 / 24 + square * (1 / 1920))


@inlined
def _hagan_2002_normal(
    level: float, beta: float, rho: float, nu: float, k: float, expiry: float
) -> float:
    """Hagan et al., Managing smile risk (2002), (B.69a) of the preprint."""
    power = 1.0 - beta
    mid_level = level * simd.exp(-0.5 * power * k)
    scale = level * simd.exp(0.5 * beta * k) * _short_sinhc(k * k)
    scale /= _short_sinhc((power * k) ** 2) * shortening(nu * k / mid_level, rho)
    return scale * (1.0 + _drift_2002(beta * (beta - 2.0), mid_level, beta, rho, nu) * expiry)


@inlined
def _obloj(level: float, beta: float, rho: float, nu: float, k: float, expiry: float) -> float:
    """Obloj, Fine-tune your smile (2008): Hagan's factor in time, on the exact leading term."""
    power = 1.0 - beta
    gap_over_k, mid_level = expm1c(power * k), level * simd.exp(-0.5 * power * k)
    leading = level / (gap_over_k * shortening(nu * k * gap_over_k / level, rho))
    return leading * (1.0 + _drift_2002(power * power, mid_level, beta, rho, nu) * expiry)


@inlined
def _hagan_2016(level: float, beta: float, rho: float, nu: float, k: float, expiry: float) -> float:
    """Hagan et al., Universal smiles (2016), with zeta divided out of each quotient."""
    level *= 1.0 + 0.25 * level * beta * rho * nu * expiry
    gap_over_k, apart = expm1c((1.0 - beta) * k), (1.0 - rho) * (1.0 + rho)
    zeta = nu * k * gap_over_k / level
    root, x_over_zeta = math.sqrt((zeta + rho) ** 2 + apart), shortening(zeta, rho)
    lean = rho * (2.0 * rho + zeta) / (root + 1.0)
    theta = nu * nu / 24.0 * (3.0 * (1.0 - lean) / (x_over_zeta * root) - 1.0)
    theta += level**2 * beta * (beta - 2.0) / 48.0 * (apart + (root + lean) / x_over_zeta)
    growth = 1.0 + theta * expiry if theta >= 0.0 else 1.0 / (1.0 - theta * expiry)
    return level * expm1c(k) / (gap_over_k * x_over_zeta) * growth
