"""Andreasen and Huge, ZABR: expansions for the masses (2011). The distance x from the forward.

With zeta as in `shortening`, w = rho + (2 - gamma) zeta and p = dx / dzeta, their equation is
c² + (1 - rho²) p² = 1 for c = w p + (gamma - 1) x. So p' = -c p / d and c' = (1 - rho²) p² / d,
where d = w c + (1 - rho²) p is their square root. Taylor's series solve that to rounding.
"""

import math

import numpy as np

from pricing.kernels.arithmetic.ratios import expm1c, shifted_log_ratio
from pricing.kernels.cases import ALPHA, BETA, FORWARD, NU, RHO, SHIFT
from pricing.kernels.jit import Floats, helper, kernel

_TERMS = 18
_STRIDE = 0.17  # of the radius of convergence
_LEAST_STRIDE = 1e-7  # of 1 + zeta. Steps shrink so only where the square root is about to fail.
_MOST_STEPS = 3000
_P, _C, _D, _QUOTIENT = range(4)


@kernel
def zabr_distances(gamma: float, rho: float, zetas: Floats) -> Floats:
    """Rows of x / zeta and dx / dzeta, with NaN past the point where the equation fails."""
    found = np.full((2, zetas.size), np.nan)
    for side in (1.0, -1.0):
        _march(gamma, rho, side, zetas, found)
    return found


@helper
def _march(gamma: float, rho: float, side: float, zetas: Floats, found: Floats) -> None:
    """Outwards on one side of the money. The steps do not depend on the strikes."""
    waiting, count, series = np.empty(zetas.size, np.int64), 0, np.zeros((4, _TERMS))
    for i in range(zetas.size):
        if 0.0 <= side * zetas[i] < math.inf:
            waiting[count], count = i, count + 1
    apart, start, x, p, c = (1.0 - rho) * (1.0 + rho), 0.0, 0.0, 1.0, side * rho
    for _ in range(_MOST_STEPS):
        if count == 0:
            return
        unit = 1.0 + start
        _expand(side * rho + (2.0 - gamma) * start, 2.0 - gamma, apart, unit, p, c, series)
        last = max(abs(series[_P, -1]), abs(series[_P, -2])) / p
        stride = _STRIDE * min(last ** (-1.0 / (_TERMS - 1.5)), 3.0)
        if not (stride > _LEAST_STRIDE and series[_D, 0] > 0.0 and p > 1e-250):
            return
        kept = 0
        for j in range(count):
            i = waiting[j]
            move = side * zetas[i] - start
            if move > stride * unit:
                waiting[kept], kept = i, kept + 1
                continue
            mean, found[1, i] = _mean_and_value(series[_P], move / unit)
            found[0, i] = (x + move * mean) / (start + move) if start > 0.0 else mean
        mean, p = _mean_and_value(series[_P], stride)
        c = _mean_and_value(series[_C], stride)[1]
        count, start, x = kept, start + stride * unit, x + stride * unit * mean


@helper
def _expand(
    w: float, w_slope: float, apart: float, unit: float, p: float, c: float, series: Floats
) -> None:
    """The coefficients, in the move of zeta over `unit`."""
    ps, cs, ds, quotients = series[_P], series[_C], series[_D], series[_QUOTIENT]
    ps[0], cs[0], inverse = p, c, 1.0 / (w * c + apart * p)
    for n in range(_TERMS - 1):
        ds[n] = w * cs[n] + apart * ps[n] + (w_slope * unit * cs[n - 1] if n else 0.0)
        rest, p_slope, c_slope = ps[n], 0.0, 0.0
        for j in range(n):
            rest -= quotients[j] * ds[n - j]
            p_slope += quotients[j] * cs[n - j]
            c_slope += quotients[j] * ps[n - j]
        quotients[n], scale = rest * inverse, unit / (n + 1)
        ps[n + 1] = -scale * (p_slope + quotients[n] * c)
        cs[n + 1] = scale * apart * (c_slope + quotients[n] * p)


_INVERSES = 1 / np.arange(1.0, _TERMS + 1)


@helper
def _mean_and_value(coefficients: Floats, t: float) -> tuple[float, float]:
    """Of a polynomial: its mean over (0, t), and its value at t."""
    mean = value = 0.0
    for n in range(_TERMS - 1, -1, -1):
        mean, value = mean * t + coefficients[n] * _INVERSES[n], value * t + coefficients[n]
    return mean, value


@kernel
def short_maturity_vols(
    gamma: float, is_black: bool, free: bool, case: Floats, strikes: Floats
) -> Floats:
    """The limit of the implied vol at zero expiry, for one case."""
    shift, forward, power = case[0, SHIFT], case[0, FORWARD], 1.0 - case[0, BETA]
    rate, side = abs(forward + shift), math.copysign(1.0, forward + shift)
    level, vols, zetas = (
        case[0, ALPHA] * rate**-power,
        np.empty(strikes.size),
        np.empty(strikes.size),
    )
    for i in range(strikes.size):
        # The integral of dF / C(F) from the forward, and the move, both over `unit`.
        unit = shifted_log_ratio(strikes[i], forward, shift)
        gap, move = expm1c(power * unit), 1.0 if is_black else rate * expm1c(unit)
        if free and side * (strikes[i] + shift) <= 0.0:
            beyond = abs(strikes[i] + shift)
            unit, gap, move = -1.0, (1.0 + (beyond / rate) ** power) / power, rate + beyond
        vols[i], zetas[i] = level * move / gap, side * case[0, NU] * unit * gap / level
    distances = zabr_distances(gamma, case[0, RHO], zetas)
    for i in range(strikes.size):
        vol = vols[i] / distances[0, i]
        vols[i] = vol if 0.0 < vol < 1e100 else math.nan
    return vols
