"""How a book depends on one node, in a few dozen numbers however many its trades."""

import numpy as np

from pricing.kernels.jit import Floats
from pricing.market.laws import logs_at, value_at_the_money
from pricing.smiles.pricer import Pricer

_SPACING = 0.07  # in asinh of the distance over the standard deviation
_FEW = 48


class Exposure:
    """Amounts of the node's log time values, at distances from its forward."""

    def __init__(self, pricer: Pricer) -> None:
        self._pricer, self._moves, self._amounts = pricer, np.zeros(0), np.zeros(0)
        self._logs: Floats | None = None

    def add(self, moves: Floats, amounts: Floats) -> None:
        moves, amounts = moves[amounts != 0], amounts[amounts != 0]
        if moves.size > _FEW:
            moves, amounts = _condensed(moves, amounts, 2.5 * value_at_the_money(self._pricer))
        self._moves, places = np.unique(np.append(self._moves, moves), return_inverse=True)
        self._amounts = np.bincount(places, np.append(self._amounts, amounts)).astype(float)
        self._logs = None

    def change(self, pricer: Pricer) -> float:
        """To first order, that of the book if this pricer were the node's."""
        if self._logs is None:
            self._logs = logs_at(self._pricer, self._moves)
        with np.errstate(invalid="ignore"):
            changes = logs_at(pricer, self._moves) - self._logs
        return float(self._amounts @ np.where(np.isfinite(changes), changes, 0.0))


def _condensed(moves: Floats, amounts: Floats, std_dev: float) -> tuple[Floats, Floats]:
    """Share each amount among four points of a lattice, as a cubic through them would.

    A change in the log time value is smooth, but for a kink at the forward, which none straddles.
    """
    places, sides = np.arcsinh(np.abs(moves) / std_dev) / _SPACING, np.where(moves < 0, -1, 1)
    first = np.maximum(places.astype(np.int64) - 1, 0)
    reach, x = int(first.max()) + 3, places - first
    total = np.zeros(2 * reach + 1)
    for k in range(4):
        share = np.prod([(x - other) / (k - other) for other in range(4) if other != k], axis=0)
        total += np.bincount(reach + sides * (first + k), amounts * share, total.size)
    lattice = std_dev * np.sinh(_SPACING * np.arange(-reach, reach + 1))
    return lattice[total != 0], total[total != 0]
