"""Trades against one state of the market: their swaps, their values, and what those rest on."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import cache

import numpy as np

from pricing.core.errors import InvalidInputError, PricingError
from pricing.core.payoffs import intrinsic_values, legs, resolved_signs
from pricing.kernels.jit import Floats
from pricing.kernels.vols.bachelier import bachelier_time_values, bachelier_vols
from pricing.market.cube import Cube
from pricing.market.curves import Curves, Swaps
from pricing.market.interpolation import InterpolatedVols
from pricing.market.many_laws import ManyLaws
from pricing.market.periods import checked_years, option_years
from pricing.products.trades import Trades


def node_swaps(cube: Cube, curves: Curves) -> Swaps:
    """In the order of the grid."""
    nodes = [placed.node for placed in cube.grid.placed]
    return curves.swaps([n.expiry_label or n.expiry for n in nodes], [n.tenor for n in nodes])


def with_forwards_moved(cube: Cube, before: Swaps, after: Swaps) -> Cube:
    """Each node keeps its parameters."""
    moves = np.nan_to_num(after.forwards - before.forwards).tolist()
    nodes = [
        replace(placed.node, forward=placed.node.forward + move)
        for placed, move in zip(cube.grid.placed, moves, strict=True)
    ]
    return Cube(nodes, options=cube.options, format_version=cube.format_version)


class Book:
    """Arrays follow the trades, and are NaN for those in `faults`."""

    def __init__(self, trades: Trades, cube: Cube, swaps: Swaps | None, interpolation: str) -> None:
        self.trades, self.cube, self.swaps = trades, cube, swaps
        self.faults = dict(trades.faults)
        if swaps is None:
            self.expiries, self.tenors, forwards, annuities = self._without_curves()
        else:
            self.faults = swaps.faults | self.faults
            self.expiries, self.tenors, forwards = swaps.expiries, swaps.tenors, swaps.forwards
            annuities = np.where(trades.is_cash == 1, swaps.cash_annuities, swaps.annuities)
        is_good = np.ones(len(trades.ids), bool)
        is_good[list(self.faults)] = False
        self.forwards, self.annuities = (
            np.where(is_good, np.where(np.isnan(given), found, given), np.nan)
            for given, found in ((trades.forwards, forwards), (trades.annuities, annuities))
        )
        self.signs = resolved_signs(trades.signs, self.forwards, trades.strikes)
        self.moves = trades.strikes - self.forwards
        self.live = np.flatnonzero(is_good & (self.expiries > 0))

        self.laws: ManyLaws | None = None
        self.is_outside, logs = np.zeros(is_good.size, bool), np.where(is_good, -np.inf, np.nan)
        point = self.expiries[self.live], self.tenors[self.live], self.moves[self.live]
        if interpolation == "laws":
            self.laws = laws = ManyLaws(cube.grid, *point)
            logs[self.live], self.is_outside[self.live] = laws.log_time_values, laws.is_outside
        else:
            logs[self.live] = _logs_from_vols(cube, *point)
            self.is_outside[self.live] = cube.grid.blends(*point[:2]).is_outside
        self.time_values, self.normal_vols = np.exp(logs), np.full(is_good.size, np.nan)
        std_devs = bachelier_vols(0.0, 1.0, point[2], logs[self.live])
        self.normal_vols[self.live] = std_devs / np.sqrt(point[0])

    def forward_values(self, vol_move: float = 0.0) -> Floats:
        """For a unit of notional and annuity. NaN where `vol_move` takes a vol below zero."""
        values = self.time_values
        if vol_move:
            live, values = self.live, values.copy()
            std_devs = (self.normal_vols[live] + vol_move) * np.sqrt(self.expiries[live])
            moved = bachelier_time_values(0.0, 1.0, self.moves[live], std_devs, False)
            # Past a barrier there is no vol to move.
            values[live] = np.where(values[live] == 0, 0.0, np.where(std_devs >= 0, moved, np.nan))
        intrinsic = intrinsic_values(self.signs, self.forwards, self.trades.strikes)
        return np.asarray(legs(self.signs) * values + intrinsic)

    def pvs(self, vol_move: float = 0.0) -> Floats:
        return self.trades.notionals * self.annuities * self.forward_values(vol_move)

    def _without_curves(self) -> tuple[Floats, Floats, Floats, Floats]:
        @cache
        def point(expiry: float | str, tenor: float | str) -> tuple[float, float, float]:
            years, span = option_years(expiry, "expiry"), checked_years(tenor, "tenor")
            return years, span, self.cube.grid.forward(years, span)

        trades, rows = self.trades, np.full((len(self.trades.ids), 4), np.nan)
        for index, annuity in enumerate(trades.annuities.tolist()):
            try:
                rows[index, :3] = point(trades.expiries[index], trades.tenors[index])
                if math.isnan(annuity):
                    message = "The cube has no curves. Give curves, or the trade's annuity."
                    raise InvalidInputError(message, "annuity")
            except PricingError as error:
                self.faults.setdefault(index, error)
        return rows[:, 0], rows[:, 1], rows[:, 2], rows[:, 3]


def _logs_from_vols(cube: Cube, expiries: Floats, tenors: Floats, moves: Floats) -> Floats:
    groups, logs = defaultdict(list), np.empty(moves.size)
    for index, point in enumerate(zip(expiries.tolist(), tenors.tolist(), strict=True)):
        groups[point].append(index)
    for point, group in groups.items():
        parts = [(weight, near.smile.pricer) for weight, near in cube.grid.neighbours(*point)]
        logs[group] = InterpolatedVols(parts, 0.0, point[0]).log_time_values(moves[group])
    return logs
