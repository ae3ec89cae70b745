"""Swaptions from a cube, for a unit of notional and the caller's annuity."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pricing.core.errors import Notice, PricingError
from pricing.core.payoffs import intrinsic_values, legs, option_signs
from pricing.core.periods import Period
from pricing.kernels.jit import Floats
from pricing.market.cube import Cube, Interpolation

_Point = tuple[Period, Period, float | None]  # expiry, tenor and forward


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

    def __init__(
        self, cube: Cube, swaptions: Sequence[Swaption], interpolation: Interpolation | None = None
    ) -> None:
        cube.grid.check_can_price()
        self._cube, self._swaptions, self._interpolation = cube, swaptions, interpolation
        self._groups: dict[_Point, list[int]] = defaultdict(list)
        for index, swaption in enumerate(swaptions):
            self._groups[swaption.expiry, swaption.tenor, swaption.forward].append(index)

    def estimated_seconds(self) -> float:
        """A grid is solved once however often it is read, but paths are run again each time."""
        reads, seconds = 4 * len(self._groups), 0.0
        pricers = [placed.smile.pricer for placed in self._cube.grid.placed]
        for kind, count in (("grid", min(reads, len(pricers))), ("paths", reads)):
            costs = (
                pricer.estimated_seconds(1) for pricer in pricers if pricer.traits.kind == kind
            )
            seconds += count * max(costs, default=0.0)
        return seconds + 5e-4 * len(self._groups) + 3e-5 * len(self._swaptions)

    def prices(self) -> SwaptionPrices:
        swaptions = self._swaptions
        strikes = np.array([swaption.strike for swaption in swaptions])
        forwards, vols, values = np.empty((3, strikes.size))
        affected: dict[Notice, list[int]] = defaultdict(list)
        for (expiry, tenor, forward), group in self._groups.items():
            try:
                smile = self._cube.smile(
                    expiry, tenor, forward=forward, interpolation=self._interpolation
                )
            except PricingError as error:
                error.field = ("swaptions", group[0], *error.field)
                raise
            forwards[group] = smile.forward
            values[group], _, vols[group] = smile.pricer.values_and_vols(strikes[group], 1.0)
            for warning in smile.warnings:
                affected[warning] += group
        signs = option_signs([swaption.option_type for swaption in swaptions], forwards, strikes)
        values, intrinsic = legs(signs) * values, intrinsic_values(signs, forwards, strikes)
        prices = [swaption.annuity for swaption in swaptions] * (values + intrinsic)

        if missing := np.flatnonzero(np.isnan(vols)).tolist():
            reason = (
                "It expires today, or a nearby node's model has no vol so far from its forward."
            )
            affected[Notice("no_vol", reason)] = missing
        gaps = self._cube.gaps
        warnings = [
            Notice(notice.code, _about(indices, notice.message))
            for notice, indices in affected.items()
            if notice not in gaps
        ]
        return SwaptionPrices(forwards, vols, values, prices, warnings + gaps)


def _about(indices: list[int], reason: str) -> str:
    return f"{len(indices)} swaption(s), the first at index {min(indices)}: {reason}"
