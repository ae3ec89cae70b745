"""Newton's steps, which take a search from near a minimum to the minimum itself.

Levenberg-Marquardt judges a step by the norm, which stops falling well before the point stops
moving. A refit to quotes bumped by 0.01 bp needs the point.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from pricing.calibration.minimise import Residuals
from pricing.kernels.jit import Floats, Integers

_STEP = 1e-4  # of the differences
_MOST_ROUNDS = 8
_SETTLED = 3e-6  # After a move this small, the next would be under a hundredth of it.
_SAME_CURVATURE = 3e-3  # A shorter move keeps its Hessian.
_SLACK = 1e-6  # bp: the minimum by differences is not quite that of the norm


class Curvature(NamedTuple):
    """Of half the squared norm, in the coordinates that are not on a bound."""

    moving: Integers
    steps: Floats  # of the differences
    rows: Floats  # of the Jacobian
    hessian: Floats


def curvature(
    residuals: Residuals, point: Floats, lower: Floats, upper: Floats, known: Floats | None = None
) -> Curvature:
    """A `known` Hessian of the right size is kept."""
    room, errors = np.minimum(point - lower, upper - point), residuals(point)
    moving = np.flatnonzero(room > 1e-9)
    steps = np.minimum(_STEP, 0.4 * room[moving])
    bumps = np.eye(point.size)[moving] * steps[:, None]
    ups, downs = (
        np.array([residuals(at) for at in point + b]).reshape(-1, errors.size)
        for b in (bumps, -bumps)
    )
    rows = (ups - downs) / (2 * steps[:, None])
    if known is not None and len(known) == moving.size:
        return Curvature(moving, steps, rows, known)
    centre, above = errors @ errors, ups @ errors
    bends = np.diag(above + downs @ errors - 2 * centre)
    for i, j in combinations(range(moving.size), 2):
        corner = residuals(point + bumps[i] + bumps[j]) @ errors
        bends[i, j] = bends[j, i] = corner - above[i] - above[j] + centre
    return Curvature(moving, steps, rows, rows @ rows.T + bends / np.outer(steps, steps))


def polished(residuals: Residuals, point: Floats, lower: Floats, upper: Floats) -> Floats:
    """A coordinate on a bound stays there. The norm never rises by more than the slack."""
    errors, known = residuals(point), None
    for _ in range(_MOST_ROUNDS):
        moving, _, rows, hessian = curvature(residuals, point, lower, upper, known)
        if not (moving.size and np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian)[0] > 0):
            break
        move, trial = np.linalg.solve(hessian, -rows @ errors), point.copy()
        trial[moving] = np.clip(point[moving] + move, lower[moving], upper[moving])
        tried = residuals(trial)
        if not np.linalg.norm(tried) <= np.linalg.norm(errors) + _SLACK:
            break
        point, errors, length = trial, tried, np.abs(move).max()
        if length < _SETTLED:
            break
        known = hessian if length <= _SAME_CURVATURE else None
    return point
