"""Which laws make up each of many points, and by how much each is stretched there."""

import copy
import math
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from pricing.kernels.jit import Floats, Integers
from pricing.market.accrued import AccruedExposure, AccruedLaws, Periods
from pricing.market.exposure import AnyExposure, Exposure
from pricing.market.grid import Blends, PlacedNode
from pricing.market.laws import check_is_martingale, logs_at


class Scaling:
    """Arrays are by point, or by point and neighbour. `blends` has places among `nodes`.

    `vol_move` is added to each point's normal vol at the money. Below zero, the scales are NaN.
    With `periods`, a point whose start is not NaN is of a rate compounded over its own. Its
    neighbours' places then count on from the last node's.
    """

    def __init__(
        self, nodes: Sequence[PlacedNode], blends: Blends, expiries: Floats, vol_move: float = 0.0,
        periods: Periods | None = None,
    ) -> None:  # fmt: skip
        self.nodes, self.places, self.weights = nodes, blends.places, blends.weights
        self._periods, self._origins = periods, np.arange(expiries.size)
        self._accrued: dict[int, AccruedLaws] = {}
        if periods is not None:
            self.places = self.places + len(nodes) * ~np.isnan(periods.starts)[:, None]
        self.at_the_money, shares = np.ones(self.weights.shape), self.weights.copy()
        for place, entries in self.entries():
            placed = nodes[place % len(nodes)]
            check_is_martingale(placed.smile.pricer)
            if place < len(nodes):
                shares.flat[entries] *= np.sqrt(expiries[entries // 4] / placed.node.expiry)
            else:
                self._accrued[place] = AccruedLaws(placed)
            moves = np.zeros(1 if place < len(nodes) else entries.size)
            self.at_the_money.flat[entries] = np.exp(self.logs(place, entries, moves))
        self._parts = shares * self.at_the_money
        values = self._parts.sum(axis=1) + vol_move * np.sqrt(expiries / (2 * math.pi))
        self.values_at_the_money: Floats = np.where(values > 0, values, np.nan)
        self.scales: Floats = self.values_at_the_money[:, None] / self.at_the_money

    def at(self, points: Integers) -> Self:
        """For these points, each of which may come many times."""
        other = copy.copy(self)
        for name, values in vars(self).items():
            if isinstance(values, np.ndarray):
                setattr(other, name, values[points])
        return other

    def entries(self, points: Integers | None = None) -> Iterator[tuple[int, Integers]]:
        """Each place in use, and where it stands in the flat arrays of all points, or of these."""
        chosen = slice(None) if points is None else points
        places, used = self.places[chosen].ravel(), np.flatnonzero(self.weights[chosen])
        used = used[np.argsort(places[used], kind="stable")]
        for entries in np.split(used, np.flatnonzero(np.diff(places[used])) + 1):
            if entries.size:
                yield int(places[entries[0]]), entries

    def logs(self, place: int, entries: Integers, moves: Floats) -> Floats:
        """Of the neighbour's own time values, before it is scaled."""
        if self._periods is None or place < len(self.nodes):
            return logs_at(self.nodes[place].smile.pricer, moves)
        return self._accrued[place].logs(self._periods.at(self._origins[entries // 4]), moves)

    def exposure(
        self, place: int, entries: Integers, moves: Floats, amounts: Floats, at_the_money: Floats
    ) -> AnyExposure:
        """To amounts of `logs` at these moves, and to other amounts of those at the money."""
        if self._periods is None or place < len(self.nodes):
            exposure = Exposure(self.nodes[place])
            exposure.add(moves, amounts)
            exposure.add(np.zeros(1), at_the_money.sum(keepdims=True))
            return exposure
        origins = self._origins[entries // 4]
        distinct, places = np.unique(origins, return_inverse=True)
        return AccruedExposure(
            self._accrued[place], self._periods.at(np.append(origins, distinct)),
            np.append(moves, np.zeros(distinct.size)),
            np.append(amounts, np.bincount(places, at_the_money)),
        )  # fmt: skip

    def by_log_value_at_the_money(self, by_log_scale: Floats) -> Floats:
        """A scale is the point's value at the money over the node's, and the first has them all."""
        shares = self._parts / self.values_at_the_money[:, None]
        return np.asarray(by_log_scale.sum(axis=1)[:, None] * shares - by_log_scale)
