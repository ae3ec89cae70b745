"""`value_portfolio`: a book's values, its hedges and its scenarios, from its cubes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import orjson

from pricing.core import checks
from pricing.core.errors import InvalidInputError, Notice, PricingError
from pricing.core.quotes import BASIS_POINT
from pricing.core.tables import Printed, Table, Tabular
from pricing.kernels.jit import Floats
from pricing.market.cube import Cube, Interpolation
from pricing.market.curves import Curves
from pricing.market.curves.fixings import Fixings
from pricing.products.book import Book
from pricing.products.book_risk import CubeRisk, PillarDelta, QuoteVega
from pricing.products.book_tables import book_tables
from pricing.products.effort import coupon_counts, estimated_seconds
from pricing.products.holding import Market
from pricing.risk.replication import NO_LIMITS, Limits

MAX_CUBES = 16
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


@dataclass(slots=True, repr=False)
class Portfolio(Tabular):
    """Arrays follow the trades, with NaN for a bad one, which the totals and the risk leave out.

    Values are in the notionals' currency, rates and vols are decimals, and annuities are years.
    Its tables, for `to_frame`, are trades, vega_by_quote, delta_by_pillar and warnings.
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
    ids: list[Any] | None = None

    def _tables(self) -> list[Table]:
        return book_tables(asdict(replace(self, ids=None)), self.ids or [None] * self.pvs.size)

    def _printed(self) -> Printed:
        heading = f"A book of {self.pvs.size} trade(s), worth {self.total_pv:,.2f}."
        return Printed([heading], self._tables()[0], self.warnings)


def value_portfolio(
    cube: Cube | None, trades: Iterable[Mapping[str, Any]], *, risk: bool = False,
    scenarios: Iterable[Scenario] = (), curves: Curves | None = None,
    interpolation: Interpolation | None = None, cubes: Mapping[str, Cube] | None = None,
    fixings: Mapping[str, Mapping[Any, float]] | None = None, cms_limits: Limits | None = None,
) -> Portfolio:  # fmt: skip
    """Value swaptions, caps and CMS trades. A bad trade has NaN and a warning, and spoils no other.

    A trade has `id`, `product`, `notional` and that product's terms, with rates as decimals. Its
    own `cube` names one of `cubes`. `risk` is for a rise of 1 bp. `curves` replace a cube's own:
    its forwards move with them, and its parameters stay. `fixings` are past rates, by name and
    date. `cms_limits` are the lowest and the highest rate of a CMS replication.
    """
    valuation = Valuation(
        cube, risk=risk, scenarios=scenarios, curves=curves, interpolation=interpolation,
        cubes=cubes, fixings=fixings, cms_limits=cms_limits,
    )  # fmt: skip
    if (
        not isinstance(trades, Iterable)
        or isinstance(trades, str | bytes | Mapping)
        or hasattr(trades, "columns")
    ):
        message = "trades come from read_trades, which takes files and frames, or are a list."
        raise InvalidInputError(message, "trades")
    result = valuation.of(listed := list(trades))
    result.ids = [trade.get("id") if isinstance(trade, dict) else None for trade in listed]
    return result


class Valuation:
    """What is asked of a book, checked. A large book may be valued in parts."""

    def __init__(
        self, cube: Cube | None, *, risk: bool = False, scenarios: Iterable[Scenario] = (),
        curves: Curves | None = None, interpolation: Interpolation | None = None,
        cubes: Mapping[str, Cube] | None = None,
        fixings: Mapping[str, Mapping[Any, float]] | None = None, cms_limits: Limits | None = None,
    ) -> None:  # fmt: skip
        checks.check_type(cubes, Mapping | None, "cubes", "a mapping of names to cubes")
        checks.check_type(curves, Curves | None, "curves", "Curves, as from read_curves")
        checks.check_type(scenarios, Iterable, "scenarios", "a list of Scenario")
        named: dict[str | None, Cube] = {} if cube is None else {None: cube}
        named.update((cubes or {}).items())
        for own in named.values():
            checks.check_type(own, Cube, "cube", "a Cube, as from calibrate_cube or Cube.from_json")
        self._fitted = list(dict.fromkeys(named.values()))
        if not 1 <= len(self._fitted) <= MAX_CUBES:
            raise InvalidInputError(f"A book needs from 1 to {MAX_CUBES} cubes.", "cube")
        self._places = {name: self._fitted.index(own) for name, own in named.items()}
        self._names = [next(n for n in named if named[n] is own) for own in self._fitted]
        self._risk, self._scenarios, self._markets = risk, list(scenarios), []
        known, limits = Fixings(fixings), _checked_limits(cms_limits)
        for own in self._fitted:
            own.grid.check_can_price()
            market = Market(own, own.curves, own.interpolation(interpolation), known, limits)
            if risk and market.interpolation != "laws":
                message = "Risk needs the interpolation laws, which a cube in format 1 has only"
                raise InvalidInputError(f"{message} if asked.", "interpolation")
            # Among several cubes, curves are for those of their own convention.
            if curves and (len(self._fitted) == 1 or _convention(own) in (None, curves.convention)):
                market = market.on(curves)
            self._markets.append(market)
        if curves and not any(market.curves is curves for market in self._markets):
            raise InvalidInputError(f"No cube of the book is on {curves.convention}.", "curves")
        for index, scenario in enumerate(self._scenarios):
            self._check(scenario, ("scenarios", index))

    def estimated_seconds(self, trades: Iterable[Any]) -> float:
        """From the request alone."""
        counts, passes = coupon_counts(trades, self._markets), 1 + len(self._scenarios)
        seconds = max(estimated_seconds(counts, own, passes, self._risk) for own in self._markets)
        refits = sum(len(cube.nodes) for cube in self._fitted if self._risk and cube.caplets)
        return 0.005 + seconds + 0.02 * refits

    def of(self, trades: Iterable[Mapping[str, Any]], first_index: int = 0) -> Portfolio:
        """`first_index` is the first trade's place in the whole book, for the warnings."""
        coupon_counts(trades := list(trades), self._markets)
        book = Book(trades, self._markets, self._places, first_index)
        holdings = [held.holding for held in book.held]
        pvs = book.gathered(holding.pvs() for holding in holdings)
        forwards, annuities, vols = (
            book.gathered(getattr(holding, name) for holding in holdings)
            for name in ("forwards", "annuities", "normal_vols")
        )
        warnings = [*book.warnings(pvs), *self._doubts()]
        result = Portfolio(pvs, _total(pvs), forwards, annuities, vols, warnings)
        if self._risk:
            self._add_risk(result, book)
        if self._scenarios:
            result.scenarios = [self._pnl(book, scenario, result) for scenario in self._scenarios]
        return result

    def _check(self, scenario: Scenario, where: tuple[str, int]) -> None:
        checks.check_type(scenario, Scenario, "scenarios", "a list of Scenario")
        _MOVE_BP.check(scenario.vol_bp, *where, "vol_bp")
        moves = checks.as_floats(scenario.curve_bp, "curve_bp")
        for move in moves:
            _MOVE_BP.check(move, *where, "curve_bp")
        for curves in (market.curves for market in self._markets):
            if curves is None and moves.any():
                message = "There are no curves to move. Give curves."
                raise InvalidInputError(message, *where, "curve_bp")
            if curves and np.ndim(scenario.curve_bp) and moves.size != len(curves.pillars):
                message = f"Give one move, or one for each of the {len(curves.pillars)} pillars."
                raise InvalidInputError(message, *where, "curve_bp")

    def _doubts(self) -> list[Notice]:
        doubts = [
            _of_cube(name, gap)
            for name, cube in zip(self._names, self._fitted, strict=True)
            for gap in cube.gaps
        ]
        curves = [market.curves for market in self._markets if market.curves]
        if len(currencies := sorted({own.convention[:3] for own in curves})) > 1:
            message = (
                f"The totals add amounts in {' and '.join(currencies)}, with no exchange rate."
            )
            doubts.append(Notice("mixed_currencies", message))
        if len(days := sorted({str(own.valuation_date) for own in curves})) > 1:
            message = f"The cubes' curves are of {' and '.join(days)}. Each trade is as of its own."
            doubts.append(Notice("mixed_dates", message))
        return doubts

    def _add_risk(self, result: Portfolio, book: Book) -> None:
        has_value = np.isfinite(result.pvs)
        by_curves: dict[bytes, tuple[str | None, Curves, list[Floats]]] = {}
        for place, (name, market) in enumerate(zip(self._names, self._markets, strict=True)):
            own = [
                (held.holding, has_value[held.places]) for held in book.held if held.cube == place
            ]
            risk = CubeRisk(market, own)
            if (deltas := risk.deltas()) is not None and market.curves:
                key = orjson.dumps(market.curves.to_json(), option=orjson.OPT_SORT_KEYS)
                by_curves.setdefault(key, (name, market.curves, []))[2].append(deltas)
            if (vegas := risk.vegas(self._fitted[place], name)) is not None:
                result.vega_by_quote = (result.vega_by_quote or []) + vegas
            result.warnings += [_of_cube(name, warning) for warning in risk.warnings]
        if by_curves:
            result.delta_by_pillar = [
                PillarDelta(pillar.tenor, held, bartlett, pillar.curve, name)
                for name, curves, parts in by_curves.values()
                for pillar, (held, bartlett) in zip(
                    curves.pillars, np.sum(parts, axis=0).tolist(), strict=True
                )
            ]

    def _pnl(self, book: Book, scenario: Scenario, base: Portfolio) -> ScenarioPnl:
        cause = "a vol would fall below zero, or a model has no price"
        try:
            holdings = [held.holding for held in book.held]
            if (moves := np.asarray(scenario.curve_bp, float)).any():
                markets = [m.on(m.curves.moved(moves)) for m in self._markets if m.curves]
                holdings = [held.holding.on(markets[held.cube]) for held in book.held]
            vol_move = scenario.vol_bp * BASIS_POINT
            pnls = book.gathered(holding.pvs(vol_move) for holding in holdings) - base.pvs
        except PricingError as error:
            pnls, cause = np.full(base.pvs.size, np.nan), str(error).rstrip(".")
        if not (lost := int((np.isnan(pnls) & ~np.isnan(base.pvs)).sum())):
            return ScenarioPnl(scenario.name, _total(pnls), pnls)
        name = repr(scenario.name) if scenario.name else "a scenario"
        message = f"Under {name}, {lost} trade(s) have no value, so there is no total"
        base.warnings.append(Notice("scenario_undefined", f"{message}: {cause}."))
        return ScenarioPnl(scenario.name, math.nan, pnls)


def _checked_limits(limits: Limits | None) -> Limits:
    given = checks.as_floats(NO_LIMITS if limits is None else limits, "cms_limits").tolist()
    if len(given) != 2 or not given[0] < given[1]:
        raise InvalidInputError("cms_limits must be [low, high], as decimals.", "cms_limits")
    return given[0], given[1]


def _convention(cube: Cube) -> str | None:
    return cube.curves.convention if cube.curves else None


def _of_cube(name: str | None, warning: Notice) -> Notice:
    return warning if name is None else Notice(warning.code, f"{name[:60]!a}: {warning.message}")


def _total(values: Floats) -> float:
    return math.fsum(values[~np.isnan(values)].tolist())
