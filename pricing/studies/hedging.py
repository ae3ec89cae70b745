"""A replay of one option's delta hedge through a history of smiles, by several models."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pricing.calibration.fit import calibrate
from pricing.calibration.smile_quotes import MAX_QUOTES
from pricing.core import checks
from pricing.core.errors import (
    InvalidInputError,
    MethodUndefinedError,
    Notice,
    PricingError,
    WorkLimitError,
)
from pricing.core.quotes import BASIS_POINT, convert_quotes, the_one_kind
from pricing.core.stopping import stop_if_asked
from pricing.core.tables import Printed, Table, Tabular, table_of, warnings_table
from pricing.kernels.jit import Floats
from pricing.models.base import Model
from pricing.risk.greeks import greeks
from pricing.studies.history import daily, years_left

MIN_DAYS = 3  # A standard deviation needs two steps.
MAX_FITS = 20_000
_OPTIONS = ("fixed", "weights", "match_atm", "parametrization", "numerics", "exact_fit")
_ROUNDING = 1e-12

Candidate = type[Model] | str | Mapping[str, Any]
Payoff = Literal["call", "put", "straddle"]


@dataclass(frozen=True, slots=True)
class Hedge:
    """For each step between days: the delta that is sold, and the P&L of option and hedge.

    P&L is a decimal, for a long option with an annuity of 1.
    """

    deltas: Floats
    pnl: Floats

    @property
    def mean(self) -> float:
        """Of one step's P&L."""
        return float(self.pnl.mean())

    @property
    def std(self) -> float:
        """The sample standard deviation of one step's P&L."""
        return float(self.pnl.std(ddof=1))


@dataclass(frozen=True, slots=True, repr=False)
class HedgeReplay(Tabular):
    """Hedges by the models' names. Each has `deltas` and `pnl` by step, and their `mean` and `std`.

    Prices and P&L are decimals, for an annuity of 1. Names that end in _bp are in basis points.
    """

    years_left: Floats  # on each day
    prices: Floats  # the market's, on each day
    unhedged: Hedge
    plain: dict[str, Hedge]
    bartlett: dict[str, Hedge]
    fit_rms_bp: dict[str, float]  # over all days
    warnings: list[Notice]

    def _tables(self) -> list[Table]:
        hedges = {("unhedged", ""): self.unhedged}
        for name in self.plain:
            hedges |= {(name, "plain"): self.plain[name], (name, "bartlett"): self.bartlett[name]}
        rows = [
            {"model": name, "delta": delta, "mean_bp": own.mean / BASIS_POINT}
            | {"std_bp": own.std / BASIS_POINT, "total_bp": float(own.pnl.sum()) / BASIS_POINT}
            | {"fit_rms_bp": self.fit_rms_bp[name] if delta else None}
            for (name, delta), own in hedges.items()
        ]
        steps = {"years_left": self.years_left[1:].tolist()}
        steps |= {" ".join(key).strip(): own.pnl.tolist() for key, own in hedges.items()}
        warnings = warnings_table((None, own) for own in self.warnings)
        return [table_of("hedges", rows), Table("pnl", steps), warnings]

    def _printed(self) -> Printed:
        heading = f"P&L of a long option in each of {self.unhedged.pnl.size} steps, for annuity 1."
        return Printed([heading], self._tables()[0], self.warnings)


class _Day(NamedTuple):
    forward: float
    expiry: float
    strikes: Floats
    normal_vols: Floats


def replay_hedges(
    models: Mapping[str, Candidate], *, times: Any, expiry: Any, forwards: ArrayLike,
    normal_vols: ArrayLike, strike: float, strikes: ArrayLike | None = None,
    offsets: ArrayLike | None = None, option_type: Payoff = "call",
) -> HedgeReplay:  # fmt: skip
    """Refit each model each day, and hedge the option at `strike` with its delta until the next.

    `models` maps a name of your choice to a model's class or type, or to `calibrate`'s arguments,
    as in {"model_type": "shifted", "fixed": {"beta": 0.5, "shift": 0.02}}. `times` and `expiry` are
    all dates, with 365 days to a year, or all years on one clock. Rates and vols are decimals.
    `normal_vols` has a row for each day, with NaN for a missing quote. Its `strikes`, or `offsets`
    from the forward, are one row for all days or a row for each.

    All models hedge the same prices: a cubic spline's through each day's vols, and at expiry the
    payoff. There is no discounting and no cost of trading. A replay takes at most 20,000 fits.
    """
    candidates = _checked_models(models)
    rates, strike = daily(forwards, "forwards", checks.RATE), checks.RATE.check(strike, "strike")
    if not isinstance(option_type, str) or option_type not in ("call", "put", "straddle"):
        raise InvalidInputError("option_type must be call, put or straddle.", "option_type")
    if rates.size < MIN_DAYS:
        message = f"A replay needs at least {MIN_DAYS} days, but there are {rates.size}."
        raise InvalidInputError(message, "forwards")
    if (fits := (rates.size - 1) * len(candidates)) > MAX_FITS:
        message = f"A replay takes {MAX_FITS} fits, not {fits}. Give fewer days or models."
        raise WorkLimitError(message, "models")
    left = years_left(times, expiry, rates.size)
    days = _days(rates, left, normal_vols, strikes, offsets)

    prices, doubts = np.empty(rates.size), []
    for index, day in enumerate(days):
        with _told_of(f"On day {index}"):
            prices[index] = _market_price(day, strike, option_type)

    def hedge(deltas: Floats) -> Hedge:
        return Hedge(deltas, np.diff(prices) - deltas * np.diff(rates))

    plain, bartlett, rms_bp = {}, {}, {}
    for name, arguments in candidates.items():
        deltas, rms_bp[name], own = _refit(name, arguments, days[:-1], strike, option_type)
        plain[name], bartlett[name] = hedge(deltas[0]), hedge(deltas[1])
        doubts += own
    unhedged = hedge(np.zeros(rates.size - 1))
    return HedgeReplay(left, prices, unhedged, plain, bartlett, rms_bp, doubts)


def _checked_models(models: Mapping[str, Candidate]) -> dict[str, dict[str, Any]]:
    expected = "a mapping of names to models, as in {'normal': 'normal'}"
    checks.check_type(models, Mapping, "models", expected)
    if not models or not all(isinstance(name, str) for name in models):
        raise InvalidInputError(f"models must be {expected}, and not empty.", "models")
    candidates = {
        name: dict(own) if isinstance(own, Mapping) else {"model_type": own}
        for name, own in models.items()
    }
    for name, own in candidates.items():
        if own.keys() - {*_OPTIONS} != {"model_type"}:
            message = f"Model {name!r} needs model_type, and may have {', '.join(_OPTIONS)}"
            raise InvalidInputError(f"{message}, but has {[*own]}.", "models", name)
    return candidates


def _days(
    rates: Floats, left: Floats, normal_vols: ArrayLike, strikes: ArrayLike | None,
    offsets: ArrayLike | None,
) -> list[_Day]:  # fmt: skip
    name, given = the_one_kind(strikes=strikes, offsets=offsets)
    vols, places = _rows(normal_vols, "normal_vols"), _rows(given, name)
    if vols.ndim != 2 or len(vols) != rates.size:
        message = f"normal_vols needs a row for each of {rates.size} days, not shape {vols.shape}."
        raise InvalidInputError(message, "normal_vols")
    if vols.shape[1] > MAX_QUOTES:
        raise WorkLimitError(f"A fit takes {MAX_QUOTES} quotes, not {vols.shape[1]}.", name)
    if places.shape not in (vols.shape, vols.shape[1:]):
        message = f"{name} has shape {places.shape}, but needs {vols.shape[1:]} or {vols.shape}."
        raise InvalidInputError(message, name)
    places = np.broadcast_to(places + rates[:, None] if name == "offsets" else places, vols.shape)
    return [_Day(*own) for own in zip(rates.tolist(), left.tolist(), places, vols, strict=True)]


def _rows(values: ArrayLike, name: str) -> Floats:
    try:
        return np.array(values, float)
    except (OverflowError, TypeError, ValueError):
        raise InvalidInputError(f"{name} must be numbers, in rows of one length.", name) from None


@contextmanager
def _told_of(where: str) -> Iterator[None]:
    """Adds the day to a refusal, which knows only of its one smile."""
    stop_if_asked()
    try:
        yield
    except PricingError as error:
        raise type(error)(f"{where}: {error}", *error.field) from None


def _market_price(day: _Day, strike: float, option_type: Payoff) -> float:
    """From the quotes alone: with its own prices, a model that fits badly could look steady."""
    from scipy.interpolate import CubicSpline  # It is slow to import, and few callers need it.

    if day.expiry == 0:
        call, put = max(day.forward - strike, 0.0), max(strike - day.forward, 0.0)
        return {"call": call, "put": put, "straddle": call + put}[option_type]
    if doubts := convert_quotes(**day._asdict()).warnings:
        raise InvalidInputError(doubts[0].message, "normal_vols")
    if (day.normal_vols == 0).any():
        raise InvalidInputError("A vol is 0. Give NaN for a missing quote.", "normal_vols")
    quoted = ~np.isnan(day.normal_vols)
    strikes, places = np.unique(day.strikes[quoted], return_inverse=True)
    if not (strikes.size and strikes[0] - _ROUNDING <= strike <= strikes[-1] + _ROUNDING):
        found = f"run from {strikes[0]:g} to {strikes[-1]:g}" if strikes.size else "are all missing"
        message = f"The quotes {found}, so the strike {strike:g} has no market price."
        raise InvalidInputError(f"{message} Give wider quotes, or leave the day out.", "strike")
    vols = np.bincount(places, day.normal_vols[quoted]) / np.bincount(places)
    # In logarithms, the spline cannot swing below zero.
    vol = np.exp(CubicSpline(strikes, np.log(vols))(strike)) if strikes.size > 1 else vols[0]
    quotes = convert_quotes(
        forward=day.forward, expiry=day.expiry, strikes=[strike], normal_vols=[float(vol)],
        option_type=option_type,
    )  # fmt: skip
    return float(quotes.prices[0])


def _refit(
    name: str, arguments: dict[str, Any], days: list[_Day], strike: float, option_type: Payoff
) -> tuple[Floats, float, list[Notice]]:
    """The rows of plain and Bartlett deltas, the fits' RMS in bp, and a warning for each code."""
    deltas, errors = np.empty((2, len(days))), np.empty(len(days))
    messages: dict[str, dict[int, str]] = defaultdict(dict)
    for index, day in enumerate(days):
        with _told_of(f"Model {name!r}, on day {index}"):
            fit = calibrate(**arguments, **day._asdict())
            risk = greeks(
                fit.model, forward=day.forward, expiry=day.expiry, strikes=[strike],
                option_type=option_type, numerics=arguments.get("numerics"),
            )  # fmt: skip
            deltas[:, index], errors[index] = (risk.delta[0], risk.bartlett_delta[0]), fit.rms_bp
            if np.isnan(deltas[:, index]).any():
                causes = " ".join(own.message for own in risk.warnings)
                raise MethodUndefinedError(f"A delta is undefined. {causes}", "models", name)
        for warning in fit.warnings + risk.warnings:
            messages[warning.code].setdefault(index, warning.message)
    warnings = [
        Notice(code, f"Model {name!r}, on {len(own)} day(s) from day {min(own)}: {own[min(own)]}")
        for code, own in messages.items()
    ]
    return deltas, float(np.sqrt(np.mean(errors**2))), warnings
