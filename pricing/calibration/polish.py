"""Newton's steps, which take a search from near a minimum to the minimum itself.

Levenberg-Marquardt judges a step by the norm, which stops falling well before the point stops
moving. A refit to quotes bumped by 0.01 bp needs the point.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from pricing.calibration.minimise import Residuals, at_each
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
    room = np.minimum(point - lower, upper - point)
    moving = np.flatnonzero(room > 1e-9)
    steps, count = np.minimum(_STEP, 0.4 * room[moving]), moving.size
    is_known = known is not None and len(known) == count
    first, second = _pairs(0 if is_known else count)
    bumps = np.eye(point.size)[moving] * steps[:, None]
    moves = np.concatenate([np.zeros((1, point.size)), bumps, -bumps, bumps[first] + bumps[second]])
    found = at_each(residuals, point + moves)
    rows = (found[1 : count + 1] - found[count + 1 : 2 * count + 1]) / (2 * steps[:, None])
    if known is not None and is_known:
        return Curvature(moving, steps, rows, known)
    products = found @ found[0]
    centre, above, below = products[0], products[1 : count + 1], products[count + 1 : 2 * count + 1]
    bends = np.diag(above + below - 2 * centre)
    corners = products[2 * count + 1 :] - above[first] - above[second] + centre
    bends[first, second] = bends[second, first] = corners
    return Curvature(moving, steps, rows, rows @ rows.T + bends / (steps[:, None] * steps))


@cache
def _pairs(count: int) -> tuple[Integers, Integers]:
    first, second = np.triu_indices(count, 1)
    return first, second


def polished(residuals: Residuals, point: Floats, lower: Floats, upper: Floats) -> Floats:
    """A coordinate on a bound stays there. The norm never rises by more than the slack."""
    errors, known = residuals(point), None
    for _ in range(_MOST_ROUNDS):
        moving, _, rows, hessian = curvature(residuals, point, lower, upper, known)
        if not (moving.size and np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian)[0] > 0):
            break
        move, trial = np.linalg.solve(hessian, -rows @ errors), point.copy()
        trial[moving] = (point[moving] + move).clip(lower[moving], upper[moving])
        tried = residuals(trial)
        if not math.sqrt(tried @ tried) <= math.sqrt(errors @ errors) + _SLACK:
            break
        point, errors, length = trial, tried, np.abs(move).max()
        if length < _SETTLED:
            break
        known = hessian if length <= _SAME_CURVATURE else None
    return point
