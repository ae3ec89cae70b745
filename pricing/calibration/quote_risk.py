"""How the fitted parameters move with the quotes, by the implicit function theorem."""

from collections.abc import Callable

import numpy as np

from pricing.calibration.minimise import Residuals, Search
from pricing.calibration.problem import Problem
from pricing.calibration.result import Calibration
from pricing.calibration.smile_quotes import SmileQuotes
from pricing.calibration.targets import Targets
from pricing.core.errors import Notice
from pricing.core.quotes import convert_quotes
from pricing.kernels.jit import Floats

_STEP = 1e-4  # in the coordinates
_CURVATURE_STEP = 1e-3
_FINE_CURVATURE_STEP = 1e-4  # for the stable mixture, whose prices are exact and bend sharply
_QUOTE_STEP = 1e-6  # 0.01 bp
_FLAT = 1e-5  # a curvature, in bp² for a unit move, that counts as none


def add_quote_risk(result: Calibration, problem: Problem, search: Search) -> None:
    """Each parameter's derivative to each normal vol, in the caller's order."""
    targets = problem.form.targets
    risk, warnings = _quote_risk(problem, search)
    result.warnings += warnings
    result.quote_sensitivities = {
        name: _in_callers_order(targets, row[: targets.vols.size]) for name, row in risk.items()
    }
    if targets.cms:
        result.cms_sensitivities = {name: float(row[-1]) for name, row in risk.items()}


def in_the_quotes_kind(result: Calibration, smile: SmileQuotes, targets: Targets) -> None:
    """From derivatives to the normal vols to those to the quotes as they were given."""
    if (name := smile.given()[0]) == "normal_vols" or not result.quote_sensitivities:
        return
    strikes = smile.checked_strikes()
    vols = targets.all_vols[: strikes.size]
    up, down = (
        convert_quotes(
            forward=targets.forward, expiry=targets.expiry, strikes=strikes,
            normal_vols=vols * (1 + move), option_type=smile.option_type,
            black_shift=smile.black_shift if name == "black_vols" else None,
        )
        for move in (1e-6, -1e-6)
    )  # fmt: skip
    kind, scale = ("time_values", smile.annuity) if name == "prices" else (name, 1.0)
    used = targets.positions[targets.positions < strikes.size]
    per_quote = 2e-6 * vols[used] / (scale * (getattr(up, kind) - getattr(down, kind))[used])
    for row in result.quote_sensitivities.values():
        row[used] *= per_quote


def _in_callers_order(targets: Targets, values: Floats) -> Floats:
    """A quote that was left out moves nothing."""
    ordered = np.zeros(targets.all_strikes.size)
    ordered[targets.positions] = values
    return ordered


def _quote_risk(problem: Problem, search: Search) -> tuple[dict[str, Floats], list[Notice]]:
    """The derivative of each parameter to each of the wanted vols.

    The gradient stays zero as a quote moves. That takes the whole Hessian, since the errors do not
    vanish. A parameter on a bound stays there.
    """
    point, count = search.point, problem.form.targets.wanted()[0].size
    if problem.form.method.traits.has_draft:
        problem = problem.drafted_at(problem.model(point))
    room = np.minimum(point - problem.lower, problem.upper - point)
    moving = np.flatnonzero(room > 1e-9)
    basis = np.eye(point.size)[moving]

    def objective(problem: Problem) -> Residuals:
        return problem.residuals if search.pull is None else search.pull.added_to(problem.residuals)

    def central(function: Callable[[Floats], Floats], at: Floats, step: float) -> Floats:
        steps = np.minimum(step, 0.4 * room[moving])
        rows = [
            (function(at + h * e) - function(at - h * e)) / (2 * h)
            for h, e in zip(steps, basis, strict=True)
        ]
        return np.array(rows).reshape(moving.size, function(at).size)

    residuals = objective(problem)
    errors, rows = residuals(point), central(residuals, point, _STEP)
    wide = _CURVATURE_STEP if problem.stable_fit is None else _FINE_CURVATURE_STEP
    bends = central(lambda at: central(residuals, at, wide) @ errors, point, wide)
    hessian = rows @ rows.T + 0.5 * (bends + bends.T)
    names = list(problem.model(point).parameters)
    if not np.isfinite(hessian).all():
        message = (
            "The method is undefined right beside the fit, so it has no derivative to the quotes."
        )
        return {name: np.full(count, np.nan) for name in names}, [
            Notice("quote_risk_undefined", message)
        ]
    curvatures, directions = np.linalg.eigh(hessian)
    stiff = curvatures > _FLAT
    inverse = (directions[:, stiff] / curvatures[stiff]) @ directions[:, stiff].T

    def parameters(problem: Problem, at: Floats) -> Floats:
        return np.array(list(problem.model(at).parameters.values()))

    def gradient(problem: Problem) -> Floats:
        # The Jacobian depends on the quotes only through match_atm, vega weights or an anchor.
        own = objective(problem)
        return (central(own, point, _STEP) if problem.depends_on_quotes else rows) @ own(point)

    by_coordinate, risk = (
        central(lambda at: parameters(problem, at), point, _STEP),
        np.zeros((count, len(names))),
    )
    for index in range(count):
        up, down = problem.bumped(index, _QUOTE_STEP), problem.bumped(index, -_QUOTE_STEP)
        move = -inverse @ (gradient(up) - gradient(down))
        risk[index] = move @ by_coordinate + parameters(up, point) - parameters(down, point)
    message = "The quotes leave some mix of the parameters free. Its derivative is given as zero."
    warnings = [] if stiff.all() else [Notice("quote_risk_undefined", message)]
    return dict(zip(names, np.ascontiguousarray(risk.T) / (2 * _QUOTE_STEP), strict=True)), warnings
