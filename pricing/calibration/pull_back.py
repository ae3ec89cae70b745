"""From a value that depends on a fitted model, to its derivative to each quote behind the fit."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pricing.calibration.batch import Batch
from pricing.calibration.exact_fit import corrected_fit
from pricing.calibration.fitter import Fitter
from pricing.calibration.search import pull_at
from pricing.calibration.smile_quotes import SmileQuotes
from pricing.calibration.stationarity import Stationarity
from pricing.calibration.targets import Targets
from pricing.core.errors import PricingError
from pricing.kernels.jit import Floats
from pricing.models.base import Model, with_valid

Value = Callable[[Model], float]

_EXACT_FIT_STEP = 2e-6  # of a vol: well above the tolerance to which a correction is solved


def by_parameter(value: Value, model: Model, step: float = 1e-6) -> dict[str, float]:
    """One-sided differences, into the allowed range. NaN if the method ends on both sides."""
    own, slopes = value(model), {}
    for name, parameter in model.parameters.items():
        move = step * (
            parameter if name in model.vol_names and parameter else max(abs(parameter), 0.1)
        )
        allowed, slopes[name] = model.ranges[name], math.nan
        for side in [
            side for side in (move, -move) if allowed.low < parameter + side < allowed.high
        ]:
            with suppress(PricingError):
                slopes[name] = (value(with_valid(model, {name: parameter + side})) - own) / side
                break
    return slopes


def by_quote(fitter: Fitter, smile: SmileQuotes, model: Model, value: Value) -> Floats:
    """To each normal vol of `smile`, to which `fitter` gave `model`. One that is left out has 0."""
    targets = fitter.targets(Batch([smile]), 0)
    if fitter.match_atm == "rebase":
        return _through_rebase(fitter, smile, targets, model, value)
    if fitter.exact_fit:
        return _through_correction(fitter, smile, targets, value)
    return _through_search(fitter, smile, targets, model, by_parameter(value, model))


def _through_search(
    fitter: Fitter, smile: SmileQuotes, targets: Targets, model: Model, slopes: dict[str, float]
) -> Floats:
    problem = fitter.problem(targets, fitter.fixed | {"method": model.method})
    point = problem.locate(problem.form.searched_values(model.parameters))
    initial = smile.initial_values()
    pull = pull_at(problem, point, model.parameters, initial) if initial else None
    (row,) = Stationarity(problem, point, pull).by_quote(np.array([list(slopes.values())]))
    found = np.zeros(targets.all_vols.size)
    found[targets.positions] = row
    return found


def _through_correction(
    fitter: Fitter, smile: SmileQuotes, targets: Targets, value: Value
) -> Floats:
    """The correction is solved anew for each move, but the model is not."""
    bare_fitter = fitter.but(match_atm=fitter.match_atm, exact_fit=False)
    bare = bare_fitter.fit(smile)

    def corrected(model: Model, aims: Targets = targets) -> float:
        fit = replace(bare, model=model)
        return value(corrected_fit(fit, aims, fitter.numerics, bool(fitter.match_atm)).model)

    slopes = by_parameter(corrected, bare.model, step=1e-3)
    found, own = (
        _through_search(bare_fitter, smile, targets, bare.model, slopes),
        corrected(bare.model),
    )
    for index, position in enumerate(targets.positions):
        moved = corrected(bare.model, targets.bumped(index, _EXACT_FIT_STEP))
        found[position] += (moved - own) / _EXACT_FIT_STEP
    return found


def _through_rebase(
    fitter: Fitter, smile: SmileQuotes, targets: Targets, model: Model, value: Value
) -> Floats:
    atm, vols = targets.positions[targets.at_the_money()], targets.all_vols
    is_other, matching = np.arange(vols.size) != atm, fitter.but(match_atm=True)
    if targets.vols.size == 1:
        return by_quote(matching, smile, model, value)
    shaping = fitter.but(match_atm=False, exact_fit=False)
    others = replace(smile, normal_vols=np.where(is_other, vols, np.nan))
    shape = shaping.fit(others)
    moved = replace(smile, normal_vols=vols + (vols[atm] - shape.normal_vols[atm]) * is_other)

    def vol_at_the_money(model: Model) -> float:
        own = model.smile(forward=targets.forward, expiry=targets.expiry, numerics=fitter.numerics)
        return float(own.pricer.normal_vols(targets.all_strikes[atm : atm + 1])[0])

    found = by_quote(matching, moved, model, value)
    by_gap = ~is_other - by_quote(shaping, others, shape.model, vol_at_the_money)
    return np.asarray(found + found[is_other].sum() * by_gap)
