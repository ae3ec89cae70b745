"""Calendars, schedules and day counts, from QuantLib. Its global evaluation date is never used.

A day is QuantLib's serial number.
"""

from datetime import date, datetime
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pricing.core.errors import InvalidInputError
from pricing.core.periods import Period, checked_years
from pricing.kernels.jit import Floats
from pricing.market.curves.conventions import Terms

_EPOCH = date(1899, 12, 30)
_FIRST_YEAR, _LAST_YEAR = 1950, 2190
_DAYS_A_YEAR = {"ACT/360": 360, "ACT/365F": 365}


class Span(NamedTuple):
    """A whole number of months, or else of days."""

    months: int
    days: int = 0


def span_of(period: Period, *field: str | int) -> Span:
    years = checked_years(period, *field)
    if years > 100:
        raise InvalidInputError(
            f"The {field[-1]} is {years:g} years, but may be 100 at most.", *field
        )
    is_whole = abs(12 * years - round(12 * years)) < 1e-6 and years > 0.05
    return Span(round(12 * years)) if is_whole else Span(0, max(round(365 * years), 1))


def day_of(given: object, *field: str | int) -> int:
    try:
        found = given if isinstance(given, date) else date.fromisoformat(str(given).strip())
    except ValueError:
        raise InvalidInputError(
            f"{str(given)[:40]!r} is not a date such as 2030-06-28.", *field
        ) from None
    if not _FIRST_YEAR <= found.year <= _LAST_YEAR:
        raise InvalidInputError(f"{found} is not within {_FIRST_YEAR} to {_LAST_YEAR}.", *field)
    return ((found.date() if isinstance(found, datetime) else found) - _EPOCH).days


def date_of(day: int) -> date:
    return date.fromordinal(_EPOCH.toordinal() + day)


@cache
def _day_counter(name: str) -> Any:
    import QuantLib as ql  # slow to import, and needed only with curves

    return {
        "ACT/360": ql.Actual360(),
        "ACT/365F": ql.Actual365Fixed(),
        "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
        "30E/360": ql.Thirty360(ql.Thirty360.European),
        "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
    }[name]


def year_fraction(day_count: str, first: int, last: int) -> float:
    import QuantLib as ql

    return float(_day_counter(day_count).yearFraction(ql.Date(first), ql.Date(last)))


class Dates:
    """The dates of one market's swaps."""

    def __init__(self, terms: Terms, *, is_ibor: bool = False) -> None:
        import QuantLib as ql

        self.terms, self._ql, self.is_ibor = terms, ql, is_ibor
        self._calendar = {
            "US-SOFR": lambda: ql.UnitedStates(ql.UnitedStates.SOFR),
            "US-GovernmentBond": lambda: ql.UnitedStates(ql.UnitedStates.GovernmentBond),
            "TARGET": ql.TARGET,
            "UK": lambda: ql.UnitedKingdom(ql.UnitedKingdom.Exchange),
            "Switzerland": ql.Switzerland,
            "Japan": ql.Japan,
            "Weekends": ql.WeekendsOnly,
        }[terms.calendar]()
        self._roll = getattr(ql, terms.roll.title().replace("_", ""))
        # QuantLib advances by a Period faster than by a count and a unit.
        self._spot_lag = ql.Period(terms.spot_days, ql.Days)
        self._payment_lag = ql.Period(terms.payment_lag, ql.Days)

    def expiry(self, today: int, span: Span) -> int:
        """A span of under a week is in business days, and a longer one is rolled to one."""
        first, length = self._ql.Date(today), self._length(span)
        if 0 < span.days < 7:
            return int(self._calendar.advance(first, length).serialNumber())
        return int(self._calendar.adjust(first + length, self._roll).serialNumber())

    def spot(self, today: int) -> int:
        """The start of a swap dealt today. As in QuantLib, only an OIS counts from a holiday."""
        if self.is_ibor:
            return self.start(today)
        return int(self._calendar.advance(self._ql.Date(today), self._spot_lag).serialNumber())

    def start(self, expiry: int) -> int:
        """An option that expires on a holiday is exercised on the next business day."""
        first = self._calendar.adjust(self._ql.Date(expiry))
        return int(self._calendar.advance(first, self._spot_lag).serialNumber())

    def advance(self, day: int, business_days: int) -> int:
        length = self._ql.Period(business_days, self._ql.Days)
        return int(self._calendar.advance(self._ql.Date(day), length).serialNumber())

    def after(self, day: int, span: Span) -> int:
        """Not rolled, so that a schedule from there keeps to the same day of the month."""
        return int((self._ql.Date(day) + self._length(span)).serialNumber())

    def span_between(self, first: int, last: int) -> Span:
        """Whole months, if a schedule of so many would end on the last day, rolled."""
        months = round((last - first) / 30.4375)
        if 0 < months <= 1200:
            rolled = self._calendar.adjust(self._ql.Date(last), self._roll).serialNumber()
            if self.schedule(first, Span(months), months)[-1] == rolled:
                return Span(months)
        return Span(0, last - first)

    def keeps_to_month_ends(self, start: int) -> bool:
        return self.terms.end_of_month and self._calendar.isEndOfMonth(self._ql.Date(start))

    def schedule(self, start: int, span: Span, months: int) -> list[int]:
        """The ends of the periods, after the start itself. Any stub comes first."""
        ql, first, calendar = self._ql, self._ql.Date(start), self._calendar
        at_month_end = bool(span.months) and self.keeps_to_month_ends(start)
        last = first + self._length(span)
        if at_month_end:
            last = calendar.endOfMonth(last)
        schedule = ql.Schedule(
            first, last, ql.Period(months, ql.Months), calendar, self._roll, self._roll,
            ql.DateGeneration.Backward, at_month_end,
        )  # fmt: skip
        return list(map(ql.Date.serialNumber, schedule.dates()))

    def payment(self, end: int) -> int:
        """The day on which a period that ends on this one is paid."""
        paid = self._calendar.advance(self._ql.Date(end), self._payment_lag)
        return int(paid.serialNumber())

    def accruals(self, firsts: Floats, lasts: Floats, day_count: str | None = None) -> Floats:
        """Years between days, by the fixed leg's day count unless another is named."""
        name = day_count or self.terms.fixed_day_count
        if name in _DAYS_A_YEAR:  # QuantLib's very numbers, without a call for each.
            return (lasts - firsts) / _DAYS_A_YEAR[name]
        pairs = list(zip(firsts.astype(int).tolist(), lasts.astype(int).tolist(), strict=True))
        fraction, day = _day_counter(name).yearFraction, self._ql.Date
        found = {(a, b): fraction(day(a), day(b)) if a < b else 0.0 for a, b in set(pairs)}
        return np.array([found[pair] for pair in pairs], float)

    def _length(self, span: Span) -> Any:
        ql = self._ql
        if span.months:
            return ql.Period(span.months, ql.Months)
        return (
            ql.Period(span.days, ql.Days) if span.days % 7 else ql.Period(span.days // 7, ql.Weeks)
        )
