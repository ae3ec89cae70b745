"""The periods of caps and of CMS legs: their dates, their rates and their discount factors."""

from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricing.core.errors import InvalidInputError
from pricing.core.periods import Period, is_date
from pricing.kernels.jit import Floats, Integers
from pricing.market.curves.curves import LAST_DAY, Curves
from pricing.market.curves.dates import Span, date_of, day_of, span_of

When = Period | date | None
PERIOD_MONTHS = (1, 3, 6, 12)


class Strip(NamedTuple):
    """Periods of `months` in a row, from `start`, or from the fixing `expiry`, or else from spot.

    A `start` that is no date counts from spot. `term` is a length or a last date, or None for a
    single period.
    """

    months: int
    start: When = None
    expiry: When = None
    term: When = None


def period_months(period: Period, *field: str | int) -> int:
    if (months := span_of(period, *field).months) not in PERIOD_MONTHS:
        message = f"The {field[-1]} is {period}, but must be 1M, 3M, 6M or 12M."
        raise InvalidInputError(message, *field)
    return months


def index_months(curves: Curves, tenor: Period | None, *field: str | int) -> int:
    """Those of a caplet's rate. By default an IBOR's own, or a quarter of an overnight rate."""
    own = curves.calendar.terms.floating_months
    if tenor is None:
        return own if curves.calendar.is_ibor else 3
    months = period_months(tenor, *field)
    if curves.calendar.is_ibor and months != own:
        message = f"The curves project a {own}M rate, not a {months}M one. Give that rate's curves."
        raise InvalidInputError(message, *field)
    return months


def strip_days(curves: Curves, strip: Strip) -> list[int]:
    """Where each period starts, and where the last ends. Any stub comes first."""
    dates, first = curves.calendar, _first_day(curves, strip)
    if strip.term is None:
        span = Span(strip.months)
    elif isinstance(strip.term, date) or is_date(strip.term):
        span = dates.span_between(first, day_of(strip.term, "term"))
    else:
        span = span_of(strip.term, "term")
    if not span.months and span.days < 7:
        message = f"The term must end a week at least after its start, {date_of(first)}."
        raise InvalidInputError(message, "term")
    if span.months > 1200 or span.days > 36_600 or first + 31 * span.months + span.days > LAST_DAY:
        raise InvalidInputError("The term is over 100 years, or ends after 2190.", "term")
    return dates.schedule(first, span, strip.months)


def _first_day(curves: Curves, strip: Strip) -> int:
    dates, start, expiry = curves.calendar, strip.start, strip.expiry
    today = day_of(curves.valuation_date)
    if start is not None and expiry is not None:
        raise InvalidInputError("Give start or expiry, not both.", "start")
    if expiry is not None:
        if isinstance(expiry, date) or is_date(expiry):  # It may lie in the past.
            return dates.start(day_of(expiry, "expiry"))
        return dates.start(today + round(365 * curves.years(expiry)))
    if start is None or start == 0:
        return dates.spot(today)
    if isinstance(start, date) or is_date(start):
        return day_of(start, "start")
    return dates.after(dates.spot(today), span_of(start, "start"))


class Coupons:
    """Periods, by the days on which they start and end. Arrays follow them."""

    def __init__(self, curves: Curves, starts: ArrayLike, ends: ArrayLike) -> None:
        self._dates, self.today = curves.calendar, day_of(curves.valuation_date)
        self.starts, self.ends = np.array(starts, np.int64), np.array(ends, np.int64)
        self.fixings = self._shifted(self.starts, -self._dates.terms.spot_days)
        self.payments = self._shifted(self.ends, self._dates.terms.payment_lag)

    def years(self, days: Integers) -> Floats:
        """From today, by ACT/365F."""
        return np.asarray((days - self.today) / 365)

    def accruals(self, day_count: str | None = None) -> Floats:
        """By the floating rate's day count, unless another is named."""
        name = day_count or self._dates.terms.floating_day_count
        return self._dates.accruals(self.starts.astype(float), self.ends.astype(float), name)

    def flat_vol_times(self, looks_back: ArrayLike, fade: float | None = None) -> Floats:
        """The years for which a flat vol is quoted: to the last fixing, or with the vol's `fade`.

        That is Willems' variance at a vol-of-vol of zero.
        """
        if fade is None:
            backward = self.years(self._shifted(self.ends, -1))
        else:
            starts, ends = self.years(self.starts), self.years(self.ends)
            left = np.clip(ends / (ends - starts), 0.0, 1.0) ** (2 * fade + 1)
            backward = starts.clip(min=0) + (ends - starts) * left / (2 * fade + 1)
        return np.where(looks_back, backward, self.years(self.fixings)).clip(min=0)

    def discounts(self, curves: Curves) -> Floats:
        return curves.pair[0].discounts(self.payments.astype(float))

    def growths(self, curves: Curves, firsts: Integers) -> Floats:
        """Of a deposit at the projected rate, from these days to the periods' ends."""
        projection = curves.pair[1]
        from_first = projection.discounts(firsts.astype(float))
        return from_first / projection.discounts(self.ends.astype(float))

    def extrapolated(self, curves: Curves) -> NDArray[np.bool_]:
        return np.asarray(self.payments > curves.last_day)

    def pillar_deltas(
        self, curves: Curves, by_log_discount: Floats, firsts: Integers, by_log_growth: Floats
    ) -> Floats:
        """From derivatives to the logs of `discounts` and `growths`, to those to the pillars."""
        discount, projection = curves.pair
        return curves.by_pillar(
            discount.by_log(self.payments.astype(float), by_log_discount),
            projection.by_log(firsts.astype(float), by_log_growth)
            - projection.by_log(self.ends.astype(float), by_log_growth),
        )

    def _shifted(self, days: Integers, business_days: int) -> Integers:
        distinct, places = np.unique(days, return_inverse=True)
        shifted = [self._dates.advance(day, business_days) for day in distinct.tolist()]
        return np.array(shifted, np.int64)[places]
