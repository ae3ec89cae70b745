"""Caps, floors, caplets and digitals in a book."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing.core.errors import InvalidInputError, PricingError
from pricing.core.payoffs import legs
from pricing.core.quotes import BASIS_POINT
from pricing.kernels.jit import Floats
from pricing.market.accrued import Periods
from pricing.market.caps.fitting import caplets_of
from pricing.market.curves.coupons import Coupons
from pricing.market.exposure import AnyExposure
from pricing.market.flat_vols import FlatVols
from pricing.market.many_laws import ManyLaws
from pricing.market.scaling import Scaling
from pricing.models.looking_back import looking_back
from pricing.products import holding
from pricing.products.holding import Doubt, Holding, Market, Trade
from pricing.products.options import Options, looks_like_percent
from pricing.products.rows import Distinct, Rows, strip_of
from pricing.products.trades import checked_fields

_HALF_SPREAD = 1e-6  # A digital is two options, struck so far either side of it.


class CapletStrips(Holding):
    def __init__(self, market: Market, trades: list[Trade]) -> None:
        self.market, self._distinct = market, Distinct(self._describe)
        self._rows = rows = Rows(len(trades), self.read_each(trades, self._read))
        starts, ends, self._months, looks_back, firsts, self._grown, self._fixed = (
            self._distinct.columns(7)
        )
        self._looks_back, self._firsts = looks_back == 1, firsts.astype(np.int64)
        self._notionals, self._signs = rows.field("notional"), rows.field("sign")
        self._strikes, self._is_digital = rows.field("strike"), rows.field("payout", -1) >= 0
        self._coupons = coupons = Coupons(market.needed_curves(), starts, ends)
        self._accruals = coupons.accruals()
        expiries = coupons.years(np.where(self._looks_back, coupons.ends, coupons.fixings))
        self._expiries = np.where(self._firsts < coupons.ends, expiries, 0.0).clip(min=0)
        digitals = np.flatnonzero(self._is_digital)
        # By option: its row, its strike, and how many of it the row holds.
        self._owners = np.append(np.arange(rows.owners.size), digitals)
        sides = np.append(-1.0 * self._is_digital, np.ones(digitals.size))
        self._option_strikes = self._strikes[self._owners] + sides * _HALF_SPREAD
        spread = -sides * (self._signs * rows.field("payout"))[self._owners] / (2 * _HALF_SPREAD)
        self._counts = np.where(sides == 0, 1.0, spread)
        # A vol that fades within its period takes only so much of a scenario's move.
        fade = market.cube.caplets.fade if market.cube.caplets else 1.0
        faded = coupons.flat_vol_times(self._looks_back, fade) / self._expiries.clip(min=1e-9)
        self._vol_shares = np.sqrt(faded.clip(max=1.0))[rows.coupons[self._owners]]
        self.revalue()

    def revalue(self) -> None:
        curves = self.market.needed_curves()
        rows, coupons, own = self._rows, self._coupons, self._rows.coupons
        self._growths = self._grown * coupons.growths(curves, self._firsts)
        rates = np.where(np.isnan(self._fixed), (self._growths - 1) / self._accruals, self._fixed)
        self._weights = (self._accruals * coupons.discounts(curves))[own]
        self._rates, at = rates[own], own[self._owners]
        scaling = self._scaling()
        self._options = options = Options(
            self._signs[self._owners], rates[at], self._option_strikes, self._expiries[at]
        )
        self._laws = ManyLaws(scaling.at(at[options.live]), options.moves[options.live])
        options.set_logs(self._laws.log_time_values)
        self.annuities = rows.sums(self._weights, self.faults)
        self.forwards = rows.means(self._rates, self._weights, self.faults)
        caplets = self.market.cube.caplets
        fade = caplets.fade if caplets and caplets.flat_vols_fade else None
        times = coupons.flat_vol_times(self._looks_back, fade)[own] * ~self._is_digital
        moves, values = options.moves[: own.size], options.time_values[: own.size]
        flat = FlatVols(self.forwards.size, rows.owners, self._weights, moves, times)
        self.normal_vols = flat.implied(rows.sums(self._weights * values, self.faults))

    def pvs(self, vol_move: float = 0.0) -> Floats:
        return self._rows.sums(
            self._notionals * self._weights * self._values(vol_move), self.faults
        )

    def doubts(self) -> list[Doubt]:
        curves = self.market.needed_curves()
        rows, own = self._rows, self._rows.coupons
        is_far = looks_like_percent(self._strikes, self._rates)
        payouts = rows.field("payout")
        is_absurd = self._is_digital & (
            np.abs(self._values(0.0) - payouts / 2) > 0.500001 * payouts
        )
        return [
            Doubt("extrapolated", rows.any(self._is_outside[own]), holding.BEYOND_NODES),
            Doubt(
                "extrapolated", rows.any(self._coupons.extrapolated(curves)[own]),
                holding.BEYOND_CURVES,
            ),
            Doubt("doubtful_units", rows.any(is_far), holding.PERCENT_STRIKE),
            Doubt(
                "negative_density", rows.any(is_absurd),
                "a digital's probability is not from 0 to 1. Use the mixture or the normal model.",
            ),
            Doubt(
                "negative_density", rows.any(self._is_unsound_at_barrier()),
                "the strike is too near the model's lowest rate for its formula. Raise the shift.",
            ),
        ]  # fmt: skip

    def risk(self, has_value: NDArray[np.bool_]) -> tuple[Floats | float, list[AnyExposure]]:
        curves = self.market.needed_curves()
        own, options, count = self._rows.coupons, self._options, self._accruals.size
        amounts = np.where(has_value[self._rows.owners], self._notionals * self._weights, 0.0)
        by_option = amounts[self._owners] * self._counts
        slopes, exposures = self._laws.derivatives(
            (by_option * legs(self._signs[self._owners]))[options.live]
        )
        is_step = (self._is_digital & (self._expiries[own] == 0))[self._owners]
        deltas = np.where((by_option == 0) | is_step, 0.0, by_option * options.deltas(slopes))
        by_rate = np.bincount(own[self._owners], deltas, count) * np.isnan(self._fixed)
        values = np.bincount(own, np.where(amounts == 0, 0.0, amounts * self._values(0.0)), count)
        by_log_growth = by_rate * self._growths / self._accruals
        deltas = self._coupons.pillar_deltas(
            curves, values.astype(float), self._firsts, by_log_growth
        )
        return deltas, exposures

    def _is_unsound_at_barrier(self) -> NDArray[np.bool_]:
        """By row. An expansion's put keeps a value where next to no room is left below it."""
        pricers = (placed.smile.pricer for placed in self.market.cube.grid.placed)
        lowest = max((p.lowest_rate for p in pricers if not p.is_exact), default=-math.inf)
        room, values = self._strikes - lowest, self._options.time_values[: self._strikes.size]
        is_live = self._expiries[self._rows.coupons] > 0
        return np.asarray(
            is_live & (room > -BASIS_POINT) & (values >= room) & (self._strikes < self._rates)
        )

    def _values(self, vol_move: float) -> Floats:
        """By row, for a unit of notional, accrual and discount factor."""
        values = self._counts * self._options.values(vol_move, self._vol_shares)
        found = np.bincount(self._owners, values, self._rates.size)
        is_step = self._is_digital & (self._expiries[self._rows.coupons] == 0)
        pays = self._signs * (self._rates - self._strikes) > 0
        return np.where(is_step, pays * self._rows.field("payout"), found)

    def _scaling(self) -> Scaling:
        """By coupon. One that looks back has laws of its own, from its neighbours' models."""
        cube, coupons = self.market.cube, self._coupons
        fixings = coupons.years(coupons.fixings).clip(min=0)
        if cube.caplets:  # Its parameters are flat before its first caplet, as they were fitted.
            fixings = fixings.clip(min=cube.grid.placed[0].node.expiry)
        blends, is_live = cube.grid.blends(fixings, self._months / 12), self._expiries > 0
        self._is_outside, nodes = blends.is_outside & is_live, cube.grid.placed
        weights = blends.weights * is_live[:, None]
        faults: dict[int, PricingError] = {}
        compounded = self._looks_back[:, None] & (weights > 0)
        for place in np.unique(blends.places[compounded]).tolist():
            try:  # Whether it applies to this model at all.
                looking_back(nodes[place].node.model, start=0.0, end=1e-3)
            except PricingError as error:
                refused = np.flatnonzero((compounded & (blends.places == place)).any(axis=1))
                faults |= dict.fromkeys(refused.tolist(), error)
                weights[refused] = 0.0
        self._rows.refuse(self._rows.coupons, faults, self.faults)
        starts = np.where(self._looks_back, coupons.years(coupons.starts), np.nan)
        periods = Periods(starts, self._expiries, cube.caplets.fade if cube.caplets else 1.0)
        return Scaling(nodes, blends._replace(weights=weights), self._expiries, periods=periods)

    def _read(self, trade: Trade) -> dict[str, Any]:
        fields = checked_fields(trade)
        product, own = fields["product"], self.market.cube.caplets
        curves = self.market.needed_curves()
        if not fields.keys() & {"start", "expiry", "term"}:
            raise InvalidInputError(f"A {product} needs its expiry or its start.", "expiry")
        caplets = caplets_of(
            curves,
            fields.get("tenor", own and f"{own.months}M"),
            fields.get("looks_back", own and own.looks_back),
        )
        strip = strip_of(fields, caplets.months)
        # A cap that is dealt today leaves out a first period that is fixed today.
        omits = strip.start is None and strip.expiry is None and not caplets.looks_back
        key = (caplets.months, caplets.looks_back)
        coupons = self._distinct.unpaid(curves, strip, key, omits)
        if omits and not coupons.size:
            message = f"A {product} from spot leaves out its first period, and this has no other."
            raise InvalidInputError(f"{message} Give its start.", "term")
        return fields | {"coupons": coupons}

    def _describe(self, start: int, end: int, key: tuple[int, bool]) -> tuple[float, ...]:
        """After the key: the first day that is projected, the growth until then, and any fixing."""
        (months, looks_back), curves, fixings = (
            key,
            self.market.needed_curves(),
            self.market.fixings,
        )
        if looks_back:
            grown, first = fixings.compounded(curves, start, end)
            return start, end, *key, first, grown, math.nan
        dates = curves.calendar
        day = dates.advance(start, -dates.terms.spot_days)
        fixed = fixings.term_rate(curves, None if dates.is_ibor else months / 12, day)
        return start, end, *key, start, 1.0, math.nan if fixed is None else fixed
