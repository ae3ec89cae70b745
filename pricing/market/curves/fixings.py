"""Rates that have been fixed already, as the caller gives them."""

from collections.abc import Mapping
from datetime import date
from numbers import Real

from pricing.core.errors import InvalidInputError
from pricing.core.periods import label
from pricing.market.curves.curves import Curves
from pricing.market.curves.dates import date_of, day_of, year_fraction

MAX_FIXINGS = 100_000
_LOWEST, _HIGHEST = -0.2, 0.6


class Fixings:
    """By the rate's name and then by date. An overnight rate is named as its convention, such as
    USD-SOFR; so is an IBOR. A term or swap rate adds its tenor, as in USD-SOFR-10Y."""

    def __init__(self, given: Mapping[str, Mapping[str | date, float]] | None = None) -> None:
        self._rates: dict[str, dict[int, float]] = {}
        example = 'as in {"USD-SOFR": {"2024-03-18": 0.0531}}.'
        if given is not None and not (
            isinstance(given, Mapping) and all(isinstance(x, Mapping) for x in given.values())
        ):
            raise InvalidInputError(f"fixings are by name and then by date, {example}", "fixings")
        if given and sum(map(len, given.values())) > MAX_FIXINGS:
            raise InvalidInputError(f"There are over {MAX_FIXINGS} fixings.", "fixings")
        for name, series in (given or {}).items():
            rates = self._rates.setdefault(str(name).upper(), {})
            for day, rate in series.items():
                where = ("fixings", str(name)[:60], str(day)[:60])
                if not (isinstance(rate, Real) and _LOWEST <= float(rate) <= _HIGHEST):
                    message = f"A fixing must be a decimal from {_LOWEST} to {_HIGHEST}, {example}"
                    raise InvalidInputError(message, *where)
                rates[day_of(day, *where)] = float(rate)

    def term_rate(self, curves: Curves, tenor: float | None, day: int) -> float | None:
        """That of the convention's own IBOR, or with a `tenor` in years of a term or swap rate.

        None if it lies ahead, or is today's and is not given.
        """
        name = curves.convention + ("" if tenor is None else f"-{label(tenor)}")
        today = day_of(curves.valuation_date)
        if day > today or (day == today and day not in self._rates.get(name, ())):
            return None
        return self._on(name, day)

    def compounded(self, curves: Curves, start: int, end: int) -> tuple[float, int]:
        """What 1 has grown to overnight since `start`, and the first day that is still open."""
        dates, last = curves.calendar, min(day_of(curves.valuation_date), end)
        growth, day = 1.0, start
        while day < last:
            following = dates.advance(day, 1)
            accrual = year_fraction(dates.terms.floating_day_count, day, following)
            growth, day = growth * (1 + accrual * self._on(curves.convention, day)), following
        return growth, day

    def _on(self, name: str, day: int) -> float:
        if (rate := self._rates.get(name, {}).get(day)) is None:
            message = f'A period has begun, and needs fixings["{name}"]["{date_of(day)}"].'
            raise InvalidInputError(message, "fixings")
        return rate
