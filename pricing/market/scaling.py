"""Which laws make up each of many points, and by how much each is stretched there."""

import copy
import math
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from pricing.kernels.jit import Floats, Integers
from pricing.market.grid import Blends, PlacedNode
from pricing.market.laws import value_at_the_money


class Scaling:
    """Arrays are by point, or by point and neighbour. `blends` has places among `nodes`.

    `vol_move` is added to each point's normal vol at the money. Below zero, the scales are NaN.
    """

    def __init__(
        self, nodes: Sequence[PlacedNode], blends: Blends, expiries: Floats, vol_move: float = 0.0
    ) -> None:
        self.nodes, self.places, self.weights = nodes, blends.places, blends.weights
        self.at_the_money, node_expiries = np.ones((2, len(nodes)))
        for place, _ in self.entries():
            pricer = nodes[place].smile.pricer
            self.at_the_money[place], node_expiries[place] = (
                value_at_the_money(pricer),
                pricer.expiry,
            )
        own = self.at_the_money[self.places]
        self._parts = self.weights * np.sqrt(expiries[:, None] / node_expiries[self.places]) * own
        values = self._parts.sum(axis=1) + vol_move * np.sqrt(expiries / (2 * math.pi))
        self.values_at_the_money: Floats = np.where(values > 0, values, np.nan)
        self.scales: Floats = self.values_at_the_money[:, None] / own

    def at(self, points: Integers) -> Self:
        """For these points, each of which may come many times."""
        other = copy.copy(self)
        for name in ("places", "weights", "scales", "values_at_the_money", "_parts"):
            setattr(other, name, getattr(self, name)[points])
        return other

    def entries(self, points: Integers | None = None) -> Iterator[tuple[int, Integers]]:
        """Each node in use, and where it stands in the flat arrays of all points, or of these."""
        chosen = slice(None) if points is None else points
        places, used = self.places[chosen].ravel(), np.flatnonzero(self.weights[chosen])
        used = used[np.argsort(places[used], kind="stable")]
        for entries in np.split(used, np.flatnonzero(np.diff(places[used])) + 1):
            if entries.size:
                yield int(places[entries[0]]), entries

    def by_log_value_at_the_money(self, by_log_scale: Floats) -> Floats:
        """A scale is the point's value at the money over the node's, and the first has them all."""
        shares = self._parts / self.values_at_the_money[:, None]
        return np.asarray(by_log_scale.sum(axis=1)[:, None] * shares - by_log_scale)
