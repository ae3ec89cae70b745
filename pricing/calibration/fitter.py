"""The one way from quotes to fits, for every model and method, and any number of smiles."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pricing.calibration.batch import Batch, SmileQuotes
from pricing.calibration.problem import Problem
from pricing.calibration.quote_risk import add_quote_risk
from pricing.calibration.report import report
from pricing.calibration.result import Calibration
from pricing.calibration.search import best_fit
from pricing.calibration.spaces.choice import choose_form
from pricing.calibration.targets import Targets
from pricing.core.errors import InvalidInputError, MethodUndefinedError, Notice, PricingError
from pricing.core.numerics import DEFAULT_NUMERICS, Numerics
from pricing.kernels.fitting.three_parameters import search_with
from pricing.models.base import Model, with_valid
from pricing.smiles.dynamics import Setting
from pricing.smiles.g_cache import GCache

_THREE_PARAMETERS = ("alpha", "rho", "nu")


class Fitter:
    """A model to fit, and how. A fault in that would fail every smile, so it is refused at once."""

    def __init__(
        self, model_type: type[Model], *, fixed: Mapping[str, Any] | None = None,
        match_atm: bool = False, parametrization: str = "full", numerics: Numerics | None = None,
        quote_sensitivities: bool = False,
    ) -> None:  # fmt: skip
        self.model_type, self.match_atm, self.numerics = model_type, match_atm, numerics
        self.parametrization, self.quote_sensitivities = parametrization, quote_sensitivities
        given = {name: value for name, value in (fixed or {}).items() if value is not None}
        self._template = _checked_template(model_type, given)
        # Checked, and with the defaults of the fields that are not numbers.
        self.fixed = {
            name: value
            for name, value in vars(self._template).items()
            if name in given or name not in model_type.ranges
        }
        self.form = choose_form(model_type, parametrization)
        self.method = model_type.method_named(self._template.method)
        if self.method.traits.kind == "paths":
            message = "is too noisy to fit. Fit another method, then price with it."
            raise MethodUndefinedError(f"{self.method.name} {message}", "model", "method")

    def fit(self, smile: SmileQuotes) -> Calibration:
        """Raises if the smile is refused."""
        (found,) = self.fit_all([smile])
        if isinstance(found, PricingError):
            raise found
        return found

    def fit_all(self, smiles: Sequence[SmileQuotes]) -> list[Calibration | PricingError]:
        """By the method's own derivatives where they reach, and elsewhere by differences."""
        batch = Batch(smiles)
        return [
            found or self._by_differences(batch, index)
            for index, found in enumerate(self._by_jacobian(batch))
        ]

    def targets(self, batch: Batch, index: int) -> Targets:
        """One smile's quotes that the method can reach. Raises if the smile is refused."""
        targets = batch.targets(index)
        _check_strikes_are_reachable(self.fixed, targets)
        return targets.within(self.method.traits.reach)

    def estimated_seconds(self, strike_count: int) -> float:
        """Of one fit. Roughly, as the number of steps is not known beforehand."""
        seconds = 3e-3 * strike_count + self.solve_seconds
        return seconds * (2 if self.match_atm else 1)

    @property
    def solve_seconds(self) -> float:
        """What solving on a grid may add to one fit."""
        stand_in = self.method.fallback if self.fixed["method"] is None else None
        return (stand_in or self.method).traits.fit_seconds(self.numerics or DEFAULT_NUMERICS)

    def _by_jacobian(self, batch: Batch) -> Sequence[Calibration | None]:
        """A Jacobian is of unweighted vols, in alpha, rho and nu, and away from the bounds."""
        jacobian = self.method.traits.jacobian
        searched = tuple([name for name in self.model_type.ranges if name not in self.fixed])
        more_is_asked = self.match_atm or self.quote_sensitivities or self.numerics
        if jacobian is None or searched != _THREE_PARAMETERS or more_is_asked:
            return [None] * len(batch.smiles)
        counts = batch.counts * (batch.findings == 0)
        for index in batch.has_own_options:
            counts[index] = 0
        found, vols, errors = search_with(jacobian)(
            self.fixed["beta"], self.fixed["shift"], batch.markets, batch.ends, batch.strikes,
            batch.vols, batch.order, counts,
        )  # fmt: skip
        fits: list[Calibration | None] = []
        first, template, name = 0, self._template, self.method.name
        for end, (alpha, rho, nu, rms_bp) in zip(batch.ends.tolist(), found.tolist(), strict=True):
            fit = None
            if rms_bp >= 0:
                model = with_valid(template, {"method": name, "alpha": alpha, "rho": rho, "nu": nu})
                own_vols, own_errors = vols[first:end], errors[first:end]
                fit = Calibration(model, own_vols, own_errors, rms_bp, True, [*searched], [], [])
            fits.append(fit)
            first = end
        return fits

    def _by_differences(self, batch: Batch, index: int) -> Calibration | PricingError:
        try:
            return self._search(batch.smiles[index], self.targets(batch, index))
        except PricingError as error:
            return error

    def _search(self, smile: SmileQuotes, targets: Targets) -> Calibration:
        numerics = self.numerics or DEFAULT_NUMERICS
        setting = Setting(targets.forward, targets.expiry, GCache(16), numerics)
        earlier = None if smile.initial is None else _earlier_fit(self.model_type, smile.initial)

        def fit(held: Mapping[str, Any]) -> Calibration:
            problem = Problem(self.form(self.model_type, held, targets), setting, self.match_atm)
            search = best_fit(problem, earlier)
            result = report(problem, search)
            if self.quote_sensitivities:
                add_quote_risk(result, problem, search, smile)
            return result

        stand_in = self.method.fallback if self.fixed["method"] is None else None
        if stand_in and targets.within(stand_in.traits.reach) is targets:
            return _default_or_fallback(fit, self.fixed, stand_in.name)
        return fit(self.fixed)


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


def _checked_template(model_type: type[Model], given: Mapping[str, Any]) -> Model:
    """A model with the fixed arguments, and harmless values for the rest."""
    arguments: dict[str, Any] = {**dict.fromkeys(model_type.ranges, 0.25), **given}
    try:
        return model_type(**arguments)
    except TypeError:
        names = [field.name for field in dataclasses.fields(model_type)]
        if not (unknown := given.keys() - set(names)):
            raise
    message = f"The {model_type.type} model has no {min(unknown)}. It has {', '.join(names)}."
    raise InvalidInputError(message, "model", min(unknown))


def _earlier_fit(model_type: type[Model], initial: Model | Mapping[str, float]) -> dict[str, float]:
    if isinstance(initial, Model):
        if initial.type != model_type.type:
            raise InvalidInputError(
                f"initial is a {initial.type} model, but a {model_type.type} one is fitted.",
                "initial",
            )
        return initial.parameters
    for name, value in initial.items():
        if name not in model_type.ranges:
            raise InvalidInputError(
                f"The {model_type.type} model has no parameter {name}. "
                f"It has {', '.join(model_type.ranges)}.",
                "initial",
                name,
            )
        model_type.ranges[name].check(value, "initial", name)
    return dict(initial)


def lowest_rate(fixed: Mapping[str, Any]) -> float:
    """The barrier, if the fixed arguments place one."""
    if "shift" not in fixed and fixed.get("boundary", "free") == "free":
        return -math.inf
    return float(0.0 - fixed.get("shift", 0.0))


def _check_strikes_are_reachable(fixed: Mapping[str, Any], targets: Targets) -> None:
    lowest = lowest_rate(fixed)
    if targets.strikes[0] <= lowest < targets.forward:
        remedy = "Raise the shift" if "shift" in fixed else "Use the free boundary"
        raise InvalidInputError(
            f"The model's rate never falls below {lowest:g}, so it cannot fit the quote at strike "
            f"{targets.strikes[0]:g}. {remedy}, or leave that quote out.",
            "strikes",
            int(targets.positions[0]),
        )
