"""The search of a formula that brings its own Jacobian, for many smiles at once.

A step takes about as long as one allocation in `least_squares`, which is why this one exists. The
vol is even in (rho, nu) taken together, so nu may pass through zero, and needs no lower bound.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from pricing.kernels.cases import one_case
from pricing.kernels.fitting.guess import (
    MOST_RHO,
    RESTART_NU_FACTOR,
    RESTART_RHO,
    explicit_guesses,
    most_nu,
)
from pricing.kernels.fitting.jacobian import (
    BY_LEVEL,
    BY_NU,
    BY_RHO,
    ERROR,
    LANES,
    MOVE,
    ROWS,
    STRIKE,
    WANTED,
    Jacobian,
    Point,
)
from pricing.kernels.jit import Floats, Integers, compiled_copy, inlined
from pricing.kernels.vols.soundness import SHARES, unsound_range

# The squared error, its gradient, and the upper triangle of J'J by rows.
_Sums = tuple[float, Point, tuple[float, float, float, float, float, float]]

_MOST_QUOTES = 64
_MOST_STEPS = 100
_SAME_BASIN = 0.02

# `search_with` puts a formula's functions here.
_prepare: Any = None
_differentiate: Any = None
_vols: Any = None


@cache
def search_with(jacobian: Jacobian) -> Callable[..., Floats]:
    """`_search_smiles`, compiled for this formula."""
    return compiled_copy(
        _search_smiles, jacobian.name, apart=(_best_of_starts, _descend, _sums),
        _prepare=jacobian.prepare, _differentiate=jacobian.differentiate, _vols=jacobian.vols,
    )  # fmt: skip


def _search_smiles(
    beta: float, shift: float, markets: Floats, ends: Integers, strikes: Floats, quotes: Floats,
    order: Integers, counts: Integers,
) -> Floats:  # fmt: skip
    """Each smile's alpha, rho, nu, RMS and `unsound_range`.

    The arrays are those of `sort_quotes`. The RMS is in bp, and NaN where no minimum lies inside
    the bounds.
    """
    fits, work = np.empty((ends.size, 6)), np.empty((ROWS, _MOST_QUOTES))
    probes = np.empty(SHARES.size)
    for i in range(ends.size):
        first, forward, expiry = ends[i - 1] if i else 0, markets[2 * i], markets[2 * i + 1]
        count, fits[i, 3] = counts[i], math.nan
        # Steps here have no guard against bad scaling.
        usual = 3 <= count <= _MOST_QUOTES and expiry >= 1e-4 and 1e-3 <= forward + shift <= 0.45
        for j in range(count if usual else 0):
            k = first + order[first + j]
            work[STRIKE, j], work[WANTED, j] = strikes[k], quotes[k]
            usual = usual and 1e-5 <= quotes[k] <= 0.05
        if not usual:
            continue
        (level, rho, nu), cost = _best_of_starts(work, count, beta, shift, forward, expiry)
        if not (cost < math.inf and abs(rho) < MOST_RHO and nu * math.sqrt(expiry) > 1e-3):
            continue
        alpha = level * (forward + shift) ** (1.0 - beta)
        case = one_case(alpha, beta, rho, nu, shift, forward, expiry)
        found = _vols(case, strikes[first : ends[i]])
        for k in range(found.size):
            cost = cost if found[k] > 0.0 else math.nan
        fits[i, 0], fits[i, 1], fits[i, 2] = alpha, rho, nu
        fits[i, 3] = math.sqrt(cost / count) / 1e-4
        for j in range(probes.size):
            probes[j] = work[STRIKE, 0] + SHARES[j] * (work[STRIKE, count - 1] - work[STRIKE, 0])
        probed = _vols(case, probes)
        fits[i, 4], fits[i, 5] = unsound_range(forward, expiry, probes, probed)
    return fits


def _best_of_starts(
    work: Floats, count: int, beta: float, shift: float, forward: float, expiry: float
) -> tuple[Point, float]:
    """From the starts of `SabrForm`. The sum of squares is NaN if any search fails."""
    rate, padded = forward + shift, LANES * ((count + LANES - 1) // LANES)
    for j in range(count, padded):
        work[STRIKE, j], work[WANTED, j] = forward, 0.0
    for j in range(padded):
        work[MOVE, j] = work[STRIKE, j] - forward
    _prepare(work, padded, beta, forward, shift)
    near, wide = explicit_guesses(work[MOVE, :count], work[WANTED, :count], beta, rate, expiry)
    nu = RESTART_NU_FACTOR * wide[2]
    best, least, per_alpha = (math.nan, 0.0, 0.0), math.inf, rate ** (beta - 1.0)
    for start in (near, wide, (wide[0], -RESTART_RHO, nu), (wide[0], RESTART_RHO, nu)):
        point, cost = _descend(
            work, count, expiry, (start[0] * per_alpha, start[1], start[2]), best
        )
        if math.isnan(cost):
            return point, cost
        if math.sqrt(cost) < math.sqrt(least) - 1e-11:  # Among equal fits the earlier start wins.
            best, least = point, cost
    return best, least if abs(math.log(best[0] / (near[0] * per_alpha))) < 3.0 else math.nan


def _descend(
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


def _sums(work: Floats, count: int, expiry: float, point: Point) -> _Sums:
    _differentiate(work, LANES * ((count + LANES - 1) // LANES), expiry, point)
    cost = g0 = g1 = g2 = a00 = a01 = a02 = a11 = a12 = a22 = 0.0
    for j in range(count):
        error, j0, j1, j2 = work[ERROR, j], work[BY_LEVEL, j], work[BY_RHO, j], work[BY_NU, j]
        cost, g0, g1, g2 = cost + error * error, g0 + j0 * error, g1 + j1 * error, g2 + j2 * error
        a00, a01, a02 = a00 + j0 * j0, a01 + j0 * j1, a02 + j0 * j2
        a11, a12, a22 = a11 + j1 * j1, a12 + j1 * j2, a22 + j2 * j2
    return cost, (g0, g1, g2), (a00, a01, a02, a11, a12, a22)
