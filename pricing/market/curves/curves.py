"""`Curves`: a day's discount and projection curves, under one market's conventions."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from pricing.core.errors import InvalidInputError, PricingError
from pricing.core.periods import Period, as_label, checked_years, is_date, option_years
from pricing.core.quotes import BASIS_POINT
from pricing.kernels.jit import Floats, Integers
from pricing.market.curves.conventions import OVERNIGHT_TERMS, terms_of
from pricing.market.curves.dates import Dates, date_of, day_of, span_of
from pricing.market.curves.legs import Curve, Legs, swap_keys
from pricing.market.curves.quoted import Built, QuotedCurve
from pricing.market.curves.swaps import Schedules, Swaps

_FIELDS = ("valuation_date", "convention", "discount", "projection", "terms")
LAST_DAY = day_of("2190-01-01")  # QuantLib's dates end in 2199.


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
    array([0.0419])
    """

    def __init__(
        self, *, valuation_date: str | date, convention: str, discount: Mapping[str, Any],
        projection: Mapping[str, Any] | None = None, terms: Mapping[str, Any] | None = None,
    ) -> None:  # fmt: skip
        self._today = today = day_of(valuation_date, "curves", "valuation_date")
        self._convention = str(convention).upper()
        if self.valuation_date.year > 2090:
            raise InvalidInputError("The valuation date is after 2090.", "curves", "valuation_date")
        if not isinstance(terms, Mapping | None):
            message = 'terms must map names to values, as in {"payment_lag": 0}.'
            raise InvalidInputError(message, "curves", "terms")
        self._terms = {name: value for name, value in (terms or {}).items() if value is not None}
        is_ibor = self.convention in OVERNIGHT_TERMS
        self._dates = dates = Dates(terms_of(self.convention, self._terms), is_ibor=is_ibor)
        if projection is not None and is_ibor:
            dates = Dates(OVERNIGHT_TERMS[self.convention])
        self._quoted = {"discount": QuotedCurve("discount", discount, today, dates)}
        if projection is not None:
            self._quoted["projection"] = QuotedCurve("projection", projection, today, self._dates)
        self._json = {name: curve.json for name, curve in self._quoted.items()}
        self._pillars = tuple(
            Pillar(n, x) for n, curve in self._quoted.items() for x in curve.labels
        )
        self._quotes = np.concatenate([curve.quotes for curve in self._quoted.values()])
        self._built = self._build(self._quotes)

    @property
    def valuation_date(self) -> date:
        return date_of(self._today)

    @property
    def convention(self) -> str:
        return self._convention

    @property
    def pillars(self) -> tuple[Pillar, ...]:
        """The discount curve's, and then the projection curve's."""
        return self._pillars

    @classmethod
    def from_json(cls, document: Any) -> Self:
        """From the `curves` of a request or of a stored cube, parsed. Nulls are ignored."""
        document = document.model_dump() if hasattr(document, "model_dump") else document
        items = document.items() if isinstance(document, Mapping) else ()
        fields = {name: value for name, value in items if value is not None}
        if not {*_FIELDS[:3]} <= fields.keys() <= {*_FIELDS}:
            message = "Curves have valuation_date, convention and discount, and perhaps"
            raise InvalidInputError(f"{message} projection and terms.", "curves")
        return cls(**fields)

    def to_json(self) -> dict[str, Any]:
        """What `from_json` takes."""
        head = {"valuation_date": self.valuation_date.isoformat(), "convention": self.convention}
        return copy.deepcopy(head | self._json | ({"terms": self._terms} if self._terms else {}))

    def moved(self, bp: ArrayLike) -> Self:
        """With the pillars' par or zero rates raised by basis points: one number, or one each."""
        moves, count = np.asarray(bp, float), len(self.pillars)
        if moves.shape not in ((), (1,), (count,)) or not np.isfinite(moves).all():
            message = f"Move the curves by one finite number, or one for each of {count} pillars."
            raise InvalidInputError(message, "curves")
        quotes = self._quotes + BASIS_POINT * moves
        other, parts = copy.copy(self), zip(self._quoted.items(), self._split(quotes), strict=False)
        moved = {name: curve.moved_json(part) for (name, curve), part in parts}
        vars(other).update(_quotes=quotes, _built=self._build(quotes), _json=moved)
        return other

    def years(self, expiry: Period | date) -> float:
        """The option time, by ACT/365F, of a label, a date or a number of years."""
        return self._expiry(expiry)[1]

    def swaps(self, expiries: Sequence[Period | date], tenors: Sequence[Period]) -> Swaps:
        """The swaps that start after these expiries, with their forwards as decimals."""
        if len(expiries) != len(tenors):
            message = f"There are {len(tenors)} tenors for {len(expiries)} expiries. Give one each."
            raise InvalidInputError(message, "tenor")
        expiry_codes, begins, expiry_faults = _each_once(self._begin, expiries, (0, math.nan))
        tenor_codes, lengths, tenor_faults = _each_once(_length, tenors, (0, 0, math.nan))
        starts, times = np.array(begins).reshape(-1, 2)[expiry_codes].T
        months, days, spans = np.array(lengths).reshape(-1, 3)[tenor_codes].T
        is_good = starts + 366 * spans + 0 * times <= LAST_DAY
        faults = {
            index: expiry_faults.get(expiry_codes[index])
            or tenor_faults.get(tenor_codes[index])
            or InvalidInputError("The swap would end after 2190.", "tenor")
            for index in np.flatnonzero(~is_good).tolist()
        }
        keys = swap_keys(starts[is_good], months[is_good], days[is_good])
        places = np.full(is_good.size, -1)
        distinct, places[is_good] = np.unique(keys, return_inverse=True)
        times, spans = (np.where(is_good, years, np.nan) for years in (times, spans))
        return Swaps(Schedules(times, spans, places, Legs(self._dates, distinct), faults), self)

    def for_index(self, months: int) -> Self:
        """The same curves, on which a swap of so many months is a caplet's one period."""
        other, terms = copy.copy(self), self._dates.terms
        alike = {"fixed_months": months, "floating_months": months}
        terms = replace(terms, fixed_day_count=terms.floating_day_count, **alike)  # type: ignore[arg-type]
        vars(other)["_dates"] = Dates(terms, is_ibor=self._dates.is_ibor)
        return other

    @property
    def calendar(self) -> Dates:
        """The convention's dates."""
        return self._dates

    @property
    def last_day(self) -> float:
        """A later payment lies beyond a curve's last pillar, by more than lags and rolls make."""
        return float(min(curve.days[-1] for curve in self.pair)) + 7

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

    def _begin(self, expiry: Period | date) -> tuple[float, ...]:
        day, years = self._expiry(expiry)
        return self._dates.spot(day) if day == self._today else self._dates.start(day), years

    def _expiry(self, expiry: Period | date) -> tuple[int, float]:
        if not isinstance(expiry, str | Real | date):
            message = "The expiry must be a number of years, a label such as 6M, or a date."
            raise InvalidInputError(message, "expiry")
        if isinstance(expiry, date) or is_date(expiry):
            day = day_of(expiry, "expiry")
            if not 0 <= day - self._today <= 36_500:
                side = "before" if day < self._today else "over 100 years after"
                message = f"The expiry {date_of(day)} is {side} the curves' {self.valuation_date}."
                raise InvalidInputError(message, "expiry")
        elif (years := option_years(expiry, "expiry")) and as_label(expiry):
            day = self._dates.expiry(self._today, span_of(expiry, "expiry"))
        else:
            return self._today + round(365 * years), years
        return day, max(day - self._today, 0) / 365


def _length(tenor: Period) -> tuple[float, ...]:
    if not isinstance(tenor, str | Real):
        raise InvalidInputError("The tenor must be years, or a label such as 10Y.", "tenor")
    span = span_of(tenor, "tenor")
    if not span.months and span.days < 7:
        raise InvalidInputError("The tenor must be a week at least.", "tenor")
    return *span, checked_years(tenor, "tenor")


def _each_once(
    read: Callable[[Any], tuple[float, ...]], items: Sequence[Any], blank: tuple[float, ...]
) -> tuple[Integers, list[tuple[float, ...]], dict[int, PricingError]]:
    """Each item's place among the distinct ones, and for each of those its reading or its fault."""
    try:
        places = {item: place for place, item in enumerate(dict.fromkeys(items))}
    except TypeError:  # A list among them is refused as None is, and spoils no other.
        items = [item if isinstance(item, str | Real | date) else None for item in items]
        return _each_once(read, items, blank)
    readings, faults = [], {}
    for item, place in places.items():
        try:
            readings.append(read(item))
        except PricingError as error:
            readings.append(blank)
            faults[place] = error
    return np.fromiter(map(places.__getitem__, items), np.int64, len(items)), readings, faults


def _to_quotes(built: Built, by_log: Floats) -> Floats:
    if built.by_own.ndim == 1:
        return by_log / built.by_own
    return np.linalg.solve(built.by_own.T, by_log).astype(float)
