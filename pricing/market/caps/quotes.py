"""Caps as they are quoted, and the same as flat normal vols of one strip of caplets."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import checks
from pricing.core.errors import InvalidInputError, Notice, PricingError, WorkLimitError
from pricing.core.payoffs import OptionType, intrinsic_values, legs, option_signs
from pricing.core.periods import Period, label
from pricing.core.quotes import name_strikes, the_one_kind
from pricing.core.table_report import TableReport
from pricing.kernels.jit import Floats, Integers
from pricing.kernels.vols.black import black_case, black_time_values
from pricing.kernels.vols.units import LARGEST_USUAL_RATE, largest_plausible_vol
from pricing.market.caplets import Caplets
from pricing.market.curves import Curves
from pricing.market.curves.coupons import Coupons, Strip, strip_days
from pricing.market.curves.dates import date_of, span_of
from pricing.market.flat_vols import FlatVols
from pricing.models.looking_back import Accrual

MAX_CAPS, MAX_STRIKES, MAX_CAPLETS = 60, 100, 600
_LARGEST_BLACK_VOL = 5.0


@dataclass(frozen=True, slots=True)
class CapQuotes:
    """Caps as `calibrate_caps` takes them, in decimals, and what was assumed in their file."""

    caps: list[dict[str, Any]]
    warnings: list[Notice] = field(default_factory=list)
    tables: list[TableReport] = field(default_factory=list, compare=False)


class CapletStrip(NamedTuple):
    """By caplet. Times are in years, and a weight is the accrual times the discount factor."""

    expiries: Floats  # at which the parameters are read: the fixing, or tomorrow if that is today
    forwards: Floats
    weights: Floats
    flat_times: Floats
    accruals: Sequence[Accrual | None]
    labels: Sequence[str | None]


class FlatCap(NamedTuple):
    """It holds the first `caplet_count` caplets. A missing quote is NaN."""

    term: Period
    caplet_count: int
    strikes: Floats
    normal_vols: Floats


def flat_caps(
    caps: Sequence[Mapping[str, Any]], curves: Curves, caplets: Caplets
) -> tuple[CapletStrip, list[FlatCap], list[Notice]]:
    """Caps start at spot. One that looks forward leaves out its first period, which is fixed."""
    if not 1 <= len(caps) <= MAX_CAPS:
        raise InvalidInputError(f"Give from 1 to {MAX_CAPS} caps, not {len(caps)}.", "caps")
    omitted = int(not caplets.looks_back)
    counts = [_periods(cap, caplets, omitted, index) - omitted for index, cap in enumerate(caps)]
    for index, count in enumerate(counts):
        if counts.index(count) < index:
            message = f"This is the term of caps[{counts.index(count)}] too. Put both in one."
            raise InvalidInputError(message, "caps", index, "term")
    term = (max(counts) + omitted) * caplets.months / 12
    days = strip_days(curves, Strip(caplets.months, term=term))[omitted:]
    coupons = Coupons(curves, days[:-1], days[1:])
    strip, found = _strip(coupons, curves, caplets), []
    warnings: list[Notice] = []
    for index, (cap, count) in enumerate(zip(caps, counts, strict=True)):
        try:
            found.append(_flat_cap(strip, count, warnings, **cap))
        except PricingError as error:
            error.field = ("caps", index, *error.field)
            raise
    if coupons.extrapolated(curves).any():
        message = "The longest cap ends beyond the curves, whose last forward rate is held."
        warnings.append(Notice("extrapolated", message))
    return strip, found, warnings


def flat_vols_of(strip: CapletStrip, counts: Integers, strikes: Floats) -> FlatVols:
    """For caps with so many caplets each, at these strikes."""
    caps, caplets = np.nonzero(np.arange(strip.weights.size) < counts[:, None])
    moves = strikes[caps] - strip.forwards[caplets]
    return FlatVols(counts.size, caps, strip.weights[caplets], moves, strip.flat_times[caplets])


def negative_caplets(strip: CapletStrip, caps: list[FlatCap]) -> list[Notice]:
    """Where a cap has less time value than a shorter one with the same strike."""
    shorter: dict[float, tuple[float, Period]] = {}
    found = []
    for cap in sorted(caps, key=lambda cap: cap.caplet_count):
        quoted = cap.normal_vols > 0
        strikes, at_fault = cap.strikes[quoted], {}
        flat = flat_vols_of(strip, np.full(strikes.size, cap.caplet_count), strikes)
        values = flat.time_values(cap.normal_vols[quoted])
        for strike, value in zip(strikes.tolist(), values.tolist(), strict=True):
            if strike in shorter and value < shorter[strike][0] * (1 - 1e-9):
                at_fault[strike] = shorter[strike][1]
            shorter[strike] = value, cap.term
        for term in dict.fromkeys(at_fault.values()):
            where = name_strikes([strike for strike, other in at_fault.items() if other == term])
            message = (
                f"At {where}, the {label(cap.term)} cap has less time value than the {label(term)} "
                "cap, so a caplet or floorlet between them is negative. No model fits both."
            )
            found.append(Notice("negative_caplet", message))
    return found


_FIELDS = (
    "term", "strikes", "normal_vols", "black_vols", "prices", "atm_vol", "black_shift",
    "option_type",
)  # fmt: skip


def _periods(cap: Mapping[str, Any], caplets: Caplets, omitted: int, index: int) -> int:
    if not (isinstance(cap, Mapping) and "term" in cap and cap.keys() <= set(_FIELDS)):
        message = f"A cap is a mapping of its term, and some of {', '.join(_FIELDS[1:])}."
        raise InvalidInputError(message, "caps", index)
    where = ("caps", index, "term")
    count, odd = divmod(span_of(cap["term"], *where).months, caplets.months)
    if odd or count <= omitted:
        why = ", as the first is fixed already" * omitted
        message = f"The term must be {omitted + 1} or more whole periods of {caplets.months}M{why}."
        raise InvalidInputError(message, *where)
    if count > MAX_CAPLETS:
        raise WorkLimitError(f"A cap may have {MAX_CAPLETS} caplets, not {count}.", *where)
    return count


def _strip(coupons: Coupons, curves: Curves, caplets: Caplets) -> CapletStrip:
    accruals, fixings = coupons.accruals(), coupons.fixings.copy()
    fixings[0] = max(fixings[0], curves.calendar.advance(coupons.today, 1))
    fade = caplets.fade if caplets.flat_vols_fade else None
    periods = np.column_stack([coupons.years(coupons.starts), coupons.years(coupons.ends)])
    return CapletStrip(
        coupons.years(fixings),
        (coupons.growths(curves, coupons.starts) - 1) / accruals,
        accruals * coupons.discounts(curves),
        coupons.flat_vol_times(caplets.looks_back, fade),
        [Accrual(a, b, caplets.fade) if caplets.looks_back else None for a, b in periods.tolist()],
        [date_of(day).isoformat() for day in fixings.tolist()],
    )


def _flat_cap(
    strip: CapletStrip, count: int, warnings: list[Notice], /, *, term: Period,
    strikes: Sequence[float | str] | None = None, atm_vol: float | None = None,
    black_shift: float | None = None, option_type: OptionType = "call", **kinds: ArrayLike | None,
) -> FlatCap:  # fmt: skip
    at_the_money = float(np.average(strip.forwards[:count], weights=strip.weights[:count]))
    rates, vols = np.zeros(0), np.zeros(0)
    if atm_vol is None or strikes is not None or any(x is not None for x in kinds.values()):
        name, given = the_one_kind(**dict.fromkeys(_FIELDS[2:5]) | kinds)
        rates = _strikes(strikes, at_the_money)
        vols = checks.one_per_strike(given, name, rates.size, checks.VOL)
        flat = flat_vols_of(strip, np.full(rates.size, count), rates)
        if name == "black_vols":
            vols = flat.implied(_black_values(strip, count, rates, vols, black_shift))
        elif name == "prices":
            signs = option_signs(option_type, at_the_money, rates)
            vols = flat.implied(_premium_values(strip, count, rates, vols, signs))
        _check_vols(vols, rates, name)
    if atm_vol is not None:
        own = np.array([checks.VOL.check(atm_vol, "atm_vol")])
        _check_vols(own, np.array([at_the_money]), "atm_vol")
        rates, vols = np.append(rates, at_the_money), np.append(vols, own)
    if (empty := vols == 0).any():
        message = (
            f"The {label(term)} cap has no time value at {name_strikes(rates[empty].tolist())}"
        )
        warnings.append(Notice("quote_skipped", f"{message}, which is not fitted."))
    return FlatCap(term, count, rates, np.where(empty, np.nan, vols))


def _strikes(given: Sequence[float | str] | None, at_the_money: float) -> Floats:
    if given is None or np.ndim(given) != 1:
        raise InvalidInputError("Give the strikes of the quotes, as a list.", "strikes")
    if len(given) > MAX_STRIKES:
        raise WorkLimitError(f"A cap may have {MAX_STRIKES} strikes, not {len(given)}.", "strikes")
    strikes = checks.as_strikes([at_the_money if str(k).lower() == "atm" else k for k in given])
    if (large := np.abs(strikes) > max(2 * LARGEST_USUAL_RATE, 10 * at_the_money)).any():
        message = f"The strike {strikes[large][0]:g} looks like percent. 2.5% is 0.025."
        raise InvalidInputError(message, "strikes", int(large.argmax()))
    return strikes


def _black_values(
    strip: CapletStrip, count: int, strikes: Floats, vols: Floats, shift: float | None
) -> Floats:
    if shift is None:
        message = "black_vols need black_shift, the shift that they are quoted with."
        raise InvalidInputError(f"{message} Give 0 for unshifted vols.", "black_shift")
    shift = checks.check_black_shift(float(strip.forwards[:count].min()), shift)
    if shift > LARGEST_USUAL_RATE:
        message = f"black_shift is {shift:g}, which looks like percent. 3% is 0.03."
        raise InvalidInputError(message, "black_shift")
    if (large := vols > _LARGEST_BLACK_VOL).any():
        message = f"The vol {vols[large][0]:g} looks like percent. 25% is 0.25."
        raise InvalidInputError(message, "black_vols", int(large.argmax()))
    if (low := (strikes + shift <= 0) & ~np.isnan(vols)).any():
        message = f"Black's model has no strike of {strikes[low][0]:g} with a shift of {shift:g}."
        raise InvalidInputError(message, "strikes", int(low.argmax()))
    values = np.where(np.isnan(vols), np.nan, 0.0)
    for j in range(count):
        case = black_case(strip.forwards[j], strip.flat_times[j], shift)
        values += strip.weights[j] * black_time_values(case, strikes, vols, False)
    return values


def _premium_values(
    strip: CapletStrip, count: int, strikes: Floats, prices: Floats, signs: float | Floats
) -> Floats:
    intrinsic = strip.weights[:count] @ intrinsic_values(
        signs, strip.forwards[:count, None], strikes
    )
    values = (prices - intrinsic) / legs(signs)
    values[np.abs(values) <= 1e-14 * intrinsic] = 0.0
    for index in np.flatnonzero(values < 0)[:1].tolist():
        message = (
            f"The price {prices[index]:.6g} at strike {strikes[index]:g} is below the intrinsic "
            f"value {intrinsic[index]:.6g}. Check option_type and the curves, or leave it out."
        )
        raise InvalidInputError(message, "prices", index)
    return np.asarray(values)


def _check_vols(vols: Floats, strikes: Floats, name: str) -> None:
    largest = largest_plausible_vol(min(float(np.abs(strikes).max(initial=0)), 0.03))
    if (large := np.nan_to_num(vols, nan=-math.inf) > largest).any():
        message = (
            f"The quote at strike {strikes[large][0]:g} is a normal vol of {vols[large][0]:.3g}, "
            "so it looks like basis points, percent or another kind of quote. 57 bp is 0.0057."
        )
        raise InvalidInputError(message, name)
