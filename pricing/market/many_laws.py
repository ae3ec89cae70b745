"""`BlendedLaws` at many points at once, node by node, and how their sum depends on each node."""

import numpy as np

from pricing.core.stopping import stop_if_asked
from pricing.kernels.jit import Floats
from pricing.market.exposure import AnyExposure
from pricing.market.scaling import Scaling

_STEP = 1e-6  # of a node's time value at the money


class ManyLaws:
    """Arrays are by point, or by point and neighbour. `moves` are strikes less their forwards."""

    def __init__(self, scaling: Scaling, moves: Floats) -> None:
        self._scaling, self._entries = scaling, list(scaling.entries())
        self._sources = moves[:, None] / scaling.scales
        self._logs = np.full(self._sources.shape, -np.inf)
        for place, entries in self._entries:
            stop_if_asked()
            self._logs.flat[entries] = scaling.logs(place, entries, self._sources.flat[entries])
        with np.errstate(divide="ignore", invalid="ignore"):
            self._log_terms = self._logs + np.log(scaling.weights * scaling.scales)
            self.log_time_values: Floats = np.logaddexp.reduce(self._log_terms, axis=1)

    def derivatives(self, amounts: Floats) -> tuple[Floats, list[AnyExposure]]:
        """Each time value's slope in its move; and for each node, the exposure of the sum of
        `amounts` times the time values. A point whose amount is 0 may have no value."""
        scaling = self._scaling
        terms = np.where(amounts[:, None] != 0, np.exp(self._log_terms), 0.0)
        decays = np.zeros(terms.shape)  # the slopes of the logarithms
        for place, entries in self._entries:
            sources = self._sources.flat[entries]
            steps = np.where(sources >= 0, _STEP, -_STEP) * scaling.at_the_money.flat[entries]
            with np.errstate(invalid="ignore"):
                found = (
                    scaling.logs(place, entries, sources + steps) - self._logs.flat[entries]
                ) / steps
            decays.flat[entries] = np.where(np.isfinite(found), found, 0.0)
        slopes = (terms * decays / scaling.scales).sum(axis=1)

        direct = amounts[:, None] * terms
        at_the_money = scaling.by_log_value_at_the_money(direct * (1 - self._sources * decays))
        columns = (self._sources, direct, at_the_money)
        return slopes, [
            scaling.exposure(place, entries, *(column.flat[entries] for column in columns))
            for place, entries in self._entries
        ]
