"""Swaptions from a cube, for a unit of notional and the caller's annuity."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pricing.core.checks import EXPIRY
from pricing.core.errors import Notice
from pricing.core.payoffs import intrinsic_values, legs, option_signs
from pricing.core.quotes import convert_quotes
from pricing.kernels.jit import Floats
from pricing.market.cube import Cube
from pricing.market.periods import Period, checked_years

_Point = tuple[float, float, float | None]  # expiry, tenor and forward


class Swaption(Protocol):
    expiry: Period
    tenor: Period
    strike: float
    forward: float | None
    annuity: float

    @property
    def option_type(self) -> str: ...


@dataclass(frozen=True, slots=True)
class SwaptionPrices:
    forwards: Floats
    normal_vols: Floats
    time_values: Floats
    prices: Floats
    warnings: list[Notice]


class SwaptionPricing:
    """Checked, and grouped so that each smile is made once."""

    def __init__(self, cube: Cube, swaptions: Sequence[Swaption]) -> None:
        cube.grid.check_can_price()
        self._cube, self._swaptions = cube, swaptions
        self._groups: dict[_Point, list[int]] = defaultdict(list)
        for index, swaption in enumerate(swaptions):
            where = ("swaptions", index)
            expiry = checked_years(swaption.expiry, *where, "expiry")
            tenor = checked_years(swaption.tenor, *where, "tenor")
            point = EXPIRY.check(expiry, *where, "expiry"), tenor, swaption.forward
            self._groups[point].append(index)

    def estimated_seconds(self) -> float:
        # A grid is solved once however often it is read, but paths are run again each time.
        reads = [
            (near.smile.pricer, len(group))
            for point, group in self._groups.items()
            for _, near in self._cube.grid.neighbours(*point[:2])
        ]
        once = {pricer: count for pricer, count in reads if pricer.traits.kind != "paths"}
        again = [read for read in reads if read[0] not in once]
        seconds = sum(pricer.estimated_seconds(count) for pricer, count in [*once.items(), *again])
        return seconds + 2e-4 * len(self._swaptions)

    def prices(self) -> SwaptionPrices:
        cube, swaptions = self._cube, self._swaptions
        strikes = np.array([swaption.strike for swaption in swaptions])
        forwards, vols, values = np.empty((3, strikes.size))
        outside = []
        for (expiry, tenor, given), group in self._groups.items():
            smile = cube.smile(expiry, tenor, forward=given)
            forwards[group], found = smile.forward, smile.normal_vols(strikes[group])
            vols[group] = found = np.where(found < 1e6, found, np.nan)
            values[group] = convert_quotes(
                forward=smile.forward, expiry=expiry, strikes=strikes[group], normal_vols=found
            ).time_values
            outside += [] if cube.grid.covers(expiry, tenor) else group
        signs = option_signs([swaption.option_type for swaption in swaptions], forwards, strikes)
        values, intrinsic = legs(signs) * values, intrinsic_values(signs, forwards, strikes)
        prices = [swaption.annuity for swaption in swaptions] * (values + intrinsic)

        warnings = []
        if outside:
            reason = "beyond the outermost nodes, whose vols are held flat."
            warnings.append(Notice("extrapolated", _about(outside, reason)))
        if missing := np.flatnonzero(np.isnan(vols)).tolist():
            reason = "a nearby node's model has no vol so far from its forward."
            warnings.append(Notice("no_vol", _about(missing, reason)))
        if skipped := len(cube.nodes) - len(cube.grid):
            message = f"{skipped} smile(s) have no model or no tenor, and are passed over."
            warnings.append(Notice("missing_nodes", message))
        return SwaptionPrices(forwards, vols, values, prices, warnings)


def _about(indices: list[int], reason: str) -> str:
    return f"{len(indices)} swaption(s), the first at index {min(indices)}: {reason}"
