"""The search for the best fit: several starts, and a pull towards an earlier fit."""

import math
from collections.abc import Mapping

import numpy as np

from pricing.calibration.forms import LEVEL, SabrForm, Values
from pricing.calibration.levenberg_marquardt import Search, minimise
from pricing.calibration.problem import Problem
from pricing.errors import MethodUndefinedError, PricingError
from pricing.kernels.jit import Floats
from pricing.models import NormalSabr

_MOST_STEPS = 150
_FINALISTS = 2
_SAME_FIT = 1e-7  # bp: among equal fits, the earlier start wins
# What a move of one unit in a coordinate costs, in bp of RMS, from the firmest pull down.
_PULLS = (1.0, 0.3, 0.1, 0.03, 0.01, 0.0)


def best_fit(problem: Problem, initial: Mapping[str, float] | None = None) -> Search:
    form = problem.form

    def fit_normal(fixed: Mapping[str, float]) -> Values:
        matches = problem.match_atm and "alpha" not in fixed
        normal = Problem(SabrForm(NormalSabr, fixed, form.targets), problem.setting, matches)
        return normal.model(best_fit(normal).point).parameters

    guesses = form.starts(fit_normal)
    anchor = None
    if initial is not None:
        known = {**guesses[0], **initial}
        level = form.level_of(
            {name: known[name] for name in known if name in initial or name not in form.level_names}
        )
        guesses.insert(0, known | {LEVEL: level or known[LEVEL]})
        anchor = problem.locate(guesses[0])
    starts = [start for guess in guesses if (start := _defined_start(problem, guess))]
    if not starts:
        raise _no_start(problem, guesses[0])

    def run(start: Search, steps: int) -> Search:
        return minimise(problem.residuals, start.point, problem.lower, problem.upper, steps)

    finalists = starts
    if form.scouting_steps:
        scouts = [run(start, form.scouting_steps) for start in starts]
        finalists = sorted(scouts, key=lambda scout: round(scout.norm / _SAME_FIT))[:_FINALISTS]
    best = None
    for start in finalists:
        found = start if start.converged else run(start, _MOST_STEPS)
        if best is None or found.norm < best.norm - _SAME_FIT:
            best = found
        if best.norm < _SAME_FIT:
            break
    assert best is not None
    if anchor is None:
        return best
    # The best fit's misfit is the noise in the quotes, which cannot tell far smaller differences.
    allowed = best.norm + min(0.05 * best.norm, 0.05) + 1e-4
    # No start is to beat the answer, so that a mixture is never worse than its normal model.
    allowed = min(allowed, min(start.norm for start in starts) + 1e-10)
    return _nearest_fit(problem, anchor, starts[0].point, allowed) or best


def _nearest_fit(problem: Problem, anchor: Floats, point: Floats, allowed: float) -> Search | None:
    """The fit under the firmest pull towards `anchor` whose RMS is still allowed."""
    pulled = np.array([name != LEVEL for name in problem.names], dtype=float)
    for pull in _PULLS:

        def residuals(point: Floats, springs: Floats = pull * pulled) -> Floats:
            return np.concatenate([problem.residuals(point), springs * (point - anchor)])

        found = minimise(residuals, point, problem.lower, problem.upper, _MOST_STEPS)
        point = found.point
        if (norm := float(np.linalg.norm(problem.residuals(point)))) <= allowed:
            return found._replace(norm=norm)
    return None


def _defined_start(problem: Problem, guess: Values) -> Search | None:
    """The guess, or else the nearest tamer one at which the method gives every quote."""
    for taming in (1.0, 0.7, 0.4, 0.1, 0.0):
        tamed = guess | {"rho": guess.get("rho", 0.0) * taming}
        for values in (tamed, tamed | {n: guess[n] * taming for n in ("beta", "nu") if n in guess}):
            point = problem.locate(values)
            if math.isfinite(norm := float(np.linalg.norm(problem.residuals(point)))):
                return Search(point, norm)
    return None


def _no_start(problem: Problem, guess: Values) -> PricingError:
    """Why the method gives no smile at the first guess. Most causes raise of themselves."""
    strikes = problem.form.targets.strikes
    smile = problem.model(problem.locate(guess))._smile(problem.setting)
    cause = "".join(f" {notice.message}" for notice in smile.quote(strikes).warnings)
    return MethodUndefinedError(
        f"The {smile.method} method prices every quote at none of the starts tried.{cause}", "model"
    )
