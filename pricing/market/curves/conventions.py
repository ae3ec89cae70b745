"""The terms of each market's standard swap."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from pricing.core.errors import InvalidInputError

CALENDARS = ("US-SOFR", "US-GovernmentBond", "TARGET", "UK", "Switzerland", "Japan", "Weekends")
DAY_COUNTS = ("ACT/360", "ACT/365F", "30/360", "30E/360", "ACT/ACT")
ROLLS = ("modified_following", "following", "preceding")
_MONTHS = (1, 3, 6, 12)
_CHOICES: dict[str, tuple[Any, ...]] = {
    "calendar": CALENDARS,
    "fixed_day_count": DAY_COUNTS,
    "floating_day_count": DAY_COUNTS[:2],
    "spot_days": tuple(range(11)),
    "payment_lag": tuple(range(11)),
    "fixed_months": _MONTHS,
    "floating_months": _MONTHS,
    "roll": ROLLS,
    "end_of_month": (False, True),
}


@dataclass(frozen=True)
class Terms:
    calendar: str
    fixed_day_count: str
    spot_days: int  # business days from the expiry to the swap's start
    payment_lag: int  # business days from a period's end
    fixed_months: int = 12
    floating_months: int = 12
    roll: str = "modified_following"
    end_of_month: bool = True  # a swap that starts on a month's last business day keeps to those
    floating_day_count: str = "ACT/360"  # of a caplet's rate


_ESTR = Terms("TARGET", "ACT/360", 2, 1)
CONVENTIONS = {
    "USD-SOFR": Terms("US-SOFR", "ACT/360", 2, 2),
    "EUR-ESTR": _ESTR,
    "EUR-EURIBOR-3M": Terms("TARGET", "30/360", 2, 0, floating_months=3, end_of_month=False),
    "EUR-EURIBOR-6M": Terms("TARGET", "30/360", 2, 0, floating_months=6, end_of_month=False),
    "GBP-SONIA": Terms("UK", "ACT/365F", 0, 0, floating_day_count="ACT/365F"),
    "CHF-SARON": Terms("Switzerland", "ACT/360", 2, 2),
    "JPY-TONA": Terms("Japan", "ACT/365F", 2, 2, floating_day_count="ACT/365F"),
}
# Beside a projection curve, the discount curve's par rates are those of these swaps.
OVERNIGHT_TERMS = {"EUR-EURIBOR-3M": _ESTR, "EUR-EURIBOR-6M": _ESTR}


def terms_of(convention: str, overrides: Mapping[str, Any]) -> Terms:
    if convention not in CONVENTIONS:
        message = f"convention is {convention[:40]!r}, but must be one of {', '.join(CONVENTIONS)}."
        raise InvalidInputError(message, "curves", "convention")
    for name, value in overrides.items():
        if name not in _CHOICES:
            message = f"There is no term {name!r}. Choose from {', '.join(_CHOICES)}."
            raise InvalidInputError(message, "curves", "terms")
        if value not in _CHOICES[name] or type(value) is not type(_CHOICES[name][0]):
            message = (
                f"{name} is {value!r}, but must be one of {', '.join(map(str, _CHOICES[name]))}."
            )
            raise InvalidInputError(message, "curves", "terms", name)
    return replace(CONVENTIONS[convention], **overrides)
