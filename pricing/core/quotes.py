"""Prices, normal vols and shifted Black vols, and the conversions between them."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricing.core import checks
from pricing.core.errors import InvalidInputError, Notice
from pricing.core.payoffs import (
    OptionType,
    Signs,
    intrinsic_values,
    legs,
    option_signs,
    values_and_prices,
)
from pricing.core.periods import as_years
from pricing.core.shapes import any_shape
from pricing.core.units import doubtful_forward, doubtful_shift
from pricing.kernels.arithmetic.arrays import first_outside
from pricing.kernels.jit import Floats
from pricing.kernels.vols import bachelier, black
from pricing.kernels.vols.units import LARGEST_USUAL_RATE, largest_plausible_vol

BASIS_POINT = 1e-4
_MOST_STRIKES_NAMED = 5
_MOST_WARNINGS_OF_A_KIND = 10


@dataclass(slots=True)
class Quotes:
    """The same options in each convention, as decimals.

    Time values are undiscounted, and prices are times the annuity. A straddle has both its legs'.
    """

    time_values: Floats
    prices: Floats
    normal_vols: Floats
    black_vols: Floats | None
    warnings: list[Notice]
    standard_errors: Floats | None = None  # of the prices, from Monte Carlo
    error_estimates_bp: Floats | None = None  # of the normal vols, from the two-factor equation


@any_shape
def convert_quotes(
    *,
    forward: Any,
    expiry: Any,
    strikes: ArrayLike,
    prices: ArrayLike | None = None,
    normal_vols: ArrayLike | None = None,
    black_vols: ArrayLike | None = None,
    option_type: OptionType = "call",
    annuity: float = 1.0,
    black_shift: float | None = None,
) -> Quotes:
    """From exactly one of prices, normal vols and Black vols to the others.

    Rates and vols are decimals, `expiry` is years or a label, and prices are times `annuity`.
    Arrays broadcast.
    A missing quote (None or NaN) stays missing. A price within rounding of its intrinsic value has
    vol 0; one below it has no vol, and a warning gives the bound.

    >>> convert_quotes(forward=0.0, expiry=1.0, strikes=[0.0], normal_vols=[0.01]).prices
    array([0.00398942])
    """
    name, quotes = the_one_kind(prices=prices, normal_vols=normal_vols, black_vols=black_vols)
    years = as_years(expiry, "expiry")
    result = convert_without_doubts(
        forward, years, strikes, name, quotes, option_type, annuity, black_shift
    )
    result.warnings += doubtful_shift("black_shift", black_shift, forward)
    if name != "black_vols" and abs(forward) > LARGEST_USUAL_RATE:
        largest = float(np.fmax.reduce(result.normal_vols, initial=0.0))
        result.warnings += doubtful_forward(forward, largest) if largest else []
    return result


def convert_without_doubts(
    forward: float, expiry: float, strikes: ArrayLike, name: str, quotes: ArrayLike,
    option_type: OptionType, annuity: float, black_shift: float | None,
) -> Quotes:  # fmt: skip
    """From quotes of the kind `name`. Each warning is of a quote that cannot be right."""
    forward, expiry = checks.RATE.check(forward, "forward"), checks.EXPIRY.check(expiry, "expiry")
    checked = checks.as_strikes(strikes)
    signs = option_signs(option_type, forward, checked)
    annuity = checks.ANNUITY.check(annuity, "annuity")
    shift = None if black_shift is None else checks.check_black_shift(forward, black_shift)
    given = checks.one_per_strike(
        quotes, name, checked.size, None if name == "prices" else checks.VOL
    )

    if name == "prices":
        values, warnings = _time_values_of(given, forward, checked, signs, annuity)
        with np.errstate(divide="ignore"):
            logs = np.log(values if isinstance(signs, float) else values / legs(signs))
    else:
        warnings = _doubtful_units(name, given, forward, checked)
        if name == "normal_vols":
            values = bachelier.bachelier_time_values(forward, expiry, checked, given, False)
            if shift is not None:  # Only the Black vols need them.
                logs = bachelier.bachelier_time_values(forward, expiry, checked, given, True)
        elif shift is None:
            raise InvalidInputError(
                "black_vols need black_shift, the shift that they are quoted with. "
                "Give 0 for unshifted vols.",
                "black_shift",
            )
        else:
            case = black.black_case(forward, expiry, shift)
            values = black.black_time_values(case, checked, given, False)
            logs = black.black_time_values(case, checked, given, True)
            warnings += missing_black_vols(checked, given, values, shift)

    result = Quotes(values, given, given, None, warnings)
    if name != "prices":
        result.time_values, result.prices = values_and_prices(
            values, signs, forward, checked, annuity
        )
    if name != "normal_vols":
        result.normal_vols = bachelier.bachelier_vols(forward, expiry, checked, logs)
    if (
        name == "prices"
        and (doubtful := _doubtfully_large(result.normal_vols, forward, checked)).any()
    ):
        message = (
            f"The price {given[doubtful][0]:g} implies a normal vol of "
            f"{result.normal_vols[doubtful][0]:.3g}, so it looks like basis points or percent. "
            "Prices are decimals, times the annuity."
        )
        warnings.append(Notice("doubtful_units", message))
    if name == "black_vols":
        result.black_vols = given
    elif shift is not None:
        result.black_vols = black.black_vols(forward, expiry, shift, checked, logs)
        warnings += missing_black_vols(checked, result.normal_vols, result.black_vols, shift)
    return result


def the_one_kind(**kinds: ArrayLike | None) -> tuple[str, ArrayLike]:
    """The name and the values of the only kind of quote that is given."""
    given = [(name, values) for name, values in kinds.items() if values is not None]
    if len(given) != 1:
        found = " and ".join(name for name, _ in given) or "none"
        raise InvalidInputError(f"Give exactly one of {', '.join(kinds)}; found {found}.")
    return given[0]


def _time_values_of(
    prices: Floats, forward: float, strikes: Floats, signs: Signs, annuity: float
) -> tuple[Floats, list[Notice]]:
    intrinsic = intrinsic_values(signs, forward, strikes)
    with np.errstate(over="ignore"):
        values = prices / annuity
        values -= intrinsic
    if (values > 1e12).any():
        index = int(np.nanargmax(values))
        raise InvalidInputError(
            f"The price {prices[index]:g} is over 1e12 times the annuity. Check both.",
            "prices",
            index,
        )
    # The intrinsic value is a difference of two rounded rates, and the price is rounded again.
    epsilon = 2 * np.finfo(float).eps
    largest = epsilon * (abs(forward) + max(-strikes.min(initial=0), strikes.max(initial=0)))
    small = np.flatnonzero(values <= largest)
    rounding = np.where(intrinsic[small] > 0, epsilon * (abs(forward) + abs(strikes[small])), 0)
    values[small[np.abs(values[small]) <= rounding]] = 0.0
    below = small[values[small] < 0]
    values[below] = np.nan
    messages = [
        f"The price {prices[i]:.15g} at strike {strikes[i]:g} is below the intrinsic value "
        f"{intrinsic[i] * annuity:.15g}, so it has no vol. Check option_type and annuity."
        for i in below[:_MOST_WARNINGS_OF_A_KIND]
    ]
    if below.size > len(messages):
        messages.append(f"So are {below.size - len(messages)} more prices.")
    return values, [Notice("below_intrinsic", message) for message in messages]


def _doubtfully_large(normal_vols: Floats, forward: float, strikes: Floats) -> NDArray[np.bool_]:
    return normal_vols > largest_plausible_vol(float(np.abs(strikes).max(initial=abs(forward))))


def _doubtful_units(name: str, vols: Floats, forward: float, strikes: Floats) -> list[Notice]:
    """Vols that no rates market quotes are far more likely to be in percent or basis points."""
    if name == "black_vols":
        doubtful, example = vols > 5.0, "25% is 0.25"
    else:
        doubtful, example = _doubtfully_large(vols, forward, strikes), "57 bp is 0.0057"
    if not doubtful.any():
        return []
    return [
        Notice(
            "doubtful_units",
            f"{name} has the value {vols[doubtful][0]:g}, which looks like basis points or "
            f"percent. Vols are decimals: {example}.",
        )
    ]


def explain_gaps(strikes: Floats, values: Floats, why: Callable[[float], Notice]) -> list[Notice]:
    """One warning for each reason why values are missing, with the strikes that it concerns."""
    if first_outside(values, -math.inf, math.inf) < 0:
        return []
    by_reason = defaultdict(list)
    for strike in strikes[np.isnan(values)].tolist():
        by_reason[why(strike)].append(strike)
    return [
        Notice(reason.code, f"At {name_strikes(affected)}: {reason.message}")
        for reason, affected in by_reason.items()
    ]


def name_strikes(strikes: list[float]) -> str:
    if len(strikes) > _MOST_STRIKES_NAMED:
        return f"{len(strikes)} strikes from {min(strikes):g} to {max(strikes):g}"
    return f"strike{'s' * (len(strikes) > 1)} {', '.join(f'{strike:.12g}' for strike in strikes)}"


def missing_black_vols(
    strikes: Floats, known: Floats, derived: Floats, shift: float
) -> list[Notice]:
    """Why Black's model gives no number where the other convention has one."""

    def why(strike: float) -> Notice:
        if strike + shift <= 0:
            cause = "Black's model has no such strike, as strike + black_shift is not positive."
        else:
            cause = (
                "The time value is not below Black's upper bound, min(forward, strike) + "
                "black_shift, so no Black vol gives it."
            )
        return Notice("no_black_vol", f"{cause} Use a larger shift, or normal vols.")

    return explain_gaps(strikes, np.where(np.isnan(known), 0.0, derived), why)
