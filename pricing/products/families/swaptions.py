"""Swaptions in a book."""

import math
from collections import defaultdict
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing.core import checks
from pricing.core.errors import InvalidInputError, PricingError
from pricing.core.payoffs import legs, named_sign, resolved_signs
from pricing.core.periods import Period, checked_years, option_years
from pricing.kernels.jit import Floats
from pricing.market.curves import Swaps
from pricing.market.exposure import AnyExposure
from pricing.market.grid import Grid
from pricing.market.interpolation import InterpolatedVols
from pricing.market.many_laws import ManyLaws
from pricing.market.scaling import Scaling
from pricing.products import holding
from pricing.products.holding import Doubt, Holding, Market, Trade
from pricing.products.options import Options, looks_like_percent
from pricing.products.trades import NOTIONAL, SETTLEMENTS, choice, number, period

_BAD_ROW = (math.nan,) * 6


class Swaptions(Holding):
    def __init__(self, market: Market, trades: list[Trade]) -> None:
        market.check_has_swaps()
        self.market, self.faults = market, {}
        self._points: tuple[list[Any], list[Any]] = ([], [])
        numbers: list[float] = []  # flat, as a tuple for each trade would keep the collector busy
        for index, trade in enumerate(trades):
            try:
                row, expiry, tenor = (
                    _numbers(trade),
                    period(trade, "expiry"),
                    period(trade, "tenor"),
                )
            except PricingError as error:
                self.faults[index], row, expiry, tenor = error, _BAD_ROW, 1.0, 1.0
            numbers += row
            self._points[0].append(expiry)
            self._points[1].append(tenor)
        columns = np.array(numbers, float).reshape(-1, len(_BAD_ROW)).T.copy()
        self._notionals, self._strikes, self._signs, self._is_cash = columns[:4]
        self._own_forwards, self._own_annuities = columns[4:]  # NaN where they are not given
        self._swaps: Swaps | None = market.curves.swaps(*self._points) if market.curves else None
        self.revalue()

    def revalue(self) -> None:
        grid = self.market.cube.grid
        if self._swaps is None or self.market.curves is None:
            expiries, tenors, forwards, annuities = self._without_curves()
        else:
            self._swaps = swaps = self._swaps.on(self.market.curves)
            self.faults = swaps.faults | self.faults
            expiries, tenors, forwards = swaps.expiries, swaps.tenors, swaps.forwards
            annuities = np.where(self._is_cash == 1, swaps.cash_annuities, swaps.annuities)
        is_good = np.ones(expiries.size, bool)
        is_good[list(self.faults)] = False
        self.forwards, self.annuities = (
            np.where(is_good, np.where(np.isnan(given), found, given), np.nan)
            for given, found in ((self._own_forwards, forwards), (self._own_annuities, annuities))
        )
        # An option that is out of the money today stays the one that it is in a scenario.
        self._signs = resolved_signs(self._signs, self.forwards, self._strikes)
        self._options = options = Options(self._signs, self.forwards, self._strikes, expiries)
        live, self._is_outside = options.live, np.zeros(is_good.size, bool)
        blends = grid.blends(expiries[live], tenors[live])
        self._is_outside[live] = blends.is_outside
        if self.market.interpolation == "laws":
            self._laws = ManyLaws(Scaling(grid.placed, blends, expiries[live]), options.moves[live])
            options.set_logs(self._laws.log_time_values)
        else:
            options.set_logs(
                _logs_from_vols(grid, expiries[live], tenors[live], options.moves[live])
            )
        self.normal_vols = options.normal_vols

    def pvs(self, vol_move: float = 0.0) -> Floats:
        return np.asarray(self._notionals * self.annuities * self._options.values(vol_move))

    def doubts(self) -> list[Doubt]:
        is_good = ~np.isnan(self.forwards)
        if self._swaps is None:
            reason = (
                "the forward is interpolated from the nodes, and may be 10 bp off. Give curves."
            )
            curves = Doubt("forward_interpolated", is_good & np.isnan(self._own_forwards), reason)
        else:
            curves = Doubt("extrapolated", self._swaps.extrapolated, holding.BEYOND_CURVES)
        is_far = looks_like_percent(self._strikes, self.forwards)
        return [
            Doubt("extrapolated", self._is_outside, holding.BEYOND_NODES),
            curves,
            Doubt("doubtful_units", is_far, holding.PERCENT_STRIKE),
        ]

    def risk(self, has_value: NDArray[np.bool_]) -> tuple[Floats | float, list[AnyExposure]]:
        options, amounts = self._options, np.where(has_value, self._notionals * self.annuities, 0.0)
        slopes, exposures = self._laws.derivatives((amounts * legs(self._signs))[options.live])
        if self._swaps is None:
            return 0.0, exposures
        by_forward = np.where(np.isnan(self._own_forwards), amounts * options.deltas(slopes), 0.0)
        values = np.where(np.isnan(self._own_annuities), self._notionals * options.values(), 0.0)
        rows = (by_forward, values * (1 - self._is_cash), values * self._is_cash)
        return self._swaps.pillar_deltas(*(np.where(has_value, r, 0.0) for r in rows)), exposures

    def _without_curves(self) -> tuple[Floats, Floats, Floats, Floats]:
        @cache
        def point(expiry: Period, tenor: Period) -> tuple[float, float, float]:
            years, span = option_years(expiry, "expiry"), checked_years(tenor, "tenor")
            return years, span, self.market.cube.grid.forward(years, span)

        rows, (expiries, tenors) = np.full((self._strikes.size, 4), np.nan), self._points
        for index, annuity in enumerate(self._own_annuities.tolist()):
            try:
                rows[index, :3] = point(expiries[index], tenors[index])
                if math.isnan(annuity):
                    message = "The cube has no curves. Give curves, or the trade's annuity."
                    raise InvalidInputError(message, "annuity")
            except PricingError as error:
                self.faults.setdefault(index, error)
        return rows[:, 0], rows[:, 1], rows[:, 2], rows[:, 3]


def _numbers(trade: Trade) -> tuple[float, ...]:
    is_cash = bool(trade.get("settlement")) and choice(trade, "settlement", SETTLEMENTS) == "cash"
    return (
        number(trade, "notional", NOTIONAL),
        number(trade, "strike", checks.RATE),
        named_sign(trade.get("option_type") or "call"),
        is_cash,
        math.nan if trade.get("forward") is None else number(trade, "forward", checks.RATE),
        math.nan if trade.get("annuity") is None else number(trade, "annuity", checks.ANNUITY),
    )


def _logs_from_vols(grid: Grid, expiries: Floats, tenors: Floats, moves: Floats) -> Floats:
    groups, logs = defaultdict(list), np.empty(moves.size)
    for index, point in enumerate(zip(expiries.tolist(), tenors.tolist(), strict=True)):
        groups[point].append(index)
    for point, group in groups.items():
        parts = [(weight, near.smile.pricer) for weight, near in grid.neighbours(*point)]
        logs[group] = InterpolatedVols(parts, 0.0, point[0]).log_time_values(moves[group])
    return logs
