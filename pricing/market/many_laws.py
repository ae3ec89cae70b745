"""`BlendedLaws` at many points at once, node by node, and how their sum depends on each node."""

from collections.abc import Iterator

import numpy as np

from pricing.kernels.jit import Floats, Integers
from pricing.market.exposure import Exposure
from pricing.market.grid import Grid
from pricing.market.laws import logs_at, value_at_the_money
from pricing.smiles.pricer import Pricer

_STEP = 1e-6  # of a node's time value at the money


class ManyLaws:
    """Arrays are by point, or by point and neighbour. `moves` are strikes less their forwards."""

    def __init__(self, grid: Grid, expiries: Floats, tenors: Floats, moves: Floats) -> None:
        self._grid = grid
        self._places, self._weights, self.is_outside = grid.blends(expiries, tenors)
        used = np.flatnonzero(self._weights)
        self._used = used[np.argsort(self._places.flat[used], kind="stable")]
        self._at_the_money = np.ones(len(grid))
        for place, pricer, _ in self._nodes():
            self._at_the_money[place] = value_at_the_money(pricer)
        node_expiries = np.array([placed.node.expiry for placed in grid.placed])[self._places]
        self._shares = self._weights * np.sqrt(expiries[:, None] / node_expiries)
        own = self._at_the_money[self._places]
        self._value_at_the_money = (self._shares * own).sum(axis=1)
        self._scales = self._value_at_the_money[:, None] / own
        self._sources = moves[:, None] / self._scales
        self._logs = np.full(own.shape, -np.inf)
        for _, pricer, entries in self._nodes():
            self._logs.flat[entries] = logs_at(pricer, self._sources.flat[entries])
        with np.errstate(divide="ignore", invalid="ignore"):
            self._log_terms = self._logs + np.log(self._weights * self._scales)
            self.log_time_values: Floats = np.logaddexp.reduce(self._log_terms, axis=1)

    def derivatives(self, amounts: Floats) -> tuple[Floats, dict[int, Exposure]]:
        """Each time value's slope in its move; and by node, the exposure of the sum of `amounts`
        times the time values. A point whose amount is 0 may have no value."""
        terms = np.where(amounts[:, None] != 0, np.exp(self._log_terms), 0.0)
        decays = np.zeros(terms.shape)  # the slopes of the logarithms
        for place, pricer, entries in self._nodes():
            sources = self._sources.flat[entries]
            steps = np.where(sources >= 0, _STEP, -_STEP) * self._at_the_money[place]
            with np.errstate(invalid="ignore"):
                found = (logs_at(pricer, sources + steps) - self._logs.flat[entries]) / steps
            decays.flat[entries] = np.where(np.isfinite(found), found, 0.0)
        slopes = (terms * decays / self._scales).sum(axis=1)

        # A scale is the point's value at the money over the node's, and the first has every node's.
        direct = amounts[:, None] * terms
        by_log_scale = direct * (1 - self._sources * decays)
        shares = self._shares * self._at_the_money[self._places] / self._value_at_the_money[:, None]
        at_the_money = by_log_scale.sum(axis=1)[:, None] * shares - by_log_scale
        exposures = {}
        for place, pricer, entries in self._nodes():
            exposure = exposures[place] = Exposure(pricer)
            exposure.add(self._sources.flat[entries], direct.flat[entries])
            exposure.add(np.zeros(1), at_the_money.flat[entries].sum(keepdims=True))
        return slopes, exposures

    def _nodes(self) -> Iterator[tuple[int, Pricer, Integers]]:
        """Each node in use, and where it stands in the arrays by point and neighbour."""
        places = self._places.flat[self._used]
        for entries in np.split(self._used, np.flatnonzero(np.diff(places)) + 1):
            if entries.size:
                place = int(self._places.flat[entries[0]])
                yield place, self._grid.placed[place].smile.pricer, entries
