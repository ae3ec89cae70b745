"""Where an expiry and a tenor lie in a cube. To find that takes longer than to price there."""

import copy
from datetime import date

import numpy as np

from pricing.core import checks
from pricing.core.errors import Notice
from pricing.core.periods import Period, checked_years, option_years
from pricing.market.curves import Curves
from pricing.market.grid import Grid, PlacedNode
from pricing.market.interpolation import InterpolatedVols
from pricing.market.laws import BlendedLaws
from pricing.market.point import CubePoint
from pricing.methods.expired import ExpiredPricer
from pricing.models.looking_back import Accrual
from pricing.smiles.smile import Smile

_INTERPOLATED_FORWARD = Notice(
    "forward_interpolated",
    "The forward is interpolated from the nodes, and may be 10 bp off. Give it, or give curves.",
)
_BEYOND_CURVES = Notice(
    "extrapolated", "The swap ends beyond the curves, whose last forward rate is held."
)
_BEYOND_NODES = Notice(
    "extrapolated", "This is beyond the outermost nodes, whose vols are held flat."
)


class Located:
    """`annuity` is None without curves. `gaps` are the cube's warnings, for every smile.

    With `accrual`, the smile is that of a rate compounded over that period.
    """

    def __init__(
        self, grid: Grid, curves: Curves | None, expiry: Period | date, tenor: Period,
        interpolation: str, gaps: list[Notice], accrual: Accrual | None = None,
    ) -> None:  # fmt: skip
        self.annuity, warnings = None, []
        if curves is None:
            years, span = option_years(expiry, "expiry"), checked_years(tenor, "tenor")
            self._forward = grid.forward(years, span)
        else:
            swaps = curves.swaps([expiry], [tenor])
            if swaps.faults:
                raise swaps.faults[0]
            years, span = float(swaps.expiries[0]), float(swaps.tenors[0])
            self._forward, self.annuity = float(swaps.forwards[0]), float(swaps.annuities[0])
            if swaps.extrapolated[0]:
                warnings.append(_BEYOND_CURVES)
        if years and not grid.covers(years, span):
            warnings.append(_BEYOND_NODES)
        self._years, self._warnings = years, (*warnings, *gaps)
        self._blend = BlendedLaws if interpolation == "laws" else InterpolatedVols
        self._neighbours = _neighbours(grid, interpolation, years, span)
        (_, nearest), *others = self._neighbours
        is_node = not others and (nearest.node.expiry, nearest.tenor) == (years, span)
        if accrual:
            self._years = accrual.end
            self._neighbours = [(w, near.looking_back(accrual)) for w, near in self._neighbours]
        self._node = self._neighbours[0][1] if is_node else None

    def smile(self, forward: float | None) -> Smile:
        is_guess = forward is None and self.annuity is None and self._node is None
        forward = checks.RATE.check(self._forward if forward is None else forward, "forward")
        years, neighbours, blend = self._years, self._neighbours, self._blend
        if years == 0:
            smile = Smile(ExpiredPricer(forward), "cube")
        elif self._node and forward == self._node.node.forward:
            smile = copy.copy(self._node.smile)
        else:
            point = CubePoint(neighbours=neighbours, blend=blend, forward=forward, expiry=years)
            parts = [(weight, near.smile.pricer) for weight, near in neighbours]
            smile = Smile(blend(parts, forward, years), "cube", point)
        smile.warnings += (_INTERPOLATED_FORWARD,) * is_guess + self._warnings
        return smile


def _neighbours(
    grid: Grid, interpolation: str, years: float, span: float
) -> list[tuple[float, PlacedNode]]:
    if interpolation == "vols":
        return grid.neighbours(years, span)
    places, weights, _ = grid.blends(np.array([years]), np.array([span]))
    pairs = zip(weights[0].tolist(), places[0].tolist(), strict=True)
    return [(weight, grid.placed[place]) for weight, place in pairs if weight > 0]
