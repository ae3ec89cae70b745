"""Checks at the edge of the core, so that the kernels need none."""

import math
from decimal import Decimal
from numbers import Real
from types import UnionType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pricing.core.errors import InvalidInputError, NotFlatError
from pricing.kernels.arithmetic.arrays import first_outside
from pricing.kernels.jit import Floats


class Range(NamedTuple):
    """The allowed values of a number. An end is allowed too unless it is marked open."""

    low: float
    high: float
    open_low: bool = False
    open_high: bool = False

    def check(self, value: float, *field: str | int) -> float:
        if value.__class__ is not float:
            _check_is_number(value, field)
        above = value > self.low if self.open_low else value >= self.low
        below = value < self.high if self.open_high else value <= self.high
        if above and below:
            return float(value)
        low = f"{'above' if self.open_low else 'at least'} {self.low:g}"
        high = f"{'below' if self.open_high else 'at most'} {self.high:g}"
        name = next(part for part in reversed(field) if isinstance(part, str))
        raise InvalidInputError(
            f"{name} is {str(value)[:40]}, but must be {low} and {high}.", *field
        )


def _check_is_number(value: Any, field: tuple[str | int, ...]) -> None:
    is_array = isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0
    if isinstance(value, Real | Decimal) and value == value:
        return
    if not is_array and np.asarray(value).dtype.kind in "fiu":
        return
    name = next(part for part in reversed(field) if isinstance(part, str))
    if is_array:
        raise NotFlatError(f"{name} must be one number here. price_many takes arrays.", *field)
    raise InvalidInputError(f"{name} must be a number, but is {repr(value)[:40]}.", *field)


RATE = Range(-1e6, 1e6)
EXPIRY = Range(1e-8, 100.0)
ANNUITY = Range(1e-12, 1e15)
SHIFT = Range(0.0, RATE.high)
VOL = Range(0.0, 1e6)


def check_type(value: object, kind: type | UnionType, name: str, expected: str) -> None:
    if not isinstance(value, kind):
        raise InvalidInputError(f"{name} must be {expected}, not a {type(value).__name__}.", name)


def as_floats(values: ArrayLike, name: str) -> Floats:
    """A flat copy in the one layout that the kernels are compiled for. None becomes NaN."""
    try:
        array = np.array(values, float, ndmin=1)
    except (OverflowError, TypeError, ValueError):
        raise InvalidInputError(f"{name} must be a flat list of numbers.", name) from None
    if array.ndim > 1:
        raise NotFlatError(f"{name} must be a flat list, not of shape {array.shape}.", name)
    return array


def squeezed(values: Any) -> Any:
    """A frame's one column, or one row, as a flat array."""
    is_line = getattr(values, "ndim", 1) > 1 and values.size == max(values.shape)
    return np.ravel(values) if is_line else values


def as_strikes(strikes: ArrayLike, name: str = "strikes") -> Floats:
    array = as_floats(strikes, name)
    if (index := first_outside(array, RATE.low, RATE.high)) >= 0:
        RATE.check(array[index], name, index)
    return array


def one_per_strike(values: ArrayLike, name: str, count: int, allowed: Range | None) -> Floats:
    """Quotes or weights that go with `count` strikes. NaN marks a missing one."""
    array = as_floats(values, name)
    if np.ndim(values) == 0:
        array = np.full(count, array[0])
    if array.size != count:
        raise InvalidInputError(
            f"There are {array.size} {name} for {count} strikes. Give one for each strike.", name
        )
    allowed = allowed or Range(-math.inf, math.inf, open_low=True, open_high=True)
    for index in np.flatnonzero((array <= allowed.low) | (array >= allowed.high)):
        allowed.check(array[index], name, int(index))
    return array


def check_black_shift(forward: float, shift: float) -> float:
    shift = SHIFT.check(shift, "black_shift")
    if forward + shift <= 0:
        raise InvalidInputError(
            f"Black vols need forward + black_shift > 0, but the forward is {forward} and "
            f"black_shift is {shift}. Use a larger shift, or normal vols.",
            "black_shift",
        )
    return shift
