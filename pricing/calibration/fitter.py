"""The one way from quotes to fits, for every model and method, and any number of smiles."""

import contextlib
import copy
import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

import numpy as np

from pricing.calibration.batch import Batch
from pricing.calibration.exact_fit import corrected_fit
from pricing.calibration.problem import Problem
from pricing.calibration.quote_risk import add_quote_risk, in_the_quotes_kind
from pricing.calibration.rebase import rebased_fit
from pricing.calibration.report import report
from pricing.calibration.result import Calibration, set_atm_apart
from pricing.calibration.search import best_fit
from pricing.calibration.smile_quotes import SmileQuotes
from pricing.calibration.soundness import add_floor, unsound_fit
from pricing.calibration.spaces.choice import choose_form
from pricing.calibration.tail_fit import add_tails, check_tails
from pricing.calibration.targets import Targets
from pricing.core import checks
from pricing.core.errors import InvalidInputError, MethodUndefinedError, PricingError
from pricing.core.numerics import DEFAULT_NUMERICS, Numerics
from pricing.core.quotes import BASIS_POINT
from pricing.core.stopping import stop_if_asked
from pricing.core.units import doubtful_shift
from pricing.kernels.cases import ALPHA, BETA, COLUMNS, FORWARD, NU, RHO, SHIFT
from pricing.kernels.fitting.three_parameters import search_with
from pricing.models.base import Model, model_type_of, with_valid
from pricing.smiles.dynamics import Setting
from pricing.smiles.g_cache import GCache

MatchAtm = bool | Literal["rebase"]

_THREE_PARAMETERS = ("alpha", "rho", "nu")
_LEAST_VOL = 1e-100  # Its square must not underflow.
_NO_BETTER_BP = 1e-3
_PASSES: dict[MatchAtm, int] = {False: 1, True: 2, "rebase": 3}


class Fitter:
    """A model to fit, and how. A fault in that would fail every smile, so it is refused at once."""

    def __init__(
        self, model: type[Model] | str, *, fixed: Mapping[str, Any] | None = None,
        match_atm: MatchAtm = False, parametrization: str | None = None,
        numerics: Numerics | None = None, quote_sensitivities: bool = False,
        exact_fit: bool = False,
    ) -> None:  # fmt: skip
        model_type = model_type_of(model)
        checks.check_type(fixed, Mapping | None, "fixed", "a mapping, as in {'beta': 0.5}")
        checks.check_type(numerics, Numerics | None, "numerics", "Numerics")
        checks.check_type(parametrization, str | None, "parametrization", "stable, full or reduced")
        if isinstance(match_atm, str) and match_atm != "rebase":
            message = f"match_atm is {match_atm!r}, but must be true, false or 'rebase'."
            raise InvalidInputError(message, "match_atm")
        self.model_type, self.match_atm, self.numerics = model_type, match_atm, numerics
        self.quote_sensitivities, self.exact_fit = quote_sensitivities, exact_fit
        self.near: Model | None = None
        given = {name: value for name, value in fixed.items() if value is not None} if fixed else {}
        if given.get("boundary") == "free" and "shift" in model_type.ranges:
            given.setdefault("shift", 0.0)  # That boundary is there so that none is needed.
        self._template, self.tails = _checked_template(model_type, given), None
        if self._template.tails:  # They are added to the finished fit.
            self.tails = self._template.tails
            self._template = dataclasses.replace(self._template, tails=None)
        # Checked, and with the defaults of the fields that are not numbers.
        self.fixed, ranges = vars(self._template).copy(), model_type.ranges
        self._searched = tuple([name for name in ranges if name not in given])
        for name in self._searched:
            del self.fixed[name]
        self.form = choose_form(model_type, parametrization)
        self.method = self._template.chosen_method()
        if self.method.traits.kind == "paths":
            message = "is too noisy to fit. Fit another method, then price with it."
            raise MethodUndefinedError(f"{self.method.name} {message}", "model", "method")

    def but(self, *, match_atm: MatchAtm, exact_fit: bool | None = None) -> Self:
        """The same model, fitted another way."""
        other = copy.copy(self)
        other.match_atm = match_atm
        other.exact_fit = self.exact_fit if exact_fit is None else exact_fit
        return other

    def starting_from(self, near: Model) -> Self:
        """For quotes whose fit is known to lie near this model."""
        other = copy.copy(self)
        other.near = near
        return other

    def fit(self, smile: SmileQuotes) -> Calibration:
        """Raises if the smile is refused."""
        (found,) = self.fit_all([smile])
        if isinstance(found, PricingError):
            raise found
        return found

    def fit_all(self, smiles: Sequence[SmileQuotes]) -> list[Calibration | PricingError]:
        """By the method's own derivatives where they reach, and elsewhere by differences."""
        if self.tails is None:
            return self._fit_cores(smiles)
        batch = Batch(smiles)
        cores = [dataclasses.replace(smile, cms_vol=None, cms_limits=None) for smile in smiles]
        fits = self._fit_cores(cores)
        for index, fit in enumerate(fits):
            try:
                check_tails(self.tails, targets := self.targets(batch, index))
                if isinstance(fit, Calibration):
                    add_tails(fit, self.tails, targets, self.numerics)
                    fit.quotes = smiles[index]
            except PricingError as error:
                fits[index] = error
        return fits

    def _fit_cores(self, smiles: Sequence[SmileQuotes]) -> list[Calibration | PricingError]:
        batch = Batch(smiles)
        floors, repaired = batch.floors()
        fits: list[Calibration | PricingError] = []
        for index, (smile, fit) in enumerate(zip(smiles, self._by_jacobian(batch), strict=True)):
            try:
                fit = fit or self._by_differences(smile, self.targets(batch, index))
                if self.exact_fit and self.match_atm != "rebase":
                    targets = self.targets(batch, index)
                    fit = corrected_fit(fit, targets, self.numerics, bool(self.match_atm))
            except PricingError as error:
                fits.append(error)
                continue
            if floors[index] and self.match_atm != "rebase":  # That has the moved quotes' floor.
                add_floor(fit, floors[index], repaired[batch.own(index)])
            if smile.atm_vol is not None:
                set_atm_apart(fit)
            fit.quotes = smile
            fits.append(fit)
        return fits

    def targets(self, batch: Batch, index: int) -> Targets:
        """One smile's quotes that the method can reach. Raises if the smile is refused."""
        targets = batch.targets(index)
        if (least := targets.vols.min()) < _LEAST_VOL:
            message = f"A quote's normal vol is {least:g}, which is too small to fit. Leave it out."
            raise InvalidInputError(
                message, "strikes", int(targets.positions[targets.vols.argmin()])
            )
        self._check_strikes_are_reachable(targets)
        if doubts := doubtful_shift("shift", self.fixed.get("shift"), targets.forward):
            targets = dataclasses.replace(targets, warnings=(*targets.warnings, *doubts))
        return targets.within(self.method.traits.reach)

    @property
    def lowest_rate(self) -> float:
        """The barrier, if the fixed arguments place one."""
        if "shift" in self._searched or self._template.parts()[0][1].boundary == "free":
            return -math.inf
        return float(0.0 - self.fixed.get("shift", 0.0))

    def _check_strikes_are_reachable(self, targets: Targets) -> None:
        if targets.strikes[0] <= (lowest := self.lowest_rate) < targets.forward:
            remedy = "Raise the shift" if "shift" in self.fixed else "Use the free boundary"
            raise InvalidInputError(
                f"The model's rate never falls below {lowest:g}, so it cannot fit the quote at "
                f"strike {targets.strikes[0]:g}. {remedy}, or leave that quote out.",
                "strikes",
                int(targets.positions[0]),
            )

    def problem(self, targets: Targets, held: Mapping[str, Any]) -> Problem:
        """`held` are the fixed arguments, with the method."""
        numerics = self.numerics or DEFAULT_NUMERICS
        setting = Setting(targets.forward, targets.expiry, GCache(16), numerics)
        return Problem(self.form(self.model_type, held, targets), setting, bool(self.match_atm))

    def estimated_seconds(self, strike_count: int) -> float:
        """Of one fit. Roughly, as the number of steps is not known beforehand."""
        return (3e-3 * strike_count + self.solve_seconds) * _PASSES[self.match_atm]

    def usual_seconds(self) -> float:
        """Of a fit to a dozen quotes that goes well, where `estimated_seconds` is cautious."""
        return (5e-3 + self.solve_seconds) * _PASSES[self.match_atm]

    @property
    def solve_seconds(self) -> float:
        """What solving on a grid may add to one fit."""
        return self.method.traits.fit_seconds(self.numerics or DEFAULT_NUMERICS)

    def _by_jacobian(self, batch: Batch) -> Sequence[Calibration | None]:
        """A Jacobian is of unweighted vols, in alpha, rho and nu, and away from the bounds."""
        jacobian, template, names = self.method.traits.jacobian, self._template, self._searched
        asks_more = (
            self.match_atm or self.quote_sensitivities or self.numerics or template.correction
        )
        if jacobian is None or names != _THREE_PARAMETERS or asks_more:
            return [None] * len(batch.smiles)
        counts = batch.counts.copy()
        for index in [*batch.has_own_options, *batch.findings.nonzero()[0]]:
            counts[index] = 0
        beta, shift = self.fixed["beta"], self.fixed["shift"]
        found = search_with(jacobian)(
            beta, shift, batch.markets, batch.ends, batch.strikes, batch.vols, batch.order, counts
        )
        # The search's own copy of the formula may round otherwise than the one that prices.
        vols, is_fitted = np.full(batch.vols.size, np.nan), found[:, 3] >= 0
        if is_fitted.any():
            cases = np.empty((is_fitted.size, COLUMNS))
            cases[:, ALPHA], cases[:, RHO : NU + 1] = found[:, 0], found[:, 1:3]
            cases[:, BETA], cases[:, SHIFT], cases[:, FORWARD:] = (
                beta,
                shift,
                batch.markets.reshape(-1, 2),
            )
            sizes = batch.ends.copy()
            sizes[1:] -= batch.ends[:-1]
            vols = jacobian.vols(cases.repeat(sizes, axis=0), batch.strikes)
        with np.errstate(all="ignore"):  # Those of a smile that is refused mean nothing.
            errors = (vols - batch.vols) / BASIS_POINT
        fits: list[Calibration | None] = []
        first, name = 0, self.method.name
        for end, row in zip(batch.ends.tolist(), found.tolist(), strict=True):
            fit, (alpha, rho, nu, rms_bp, low, high) = None, row
            if rms_bp >= 0:
                model = with_valid(template, {"method": name, "alpha": alpha, "rho": rho, "nu": nu})
                warnings = [unsound_fit(low, high)] if low < high else []
                own_vols, own_errors = vols[first:end], errors[first:end]
                fit = Calibration(model, own_vols, own_errors, rms_bp, True, [*names], [], warnings)
            fits.append(fit)
            first = end
        return fits

    def _by_differences(self, smile: SmileQuotes, targets: Targets) -> Calibration:
        stop_if_asked()
        if self.match_atm == "rebase":
            shape, matching = self.but(match_atm=False, exact_fit=False), self.but(match_atm=True)
            fit = rebased_fit(shape.fit, matching.fit, smile, targets, self.numerics)
        else:
            fit = self._best_search(smile, targets)
        in_the_quotes_kind(fit, smile, targets)
        return fit

    def _best_search(self, smile: SmileQuotes, targets: Targets) -> Calibration:
        """A default on a grid also tries the exact case within it, which reaches a larger nu."""
        held, case = self.fixed | {"method": self.method.name}, self.model_type.exact_case
        is_open = case and all(self.fixed.get(name) is None for name in case)
        if not (is_open and self.solve_seconds):
            return self._search(smile, targets, held)
        exact = self._search(smile, targets, {**held, **case})
        with contextlib.suppress(MethodUndefinedError):
            if (found := self._search(smile, targets, held)).rms_bp < exact.rms_bp - _NO_BETTER_BP:
                return found
        exact.fitted = [*self._searched]
        exact.at_bounds[:0] = [name for name in self._searched if name in case]
        return exact

    def _search(self, smile: SmileQuotes, targets: Targets, held: Mapping[str, Any]) -> Calibration:
        earlier = (
            None if (given := smile.earlier()) is None else _earlier_fit(self.model_type, given)
        )
        problem = self.problem(targets, held)
        search = best_fit(problem, earlier, self.near)
        fit = report(problem, search)
        if self.quote_sensitivities:
            add_quote_risk(fit, problem, search)
        return fit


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
