"""Finite differences that choose their own step and side, for each strike on its own."""

import itertools
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from pricing.kernels.jit import Floats


class Axis(NamedTuple):
    """How one input is moved. Each further level takes a quarter of the step."""

    step: float
    reach: int  # points on either side
    levels: int


class Derivative(NamedTuple):
    value: Floats
    error: Floats  # the gap to the estimate at the next step


@cache
def _stencil(order: int, reach: int, lean: int) -> list[tuple[int, float]]:
    """Offsets and weights. A one-sided second derivative takes one more point to keep its order."""
    count = 2 * reach + 1 + (lean != 0 and order == 2)
    offsets = np.arange(count) * lean if lean else np.arange(count) - reach
    weights = np.linalg.inv(np.vander(offsets.astype(float), increasing=True))[order] * order
    return [(int(o), float(w)) for o, w in zip(offsets, weights, strict=True) if abs(w) > 1e-12]


def differentiate(values: Callable[..., Floats], *axes: tuple[Axis, int]) -> Derivative:
    """A derivative of `values`, of the given order along each of its arguments, at zero.

    The stencil is central, or one-sided where `values` gives NaN on the other side. Of the levels,
    the two neighbours that agree best have balanced truncation against rounding.
    """
    estimates = []
    for level in range(max(axis.levels for axis, _ in axes)):
        steps = [axis.step / 4 ** min(level, axis.levels - 1) for axis, _ in axes]
        estimate = None
        for leans in itertools.product((0, 1, -1), repeat=len(axes)):
            stencils = [
                _stencil(order, axis.reach, lean)
                for (axis, order), lean in zip(axes, leans, strict=True)
            ]
            centre = values(*[0.0] * len(axes))
            total = np.zeros(centre.size)
            for point in itertools.product(*stencils):
                moves = [offset * step for (offset, _), step in zip(point, steps, strict=True)]
                total += np.prod([weight for _, weight in point]) * (values(*moves) - centre)
            total /= np.prod([step**order for step, (_, order) in zip(steps, axes, strict=True)])
            estimate = total if estimate is None else np.where(np.isnan(estimate), total, estimate)
            if (np.isnan(estimate) <= np.isnan(centre)).all():
                break
        estimates.append(estimate)
    table = np.array(estimates)
    if len(table) == 1:
        return Derivative(table[0], np.zeros(table.shape[1]))
    gaps = np.nan_to_num(np.abs(np.diff(table, axis=0)), nan=np.inf)
    best, columns = gaps.argmin(axis=0), np.arange(table.shape[1])
    return Derivative(table[best + 1, columns], gaps[best, columns])
