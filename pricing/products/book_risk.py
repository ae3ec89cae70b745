"""A book's vega to each quote of a cube, and its delta to each pillar of its curves."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pricing.core.errors import Notice
from pricing.core.periods import Period, checked_years, label
from pricing.core.quotes import BASIS_POINT
from pricing.kernels.jit import Floats
from pricing.market.caps.risk import by_cap_quotes, why_no_vega
from pricing.market.cube import Cube
from pricing.market.exposure import by_place
from pricing.market.node_risk import by_forward, by_quotes
from pricing.products.holding import Holding, Market


@dataclass(frozen=True, slots=True)
class QuoteVega:
    """The book's gain if this quote's normal vol rose by 1 bp, and the cube were fitted again.

    `expiry` is in years, `strike` is a decimal, and `name` is the node's, such as 6Mx10Y. For a
    cap's flat vol they are its term and a name such as 5Y cap. `cube` is None for the book's own.
    """

    expiry: float
    tenor: Period
    strike: float
    vega: float
    name: str
    cube: str | None = None


@dataclass(frozen=True, slots=True)
class PillarDelta:
    """The book's gain if this pillar's rate rose by 1 bp.

    `delta` holds the models' parameters. `bartlett_delta` lets each vol move with its forward.
    Cubes with the same curves share their rows, under the first `cube`'s name.
    """

    tenor: str
    delta: float
    bartlett_delta: float
    curve: str
    cube: str | None = None


class CubeRisk:
    """Of the holdings on one market, each with the trades of it that have a value."""

    def __init__(
        self, market: Market, holdings: Iterable[tuple[Holding, NDArray[np.bool_]]]
    ) -> None:
        found = [holding.risk(has_value) for holding, has_value in holdings]
        self._market, self._direct = market, sum(deltas for deltas, _ in found)
        self._exposures = by_place(market.cube.grid, (one for _, own in found for one in own))
        self.warnings: list[Notice] = []

    def deltas(self) -> Floats | None:
        """By pillar: with the parameters held, and Bartlett's."""
        if self._market.curves is None:
            self._explain("There are no curves, so there is no delta. Give curves.")
            return None
        grid, swaps = self._market.cube.grid, self._market.node_swaps
        none = np.zeros(len(grid))
        held, bartlett = (
            swaps.pillar_deltas(np.where(np.isnan(swaps.forwards), 0.0, row), none, none)
            for row in by_forward(grid, self._exposures)
        )
        if np.isnan(held).any():
            self._explain("A node's method is undefined on both sides of its forward.")
        elif np.isnan(bartlett).any():
            self._explain("Bartlett's delta divides by |F|^beta, which is zero at a node.")
        return BASIS_POINT * np.column_stack([self._direct + held, self._direct + held + bartlett])

    def vegas(self, fitted: Cube, name: str | None) -> list[QuoteVega] | None:
        """`fitted` is the cube before any move of its forwards. Quotes are in its order."""
        nodes = (placed.node for placed in fitted.grid.placed)
        if fitted.caplets:
            if reason := why_no_vega(fitted):
                self._explain(reason)
                return None
            vegas = self._of_caps(fitted, name)
        elif fitted.options and all(node.normal_vols is not None for node in nodes):
            vegas = self._of_nodes(fitted, name)
        else:
            self._explain("The cube does not hold its quotes, so there is no vega. Fit it again.")
            return None
        if names := sorted({vega.name for vega in vegas if math.isnan(vega.vega)}):
            self._explain(f"The method is undefined beside the fit of {', '.join(names[:9])}.")
        return vegas

    def _of_nodes(self, fitted: Cube, cube: str | None) -> list[QuoteVega]:
        found, vegas = by_quotes(fitted, self._exposures), []
        for place, placed in sorted(enumerate(fitted.grid.placed), key=lambda p: p[1].position):
            node, name = placed.node, placed.node.name
            assert node.strikes is not None
            assert node.normal_vols is not None
            row = found.get(place, np.zeros(node.strikes.size))
            pairs = _quoted(node.strikes, node.normal_vols, row)
            vegas += [QuoteVega(node.expiry, node.tenor, *pair, name, cube) for pair in pairs]
        return vegas

    def _of_caps(self, fitted: Cube, cube: str | None) -> list[QuoteVega]:
        assert fitted.caps is not None
        tenor, vegas = fitted.grid.placed[0].node.tenor, []
        for cap, row in zip(fitted.caps, by_cap_quotes(fitted, self._exposures), strict=True):
            term, name = checked_years(cap.term, "term"), f"{label(cap.term)} cap"
            pairs = _quoted(cap.strikes, cap.normal_vols, row)
            vegas += [QuoteVega(term, tenor, *pair, name, cube) for pair in pairs]
        return vegas

    def _explain(self, message: str) -> None:
        self.warnings.append(Notice("risk_undefined", message))


def _quoted(strikes: Floats, vols: Floats, by_vol: Floats) -> Iterable[tuple[float, float]]:
    return zip(strikes[vols > 0].tolist(), (BASIS_POINT * by_vol[vols > 0]).tolist(), strict=True)
