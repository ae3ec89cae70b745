"""`value_portfolio`: a book's values, its hedges and its scenarios, from one cube."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pricing.core import checks
from pricing.core.errors import InvalidInputError, Notice, PricingError
from pricing.core.quotes import BASIS_POINT
from pricing.kernels.jit import Floats
from pricing.market.cube import Cube, Interpolation
from pricing.market.curves import Curves
from pricing.products.book import Book, node_swaps, with_forwards_moved
from pricing.products.book_doubts import BookDoubts
from pricing.products.book_risk import BookRisk, PillarDelta, QuoteVega
from pricing.products.trades import checked_trades

_MOVE_BP = checks.Range(-2000.0, 2000.0)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Moves of the market, in basis points.

    `curve_bp` raises every pillar's rate, or is a number for each pillar. The models keep their
    parameters. `vol_bp` is then added to every trade's normal vol.
    """

    name: str = ""
    curve_bp: float | Sequence[float] = 0.0
    vol_bp: float = 0.0


@dataclass(frozen=True, slots=True)
class ScenarioPnl:
    """Gains under a scenario, in the notionals' currency. `pnls` follow the trades."""

    name: str
    total_pnl: float
    pnls: Floats


@dataclass(slots=True)
class Portfolio:
    """Arrays follow the trades, with NaN for a bad one, which the totals and the risk leave out.

    Values are in the notionals' currency, rates and vols are decimals, and annuities are years.
    """

    pvs: Floats
    total_pv: float
    forwards: Floats
    annuities: Floats
    normal_vols: Floats
    warnings: list[Notice]
    vega_by_quote: list[QuoteVega] | None = None
    delta_by_pillar: list[PillarDelta] | None = None
    scenarios: list[ScenarioPnl] | None = None


def value_portfolio(
    cube: Cube, trades: Iterable[Mapping[str, Any]], *, risk: bool = False,
    scenarios: Iterable[Scenario] = (), curves: Curves | None = None,
    interpolation: Interpolation | None = None,
) -> Portfolio:  # fmt: skip
    """Value swaptions. A bad trade has NaN and a warning, and spoils no other.

    A trade has `id`, `product`, `notional`, `expiry`, `tenor`, `strike` as a decimal, and
    `option_type`, and perhaps `settlement`, `forward` and `annuity`. `risk` is for a rise of 1 bp.
    `curves` replace the cube's own: its forwards move with them, and its parameters stay.
    """
    valuation = Valuation(
        cube, risk=risk, scenarios=scenarios, curves=curves, interpolation=interpolation
    )
    return valuation.of(trades)


class Valuation:
    """What is asked of a book, checked. A large book may be valued in parts."""

    def __init__(
        self, cube: Cube, *, risk: bool = False, scenarios: Iterable[Scenario] = (),
        curves: Curves | None = None, interpolation: Interpolation | None = None,
    ) -> None:  # fmt: skip
        cube.grid.check_can_price()
        self._fitted, self._risk, self._scenarios = cube, risk, list(scenarios)
        self._curves, self._interpolation = curves or cube.curves, cube.interpolation(interpolation)
        if risk and self._interpolation != "laws":
            message = (
                "Risk needs the interpolation laws, which a cube in format 1 has only if asked."
            )
            raise InvalidInputError(message, "interpolation")
        for index, scenario in enumerate(self._scenarios):
            self._check(scenario, ("scenarios", index))
        self._cube = cube
        if curves and cube.curves:
            before, after = node_swaps(cube, cube.curves), node_swaps(cube, curves)
            self._cube = with_forwards_moved(cube, before, after)

    def estimated_seconds(self, trade_count: int) -> float:
        """From the request alone."""
        placed = self._fitted.grid.placed
        nodes = min(4 * trade_count, len(placed))
        slowest = max((p.smile.pricer for p in placed), key=lambda p: p.estimated_seconds(1))
        one_pass = nodes * slowest.estimated_seconds(4 * trade_count // max(nodes, 1))
        one_pass += (1e-5 if self._interpolation == "laws" else 2e-4) * trade_count
        seconds = 0.005 + one_pass * (1 + len(self._scenarios) + self._risk)
        if self._risk:
            per_node = 0.015 + 60 * slowest.estimated_seconds(0)
            seconds += min(3 * nodes, len(placed)) * per_node
        return seconds

    def of(self, trades: Iterable[Mapping[str, Any]], first_index: int = 0) -> Portfolio:
        """`first_index` is the first trade's place in the whole book, for the warnings."""
        checked = checked_trades(trades)
        swaps = self._curves.swaps(checked.expiries, checked.tenors) if self._curves else None
        book = Book(checked, self._cube, swaps, self._interpolation)
        pvs, warnings = book.pvs(), [*BookDoubts(book, first_index).all(), *self._fitted.gaps]
        result = Portfolio(
            pvs, _total(pvs), book.forwards, book.annuities, book.normal_vols, warnings
        )
        if self._risk:
            self._add_risk(result, BookRisk(book))
        if self._scenarios:
            result.scenarios = [self._pnl(book, scenario, result) for scenario in self._scenarios]
        return result

    def _check(self, scenario: Scenario, where: tuple[str, int]) -> None:
        _MOVE_BP.check(scenario.vol_bp, *where, "vol_bp")
        moves = checks.as_floats(scenario.curve_bp, "curve_bp")
        for move in moves:
            _MOVE_BP.check(move, *where, "curve_bp")
        if self._curves is None:
            if moves.any():
                raise InvalidInputError(
                    "There are no curves to move. Give curves.", *where, "curve_bp"
                )
        elif np.ndim(scenario.curve_bp) and moves.size != len(self._curves.pillars):
            message = f"Give one move, or one for each of the {len(self._curves.pillars)} pillars."
            raise InvalidInputError(message, *where, "curve_bp")

    def _add_risk(self, result: Portfolio, risk: BookRisk) -> None:
        missing = []
        if self._curves:
            result.delta_by_pillar = deltas = risk.deltas(self._curves)
            if any(math.isnan(delta.delta) for delta in deltas):
                missing.append("A node's method is undefined on both sides of its forward.")
            elif any(math.isnan(delta.bartlett_delta) for delta in deltas):
                missing.append("Bartlett's delta divides by |F|^beta, which is zero at a node.")
        else:
            missing.append("There are no curves, so there is no delta. Give curves.")
        nodes = (placed.node for placed in self._fitted.grid.placed)
        if self._fitted.options and all(node.normal_vols is not None for node in nodes):
            result.vega_by_quote = vegas = risk.vegas(self._fitted)
            if names := sorted({vega.name for vega in vegas if math.isnan(vega.vega)}):
                missing.append(f"The method is undefined beside the fit of {', '.join(names[:9])}.")
        else:
            missing.append("The cube does not hold its quotes, so there is no vega. Fit it again.")
        result.warnings += [Notice("risk_undefined", message) for message in missing]

    def _pnl(self, book: Book, scenario: Scenario, base: Portfolio) -> ScenarioPnl:
        cause = "a vol would fall below zero, or a model has no price"
        try:
            moved = self._moved(book, scenario) if np.any(scenario.curve_bp) else book
            pnls = moved.pvs(scenario.vol_bp * BASIS_POINT) - base.pvs
        except PricingError as error:
            pnls, cause = np.full(base.pvs.size, np.nan), str(error).rstrip(".")
        if not (lost := int((np.isnan(pnls) & ~np.isnan(base.pvs)).sum())):
            return ScenarioPnl(scenario.name, _total(pnls), pnls)
        name = repr(scenario.name) if scenario.name else "a scenario"
        message = f"Under {name}, {lost} trade(s) have no value, so there is no total"
        base.warnings.append(Notice("scenario_undefined", f"{message}: {cause}."))
        return ScenarioPnl(scenario.name, math.nan, pnls)

    def _moved(self, book: Book, scenario: Scenario) -> Book:
        assert self._curves is not None
        assert book.swaps is not None
        curves = self._curves.moved(np.asarray(scenario.curve_bp, float))
        before = node_swaps(self._cube, self._curves)
        cube = with_forwards_moved(self._cube, before, before.on(curves))
        # An option that is out of the money today stays the one that it is.
        trades = replace(book.trades, signs=book.signs)
        return Book(trades, cube, book.swaps.on(curves), self._interpolation)


def _total(values: Floats) -> float:
    return math.fsum(values[~np.isnan(values)].tolist())
