"""`Curves`: a day's discount and projection curves, under one market's conventions."""

import copy
import math
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from pricing.core.errors import InvalidInputError, PricingError
from pricing.core.quotes import BASIS_POINT
from pricing.kernels.jit import Floats
from pricing.market.curves.conventions import OVERNIGHT_TERMS, terms_of
from pricing.market.curves.dates import Dates, Span, date_of, day_of, span_of
from pricing.market.curves.legs import Curve, Legs
from pricing.market.curves.quoted import Built, QuotedCurve
from pricing.market.curves.swaps import Schedules, Swaps
from pricing.market.periods import Period, as_label, checked_years, is_date, option_years

_FIELDS = ("valuation_date", "convention", "discount", "projection", "terms")
_LAST_DAY = day_of("2190-01-01")  # QuantLib's dates end in 2199.


class Pillar(NamedTuple):
    """`curve` is discount or projection, and `tenor` the label or the date that it was given."""

    curve: str
    tenor: str


class Curves:
    """The curves that give forwards and annuities. Rates are decimals, and dates are ISO text.

    A curve is a mapping of `tenors` with `par_rates`, or of `dates` with `discount_factors` or
    `zero_rates`. Without `projection`, the discount curve projects too. `terms` override the
    convention's.

    >>> discount = {"tenors": ["1Y", "2Y"], "par_rates": [0.05, 0.046]}
    >>> curves = Curves(valuation_date="2024-03-19", convention="USD-SOFR", discount=discount)
    >>> curves.swaps(["1Y"], ["1Y"]).forwards.round(4)
    array([0.0418])
    """

    def __init__(
        self, *, valuation_date: str | date, convention: str, discount: Mapping[str, Any],
        projection: Mapping[str, Any] | None = None, terms: Mapping[str, Any] | None = None,
    ) -> None:  # fmt: skip
        self._today = today = day_of(valuation_date, "curves", "valuation_date")
        self.valuation_date, self.convention = date_of(today), str(convention).upper()
        if self.valuation_date.year > 2090:
            raise InvalidInputError("The valuation date is after 2090.", "curves", "valuation_date")
        self._terms = {name: value for name, value in (terms or {}).items() if value is not None}
        self._dates = dates = Dates(terms_of(self.convention, self._terms))
        if projection is not None and self.convention in OVERNIGHT_TERMS:
            dates = Dates(OVERNIGHT_TERMS[self.convention])
        self._quoted = {"discount": QuotedCurve("discount", discount, today, dates)}
        if projection is not None:
            self._quoted["projection"] = QuotedCurve("projection", projection, today, self._dates)
        self._json = {name: curve.json for name, curve in self._quoted.items()}
        self.pillars = tuple(
            Pillar(n, x) for n, curve in self._quoted.items() for x in curve.labels
        )
        self._quotes = np.concatenate([curve.quotes for curve in self._quoted.values()])
        self._built = self._build(self._quotes)

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> Self:
        """From the `curves` of a request or of a stored cube, parsed."""
        if not (isinstance(document, Mapping) and {*_FIELDS[:3]} <= document.keys() <= {*_FIELDS}):
            message = "Curves have valuation_date, convention and discount, and perhaps"
            raise InvalidInputError(f"{message} projection and terms.", "curves")
        return cls(**document)

    def to_json(self) -> dict[str, Any]:
        """What `from_json` takes."""
        head = {"valuation_date": self.valuation_date.isoformat(), "convention": self.convention}
        return head | self._json | ({"terms": self._terms} if self._terms else {})

    def moved(self, bp: ArrayLike) -> Self:
        """With the pillars' par or zero rates raised by basis points: one number, or one each."""
        quotes = self._quotes + BASIS_POINT * np.asarray(bp, float)
        other, parts = copy.copy(self), zip(self._quoted.items(), self._split(quotes), strict=False)
        moved = {name: curve.moved_json(part) for (name, curve), part in parts}
        vars(other).update(_quotes=quotes, _built=self._build(quotes), _json=moved)
        return other

    def years(self, expiry: Period | date) -> float:
        """The option time, by ACT/365F, of a label, a date or a number of years."""
        return self._expiry(expiry)[1]

    def swaps(self, expiries: Sequence[Period | date], tenors: Sequence[Period]) -> Swaps:
        """The swaps that start after these expiries, with their forwards as decimals."""
        distinct: dict[tuple[int, Span], int] = {}

        @cache
        def begin(expiry: Period | date) -> tuple[int, float]:
            day, years = self._expiry(expiry)
            return self._dates.start(day), years

        @cache
        def length(tenor: Period) -> tuple[Span, float]:
            span, years = span_of(tenor, "tenor"), checked_years(tenor, "tenor")
            if not span.months and span.days < 7:
                raise InvalidInputError("The tenor must be a week at least.", "tenor")
            return span, years

        rows, faults = [], {}
        for index, (expiry, tenor) in enumerate(zip(expiries, tenors, strict=True)):
            try:
                (start, years), (span, span_years) = begin(expiry), length(tenor)
                if start + 366 * span_years > _LAST_DAY:
                    raise InvalidInputError("The swap would end after 2190.", "tenor")
                rows.append((years, span_years, distinct.setdefault((start, span), len(distinct))))
            except PricingError as error:
                faults[index] = error
                rows.append((math.nan, math.nan, -1))
        times, spans, places = np.array(rows, float).reshape(-1, 3).T.copy()
        legs = Legs(self._dates, list(distinct))
        return Swaps(Schedules(times, spans, places.astype(np.int64), legs, faults), self)

    @property
    def pair(self) -> tuple[Curve, Curve]:
        """The curve that discounts, and the one that projects."""
        return self._built[0].curve, self._built[-1].curve

    def by_pillar(self, by_discount: Floats, by_projection: Floats) -> Floats:
        """From derivatives to the logs of `pair`, to those to the pillars' rates."""
        if len(self._built) == 1:
            return _to_quotes(self._built[0], by_discount + by_projection)
        discount, projection = self._built
        own = _to_quotes(projection, by_projection)
        if projection.by_discount is not None:  # Its par rates stay as the discount curve moves.
            by_discount = by_discount - own @ projection.by_discount
        return np.append(_to_quotes(discount, by_discount), own)

    def _split(self, quotes: Floats) -> list[Floats]:
        return np.split(quotes, [self._quoted["discount"].quotes.size])

    def _build(self, quotes: Floats) -> list[Built]:
        built: list[Built] = []
        for curve, part in zip(self._quoted.values(), self._split(quotes), strict=False):
            built.append(curve.build(part, built[0].curve if built else None))
        return built

    def _expiry(self, expiry: Period | date) -> tuple[int, float]:
        if isinstance(expiry, date) or is_date(expiry):
            day = day_of(expiry, "expiry")
            if not 0 <= day - self._today <= 36_500:
                message = (
                    f"The expiry {date_of(day)} is not within 100 years from {self.valuation_date}."
                )
                raise InvalidInputError(message, "expiry")
        elif (years := option_years(expiry, "expiry")) and as_label(expiry):
            day = self._dates.expiry(self._today, span_of(expiry, "expiry"))
        else:
            return self._today + round(365 * years), years
        return day, max(day - self._today, 0) / 365


def _to_quotes(built: Built, by_log: Floats) -> Floats:
    if built.by_own.ndim == 1:
        return by_log / built.by_own
    return np.linalg.solve(built.by_own.T, by_log).astype(float)
