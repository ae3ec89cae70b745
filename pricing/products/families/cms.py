"""CMS coupons, caps, floors and spread options in a book. Each is fixed in advance."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing.core.errors import InvalidInputError, MethodUndefinedError
from pricing.kernels.jit import Floats
from pricing.market.curves.conventions import DAY_COUNTS
from pricing.market.curves.coupons import Coupons, period_months
from pricing.market.curves.dates import date_of, span_of
from pricing.market.exposure import AnyExposure
from pricing.market.flat_vols import FlatVols
from pricing.market.marginals import Marginals
from pricing.products import holding
from pricing.products.copula import Spreads
from pricing.products.families.swap_rates import RatePayoffs, unsound_marginals
from pricing.products.holding import Doubt, Holding, Market, Trade
from pricing.products.options import looks_like_percent
from pricing.products.rows import Distinct, Rows, strip_of
from pricing.products.trades import checked_fields
from pricing.risk.cms import BODY, FAR_TAIL, LARGE_TAIL_SHARE, relative_slopes
from pricing.risk.replication import NO_LIMITS

_FORWARD_STEP = 1e-6


class _Rate(NamedTuple):
    tenor: float
    mean_reversion: float


class CmsLegs(Holding):
    """A point is one swap rate, fixed for one period."""

    def __init__(self, market: Market, trades: list[Trade]) -> None:
        market.check_has_swaps()
        self.market, self._distinct = market, Distinct(self._describe)
        good = self.read_each(trades, self._read)
        self._rows = rows = Rows(len(trades), good)
        starts, ends, self._tenors, self._reversions, self._fixed = self._distinct.columns(5)
        curves = market.needed_curves()
        self._coupons = coupons = Coupons(curves, starts, ends)
        self._expiries = coupons.years(coupons.fixings).clip(min=0)
        days = [date_of(day) for day in coupons.fixings.clip(min=coupons.today).tolist()]
        self._swaps = curves.swaps(days, self._tenors.tolist())
        self._notionals, self._accruals = rows.field("notional"), np.empty(rows.owners.size)
        for place in np.unique(kinds := rows.field("day_count_place", -1)).astype(int).tolist():
            accruals = coupons.accruals(None if place < 0 else DAY_COUNTS[place])
            self._accruals[kinds == place] = accruals[rows.coupons[kinds == place]]
        seconds = np.concatenate([rows.coupons[:0], *(own["seconds"] for own in good.values())])
        self._spreads = Spreads(
            np.column_stack([rows.coupons, seconds]),
            np.column_stack([rows.field("weight", 1.0), rows.field("second_weight")]),
            rows.field("strike"), rows.field("sign"), rows.field("correlation"),
        )  # fmt: skip
        self.revalue()

    def revalue(self) -> None:
        curves = self.market.needed_curves()
        rows, self._swaps = self._rows, self._swaps.on(curves)
        self._rates = np.where(np.isnan(self._fixed), self._swaps.forwards, self._fixed)
        self._weights = self._accruals * self._coupons.discounts(curves)[rows.coupons]
        self._payoffs = payoffs = RatePayoffs(self._marginals(0.0), self._spreads)
        self._refuse(payoffs.marginals)
        self.annuities = rows.sums(self._weights, self.faults)
        self.forwards = rows.means(payoffs.means, self._weights, self.faults)
        moves, times = self._spreads.strikes - payoffs.means, self._expiries[rows.coupons]
        flat = FlatVols(self.forwards.size, rows.owners, self._weights, moves, times)
        values = self._weights * payoffs.time_values()
        self.normal_vols = flat.implied(rows.sums(values, self.faults))

    def pvs(self, vol_move: float = 0.0) -> Floats:
        payoffs = (
            RatePayoffs(self._marginals(vol_move), self._spreads) if vol_move else self._payoffs
        )
        return self._rows.sums(self._notionals * self._weights * payoffs.values, self.faults)

    def doubts(self) -> list[Doubt]:
        rows, spreads, payoffs = self._rows, self._spreads, self._payoffs
        marginals = payoffs.marginals

        def doubt(code: str, by_point: NDArray[np.bool_], reason: str) -> Doubt:
            return Doubt(
                code,
                rows.any(by_point[spreads.points[:, 0]] | by_point[spreads.points[:, 1]]),
                reason,
            )

        remedy = "Give cms_limits." if self.market.cms_limits == NO_LIMITS else "Narrow cms_limits."
        near = np.abs(marginals.bounds).min(axis=1) < BODY * marginals.std_devs
        gaps = marginals.resting_on(lambda table: table.has_gaps)
        is_negative = (payoffs.values < 0) & ~np.isnan(spreads.signs)
        is_far = looks_like_percent(spreads.strikes, self._rates[rows.coupons])
        return [
            doubt("extrapolated", marginals.is_outside, holding.BEYOND_NODES),
            doubt("extrapolated", self._swaps.extrapolated, holding.BEYOND_CURVES),
            doubt(
                "cms_depends_on_tails", marginals.tail_shares() > LARGE_TAIL_SHARE,
                f"over {LARGE_TAIL_SHARE:.0%} of a rate's variance comes from beyond {FAR_TAIL:g} "
                f"standard deviations, where no quote holds the model. {remedy}",
            ),
            doubt("cms_limits_too_narrow", near, "a limit cuts off rates that matter. Widen them."),
            doubt(
                "cms_gaps", np.isin(marginals.all, list(gaps)),
                "a node's method has no price at strikes that matter, and zero is counted.",
            ),
            Doubt(
                "negative_price", rows.any(is_negative),
                f"a price is negative, as the linear map is at rates that matter. {remedy}",
            ),
            Doubt("doubtful_units", rows.any(is_far), holding.PERCENT_STRIKE),
        ]  # fmt: skip

    def risk(self, has_value: NDArray[np.bool_]) -> tuple[Floats | float, list[AnyExposure]]:
        curves = self.market.needed_curves()
        rows, coupons, none = self._rows, self._coupons, np.zeros(self._rates.size)
        amounts = np.where(has_value[rows.owners], self._notionals * self._weights, 0.0)
        risk, _, exposures = self._payoffs.risk(amounts)
        up, down = (self._slopes(self._rates + step) for step in (_FORWARD_STEP, -_FORWARD_STEP))
        by_forward = risk.by_forward + risk.by_slope * (up - down) / (2 * _FORWARD_STEP)
        by_forward = np.where(np.isnan(self._fixed), np.nan_to_num(by_forward), 0.0)
        values = np.where(amounts == 0, 0.0, amounts * self._payoffs.values)
        by_log_discount = np.bincount(rows.coupons, values, none.size).astype(float)
        deltas = coupons.pillar_deltas(curves, by_log_discount, coupons.starts, none)
        return deltas + self._swaps.pillar_deltas(by_forward, none, none), exposures

    def _marginals(self, vol_move: float) -> Marginals:
        market, expiries = self.market, np.where(np.isnan(self._rates), 0.0, self._expiries)
        return Marginals(
            market.cube.grid, market.table, expiries, self._tenors, self._rates,
            self._slopes(self._rates), market.cms_limits, vol_move,
        )  # fmt: skip

    def _slopes(self, rates: Floats) -> Floats:
        """A rate by ACT/360 is a smaller number than the yield that it stands for."""
        terms, coupons = self.market.needed_curves().calendar.terms, self._coupons
        accrual = 365.25 / 360 if terms.fixed_day_count == "ACT/360" else 1.0
        delays = (coupons.payments - coupons.starts) / 365.25
        frequency, yields = 12 // terms.fixed_months, accrual * rates
        return accrual * relative_slopes(yields, self._tenors, frequency, delays, self._reversions)

    def _refuse(self, marginals: Marginals) -> None:
        """The faults of points become those of their trades."""
        why, limits, spreads = dict(self._swaps.faults), self.market.cms_limits, self._spreads
        is_inside = (marginals.bounds[:, 0] < 0) & (marginals.bounds[:, 1] > 0)
        for point in np.flatnonzero(~is_inside & (self._expiries > 0)).tolist():
            message = f"cms_limits must lie either side of the forward, {self._rates[point]:.4g}."
            why.setdefault(point, InvalidInputError(message, "cms_limits"))
        is_spread = spreads.weights[:, 1] > 0
        unsound = unsound_marginals(marginals) if is_spread.any() else {}
        endless = marginals.resting_on(
            lambda table: math.inf in map(abs, limits) and table.diverges
        )
        for point, table in endless.items():
            message = f"The variance of {table.placed.node.name} diverges. Give cms_limits."
            why.setdefault(point, MethodUndefinedError(message, "cms_limits"))
        for points in spreads.points.T:
            self._rows.refuse(np.where(is_spread, points, -1), unsound, self.faults)
        for points in spreads.points.T:
            self._rows.refuse(points, why, self.faults)

    def _read(self, trade: Trade) -> dict[str, Any]:
        fields = checked_fields(trade)
        product = fields["product"]
        curves = self.market.needed_curves()
        if not fields.keys() & {"start", "expiry", "term"}:
            raise InvalidInputError(f"A {product} needs its expiry, start or term.", "expiry")
        strip = strip_of(fields, period_months(fields.get("frequency", "3M"), "frequency"))
        points = []
        for name in ("tenor", "second_tenor" if product == "cms_spread" else "tenor"):
            months, period = span_of(fields[name], name).months, curves.calendar.terms.fixed_months
            if not months or months % period:
                message = f"The {name} must be a whole number of the swap's periods of {period}M."
                raise InvalidInputError(message, name)
            rate = _Rate(months / 12, fields.get("mean_reversion", 0.0))
            points.append(self._distinct.unpaid(curves, strip, rate))
        if product == "cms_coupon":
            fields["sign"] = math.nan
        if product == "cms_spread":
            fields.setdefault("second_weight", 1.0)
        if "day_count" in fields:
            fields["day_count_place"] = DAY_COUNTS.index(fields["day_count"])
        return fields | {"coupons": points[0], "seconds": points[1]}

    def _describe(self, start: int, end: int, rate: _Rate) -> tuple[float, ...]:
        dates = self.market.needed_curves().calendar
        day = dates.advance(start, -dates.terms.spot_days)
        fixed = self.market.fixings.term_rate(self.market.needed_curves(), rate.tenor, day)
        return start, end, *rate, math.nan if fixed is None else fixed
