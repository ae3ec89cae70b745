"""Option types, as signs: 1 for a call, -1 for a put, and 0 for a straddle, which is both."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np

from pricing.core.errors import InvalidInputError
from pricing.kernels.arithmetic.arrays import add_intrinsic
from pricing.kernels.jit import Floats

OptionName = Literal["call", "put", "payer", "receiver", "straddle", "otm"]
OptionType = OptionName | Sequence[OptionName]
Signs = float | Floats  # a float only where all are calls, or all are puts

_SIGNS = {"call": 1.0, "payer": 1.0, "put": -1.0, "receiver": -1.0, "straddle": 0.0, "otm": np.nan}


def option_signs(option_type: Any, forward: float | Floats, strikes: Floats) -> Signs:
    """`otm` is a put below the forward, and a call from it on."""
    if isinstance(option_type, str):
        if abs(sign := named_sign(option_type)) == 1:
            return sign
        signs = np.full(strikes.size, sign)
    elif np.asarray(option_type, object).shape == (strikes.size,):
        signs = np.array([named_sign(name, index) for index, name in enumerate(option_type)])
    else:
        message = f"option_type must be one name, or one for each of the {strikes.size} strikes."
        raise InvalidInputError(message, "option_type")
    return resolved_signs(signs, forward, strikes)


def resolved_signs(signs: Floats, forward: float | Floats, strikes: Floats) -> Floats:
    """From those of `named_sign`, where `otm` is NaN."""
    return np.where(np.isnan(signs), np.where(strikes < forward, -1.0, 1.0), signs)


def legs(signs: Signs) -> Signs:
    """How many options each is made of."""
    return 2.0 - signs * signs


def by_side(values_for: Callable[[float], Floats], signs: Signs) -> Floats:
    """The calls' values or the puts', as each sign says. A straddle has their mean."""
    if isinstance(signs, float):
        return values_for(signs)
    calls, puts = values_for(1.0), values_for(-1.0)
    return np.where(signs > 0, calls, np.where(signs < 0, puts, 0.5 * (calls + puts)))


def intrinsic_values(signs: Signs, forward: float | Floats, strikes: Floats) -> Floats:
    gaps = forward - strikes
    if isinstance(signs, float) and signs:
        return np.maximum(gaps if signs > 0 else -gaps, 0.0)
    return np.where(signs == 0, np.abs(gaps), np.maximum(signs * gaps, 0.0))


def values_and_prices(
    leg_values: Floats, signs: Signs, forward: float, strikes: Floats, annuity: float
) -> tuple[Floats, Floats]:
    """From the time value of one leg to those of the whole options, and their prices."""
    if isinstance(signs, float):
        return leg_values, add_intrinsic(leg_values, forward, strikes, signs, annuity)
    values = legs(signs) * leg_values
    return values, annuity * (values + intrinsic_values(signs, forward, strikes))


def named_sign(name: object, *index: int) -> float:
    if not (isinstance(name, str) and name in _SIGNS):
        message = f"option_type is {str(name)[:60]!r}, but must be one of {', '.join(_SIGNS)}."
        raise InvalidInputError(message, "option_type", *index)
    return _SIGNS[name]
