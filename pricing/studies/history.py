"""Checks of the arrays that have an entry for each day."""

from datetime import date
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import checks
from pricing.core.errors import InvalidInputError, WorkLimitError
from pricing.core.periods import is_date
from pricing.kernels.jit import Floats

MAX_DAYS = 100_000
_ISO = "2025-06-30"


def daily(values: ArrayLike, name: str, allowed: checks.Range, days: int | None = None) -> Floats:
    """One number for each day, with no gaps."""
    array = checks.as_floats(checks.squeezed(values), name)
    if array.size > MAX_DAYS:
        raise WorkLimitError(f"A history takes {MAX_DAYS} days, not {array.size}.", name)
    if days is not None and array.size != days:
        message = f"There are {array.size} {name} for {days} forwards. Give one for each day."
        raise InvalidInputError(message, name)
    if np.isnan(array).any():
        day = int(np.isnan(array).argmax())
        raise InvalidInputError(f"{name}[{day}] is missing. Leave that day out.", name, day)
    for extreme in (array.argmin(), array.argmax()) if array.size else ():
        allowed.check(array[extreme], name, int(extreme))
    return array


def years_left(times: Any, expiry: Any, days: int) -> Floats:
    """From each of the times to the expiry. All are dates, or all are years on one clock."""
    if is_date(expiry) or isinstance(expiry, np.datetime64):
        try:
            to_go = [(_as_date(expiry) - _as_date(time)).days / 365 for time in times]
        except (TypeError, ValueError) as error:
            message = f"With a date as the expiry, it and times must be dates such as {_ISO}"
            raise InvalidInputError(f"{message}: {error}.", "times") from None
        left = daily(to_go, "times", checks.RATE, days)
    else:
        # NumPy would turn its own dates into numbers without complaint.
        if isinstance(expiry, str) or getattr(getattr(times, "dtype", None), "kind", "f") in "MmU":
            message = f"Give times and expiry both as dates such as {_ISO}, or both as years."
            raise InvalidInputError(message, "expiry")
        left = checks.RATE.check(expiry, "expiry") - daily(times, "times", checks.RATE, days)
        left[np.abs(left) < checks.EXPIRY.low] = 0.0  # A sum of steps misses it by rounding.
    if (unordered := np.flatnonzero(np.diff(left) >= 0)).size:
        day = int(unordered[0]) + 1
        message = f"times must rise, but times[{day}] is not after the one before it."
        raise InvalidInputError(message, "times", day)
    if left[-1] < 0:
        day = int((left < 0).argmax())
        message = f"times[{day}] is after the expiry. End the history there, or before."
        raise InvalidInputError(message, "times", day)
    checks.EXPIRY.check(left[0], "expiry")
    return left


def _as_date(time: object) -> date:
    return date.fromisoformat(str(time).strip()[:10])
