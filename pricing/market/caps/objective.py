"""What a fit to caps minimises: n (log v + v / V) + |pulls|², for n errors of mean square v.

So the pulls, which keep the parameters smooth, count in proportion to the misfit, up to V. Where
the model can meet the quotes they vanish, and bias nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.calibration.spaces.base import LEVEL
from pricing.calibration.spaces.stable import StableMixtureForm
from pricing.core.quotes import BASIS_POINT
from pricing.core.stopping import stop_if_asked
from pricing.kernels.fitting.damped_step import damped_step, moved
from pricing.kernels.jit import Floats
from pricing.market.caps.surface import Surface

# The change in a coordinate, while the expiry grows by a factor e, that costs 1.
_USUAL_CHANGES = {LEVEL: 0.15, "rho": 0.15, "nu": 0.15}
_USUAL_CHANGE = 0.05
# Of the stable mixture: the centres of its coordinates, and the distances from them that cost 1.
CENTRES = {"alpha1": 0.0, "beta1": 0.2, "rho2": 0.0, "p": 0.5}
_WIDTHS = {"alpha1": 0.25, "beta1": 0.03, "rho2": 0.2, "p": 0.1}
NU_RATIO, _NU_WIDTH = 0.85, 0.08  # nu1 over nu2; in nu1 times the root of the expiry
_NU_REACH = 1.5  # A larger nu, times the root of the expiry, makes for heavy tails.

_LEAST_MISFIT, _MOST_NOISE = 1e-5, 2.0  # bp
_MOST_STEPS, _LEAST_GAIN = 100, 2e-3
_NEAR = 10.0  # After a larger gain, the curvature has changed too much to learn from.
_FIRST_DAMPING = 100.0  # about the pulls' own stiffness


class State(NamedTuple):
    point: Floats
    flat_vols: Floats
    errors: Floats  # weighted, in bp
    cost: float


class Objective:
    """`offsets` are added to the surface's flat vols, which may be those of a rough draft."""

    def __init__(self, surface: Surface, by_vega: bool, offsets: Floats | float = 0.0) -> None:
        self.surface, self._by_vega, self._offsets = surface, by_vega, offsets
        self._scales = self.scales(surface.quotes)
        self._pulls, self._centres = _pulls(surface)

    def scales(self, quotes: Floats) -> Floats:
        """From a vol's error to its weighted error in bp."""
        if not self._by_vega:
            return np.full(quotes.size, 1 / BASIS_POINT)
        flat = self.surface.flat
        return np.sqrt(flat.vegas(quotes) / flat.vegas(np.full(quotes.size, np.inf))) / BASIS_POINT

    def at(self, point: Floats) -> State:
        return self._state(point, self.surface.flat_vols(point))

    def along(self, state: State, jacobian: Floats, coordinate: int, step: float) -> State:
        """A step away, if the flat vols were linear."""
        point = state.point + step * (np.arange(state.point.size) == coordinate)
        return self._state(point, state.flat_vols + step * jacobian[:, coordinate])

    def _state(self, point: Floats, vols: Floats) -> State:
        stop_if_asked()
        errors = (vols + self._offsets - self.surface.quotes) * self._scales
        pulls = self._pulls @ point - self._centres
        misfit = _misfit(errors)
        cost = errors.size * (math.log(misfit) + misfit / _MOST_NOISE**2) + float(pulls @ pulls)
        return State(point, vols, errors, cost)

    def gradient(self, state: State, jacobian: Floats, quotes: Floats) -> Floats:
        """The cost's, times half the noise's variance, if these were the quotes."""
        scales = self._scales if quotes is self.surface.quotes else self.scales(quotes)
        errors = (state.flat_vols + self._offsets - quotes) * scales
        pulled = self._pulls.T @ (self._pulls @ state.point - self._centres)
        return np.asarray((errors * scales) @ jacobian + _variance(errors) * pulled)

    def minimise(self, state: State, least_gain: float = _LEAST_GAIN) -> tuple[State, bool]:
        """Levenberg-Marquardt from a defined state, and whether it converged.

        The errors do not vanish, so their own curvature counts. It is learnt from the steps, by
        updates of rank one (Nocedal and Wright, Numerical Optimization, 6.2 and 10.3).
        """
        surface, damping, size = self.surface, _FIRST_DAMPING, state.point.size
        learnt, last = np.zeros((size, size)), None
        for _ in range(_MOST_STEPS if size else 0):
            point, variance = state.point, _variance(state.errors)
            jacobian = surface.jacobian(point, state.flat_vols)
            gradient = self.gradient(state, jacobian, surface.quotes) / variance
            weighted = jacobian * self._scales[:, None]
            hessian = weighted.T @ weighted / variance + self._pulls.T @ self._pulls
            if last is not None:
                learnt = _secant_update(learnt, hessian, point - last[0], gradient - last[1])
            is_blocked = False  # by a region where the method is undefined
            while True:
                step, predicted = _step(
                    hessian + learnt,
                    gradient,
                    damping,
                    surface.lower - point,
                    surface.upper - point,
                )
                if predicted <= least_gain:
                    return state, not is_blocked
                if predicted < math.inf:
                    trial = self.at(moved(point, step, surface.lower, surface.upper))
                    if (gain := state.cost - trial.cost) > 0:
                        break
                    is_blocked |= math.isnan(gain)
                if learnt.any():
                    learnt[:] = 0.0
                else:
                    damping = max(6 * damping, _FIRST_DAMPING)
            damping *= max(0.2, 1 - (2 * min(gain / predicted, 1.0) - 1) ** 3)  # Nielsen's rule
            state, last = trial, (point, gradient) if gain < _NEAR else None
        return state, not size


def _step(
    hessian: Floats, gradient: Floats, damping: float, least: Floats, most: Floats
) -> tuple[Floats, float]:
    """The step within the box and its predicted gain, which is infinite if there is no minimum."""
    try:
        root = np.linalg.cholesky(hessian + damping * np.eye(gradient.size)).astype(float)
    except np.linalg.LinAlgError:
        return gradient, math.inf
    step, _ = damped_step(root, np.linalg.solve(root, gradient).astype(float), 0.0, least, most)
    return step, float(-step @ (2 * gradient + hessian @ step))


def _secant_update(learnt: Floats, known: Floats, step: Floats, change: Floats) -> Floats:
    """So that the two Hessians together take the last step to the gradient's change."""
    missing = change - (known + learnt) @ step
    along = float(missing @ step)
    if abs(along) <= 1e-4 * np.linalg.norm(missing) * np.linalg.norm(step):
        return learnt
    return learnt + np.outer(missing, missing) / along


def _misfit(errors: Floats) -> float:
    return float(errors @ errors) / errors.size + _LEAST_MISFIT**2


def _variance(errors: Floats) -> float:
    """The noise in the quotes, against which the pulls are weighed."""
    return 1 / (1 / _misfit(errors) + 1 / _MOST_NOISE**2)


def _pulls(surface: Surface) -> tuple[Floats, Floats]:
    """A matrix, and what it should take a point to."""
    names, count = surface.forms[0].names, len(surface.forms)
    gaps = np.diff(np.log([form.targets.expiry for form in surface.forms]))
    changes = [_USUAL_CHANGES.get(name.rstrip("12"), _USUAL_CHANGE) for name in names]
    slopes = np.diff(np.eye(count), axis=0) / np.sqrt(gaps)[:, None]
    blocks = [np.kron(slopes, np.diag(1 / np.array(changes)))]
    centres = [np.zeros(len(blocks[0]))]
    if isinstance(surface.forms[0], StableMixtureForm):
        own = dict(zip(names, np.eye(len(names)), strict=True))
        ties = [(own[n] / _WIDTHS[n], CENTRES[n] / _WIDTHS[n]) for n in CENTRES if n in own]
        ties += [(own[name] / _NU_REACH, 0.0) for name in ("nu1", "nu2") if name in own]
        if "nu1" in own and "nu2" in own:
            ties.append(((own["nu1"] - NU_RATIO * own["nu2"]) / _NU_WIDTH, 0.0))
        blocks += [np.kron(np.eye(count), row) for row, _ in ties]
        centres += [np.full(count, centre) for _, centre in ties]
    return np.vstack(blocks), np.concatenate(centres)
