"""Levenberg-Marquardt for Hagan's normal vol at a fixed beta, with an analytic Jacobian.

A step takes about as long as one allocation in the general search, which is why this one exists.
A point is (alpha / rate^(1 - beta), rho, nu). The vol is even in (rho, nu) taken together, so nu
may pass through zero, and needs no lower bound.
"""

import math

from pricing.kernels.fitting.guess import MOST_RHO, most_nu
from pricing.kernels.jit import Floats, helper, inlined
from pricing.kernels.vols.expansions import hagan_terms, hagan_vol_terms

Point = tuple[float, float, float]
# The squared error, its gradient, and the upper triangle of J'J by rows.
_Sums = tuple[float, Point, tuple[float, float, float, float, float, float]]

# Rows of the work array, by quote. A caller fills in the first two, up to a multiple of LANES.
LOG_MONEYNESS, WANTED, _SCALE, _SPAN, _BEND, _SKEW, _ERROR, _BY_LEVEL, _BY_RHO, _BY_NU = range(10)
ROWS, LANES = 10, 4

_MOST_STEPS = 100
_SAME_BASIN = 0.02


@helper
def prepare(work: Floats, padded: int, beta: float, rate: float) -> None:
    """What the formula needs of each strike, and no step changes."""
    for j in range(padded):
        scale, span, bend, skew = hagan_terms(beta, work[LOG_MONEYNESS, j], False)
        work[_SCALE, j], work[_SPAN, j] = rate * scale, span
        work[_BEND, j], work[_SKEW, j] = bend, skew


@helper
def descend(
    work: Floats, count: int, expiry: float, point: Point, known: Point
) -> tuple[Point, float]:
    """The minimum below `point`, and its sum of squares.

    That is infinite if the search is heading for the `known` minimum, and NaN if it fails.
    """
    unit, limit, damping = 1.0 / math.sqrt(expiry), most_nu(expiry), 1e-5
    sums = _sums(work, count, expiry, point)
    for _ in range(_MOST_STEPS):
        (level, rho, nu), cost = point, sums[0]
        if not (cost < math.inf and abs(nu) < limit):
            break
        apart = abs(level / known[0] - 1.0) + abs(rho - known[1]) + abs(nu - known[2]) / unit
        if apart < _SAME_BASIN:
            return point, math.inf
        holds_rho = abs(rho) == MOST_RHO and rho * sums[1][1] < 0.0
        step, predicted = _step(sums, damping, holds_rho)
        if predicted <= 1e-13 * cost + 1e-30:
            return (point if nu > 0.0 else (level, -rho, -nu)), cost
        rho = min(max(rho + step[1], -MOST_RHO), MOST_RHO)
        trial = (level * max(1.0 + step[0], 0.3), rho, nu + step[2] * unit)
        tried = _sums(work, count, expiry, trial)
        gain = cost - tried[0]
        if gain > 0.0:
            point, sums = trial, tried
        damping = max(damping * (0.1 if gain > 0.25 * predicted else 8.0), 1e-14)
    return point, math.nan


@inlined
def _step(sums: _Sums, damping: float, holds_rho: bool) -> tuple[Point, float]:
    """The damped Gauss-Newton step, by LDL', and the fall that it predicts."""
    _, (g0, g1, g2), (a00, a01, a02, a11, a12, a22) = sums
    if holds_rho:
        g1 = a01 = a12 = 0.0
    extra = damping * (a00 + a11 + a22)
    d0 = a00 + extra
    l10, l20 = a01 / d0, a02 / d0
    d1 = a11 + extra - l10 * a01
    l21 = (a12 - l20 * a01) / d1
    d2 = a22 + extra - l20 * a02 - l21 * l21 * d1
    y1 = g1 - l10 * g0
    s2 = -(g2 - l20 * g0 - l21 * y1) / d2
    s1 = -y1 / d1 - l21 * s2
    s0 = -g0 / d0 - l10 * s1 - l20 * s2
    return (s0, s1, s2), extra * (s0 * s0 + s1 * s1 + s2 * s2) - (g0 * s0 + g1 * s1 + g2 * s2)


@helper
def _sums(work: Floats, count: int, expiry: float, point: Point) -> _Sums:
    """Derivatives are to log(level), rho and nu sqrt(T)."""
    level, rho, nu = point
    per_nu, wing_slope = 1.0 / (nu * math.sqrt(expiry)), (2.0 - 3.0 * rho * rho) / 12.0 * nu * nu
    for j in range(LANES * ((count + LANES - 1) // LANES)):
        terms = work[_SCALE, j], work[_SPAN, j], work[_BEND, j], work[_SKEW, j]
        leading, growth, zeta, x_over_zeta = hagan_vol_terms(terms, level, rho, nu, expiry)
        vol, by_drift = leading * growth, leading * expiry
        # dx/dzeta = 1 / root, and dx/drho = -zeta² / (root (root + 1 + rho zeta)).
        root = math.sqrt((zeta + rho) ** 2 + (1.0 - rho) * (1.0 + rho))
        share = vol / (root * x_over_zeta)
        by_zeta, skew = vol - share, terms[3] * nu * level
        work[_ERROR, j] = vol - work[WANTED, j] if vol > 0.0 else math.nan
        work[_BY_LEVEL, j] = share + by_drift * (2.0 * terms[2] * level * level + rho * skew)
        work[_BY_RHO, j] = share * zeta / (root + 1.0 + rho * zeta) + by_drift * (
            skew - 0.25 * rho * nu * nu
        )
        work[_BY_NU, j] = (by_zeta + by_drift * (wing_slope + rho * skew)) * per_nu
    cost = g0 = g1 = g2 = a00 = a01 = a02 = a11 = a12 = a22 = 0.0
    for j in range(count):
        error, j0, j1, j2 = work[_ERROR, j], work[_BY_LEVEL, j], work[_BY_RHO, j], work[_BY_NU, j]
        cost, g0, g1, g2 = cost + error * error, g0 + j0 * error, g1 + j1 * error, g2 + j2 * error
        a00, a01, a02 = a00 + j0 * j0, a01 + j0 * j1, a02 + j0 * j2
        a11, a12, a22 = a11 + j1 * j1, a12 + j1 * j2, a22 + j2 * j2
    return cost, (g0, g1, g2), (a00, a01, a02, a11, a12, a22)
