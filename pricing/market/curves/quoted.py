"""One curve as it is quoted, and the discount factors that give those quotes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pricing.core import checks
from pricing.core.errors import InvalidInputError
from pricing.kernels.jit import Floats
from pricing.market.curves.conventions import DAY_COUNTS
from pricing.market.curves.dates import Dates, Span, date_of, day_of, span_of, year_fraction
from pricing.market.curves.legs import Curve, Legs, swap_keys

MAX_PILLARS, MAX_PAR_RATES = 20_000, 200
COMPOUNDING = {"continuous": 0, "annual": 1, "semiannual": 2, "quarterly": 4, "simple": None}
_FORMS = (
    {"tenors", "par_rates"},
    {"dates", "discount_factors"},
    {"dates", "zero_rates"},
)
_RATES = checks.Range(-0.2, 0.6)
_DISCOUNTS = checks.Range(1e-30, 100.0)


class Built(NamedTuple):
    curve: Curve
    # The quotes' derivatives to the curve's own logs: a matrix, or its diagonal alone.
    by_own: Floats
    by_discount: Floats | None = None  # and to those of a discount curve that it stands on


class QuotedCurve:
    """`quotes` are par or zero rates, by rising pillar. Discount factors count as zero rates."""

    def __init__(self, name: str, given: Any, today: int, dates: Dates) -> None:
        where = self._where = ("curves", name)
        fields = (
            {n: v for n, v in given.items() if v is not None} if isinstance(given, Mapping) else {}
        )
        options = {"compounding", "day_count"} if "zero_rates" in fields else set()
        if fields.keys() - options not in _FORMS:
            message = "Give tenors with par_rates, or dates with discount_factors or zero_rates."
            raise InvalidInputError(
                f"{message} Only the last have a compounding and a day_count.", *where
            )
        places = "tenors" if "tenors" in fields else "dates"
        (kind,) = fields.keys() - options - {places}
        try:
            values = checks.as_floats(fields[kind], kind)
        except InvalidInputError as error:
            raise InvalidInputError(str(error), *where, kind) from None
        labels = list(np.ravel(np.array(fields[places], object)))
        most = MAX_PAR_RATES if places == "tenors" else MAX_PILLARS
        if not 1 <= len(labels) == values.size <= most:
            message = f"Give from 1 to {most} {places}, and one of the {kind} for each."
            raise InvalidInputError(message, *where, kind)
        self._check(values, kind)
        labels = [x if isinstance(x, int | float) else str(x) for x in labels]
        self.json = {**fields, places: labels, kind: values.tolist()}

        self._legs: Legs | None = None
        if places == "tenors":
            spans = [_span(tenor, *where, "tenors", i) for i, tenor in enumerate(labels)]
            self._legs = Legs(
                dates, swap_keys([dates.spot(today)] * len(spans), *np.transpose(spans))
            )
            days = self._legs.last_payments
        else:
            days = np.array(
                [day_of(day, *where, "dates", i) for i, day in enumerate(labels)], float
            )
            if days[0] == today and days.size > 1 and (kind == "zero_rates" or values[0] == 1):
                days, values, labels = days[1:], values[1:], labels[1:]
        self._days, self.labels = np.append(today, days), [str(label) for label in labels]
        if (falls := np.flatnonzero(np.diff(self._days) <= 0)).size:
            message = (
                f"The pillar {labels[falls[0]]} is not after {date_of(int(self._days[falls[0]]))}."
            )
            raise InvalidInputError(
                f"{message} List each once, the earliest first.", *where, places
            )
        self._compounding = _choice(fields, "compounding", tuple(COMPOUNDING), "continuous", where)
        count = _choice(fields, "day_count", DAY_COUNTS, "ACT/365F", where)
        self._times = np.array([year_fraction(count, today, int(day)) for day in days])
        if self._times[0] <= 0:
            message = f"By {count}, no time passes before {labels[0]}. Leave that pillar out."
            raise InvalidInputError(message, *where, places)
        self.quotes = -np.log(values) / self._times if kind == "discount_factors" else values

    def moved_json(self, quotes: Floats) -> dict[str, Any]:
        if self._legs:
            return self.json | {"par_rates": quotes.tolist()}
        options = {n: self.json[n] for n in self.json.keys() & {"compounding", "day_count"}}
        return options | {"dates": self.labels, "zero_rates": quotes.tolist()}

    def build(self, quotes: Floats, discount: Curve | None) -> Built:
        """With `discount`, this curve only projects."""
        with np.errstate(all="ignore"):
            built = (
                self._bootstrap(self._legs, quotes, discount)
                if self._legs
                else self._from_zeros(quotes)
            )
        if built is None or not np.isfinite(built.curve.logs).all():
            message = "No discount factors give these rates. Look for one that is out of line."
            raise InvalidInputError(message, *self._where)
        return built

    def _check(self, values: Floats, kind: str) -> None:
        allowed = _DISCOUNTS if kind == "discount_factors" else _RATES
        for index in np.flatnonzero(~((values >= allowed.low) & (values <= allowed.high)))[:1]:
            span = f"from {allowed.low:g} to {allowed.high:g}"
            message = f"{kind} has {values[index]:g}, but must be {span}."
            raise InvalidInputError(
                f"{message} They are decimals: 4.5% is 0.045.", *self._where, kind, int(index)
            )

    def _from_zeros(self, rates: Floats) -> Built:
        times, per_year = self._times, COMPOUNDING[self._compounding]
        if per_year == 0:
            logs, slopes = -rates * times, -times
        else:
            periods = times if per_year is None else 1 / per_year
            logs, slopes = (
                -times / periods * np.log1p(rates * periods),
                -times / (1 + rates * periods),
            )
        return Built(Curve(self._days, np.append(0.0, logs)), 1 / slopes)

    def _bootstrap(self, legs: Legs, rates: Floats, discount: Curve | None) -> Built | None:
        """Newton's method on all pillars at once."""
        curve = Curve(self._days, np.append(0.0, -rates * self._times))
        for _ in range(30):
            pair = (discount or curve, curve)
            values = legs.forwards_and_annuities(*pair)
            by_discount, by_projection = legs.jacobians(*pair, values)
            by_own = by_projection if discount else by_projection + by_discount
            try:
                step = np.linalg.solve(by_own, values[0] - rates)
            except np.linalg.LinAlgError:
                break
            curve = Curve(self._days, curve.logs - np.append(0.0, step.clip(-1, 1)))
            if np.abs(step).max() < 1e-9:
                return Built(curve, by_own, by_discount if discount else None)
        return None


def _span(tenor: float | str, *field: str | int) -> Span:
    try:
        return span_of(tenor, "tenor")
    except InvalidInputError as error:
        raise InvalidInputError(str(error), *field) from None


def _choice(
    fields: Mapping[str, Any],
    name: str,
    choices: tuple[str, ...],
    default: str,
    where: tuple[str, str],
) -> str:
    if (chosen := fields.get(name, default)) not in choices:
        raise InvalidInputError(
            f"{name} is {chosen!r}, but must be one of {', '.join(choices)}.", *where, name
        )
    return str(chosen)
