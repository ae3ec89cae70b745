"""Expiries and tenors, as years or as labels."""

import re
from datetime import date
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from pricing.core.checks import EXPIRY
from pricing.core.errors import InvalidInputError

Period = float | str

_YEARS = {"D": 1 / 365, "W": 7 / 365, "M": 1 / 12, "Y": 1.0}
_PERIOD = re.compile(
    r"(\d{1,5}(?:\.\d{1,12})?) ?(DAYS?|D|WEEKS?|WKS?|W|MONTHS?|MOS?|M|YEARS?|YRS?|Y) ?"
)


def years(period: Period) -> float | None:
    """A number of years, or a label such as 6M, 10Y or 1Y6M. None if it is neither."""
    if not isinstance(period, str):
        return period if isinstance(period, Real) and 0 < period <= 1000 else None
    label = period.strip().upper()
    if re.fullmatch(r"(\d{1,4}\.?\d{0,20}|\.\d{1,20})(E[+-]\d{1,2})?", label):
        return years(float(label))
    if len(label) > 40 or _PERIOD.sub("", label):
        return None
    # Months are divided, so that 18M and 1.5 are one number.
    parts = [(float(count), unit[0]) for count, unit in _PERIOD.findall(label)]
    if any(_YEARS[first] <= _YEARS[then] for (_, first), (_, then) in pairwise(parts)):
        return None  # 1Y10Y and 6M2Y are an expiry and a tenor.
    return years(sum(n / 12 if unit == "M" else n * _YEARS[unit] for n, unit in parts))


def is_date(period: object) -> bool:
    """A date, or text that is meant as an ISO one."""
    return isinstance(period, date) or (
        isinstance(period, str) and bool(re.fullmatch(r" *\d{4}-\d\d-\d\d *", period))
    )


def checked_years(period: Period | date, *field: str | int) -> float:
    if isinstance(period, date) or is_date(period):
        raise InvalidInputError(
            f"The {field[-1]} can be a date only where there are curves.", *field
        )
    if (span := years(period)) is None:
        message = (
            f"The {field[-1]} must be a positive number of years, or a label such as 6M or 10Y."
        )
        raise InvalidInputError(message, *field)
    return span


def as_years(period: Any, *field: str | int) -> Any:
    """A label as years. Anything else is left for the caller's own check."""
    return checked_years(period, *field) if isinstance(period, str | date) else period


def all_as_years(expiries: Any) -> Any:
    """`as_years`, for an array of any shape."""
    try:
        return np.asarray(expiries, float)
    except (TypeError, ValueError):
        return np.frompyfunc(lambda one: as_years(one, "expiry"), 1, 1)(
            np.asarray(expiries, object)
        )


def option_years(expiry: Period | date, *field: str | int) -> float:
    """An expiry with no calendar, which may be today."""
    if expiry == 0 or (isinstance(expiry, str) and expiry.strip().upper() in ("0", "0D")):
        return 0.0
    return EXPIRY.check(checked_years(expiry, *field), *field)


def label(period: Period) -> str:
    """For people. A count of days is named as the months or years that it is within 5 days of."""
    if isinstance(period, str):
        return period
    months = round(12 * period)
    if months and abs(period - months / 12) < 5 / 365 + 1e-3 * period:
        return f"{months}M" if months % 12 else f"{months // 12}Y"
    return f"{period:.4g}Y"


def as_label(period: Period) -> str | None:
    """The user's own label or date, tidied, or None for a number of years."""
    if is_date(period):
        return str(period).strip()[:10]
    is_label = isinstance(period, str) and period.rstrip()[-1:].isalpha()
    return str(period).upper().replace(" ", "").replace(",", ".") if is_label else None
