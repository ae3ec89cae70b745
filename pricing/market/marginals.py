"""Swap rates at many points of a cube, each in the measure of the day on which it is paid.

The density is times the linear map 1 + slope (S - F), as in `pricing.risk.cms`. A slope of 0 leaves
the swap's own measure.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from pricing.kernels.jit import Floats, Integers
from pricing.market.exposure import AnyExposure
from pricing.market.grid import Grid
from pricing.market.scaling import Scaling
from pricing.market.tabulated import INTEGRAL, SLOPE, VALUE, Tabulated
from pricing.risk.cms import FAR_TAIL
from pricing.risk.replication import Limits

_POWERS = np.array([2.0, 1.0, 0.0])  # of the scale, in an integral, a value and a slope
_FARTHEST = 1e100


class Marginals:
    """Arrays are by point. One whose expiry is 0 is fixed at its forward.

    `table` gives a node's `Tabulated` by its place in the grid.
    """

    def __init__(
        self, grid: Grid, table: Callable[[int], Tabulated], expiries: Floats, tenors: Floats,
        forwards: Floats, slopes: Floats, limits: Limits, vol_move: float = 0.0,
    ) -> None:  # fmt: skip
        is_live, blends = expiries > 0, grid.blends(expiries, tenors)
        blends = blends._replace(weights=blends.weights * is_live[:, None])
        self.scaling = Scaling(grid.placed, blends, expiries, vol_move)
        self.table, self.forwards, self.slopes = table, forwards, slopes
        self.is_outside = blends.is_outside & is_live
        values = self.scaling.values_at_the_money
        self.std_devs = np.where(is_live, math.sqrt(2 * math.pi) * values, 0.0)
        self.all = np.arange(forwards.size)
        self.bounds = np.clip(limits, -_FARTHEST, _FARTHEST) - forwards[:, None]
        self.at_bounds = self.blended(self.all, self.bounds)
        self.variances = np.diff(self.at_bounds[:, :, INTEGRAL])[:, 0]
        self.means = forwards + slopes * self.variances

    def tail_shares(self) -> Floats:
        """Of the variance, from where no quote holds the model."""
        far = np.outer(FAR_TAIL * self.std_devs, [-1.0, 1.0]).clip(*self.bounds.T[:, :, None])
        core = np.diff(self.blended(self.all, far)[:, :, INTEGRAL])[:, 0]
        return np.asarray(1 - core / np.where(self.variances > 0, self.variances, np.nan))

    def resting_on(self, is_at_fault: Callable[[Tabulated], object]) -> dict[int, Tabulated]:
        """The points that have such a node among their neighbours, each with one of them."""
        return {
            point: self.table(place)
            for place, entries in self.scaling.entries()
            if is_at_fault(self.table(place))
            for point in (entries // 4).tolist()
        }

    def options(self, points: Integers, strikes: Floats, signs: Floats) -> "MarginalOptions":
        """Calls and puts, with a row of strikes for each of these points."""
        return MarginalOptions(self, points, strikes, signs)

    def blended(self, points: Integers, moves: Floats) -> Floats:
        """`Tabulated.at`, for a row of moves at each of these points."""
        found = np.zeros((*moves.shape, 3))
        for place, rows, _, factors, sources in self.neighbours(points, moves):
            found[rows] += factors * self.table(place).at(sources)
        return found

    def neighbours(
        self, points: Integers, moves: Floats
    ) -> Iterator[tuple[int, Integers, Integers, Floats, Floats]]:
        """By node: the rows that use it, as which neighbour, its factors, and its own moves."""
        for place, entries in self.scaling.entries(points):
            rows, columns = np.divmod(entries, 4)
            scales = self.scaling.scales[points[rows], columns][:, None]
            factors = self.scaling.weights[points[rows], columns][:, None] * scales**_POWERS
            yield place, rows, columns, factors[:, None, :], moves[rows] / scales


class MarginalOptions:
    """`values` are undiscounted. Beyond the limits, the map is held at its last value."""

    def __init__(
        self, marginals: Marginals, points: Integers, strikes: Floats, signs: Floats
    ) -> None:
        self.points, self.slopes = points, marginals.slopes[points, None]
        self.moves = moves = strikes - marginals.forwards[points, None]
        self.held = moves.clip(*marginals.bounds[points].T[:, :, None])
        self.is_inside: NDArray[np.bool_] = self.held == moves
        self.is_above: NDArray[np.bool_] = moves >= 0
        self.found = found = marginals.blended(points, moves)
        low, high = marginals.at_bounds[points, :, INTEGRAL].T[:, :, None]
        beyond = self.is_inside * (np.where(self.is_above, high, low) - found[:, :, INTEGRAL])
        # The option that is out of the money is replicated, and parity gives the other.
        self.parity = np.where((signs > 0) == self.is_above, 0.0, signs)
        self.by_slope = self.held * found[:, :, VALUE] + beyond + self.parity * (high - low)
        self.values: Floats = found[:, :, VALUE] + self.slopes * self.by_slope - self.parity * moves


class MarginalRisk:
    """Gathers the derivatives of a sum of options and means. Arrays are by point."""

    def __init__(self, marginals: Marginals) -> None:
        self._marginals, count = marginals, marginals.forwards.size
        self.by_forward, self.by_slope = np.zeros((2, count))
        self._by_bound, self._by_log_scale = np.zeros((count, 2)), np.zeros((count, 4))
        self._by_values: dict[int, Floats | float] = defaultdict(float)

    def add_means(self, points: Integers, amounts: Floats) -> None:
        np.add.at(self.by_forward, points, amounts)
        np.add.at(self.by_slope, points, amounts * self._marginals.variances[points])
        by_variance = amounts * self._marginals.slopes[points]
        np.add.at(self._by_bound, points, np.outer(by_variance, [-1.0, 1.0]))

    def add(self, options: MarginalOptions, amounts: Floats) -> Floats:
        """Gives the derivative to each strike."""
        points, found, slopes = options.points, options.found, options.slopes
        mapped, by_beyond = (
            amounts * (1 + slopes * options.held),
            amounts * slopes * options.is_inside,
        )
        by_strike = mapped * found[:, :, SLOPE] - by_beyond * found[:, :, VALUE]
        by_strike -= amounts * options.parity
        # Past a limit the map moves with the forward, as the limit itself stays.
        past = amounts * slopes * ~options.is_inside * found[:, :, VALUE]
        np.add.at(self.by_forward, points, -(by_strike + past).sum(axis=1))
        np.add.at(self.by_slope, points, (amounts * options.by_slope).sum(axis=1))
        by_variance = amounts * slopes * options.parity
        low, high = by_beyond * ~options.is_above, by_beyond * options.is_above
        sums = [(low - by_variance).sum(axis=1), (high + by_variance).sum(axis=1)]
        np.add.at(self._by_bound, points, np.column_stack(sums))
        self._pull_back(points, options.moves, -by_beyond, mapped)
        return np.asarray(by_strike)

    def finish(self) -> list[AnyExposure]:
        """Only after this is `by_forward` whole."""
        marginals, by_bound = self._marginals, self._by_bound
        self._pull_back(marginals.all, marginals.bounds, by_bound, np.zeros(by_bound.shape))
        self.by_forward -= 2 * (by_bound * marginals.at_bounds[:, :, VALUE]).sum(axis=1)
        at_the_money = marginals.scaling.by_log_value_at_the_money(self._by_log_scale)
        exposures: list[AnyExposure] = []
        for place, entries in marginals.scaling.entries():
            exposures.append(
                own := marginals.table(place).exposure(np.asarray(self._by_values[place]))
            )
            own.add(np.zeros(1), at_the_money.flat[entries].sum(keepdims=True))
        return exposures

    def _pull_back(
        self, points: Integers, moves: Floats, by_integral: Floats, by_value: Floats
    ) -> None:
        for place, rows, columns, factors, sources in self._marginals.neighbours(points, moves):
            table = self._marginals.table(place)
            integral, value, slope = np.moveaxis(table.at(sources), 2, 0)
            of_integral = by_integral[rows] * factors[:, :, INTEGRAL]
            of_value = by_value[rows] * factors[:, :, VALUE]
            stretched = 2 * of_integral * (integral - sources * value)
            stretched += of_value * (value - sources * slope)
            np.add.at(self._by_log_scale, (points[rows], columns), stretched.sum(axis=1))
            self._by_values[place] += table.pulled_back(sources, of_integral, of_value)
