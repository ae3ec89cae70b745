"""`calibrate`: from quotes to a model, and an account of how well it fits."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pricing.calibration.cms_quote import with_cms_quote
from pricing.calibration.plain_hagan import plain_hagan_fits
from pricing.calibration.problem import Problem
from pricing.calibration.quote_risk import quote_risk
from pricing.calibration.report import Calibration, report
from pricing.calibration.search import best_fit
from pricing.calibration.spaces.one_diffusion import choose_form
from pricing.calibration.targets import Targets, Weights, prepare_targets
from pricing.core.checks import OptionType
from pricing.core.errors import InvalidInputError, MethodUndefinedError, Notice, PricingError
from pricing.core.numerics import DEFAULT_NUMERICS, Numerics
from pricing.core.quotes import convert_quotes, the_one_kind
from pricing.kernels.jit import Floats
from pricing.methods import FALLBACKS, METHODS, RANDOM_METHODS, REACH
from pricing.models.base import Model
from pricing.risk.replication import Limits
from pricing.smiles.dynamics import Setting
from pricing.smiles.g_cache import GCache


def calibrate(
    model_type: type[Model],
    *,
    forward: float,
    expiry: float,
    strikes: ArrayLike,
    normal_vols: ArrayLike | None = None,
    black_vols: ArrayLike | None = None,
    prices: ArrayLike | None = None,
    option_type: OptionType = "call",
    annuity: float = 1.0,
    black_shift: float | None = None,
    fixed: Mapping[str, Any] | None = None,
    weights: Weights = "uniform",
    match_atm: bool = False,
    initial: Model | Mapping[str, float] | None = None,
    parametrization: Literal["full", "reduced"] = "full",
    numerics: Numerics | None = None,
    cms_vol: float | None = None,
    cms_limits: Limits | None = None,
    quote_sensitivities: bool = False,
) -> Calibration:
    """Fit a model to one smile, by least squares in normal vols.

    Give one kind of quote; None or NaN marks a missing one. `fixed` holds the model's arguments
    that are not to be fitted, `method` among them. With `initial`, an earlier fit, the result stays
    near that wherever the quotes cannot tell the difference.

    >>> from pricing import ShiftedSabr
    >>> fit = calibrate(
    ...     ShiftedSabr, fixed={"beta": 0.5, "shift": 0.02}, forward=0.0, expiry=1.0,
    ...     strikes=[-0.005, 0.0, 0.005], normal_vols=[0.0055, 0.0057, 0.0065],
    ... )
    >>> fit.converged, round(fit.rms_bp, 6)
    (True, 0.0)
    """
    name, given = the_one_kind(prices=prices, normal_vols=normal_vols, black_vols=black_vols)
    is_plain = (
        isinstance(weights, str) and (weights, parametrization) == ("uniform", "full")
        and initial is None and numerics is None and cms_vol is None and cms_limits is None
        and not (match_atm or quote_sensitivities)
    )  # fmt: skip
    if is_plain and (name, option_type, annuity) == ("normal_vols", "call", 1.0):
        smile = {"forward": forward, "expiry": expiry, "strikes": strikes, name: given}
        if quick := plain_hagan_fits(model_type, fixed, [smile])[0]:
            return quick
    terms: dict[str, Any] = {"option_type": option_type, "annuity": annuity}
    if name == "black_vols":
        terms["black_shift"] = black_shift
    targets = prepare_targets(forward, expiry, strikes, name, given, terms, weights)
    targets = with_cms_quote(targets, cms_vol, cms_limits)
    held = check_setup(model_type, fixed, parametrization)
    _check_strikes_are_reachable(held, targets)
    if reach := REACH.get(held["method"] or next(iter(METHODS[model_type.type]))):
        targets = targets.within(reach)
    setting = Setting(targets.forward, targets.expiry, GCache(16), numerics or DEFAULT_NUMERICS)
    earlier = None if initial is None else _earlier_fit(model_type, initial)

    def fit(held: Mapping[str, Any]) -> Calibration:
        form = choose_form(model_type, parametrization)(model_type, held, targets)
        problem = Problem(form, setting, match_atm)
        search = best_fit(problem, earlier)
        result = report(problem, search)
        if quote_sensitivities:
            risk, warnings = quote_risk(problem, search)
            per_quote = 1 / _quotes_per_vol(targets, name, annuity, black_shift)
            result.warnings += warnings
            result.quote_sensitivities = {
                n: _in_callers_order(targets, row[: per_quote.size] * per_quote)
                for n, row in risk.items()
            }
            if targets.cms:
                result.cms_sensitivities = {n: float(row[-1]) for n, row in risk.items()}
        return result

    stand_in = FALLBACKS.get(model_type.type) if held["method"] is None else None
    if stand_in and targets.within(REACH[stand_in]) is targets:
        return _default_or_fallback(fit, held, stand_in)
    return fit(held)


def calibrate_many(
    model_type: type[Model], smiles: Iterable[Mapping[str, Any]], **shared: Any
) -> list[Calibration | PricingError]:
    """`calibrate` for each smile, in order. A refused one gives its error, and spoils no other.

    A smile holds `calibrate`'s keyword arguments, and they override the `shared` ones.

    >>> from pricing import ShiftedSabr
    >>> quotes = {"strikes": [-0.005, 0.0, 0.005], "normal_vols": [0.0055, 0.0057, 0.0065]}
    >>> smiles = [{"forward": 0.0, "expiry": expiry} | quotes for expiry in (1.0, -1.0)]
    >>> good, bad = calibrate_many(ShiftedSabr, smiles, fixed={"beta": 0.5, "shift": 0.02})
    >>> good.converged, bad.field
    (True, ('expiry',))
    """
    fixed = shared.pop("fixed", None)
    listed = [{**shared, **smile} for smile in smiles] if shared else list(smiles)

    def fit(smile: Mapping[str, Any]) -> Calibration | PricingError:
        try:
            return calibrate(model_type, **{"fixed": fixed, **smile})
        except PricingError as error:
            return error

    quick = plain_hagan_fits(model_type, fixed, listed)
    return [found or fit(smile) for found, smile in zip(quick, listed, strict=True)]


def _quotes_per_vol(targets: Targets, name: str, annuity: float, shift: float | None) -> Floats:
    """The derivative of each quote, in the kind it was given in, to its normal vol."""
    if name == "normal_vols":
        return np.ones(targets.vols.size)
    up, down = (
        convert_quotes(
            forward=targets.forward,
            expiry=targets.expiry,
            strikes=targets.strikes,
            normal_vols=targets.vols * (1 + move),
            black_shift=shift if name == "black_vols" else None,
        )
        for move in (1e-6, -1e-6)
    )
    kind, scale = ("time_values", annuity) if name == "prices" else (name, 1.0)
    return np.asarray(scale * (getattr(up, kind) - getattr(down, kind)) / (2e-6 * targets.vols))


def _in_callers_order(targets: Targets, values: Floats) -> Floats:
    """A quote that was left out moves nothing."""
    ordered = np.zeros(targets.all_strikes.size)
    ordered[targets.positions] = values
    return ordered


def _default_or_fallback(
    fit: Callable[[Mapping[str, Any]], Calibration], held: dict[str, Any], method: str
) -> Calibration:
    """`method` is tried only if the default method's holes got in the way of its search."""
    first = None
    with contextlib.suppress(MethodUndefinedError):
        first = fit(held)
    codes = {warning.code for warning in first.warnings} if first else {"search_restricted"}
    if first and "search_restricted" not in codes:
        return first
    try:
        second = fit(held | {"method": method})
    except MethodUndefinedError:
        return first or fit(held)
    if first and "inaccurate_approximation" in codes:
        first = None
        if "beta" not in held:  # At beta = 0 the default is exact, and reaches larger nu.
            first = fit(held | {"beta": 0.0})
            first.fitted, first.at_bounds = second.fitted, ["beta", *first.at_bounds]
    if first and first.rms_bp < second.rms_bp + 0.01:
        return first
    message = f"The default method is undefined near the best fit, so {method} is used."
    second.warnings.append(Notice("method_changed", message))
    return second


def check_setup(
    model_type: type[Model], fixed: Mapping[str, Any] | None, parametrization: str
) -> dict[str, Any]:
    """The fixed arguments, checked, and the defaults of those that are not numbers."""
    held = {name: value for name, value in (fixed or {}).items() if value is not None}
    defaults = {field.name: field.default for field in dataclasses.fields(model_type)}
    if unknown := sorted(held.keys() - defaults.keys()):
        raise InvalidInputError(
            f"The {model_type.type} model has no {unknown[0]}. It has {', '.join(defaults)}.",
            "model",
            unknown[0],
        )
    harmless: dict[str, Any] = {name: max(r.low, 0.0) for name, r in model_type._ranges.items()}
    model = model_type(**harmless | held)
    choose_form(model_type, parametrization)
    if model.method in RANDOM_METHODS:
        message = f"{model.method} is too noisy to fit. Fit another method, then price with it."
        raise MethodUndefinedError(message, "model", "method")
    return {name: getattr(model, name) for name in defaults if name in held or name not in harmless}


def _earlier_fit(model_type: type[Model], initial: Model | Mapping[str, float]) -> dict[str, float]:
    if isinstance(initial, Model):
        if initial.type != model_type.type:
            raise InvalidInputError(
                f"initial is a {initial.type} model, but a {model_type.type} one is fitted.",
                "initial",
            )
        return initial.parameters
    for name, value in initial.items():
        if name not in model_type._ranges:
            raise InvalidInputError(
                f"The {model_type.type} model has no parameter {name}. "
                f"It has {', '.join(model_type._ranges)}.",
                "initial",
                name,
            )
        model_type._ranges[name].check(value, "initial", name)
    return dict(initial)


def _check_strikes_are_reachable(fixed: Mapping[str, Any], targets: Targets) -> None:
    if "shift" not in fixed and fixed.get("boundary", "free") == "free":
        return
    lowest = 0.0 - fixed.get("shift", 0.0)
    if targets.strikes[0] <= lowest < targets.forward:
        remedy = "Raise the shift" if "shift" in fixed else "Use the free boundary"
        raise InvalidInputError(
            f"The model's rate never falls below {lowest:g}, so it cannot fit the quote at strike "
            f"{targets.strikes[0]:g}. {remedy}, or leave that quote out.",
            "strikes",
            int(targets.positions[0]),
        )
