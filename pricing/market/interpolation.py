"""The smile between nodes of a cube in format 1, and the shape that an ATM-only node borrows."""

import math

import numpy as np

from pricing.core.errors import Notice
from pricing.kernels.jit import Floats
from pricing.methods.formulas.explicit import NormalVolFormula
from pricing.smiles.pricer import Pricer


class InterpolatedVols(NormalVolFormula):
    """The neighbours' normal vols, averaged at equal distances from their forwards.

    That may allow arbitrage though they do not.
    """

    def __init__(self, parts: list[tuple[float, Pricer]], forward: float, expiry: float) -> None:
        self.forward, self.expiry, self._parts = forward, expiry, parts

    def estimated_seconds(self, strike_count: int) -> float:
        return sum(part.estimated_seconds(strike_count) for _, part in self._parts)

    def normal_vols(self, strikes: Floats) -> Floats:
        vols, known = np.zeros(strikes.size), np.zeros(strikes.size, dtype=bool)
        for weight, part in self._parts:
            moved = strikes + (part.forward - self.forward)
            found = part.normal_vols(moved)
            known |= ~np.isnan(found)
            # A vol falls to zero towards a barrier, so that is its continuous value beyond.
            floored = np.isnan(found) & (moved < part.forward) & (part.lowest_rate > -math.inf)
            vols += weight * np.where(floored, 0.0, found)
        return np.where(known, vols, np.nan)

    def why_no_price(self, strike: float) -> Notice:
        return Notice("no_vol", "A nearby node's model has no vol so far from its forward.")
