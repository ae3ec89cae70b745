"""`exact_fit`: from a fit to one that reprices its quotes, or comes as near as soundness allows."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricing.calibration.correction_search import find_correction
from pricing.calibration.result import Calibration
from pricing.calibration.targets import Targets
from pricing.core.errors import MethodUndefinedError, Notice
from pricing.core.numerics import Numerics
from pricing.core.quotes import BASIS_POINT
from pricing.kernels.fitting.repair import nearest_sound_vols
from pricing.kernels.jit import Floats
from pricing.kernels.vols.bachelier import bachelier_time_values, bachelier_vols
from pricing.methods.corrected import CorrectedPricer
from pricing.models.base import Model, with_valid
from pricing.risk.arbitrage import check_smile
from pricing.risk.cms import cms
from pricing.risk.replication import NO_LIMITS
from pricing.smiles.pricer import Pricer
from pricing.smiles.smile import Smile

_OF_THE_BARE_SMILE = ("fit_allows_arbitrage", "inaccurate_approximation")
_CALMER = (0.7, 0.3, 0.1)  # shares of the fitted vol
_STEEP = 1000.0
_PROMISED_BP, _EXACT_AT_BARRIER_BP = 0.05, 1e-3
_MOST_ABOVE_FLOOR_BP, _NEAR_FLOOR_BP = 0.25, 0.3  # what is aimed at, and what will do


class _Attempt(NamedTuple):
    """The better of two is the lesser."""

    is_unsound: bool
    misses: bool
    rms_bp: float
    fit: Calibration


def corrected_fit(
    fit: Calibration, targets: Targets, numerics: Numerics | None, match_atm: bool
) -> Calibration:
    def smile_of(model: Model) -> Smile:
        return model.smile(forward=targets.forward, expiry=targets.expiry, numerics=numerics)

    model, change = replace(fit.model, correction=None), None
    smile, sound = smile_of(model), model.chosen_method().sound_version
    if sound is not None and not _is_sound(smile):
        change = f"{smile.method} allows arbitrage here, so the exact fit is built on {sound.name}."
        smile = smile_of(model := replace(model, method=sound.name))
    best = _attempt(fit, model, smile, targets, match_atm)
    has_barrier = smile.pricer.lowest_rate > -math.inf
    for calmer in _calmer_models(model, fit.fitted, targets.expiry) if has_barrier else ():
        if not (best.is_unsound or best.misses):
            break
        if (found := _attempt(fit, calmer, smile_of(calmer), targets, match_atm))[:3] < best[:3]:
            best, change = found, _what_changed(model, calmer)
    if best.is_unsound:
        message = f"No correction of this {model.type} model reaches the quotes without arbitrage."
        raise MethodUndefinedError(
            f"{message} Use the mixture, or leave out exact_fit.", "exact_fit"
        )
    best.fit.warnings += [Notice("method_changed", change)] if change else []
    return best.fit


def _calmer_models(model: Model, fitted: list[str], expiry: float) -> Iterator[Model]:
    """No map can split the mass at a barrier. These have less of it, and smoother prices."""
    if model.exact_case.keys() <= {"method", *fitted}:
        model = replace(model, **model.exact_case)
    if "nu" in fitted:
        model = with_valid(model, {"nu": min(model.parameters["nu"], expiry**-0.5)})
    for share in _CALMER if "alpha" in fitted else ():
        yield with_valid(model, {name: share * getattr(model, name) for name in model.vol_names})


def _what_changed(fitted: Model, used: Model) -> str:
    changes = (f"{n} = {v:.3g}" for n, v in used.parameters.items() if v != getattr(fitted, n))
    return (
        f"No correction of the fitted model reaches the quotes, so this one is built on "
        f"{used.method} with {', '.join(changes)}. The mixture needs no such change."
    )


def _attempt(
    fit: Calibration, model: Model, bare: Smile, targets: Targets, match_atm: bool
) -> _Attempt:
    base = bare.pricer
    strikes, aims, floor = _aims(base, targets, match_atm)
    has_barrier = base.lowest_rate > -math.inf
    found = find_correction(base, strikes, aims, holds_barrier=has_barrier)
    if has_barrier and found.miss > _EXACT_AT_BARRIER_BP:
        found = find_correction(base, strikes, aims, holds_barrier=False)
    smile = Smile(CorrectedPricer(base, found.correction, found.cells), bare.method)
    warnings = [warning for warning in fit.warnings if warning.code not in _OF_THE_BARE_SMILE]
    fit = replace(fit, model=replace(model, correction=found.correction), warnings=warnings)
    _restate(fit, smile, targets)

    if (lowest := smile.pricer.lowest_rate) != base.lowest_rate:
        message = f"To reach the quotes, the correction moves the lowest rate to {lowest:.4g}"
        warnings.append(Notice("barrier_moved", f"{message}. A larger shift may avoid that."))
    errors = fit.errors_bp[targets.positions] * BASIS_POINT
    is_near = found.miss < _PROMISED_BP or (floor > 0 and _rms_bp(errors) < floor + _NEAR_FLOOR_BP)
    misses = not (is_near and np.isfinite(errors).all())
    if misses:
        message = "No smooth correction of this model reaches every quote. errors_bp has the gaps."
        warnings.append(Notice("not_exact", message))
    if fit.quote_sensitivities:
        message = "The derivatives to the quotes are the parameters'. The correction moves too."
        warnings.append(Notice("quote_risk_undefined", message))
    # A steep map magnifies the errors in the model's prices.
    is_steep = max(found.correction.slopes) > _STEEP * min(found.correction.slopes)
    is_unsound = is_steep and not check_smile(smile, targets.strikes).arbitrage_free
    return _Attempt(is_unsound, misses, fit.rms_bp, fit)


def _is_sound(smile: Smile) -> bool:
    """Far beyond the quotes too, since a correction keeps the sign of the density."""
    return smile.pricer.is_exact or check_smile(smile).arbitrage_free


def _aims(base: Pricer, targets: Targets, match_atm: bool) -> tuple[Floats, Floats, float]:
    """The distinct strikes that the model prices, the vols to reach there, and the floor in bp.

    The nearest sound vols to quotes with arbitrage leave gaps in the density, and may need mass at
    infinity. A little of the model's own prices is mixed in, which has neither.
    """
    market, count = (targets.forward, targets.expiry), np.array([targets.strikes.size])
    weights = np.ones(targets.strikes.size)
    if match_atm:
        weights[targets.at_the_money()] = 1e8
    _, repaired = nearest_sound_vols(
        np.array(market), count, targets.strikes, targets.vols, weights, np.arange(count[0]), count
    )
    logs = base.log_time_values(targets.strikes)
    kept = np.isfinite(logs) & np.append(True, np.diff(targets.strikes) > 0)
    if not kept.any():
        raise MethodUndefinedError(
            "The method prices no quoted strike, so none can be hit.", "model"
        )
    strikes, quotes, repaired, logs = (
        values[kept] for values in (targets.strikes, targets.vols, repaired, logs)
    )
    if (floor := _rms_bp(repaired - quotes)) == 0:
        return strikes, repaired, floor
    nearest, share = bachelier_time_values(*market, strikes, repaired, True), 0.5
    while True:
        mixed = np.logaddexp(math.log1p(-share) + nearest, math.log(share) + logs)
        vols = bachelier_vols(*market, strikes, mixed)
        excess = _rms_bp(vols - quotes) - floor
        if excess < min(0.02 + 0.1 * floor, _MOST_ABOVE_FLOOR_BP) or share < 1e-30:
            return strikes, vols, floor
        share *= 0.7 if share > 1e-3 else 0.1


def _restate(fit: Calibration, smile: Smile, targets: Targets) -> None:
    fit.normal_vols = vols = smile.pricer.normal_vols(targets.all_strikes)
    fit.errors_bp = np.where(targets.all_vols > 0, vols - targets.all_vols, np.nan) / BASIS_POINT
    errors = fit.errors_bp[targets.positions]
    if quote := targets.cms:
        fit.cms_vol = cms(smile, limits=None if quote.limits == NO_LIMITS else quote.limits).cms_vol
        fit.cms_error_bp = (fit.cms_vol - quote.vol) / BASIS_POINT
        errors = np.append(errors, fit.cms_error_bp)
    fit.rms_bp = _rms_bp(errors[~np.isnan(errors)] * BASIS_POINT)


def _rms_bp(errors: Floats) -> float:
    return math.sqrt(errors @ errors / errors.size) / BASIS_POINT
