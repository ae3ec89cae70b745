"""Levenberg-Marquardt inside a box, for residuals that may be undefined in places.

SciPy's version has no bounds, and its bounded solver never lands on one and takes longer over a
step than we take to fit a smile. This one text runs in Python, where the problem is a function,
and compiled, where it is a `ClosedFormFit` or a `StableFit`.
"""

import math
from typing import Any

import numpy as np

from pricing.kernels.fitting.closed_form_fit import closed_form_residuals
from pricing.kernels.fitting.damped_step import along, damped_step, moved, squared_norm
from pricing.kernels.fitting.stable_fit import stable_residuals
from pricing.kernels.jit import Floats, compiled_copy

Outcome = tuple[Floats, float, bool, bool]

_BUMP = 1e-6
_EXACT = 1e-8  # bp
_LEAST_GAIN = 1e-5  # of the norm, by a step
_PROBE = 0.1


def _evaluate(problem: Any, point: Floats) -> Floats:
    """The residuals in basis points, with NaN where they are undefined."""
    return problem(point)


def _evaluate_beside(problem: Any, point: Floats, index: int, move: float) -> Floats:
    beside = point.copy()
    beside[index] += move
    return _evaluate(problem, beside)


def _jacobian(problem: Any, point: Floats, at_point: Floats, upper: Floats) -> Floats:
    """Forward differences, one row for each coordinate; zero where no neighbour is defined."""
    rows = np.zeros((point.size, at_point.size))
    for i in range(point.size):
        for bump in (_BUMP, -_BUMP):
            if point[i] + bump <= upper[i]:
                beside = _evaluate_beside(problem, point, i, bump)
                if math.isfinite(squared_norm(beside)):
                    for k in range(at_point.size):
                        rows[i, k] = (beside[k] - at_point[k]) / bump
                    break
    return rows


def _hold_back(problem: Any, point: Floats, step: Floats, least: Floats, most: Floats) -> bool:
    """Tighten the limits on each coordinate whose move alone is undefined. The rest can go on."""
    held = False
    for i in range(step.size):
        if step[i] != 0.0 and math.isnan(
            squared_norm(_evaluate_beside(problem, point, i, step[i]))
        ):
            limits = most if step[i] > 0.0 else least
            limits[i] = 0.2 * step[i] if abs(step[i]) > 1e-5 else 0.0
            held = True
    return held


def levenberg_marquardt(
    problem: Any, point: Floats, lower: Floats, upper: Floats, steps: int
) -> Outcome:
    """The last point, its norm, whether it converged, and whether it met undefined residuals.

    The residuals must be defined at the start. The norm never rises.
    """
    current = _evaluate(problem, point)
    cost, damping, small_gains = squared_norm(current), 0.0, 0
    for _ in range(steps):
        if cost < _EXACT**2 or point.size == 0:
            return point, math.sqrt(cost), True, False
        rows = _jacobian(problem, point, current, upper)
        stiffness = squared_norm(rows.reshape(-1)) + 1e-30
        damping = max(damping, 1e-15 * stiffness) if damping > 0.0 else 1e-5 * stiffness
        blocked, growth, least, most = (
            False,
            2.0,
            along(lower, -1.0, point),
            along(upper, -1.0, point),
        )
        while True:
            step, predicted = damped_step(rows, current, damping, least, most)
            if not (predicted > 1e-12 * cost and squared_norm(step) > 1e-22):
                return point, math.sqrt(cost), not blocked, blocked
            # Geodesic acceleration (Transtrum and Sethna, 2012) bends the step along the long,
            # curved valleys of the mixture, for one more evaluation.
            bend = along(_evaluate(problem, along(point, _PROBE, step)), -1.0, current)
            for i in range(step.size):
                bend = along(bend, -_PROBE * step[i], rows[i])
            if math.isfinite(squared_norm(bend)):
                bent = damped_step(rows, along(current, _PROBE**-2, bend), damping, least, most)[0]
                if squared_norm(along(bent, -1.0, step)) < 0.5 * squared_norm(step):
                    step = bent
            trial = moved(point, step, lower, upper)
            tried = _evaluate(problem, trial)
            gain = cost - squared_norm(tried)
            if gain > 0.0:
                break
            blocked = blocked or math.isnan(gain)
            if not (math.isnan(gain) and _hold_back(problem, point, step, least, most)):
                damping *= growth
                growth *= 2.0
        damping *= max(0.1, 1.0 - (2.0 * min(gain / predicted, 1.0) - 1.0) ** 3)  # Nielsen's rule
        point, current, cost = trial, tried, squared_norm(tried)
        small_gains = small_gains + 1 if gain < 2.0 * _LEAST_GAIN * cost else 0
        if small_gains == 2:
            return point, math.sqrt(cost), not blocked, blocked
    return point, math.sqrt(cost), False, False


fit_closed_form = compiled_copy(
    levenberg_marquardt,
    "closed_form",
    within=(_evaluate_beside, _jacobian, _hold_back),
    _evaluate=closed_form_residuals,
)
fit_stable = compiled_copy(
    levenberg_marquardt,
    "stable",
    within=(_evaluate_beside, _jacobian, _hold_back),
    _evaluate=stable_residuals,
)
