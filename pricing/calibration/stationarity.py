"""How a fit's minimum moves with its quotes, by the implicit function theorem."""

import numpy as np

from pricing.calibration.minimise import Pull, Residuals
from pricing.calibration.polish import Curvature, curvature
from pricing.calibration.problem import Problem
from pricing.kernels.jit import Floats

_QUOTE_STEP = 2e-8  # 0.0002 bp. The model's own noise cancels, as the point does not move.
_FLAT = 1e-5  # a curvature, in bp² for a unit move, that counts as none


class Stationarity:
    """The gradient stays zero as a quote moves. That takes the whole Hessian, since the errors do
    not vanish. A parameter on a bound stays there."""

    def __init__(self, problem: Problem, point: Floats, pull: Pull | None) -> None:
        if problem.form.method.traits.has_draft:
            problem = problem.drafted_at(problem.model(point))
        self._problem, self._point, self._pull = problem, point, pull
        self._local: Curvature = curvature(
            self._residuals(problem), point, problem.lower, problem.upper
        )
        self.is_defined = bool(np.isfinite(self._local.hessian).all())
        curvatures, directions = np.linalg.eigh(np.nan_to_num(self._local.hessian))
        stiff = curvatures > _FLAT
        self.is_determined = bool(stiff.all())
        self._inverse = (directions[:, stiff] / curvatures[stiff]) @ directions[:, stiff].T

    def by_quote(self, by_parameter: Floats) -> Floats:
        """From rows of derivatives to the model's parameters, to rows of those to the wanted vols.

        Each row needs the gradient's change along only one direction.
        """
        problem, point, (moving, steps, _, _) = self._problem, self._point, self._local
        count = problem.form.targets.wanted()[0].size
        if not self.is_defined:
            return np.full((len(by_parameter), count), np.nan)
        own, bumps = (
            _parameters(problem, point),
            np.eye(point.size)[moving] * (0.01 * steps)[:, None],
        )
        moves = np.array([_parameters(problem, point + bump) - own for bump in bumps])
        by_coordinate = by_parameter @ moves.reshape(moving.size, own.size).T / (0.01 * steps)
        directions = by_coordinate @ self._inverse
        lengths = np.abs(directions / steps).max(axis=1, initial=1e-300)
        nudges = (directions / lengths[:, None]) @ np.eye(point.size)[moving]

        def slopes(problem: Problem) -> Floats:
            residuals = self._residuals(problem)
            pairs = ((residuals(point + nudge), residuals(point - nudge)) for nudge in nudges)
            return np.asarray(lengths * [0.25 * (up - down) @ (up + down) for up, down in pairs])

        before, found = slopes(problem.bumped(0, 0.0)), np.empty((len(by_parameter), count))
        for index in range(count):
            bumped = problem.bumped(index, _QUOTE_STEP)
            found[:, index] = before - slopes(bumped)
            if index == problem.matched:  # The level follows that quote of itself.
                found[:, index] += by_parameter @ (_parameters(bumped, point) - own)
        return found / _QUOTE_STEP

    def _residuals(self, problem: Problem) -> Residuals:
        return self._pull.added_to(problem.residuals) if self._pull else problem.residuals


def _parameters(problem: Problem, point: Floats) -> Floats:
    return np.array(list(problem.model(point).parameters.values()))
