"""How a book depends on one node, in a few dozen numbers however many its trades."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from pricing.core.numerics import DEFAULT_NUMERICS
from pricing.kernels.jit import Floats
from pricing.market.accrued import AccruedExposure
from pricing.market.grid import Grid, PlacedNode
from pricing.market.laws import logs_at, value_at_the_money
from pricing.models.base import Model
from pricing.smiles.dynamics import Setting
from pricing.smiles.g_cache import GCache

_SPACING = 0.07  # in asinh of the distance over the standard deviation
_FEW = 48


class Exposure:
    """Amounts of the node's log time values, at distances from its forward."""

    def __init__(self, placed: PlacedNode) -> None:
        self.placed, self._pricer = placed, placed.smile.pricer
        self._moves, self._amounts = np.zeros(0), np.zeros(0)
        self._g_cache = GCache(8)
        self._logs: Floats | None = None

    def add(self, moves: Floats, amounts: Floats) -> None:
        moves, amounts = moves[amounts != 0], amounts[amounts != 0]
        if moves.size > _FEW:
            moves, amounts = _condensed(moves, amounts, 2.5 * value_at_the_money(self._pricer))
        self._moves, places = np.unique(np.append(self._moves, moves), return_inverse=True)
        self._amounts = np.bincount(places, np.append(self._amounts, amounts)).astype(float)
        self._logs = None

    def change(self, model: Model, forward_move: float = 0.0) -> float:
        """To first order, that of the book if this were the node's model."""
        smile = self.placed.smile
        numerics = smile.numerics or DEFAULT_NUMERICS
        setting = Setting(smile.forward + forward_move, smile.expiry, self._g_cache, numerics)
        pricer = model.pricer(setting, model.chosen_method())
        if self._logs is None:
            self._logs = logs_at(self._pricer, self._moves)
        with np.errstate(invalid="ignore"):
            changes = logs_at(pricer, self._moves) - self._logs
        return float(self._amounts @ np.where(np.isfinite(changes), changes, 0.0))


AnyExposure = Exposure | AccruedExposure


def by_place(grid: Grid, exposures: Iterable[AnyExposure]) -> dict[int, list[AnyExposure]]:
    """By their node's place in the grid."""
    places = {placed.position: place for place, placed in enumerate(grid.placed)}
    found = defaultdict(list)
    for exposure in exposures:
        found[places[exposure.placed.position]].append(exposure)
    return found


def change_of(exposures: list[AnyExposure], model: Model, forward_move: float = 0.0) -> float:
    """Of all the exposures to one node."""
    return sum(exposure.change(model, forward_move) for exposure in exposures)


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
