"""How the fitted parameters move with the quotes, by the implicit function theorem."""

from collections.abc import Callable

import numpy as np

from pricing.calibration.minimise import Residuals, Search
from pricing.calibration.problem import Problem
from pricing.core.errors import Notice
from pricing.kernels.jit import Floats
from pricing.methods import DRAFTED_METHODS

_STEP = 1e-4  # in the coordinates
_CURVATURE_STEP = 1e-3
_QUOTE_STEP = 1e-6  # 0.01 bp
_FLAT = 1e-5  # a curvature, in bp² for a unit move, that counts as none


def quote_risk(problem: Problem, search: Search) -> tuple[dict[str, Floats], list[Notice]]:
    """The derivative of each parameter to each of the wanted vols.

    The gradient stays zero as a quote moves. That takes the whole Hessian, since the errors do not
    vanish. A parameter on a bound stays there.
    """
    point, count = search.point, problem.form.targets.wanted()[0].size
    if problem.form.method in DRAFTED_METHODS:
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
    bends = central(
        lambda at: central(residuals, at, _CURVATURE_STEP) @ errors, point, _CURVATURE_STEP
    )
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
        # Only matching the money, or vega weights, make the Jacobian depend on the quotes.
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
