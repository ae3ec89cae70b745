"""The smoothest correction that takes a smile through given vols.

The unknowns are the logarithms of the map's slopes, so it rises whatever they are. Each step is the
least rough change that meets the vols to first order.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing.calibration.correction_knots import (
    Start,
    at_equal_deviations,
    at_the_moves,
    at_the_quantiles,
)
from pricing.core.quotes import BASIS_POINT
from pricing.kernels.jit import Floats
from pricing.kernels.vols.bachelier import SQRT_TWO_PI, bachelier_vols
from pricing.methods.corrected import Cells, RateMap
from pricing.smiles.correction import Correction
from pricing.smiles.pricer import Pricer

_EXACT = 1e-4  # bp
_GOOD_ENOUGH = 0.02  # bp
_LONGEST_STEP = 1.5
_SMOOTHING_STEPS, _MOST_UPHILL = 3, 3
_STEEPEST = math.log(2e4)


class Corrected(NamedTuple):
    correction: Correction
    cells: Cells
    miss: float  # bp, at the worst strike
    sources: Floats  # the distances from the forward that it takes to the strikes


class _Trial(NamedTuple):
    logs: Floats  # of the slopes at the inner knots
    errors: Floats  # bp
    jacobian: Floats
    cost: float
    sources: Floats


@np.errstate(all="ignore")  # A trial that is not finite is not taken.
def find_correction(base: Pricer, strikes: Floats, vols: Floats, holds_barrier: bool) -> Corrected:
    """The nearest that it comes, for distinct, rising strikes at which `base` has prices."""
    scale = float(np.interp(base.forward, strikes, vols)) * math.sqrt(base.expiry)

    def search(start: Start, steps: int) -> Corrected:
        return _Search(base, strikes, vols, scale, start.knots, holds_barrier).run(start, steps)

    def at_the_sources() -> Start:
        knots = at_the_moves(base, found.sources, scale).knots
        return Start(knots, np.interp(knots, found.correction.offsets, found.correction.slopes))

    # From the gentlest start to the roughest. A barrier is held only if a gentle one will do.
    found = search(at_the_moves(base, strikes - base.forward, scale), 6)
    restarts: list[tuple[Callable[[], Start | None], int]] = [
        (at_the_sources, 8),
        (partial(at_equal_deviations, base, strikes, vols, scale), 8),
        (partial(at_the_quantiles, base, strikes, vols, scale), 60),
    ]
    for make_start, steps in restarts[: 1 if holds_barrier else None]:
        if found.miss > _GOOD_ENOUGH and (start := make_start()) and start.is_usable:
            found = min(found, search(start, steps), key=lambda other: other.miss)
    return found


class _Search:
    """The slopes at the outermost knots stay at 1, so the far tails are the model's own."""

    def __init__(
        self, base: Pricer, strikes: Floats, vols: Floats, scale: float, knots: Floats,
        holds_barrier: bool,
    ) -> None:  # fmt: skip
        self._base, self._strikes, self._vols = base, strikes, vols
        self._images, self._scale, self._knots = strikes - base.forward, scale, knots
        self._barrier = np.array([base.lowest_rate - base.forward] if holds_barrier else [])
        self._cells = cells = Cells(base, knots)
        self._smoother = np.linalg.inv(_roughness(np.arcsinh(knots / scale)))
        # By inner knot: how its slope moves the slopes at the edges, the bends, and the images.
        self._to_edges = _hats(cells.edges, self._knots)[:, 1:-1]
        rises = np.diff(self._to_edges, axis=0)
        self._to_bends = rises / cells.widths[:, None]
        areas = cells.widths[:, None] * (self._to_edges[:-1] + 0.5 * rises)
        images = np.vstack([np.zeros(areas.shape[1]), areas.cumsum(axis=0)])
        self._to_images = images - images[cells.edges.searchsorted(0.0)] - cells.means @ rises

    def run(self, start: Start, steps: int) -> Corrected:
        """Levenberg-Marquardt, with roughness as the length of a step.

        The valley is curved, so a step may go uphill if one of the next few makes up for it.
        """
        best = last = self._try(np.log(start.slopes[1:-1]))
        damping, uphill, exact = 1e-12, 0, _EXACT * (50 if start.is_ragged else 1)
        for count in range(steps):
            if not np.abs(best.errors).max() > exact or best.cost == math.inf:
                break
            spread = self._smoother @ last.jacobian.T
            system = last.jacobian @ spread
            system += np.diag(max(damping, 1e-13) * system.diagonal() + 1e-12)
            # The first steps smooth the whole correction, and the later ones only themselves.
            undone = last.logs * (count < _SMOOTHING_STEPS and not start.is_ragged)
            step = spread @ np.linalg.solve(system, last.jacobian @ undone - last.errors) - undone
            last = self._try(last.logs + step / max(np.abs(step).max() / _LONGEST_STEP, 1.0))
            if last.cost < best.cost:
                best, damping, uphill = last, 0.1 * damping, 0
            elif (uphill := uphill + 1) == _MOST_UPHILL or last.cost == math.inf:
                last, damping, uphill = best, max(30 * damping, 1e-4), 0
        slopes = self._holding_barrier(np.exp(best.logs))
        miss = float(np.abs(best.errors).max()) if best.cost < math.inf else math.inf
        correction = Correction(tuple(self._knots), (1.0, *slopes, 1.0))
        return Corrected(correction, self._cells, miss, best.sources)

    def _holding_barrier(self, slopes: Floats) -> Floats:
        """The barrier's image is linear in the slopes, so the last of its gap closes exactly."""
        if not self._barrier.size:
            return slopes
        by_slope = self._derivatives(self._barrier)[1][0]
        shares = by_slope * slopes
        change = (by_slope @ (slopes - 1.0)) * shares / (shares @ shares)
        return slopes * (1.0 - change) if np.abs(change).max() < 1e-4 else slopes

    def _try(self, logs: Floats) -> _Trial:
        base, cells, logs = self._base, self._cells, logs.clip(-_STEEPEST, _STEEPEST)
        slopes = np.exp(logs)
        rate_map = RateMap(cells, 1.0 + self._to_edges @ (slopes - 1.0))
        moves, stretch = rate_map.source(self._images)
        outwards = np.where(moves >= 0, 1e-6, -1e-6) * self._scale
        own, beside = base.log_time_values(
            base.forward + np.concatenate([moves, moves + outwards])
        ).reshape(2, -1)
        integrals = cells.outward_integrals(moves, own)
        found = rate_map.log_time_values(self._images, moves, stretch, own, integrals)
        vols = bachelier_vols(base.forward, base.expiry, self._strikes, found)

        # Prices and images are linear in the slopes, and a strike's source moves against its image.
        by_slope, by_image = self._derivatives(np.concatenate([moves, self._barrier]))
        count, decay = moves.size, (beside - own) / outwards
        by_price = by_slope[:count] + integrals @ self._to_bends - decay[:, None] * by_image[:count]
        deviations = self._images / vols
        per_vega = np.exp(own + 0.5 * deviations**2 / base.expiry) * SQRT_TWO_PI / base.expiry**0.5
        errors, rows = vols - self._vols, per_vega[:, None] * by_price
        if self._barrier.size:
            errors = np.append(errors, rate_map.image(self._barrier) - self._barrier)
            rows = np.vstack([rows, by_image[count:]])
        errors, rows = errors / BASIS_POINT, rows * (slopes / BASIS_POINT)
        cost = float(errors @ errors) if np.isfinite(rows).all() else math.inf
        return _Trial(logs, errors, rows, cost, moves)

    def _derivatives(self, moves: Floats) -> tuple[Floats, Floats]:
        """Of the map's slope and of its image at each move, to the slope at each inner knot."""
        edges = self._cells.edges
        inside = moves.clip(edges[0], edges[-1])
        cell = np.minimum(edges.searchsorted(inside, "right"), edges.size - 1) - 1
        step, first = (inside - edges[cell])[:, None], self._to_edges[cell]
        by_slope = first + step * self._to_bends[cell]
        return by_slope, self._to_images[cell] + 0.5 * step * (first + by_slope)


def _hats(points: Floats, knots: Floats) -> Floats:
    """By point and knot, the weight of linear interpolation."""
    places = np.interp(points, knots, np.arange(knots.size))
    return np.asarray(np.maximum(1 - np.abs(places[:, None] - np.arange(knots.size)), 0.0))


def _roughness(places: Floats) -> Floats:
    """The matrix of the integral of u'² + u², for a u that is 0 at both ends."""
    gaps = np.maximum(np.diff(places), 0.05)  # Knots that crowd are there to allow a sharp turn.
    diagonal = 1 / gaps[:-1] + 1 / gaps[1:] + 0.5 * (gaps[:-1] + gaps[1:])
    beside = np.diag(1 / gaps[1:-1], 1)
    return np.asarray(np.diag(diagonal) - beside - beside.T)
