"""From the end of a search to a result, with what its user should know about it."""

import dataclasses

import numpy as np

from pricing.calibration.minimise import Search
from pricing.calibration.problem import Problem
from pricing.calibration.result import Calibration
from pricing.calibration.soundness import arbitrage_among, unsound_fit
from pricing.calibration.spaces.base import LEVEL
from pricing.core.errors import Notice
from pricing.core.quotes import BASIS_POINT
from pricing.risk.cms import cms
from pricing.risk.replication import NO_LIMITS
from pricing.smiles.smile import Smile

_LEAST_WEIGHT = 1e-8


def report(problem: Problem, search: Search) -> Calibration:
    form, targets = problem.form, problem.form.targets
    model = problem.model(search.point)
    smile = Smile(model.pricer(problem.setting, form.method), form.method.name)
    quotes, market = smile.quote(targets.all_strikes), targets.all_vols
    errors = np.where(market > 0, quotes.normal_vols - market, np.nan) / BASIS_POINT

    def public(name: str) -> str:
        return [n for n in form.level_names if n not in form.fixed][-1] if name == LEVEL else name

    on_bound = (search.point <= problem.lower) | (search.point >= problem.upper)
    at_bounds = [public(name) for name, stuck in zip(problem.names, on_bound, strict=True) if stuck]
    warnings = [*targets.warnings, *form.warnings, *quotes.warnings]
    warnings += problem.setting.numerics.unused(smile.method, smile.numerics)
    fitted_errors, cms_vol, cms_error = errors[targets.positions], None, None
    if quote := targets.cms:
        replicated = cms(smile, limits=None if quote.limits == NO_LIMITS else quote.limits)
        cms_vol, cms_error = replicated.cms_vol, (replicated.cms_vol - quote.vol) / BASIS_POINT
        fitted_errors = np.append(fitted_errors, cms_error)
        warnings += [notice for notice in replicated.warnings if notice.code.startswith("cms_")]
    distinct = len(set(targets.strikes[targets.weights > _LEAST_WEIGHT].tolist())) + bool(quote)
    if distinct < form.quotes_needed():
        message = (
            f"{distinct} quote(s) with any weight cannot determine {len(form.names)} parameters, "
            "so other values fit as well. Fix some, add quotes, or give an initial fit."
        )
        warnings.append(Notice("too_few_quotes", message))
    if at_bounds:
        where = ", ".join(f"{name} = {getattr(model, name):g}" for name in at_bounds)
        warnings.append(Notice("at_bound", f"The fit ends on a bound of the search: {where}."))
    if search.blocked or search.restricted:
        message = "The method is undefined over part of the search. The pde method may fit better."
        if problem.form.method.traits.has_draft:
            message = "The grid is unreliable over part of the search. Try the mixture."
        warnings.append(Notice("search_restricted", message))
    if not search.converged:
        message = "The search stopped short of a minimum. Fix a parameter, or change the method."
        warnings.append(Notice("not_converged", message))
    if violations := arbitrage_among(smile, targets.strikes):
        ends = [end for violation in violations for end in (violation.low, violation.high)]
        warnings.append(unsound_fit(min(ends), max(ends)))
    return Calibration(
        model=dataclasses.replace(model, method=smile.method),
        normal_vols=quotes.normal_vols,
        errors_bp=errors,
        rms_bp=float(np.sqrt(np.mean(fitted_errors**2))),
        converged=search.converged,
        fitted=[public(name) for name in form.names],
        at_bounds=at_bounds,
        warnings=warnings,
        cms_vol=cms_vol,
        cms_error_bp=cms_error,
    )
