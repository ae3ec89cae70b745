"""Calendars, schedules and day counts, from QuantLib. Its global evaluation date is never used.

A day is QuantLib's serial number.
"""

from datetime import date, datetime
from functools import cache
from typing import Any, NamedTuple

from pricing.core.errors import InvalidInputError
from pricing.market.curves.conventions import Terms
from pricing.market.periods import Period, checked_years

_EPOCH = date(1899, 12, 30)
_FIRST_YEAR, _LAST_YEAR = 1950, 2190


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

    def __init__(self, terms: Terms) -> None:
        import QuantLib as ql

        self.terms, self._ql = terms, ql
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

    def expiry(self, today: int, span: Span) -> int:
        """A span of under a week is in business days, and a longer one is rolled to one."""
        first, length = self._ql.Date(today), self._length(span)
        if 0 < span.days < 7:
            return int(self._calendar.advance(first, length).serialNumber())
        return int(self._calendar.adjust(first + length, self._roll).serialNumber())

    def spot(self, day: int) -> int:
        """The start of a swap that is dealt on this day, which may be a holiday."""
        first = self._ql.Date(day)
        return int(
            self._calendar.advance(first, self.terms.spot_days, self._ql.Days).serialNumber()
        )

    def start(self, expiry: int) -> int:
        """An option that expires on a holiday is exercised on the next business day."""
        return self.spot(self._calendar.adjust(self._ql.Date(expiry)).serialNumber())

    def schedule(self, start: int, span: Span, months: int) -> list[int]:
        """The ends of the periods, after the start itself. Any stub comes first."""
        ql, first, calendar = self._ql, self._ql.Date(start), self._calendar
        at_month_end = (
            self.terms.end_of_month and bool(span.months) and calendar.isEndOfMonth(first)
        )
        last = first + self._length(span)
        if at_month_end:
            last = calendar.endOfMonth(last)
        schedule = ql.Schedule(
            first, last, ql.Period(months, ql.Months), calendar, self._roll, self._roll,
            ql.DateGeneration.Backward, at_month_end,
        )  # fmt: skip
        return list(map(ql.Date.serialNumber, schedule.dates()))

    def period(self, first: int, last: int) -> tuple[int, float, float]:
        """Its payment day, its fixed accrual, and the fixed leg's time from its end to that day."""
        ql, fraction = self._ql, _day_counter(self.terms.fixed_day_count).yearFraction
        end = ql.Date(last)
        paid = self._calendar.advance(end, self.terms.payment_lag, ql.Days)
        return paid.serialNumber(), fraction(ql.Date(first), end), fraction(end, paid)

    def _length(self, span: Span) -> Any:
        ql = self._ql
        if span.months:
            return ql.Period(span.months, ql.Months)
        return (
            ql.Period(span.days, ql.Days) if span.days % 7 else ql.Period(span.days // 7, ql.Weeks)
        )
