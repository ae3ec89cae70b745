"""The search for the best fit: several starts, and a pull towards an earlier fit."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from pricing.calibration.minimise import (
    Objective,
    Pull,
    Residuals,
    Search,
    StableResiduals,
    minimise,
    rough_version,
)
from pricing.calibration.polish import curvature, polished
from pricing.calibration.problem import Problem
from pricing.calibration.spaces.base import LEVEL, Values
from pricing.calibration.spaces.one_diffusion import SabrForm
from pricing.core.errors import MethodUndefinedError, PricingError
from pricing.core.numerics import DEFAULT_NUMERICS
from pricing.core.quotes import BASIS_POINT
from pricing.kernels.fitting.stable_fit import StableFit
from pricing.kernels.jit import Floats
from pricing.models.base import Model
from pricing.models.catalogue import NormalSabr
from pricing.smiles.smile import Smile

_MOST_STEPS = 150
_FINALISTS = 2
_HOPELESS, _HOPELESS_BP = 1.1, 0.05  # A scout so far behind the best finished fit is dropped.
_GOOD_ENOUGH, _FAR_BETTER = 1.0, 0.6  # a norm in bp, and a share of the first start's
_MOST_CORRECTIONS = 12
_HASTY_STEPS = (5, 2)  # before the first correction, and after each. More would be undone by it.
_SETTLED, _MISLED_BP, _TAME_BETA = 0.01, 5.0, 0.25
_SAME_FIT = 1e-7  # bp: among equal fits, the earlier start wins
# What a move of one unit in a coordinate costs, in bp of RMS, from the firmest pull down.
_PULLS = (1.0, 0.3, 0.1, 0.03, 0.01, 0.0)


def best_fit(
    problem: Problem, initial: Mapping[str, float] | None = None, near: Model | None = None
) -> Search:
    """A model that is known to be `near` the answer takes the place of the form's own starts.

    A slow method is first searched in haste, and if that ends far from the quotes, in full too.
    """
    has_draft, known = problem.form.method.traits.has_draft, None
    draft = problem.drafted(0.0) if has_draft else problem
    if near is not None and initial is None:
        point = problem.locate(problem.form.searched_values(near.parameters))
        known = Search(point, math.inf) if np.isfinite(draft.residuals(point)).all() else None
    if not has_draft:
        return _search(problem, initial, known)
    quick = _corrected(problem, initial, known, in_haste=True)
    if quick.norm < _GOOD_ENOUGH:
        return quick

    def true_norm(search: Search) -> float:
        return float(np.nan_to_num(np.linalg.norm(problem.residuals(search.point)), nan=np.inf))

    thorough = _corrected(problem, initial, None, in_haste=False)
    return quick if true_norm(quick) < true_norm(thorough) - _SETTLED else thorough


def _corrected(
    problem: Problem, initial: Mapping[str, float] | None, known: Search | None, in_haste: bool
) -> Search:
    """A search of the rough draft, which a few full solves then correct."""
    draft = problem.drafted(0.0)
    found = _search(draft, initial, known, in_haste)
    for _ in range(_MOST_CORRECTIONS):
        model = draft.model(found.point)
        draft = problem.drafted_at(model)
        norm = np.linalg.norm(draft.residuals(found.point))
        # At a large beta and nu the draft can promise a fit that the full solve is nowhere near.
        is_misled = not (in_haste or norm < 2 * found.norm + _MISLED_BP)
        if is_misled and "beta" in problem.names and model.parameters["beta"] > _TAME_BETA:
            tamer = problem.below("beta", 0.75 * found.point[problem.names.index("beta")])
            return _corrected(tamer, initial, None, in_haste)._replace(restricted=True)
        if not np.isfinite(norm):
            break
        found = _search(draft, initial, found, in_haste)
        change = draft.vols(draft.model(found.point)) - draft.vols(model)
        if np.abs(change).max() < _SETTLED * BASIS_POINT:
            return found._replace(converged=not found.blocked) if in_haste else found
    return found._replace(converged=False)


def _search(
    problem: Problem, initial: Mapping[str, float] | None, known: Search | None = None,
    in_haste: bool = False,
) -> Search:  # fmt: skip
    """From the form's starts and `initial`, or else only from a `known` answer nearby."""
    form = problem.form

    def fit_normal(fixed: Mapping[str, float]) -> Values:
        matches = problem.match_atm and "alpha" not in fixed
        setting = problem.setting._replace(numerics=DEFAULT_NUMERICS)
        normal = Problem(SabrForm(NormalSabr, fixed, form.targets), setting, matches)
        return normal.model(_search(normal, None).point).parameters

    guesses = form.starts(fit_normal) if initial is not None or not known else []
    guesses = guesses[: form.hasty_starts] if in_haste else guesses
    residuals = problem.fastest_residuals()

    def run(start: Search, steps: int, on: Objective = residuals) -> Search:
        steps = min(steps, _HASTY_STEPS[bool(known)]) if in_haste else steps
        return minimise(on, start.point, problem.lower, problem.upper, steps)

    if initial is not None:
        guesses.insert(0, guesses[0] | form.searched_values(initial))
    if known:
        known = known._replace(norm=math.inf, converged=False)
        starts, restricted = [known], False
    else:
        tried = [_defined_start(problem, residuals, guess) for guess in guesses]
        starts = [start for start in tried if start]
        missed = any(not start or start.blocked for start in tried[:3])
        restricted = missed and not form.keeps_first_start  # whose other starts are only spares
    if not starts:
        raise _no_vols(problem, problem.model(problem.locate(guesses[0])))

    rough = rough_version(residuals)
    on_a_draft = 2 if in_haste else 3
    scouting_steps = 0 if known else on_a_draft if problem.setting.draft else form.scouting_steps
    if form.keeps_first_start:
        own = starts[1:] if initial is not None and len(starts) > 1 else starts
        best = _first_unless_beaten(own, partial(run, on=rough))
    else:
        best = _race(starts, partial(run, on=rough), scouting_steps)
    if rough is not residuals:
        best, leader = run(best, _MOST_STEPS), known or min(starts, key=_rank)
        if not best.norm < leader.norm - _SAME_FIT:
            best = run(leader, _MOST_STEPS)
    if initial is not None:
        anchor = problem.locate(guesses[0])
        # The best fit's misfit is the noise in the quotes, which cannot tell far smaller changes.
        allowed = best.norm + min(0.05 * best.norm, 0.05) + 1e-4
        # No start is to beat the answer, so that a mixture is never worse than its normal model.
        allowed = min(allowed, min(start.norm for start in starts) + 1e-10)
        best = (
            _nearest_fit(problem, _unit_pull(problem, anchor, initial), starts[0].point, allowed)
            or best
        )
    if problem.stable_fit is not None:
        whole: Residuals = (
            StableResiduals(residuals) if isinstance(residuals, StableFit) else problem.residuals
        )
        whole = best.pull.added_to(whole) if best.pull else whole
        best = best._replace(point=polished(whole, best.point, problem.lower, problem.upper))
    return best._replace(restricted=restricted and best.norm > _SAME_FIT)


def pull_at(
    problem: Problem, point: Floats, fitted: Mapping[str, float], initial: Mapping[str, float]
) -> Pull:
    """The pull under which a search from `initial` ended at `point`: the one in balance there."""
    form = problem.form
    anchor = problem.locate(form.searched_values(fitted) | form.searched_values(initial))
    springs = _unit_pull(problem, anchor, initial).springs
    moving, _, rows, _ = curvature(problem.residuals, point, problem.lower, problem.upper)
    gradient, force = rows @ problem.residuals(point), (springs * (point - anchor))[moving]
    firmness = min(_PULLS, key=lambda pull: np.linalg.norm(gradient + pull**2 * force))
    return Pull(anchor, firmness * springs)


def _unit_pull(problem: Problem, anchor: Floats, initial: Mapping[str, float]) -> Pull:
    """The stable form has its own pull on what `initial` leaves out."""
    names = problem.names if problem.stable_fit is None else problem.form.searched_values(initial)
    return Pull(
        anchor, np.array([float(name != LEVEL and name in names) for name in problem.names])
    )


def _rank(search: Search) -> int:
    return round(search.norm / _SAME_FIT)


def _race(starts: list[Search], run: Callable[[Search, int], Search], scouting: int) -> Search:
    """The best of the runs. With `scouting` steps, only the starts that then lead go on."""
    if scouting:
        starts = sorted((run(start, scouting) for start in starts), key=_rank)[:_FINALISTS]
    best = None
    for start in starts:
        if scouting and best is not None and start.norm > _HOPELESS * best.norm + _HOPELESS_BP:
            break
        found = start if start.converged else run(start, _MOST_STEPS)
        if best is None or found.norm < best.norm - _SAME_FIT:
            best = found
        if best.norm < _SAME_FIT:
            break
    assert best is not None
    return best


def _first_unless_beaten(starts: list[Search], run: Callable[[Search, int], Search]) -> Search:
    """Among minima of about one depth, to take the best would jump as the quotes move."""
    first = run(starts[0], _MOST_STEPS)
    if first.norm < _GOOD_ENOUGH:
        return first
    rival = min((run(start, _MOST_STEPS) for start in starts[1:]), key=_rank, default=first)
    return rival if rival.norm < _FAR_BETTER * first.norm else first


def _nearest_fit(problem: Problem, unit: Pull, point: Floats, allowed: float) -> Search | None:
    """The fit under the firmest multiple of the `unit` pull whose RMS is still allowed."""
    for firmness in _PULLS:
        pull = Pull(unit.anchor, firmness * unit.springs)
        found = minimise(
            pull.added_to(problem.residuals), point, problem.lower, problem.upper, _MOST_STEPS
        )
        point = found.point
        if (norm := float(np.linalg.norm(problem.residuals(point)))) <= allowed:
            return found._replace(norm=norm, pull=pull)
    return None


def _defined_start(problem: Problem, residuals: Objective, guess: Values) -> Search | None:
    """The guess, or else the nearest tamer one at which the method gives every quote."""
    for taming in (1.0, 0.7, 0.4, 0.1, 0.0):
        tamed = guess | {"rho": guess.get("rho", 0.0) * taming}
        for values in (tamed, tamed | {n: guess[n] * taming for n in ("beta", "nu") if n in guess}):
            start = minimise(residuals, problem.locate(values), problem.lower, problem.upper, 0)
            if math.isfinite(start.norm):
                return start._replace(blocked=taming < 1)
    return None


def _no_vols(problem: Problem, model: Model) -> PricingError:
    """Why the method leaves a quote without a vol. Most causes raise of themselves."""
    method = problem.form.method
    smile = Smile(model.pricer(problem.setting._replace(draft=False), method), method.name)
    warnings = smile.quote(problem.form.targets.strikes).warnings
    cause = "".join(f" {notice.message}" for notice in warnings)
    if problem.form.targets.cms:
        cause += " Its CMS vol may diverge: give cms_limits."
    return MethodUndefinedError(
        f"The {smile.method} method cannot price every quote.{cause}", "model"
    )
