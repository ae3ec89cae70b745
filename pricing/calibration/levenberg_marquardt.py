"""Levenberg-Marquardt inside a box, for residuals that may be undefined in places.

SciPy's version has no bounds, and its bounded solver never lands on one and takes longer over a
step than we take to price a smile.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pricing.kernels.damped_step import damped_step
from pricing.kernels.jit import Floats

Residuals = Callable[[Floats], Floats]  # in basis points, with NaN where undefined

_BUMP = 1e-6
_EXACT = 1e-8  # bp
_LEAST_GAIN = 1e-6  # of the norm, by a step
_PROBE = 0.1


class Pull(NamedTuple):
    """Springs that draw each coordinate towards an anchor."""

    anchor: Floats
    springs: Floats

    def added_to(self, residuals: Residuals) -> Residuals:
        return lambda point: np.concatenate(
            [residuals(point), self.springs * (point - self.anchor)]
        )


class Search(NamedTuple):
    point: Floats
    norm: float
    converged: bool = False
    blocked: bool = False  # at the edge of a region where the residuals are undefined
    restricted: bool = False  # they were undefined where the search should have started
    pull: Pull | None = None


def jacobian(residuals: Residuals, point: Floats, at_point: Floats, upper: Floats) -> Floats:
    """Forward differences, one row for each coordinate; zero where no neighbour is defined."""
    rows = np.zeros((point.size, at_point.size))
    for i in range(point.size):
        for bump in (_BUMP, -_BUMP) if point[i] + _BUMP <= upper[i] else (-_BUMP,):
            bumped = point.copy()
            bumped[i] += bump
            change = residuals(bumped) - at_point
            if math.isfinite(change @ change):
                rows[i] = change / bump
                break
    return rows


def _hold_back(
    residuals: Residuals, point: Floats, step: Floats, least: Floats, most: Floats
) -> bool:
    """Tighten the limits on each coordinate whose move alone is undefined. The rest can go on."""
    held = False
    for i in np.flatnonzero(step):
        moved = point.copy()
        moved[i] += step[i]
        if not np.isfinite(residuals(moved)).all():
            (most if step[i] > 0 else least)[i] = 0.2 * step[i] if abs(step[i]) > 1e-5 else 0.0
            held = True
    return held


def minimise(
    residuals: Residuals, start: Floats, lower: Floats, upper: Floats, steps: int
) -> Search:
    """From a start at which the residuals are defined. The norm never rises."""
    point, current = start, residuals(start)
    cost = float(current @ current)
    damping, small_gains = math.nan, 0
    for _ in range(steps):
        if cost < _EXACT**2 or not point.size:
            return Search(point, math.sqrt(cost), converged=True)
        rows = jacobian(residuals, point, current, upper)
        stiffness = float((rows * rows).sum()) + 1e-30
        damping = 1e-5 * stiffness if math.isnan(damping) else max(damping, 1e-15 * stiffness)
        blocked, growth, least, most = False, 2.0, lower - point, upper - point
        while True:
            step, predicted = damped_step(rows, current, damping, least, most)
            if not predicted > 1e-12 * cost or np.abs(step).max() < 1e-11:
                return Search(point, math.sqrt(cost), not blocked, blocked)
            # Geodesic acceleration (Transtrum and Sethna, 2012) bends the step along the long,
            # curved valleys of the mixture, for one more evaluation.
            bend = ((residuals(point + _PROBE * step) - current) / _PROBE - step @ rows) / _PROBE
            if math.isfinite(bend @ bend):
                bent, _ = damped_step(rows, current + bend, damping, least, most)
                if (bent - step) @ (bent - step) < 0.5 * (step @ step):
                    step = bent
            trial = np.where(
                step == upper - point, upper, np.where(step == lower - point, lower, point + step)
            )
            tried = residuals(trial)
            gain = cost - float(tried @ tried)
            if gain > 0:
                break
            if math.isnan(gain):
                blocked = True
                if _hold_back(residuals, point, step, least, most):
                    continue
            damping *= growth
            growth *= 2
        damping *= max(0.1, 1 - (2 * min(gain / predicted, 1.0) - 1) ** 3)  # Nielsen's rule
        point, current, cost = trial, tried, float(tried @ tried)
        small_gains = small_gains + 1 if gain < 2 * _LEAST_GAIN * cost else 0
        if small_gains == 2:
            return Search(point, math.sqrt(cost), not blocked, blocked)
    return Search(point, math.sqrt(cost))
