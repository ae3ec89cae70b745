"""The best normal model, towards which the stable mixture is pulled."""

import math

import numpy as np

from pricing.calibration.minimise import StableResiduals, minimise, rough_version
from pricing.calibration.polish import Curvature, curvature, polished
from pricing.calibration.targets import Targets
from pricing.core.lazy import Lazy
from pricing.core.quotes import BASIS_POINT
from pricing.kernels.fitting import stable_fit as compiled
from pricing.kernels.fitting.closed_form_fit import Mixture, Parts
from pricing.kernels.fitting.guess import MOST_RHO, explicit_guesses, most_nu
from pricing.kernels.jit import Floats

# The variance grows like exp(nu² T). At this exponent the CMS vol is over three times alpha, and
# a penalty starts. Without it, quotes with arbitrage drive nu to its bound.
_ALLOWED_GROWTH = 4.0
_GROWTH_FIRMNESS = 0.5  # bp
# So faint that it decides only what the quotes leave open, as one quote or a flat smile does.
_FAINT = 0.005  # bp
_USUAL_NU = 0.5  # times the root of the expiry
_MOST_STEPS = 150


class Anchor:
    """Its coordinates are log alpha, rho, and nu times the root of the expiry."""

    def __init__(self, targets: Targets, parts: Parts) -> None:
        self._targets, self._unit = targets, targets.expiry**-0.5
        firmness, centres = np.zeros((2, compiled.PENALTIES))
        firmness[[compiled.RHO, compiled.NU2]] = _FAINT
        firmness[compiled.NORMAL_GROWTH] = _GROWTH_FIRMNESS
        usual = compiled.stretched(self._model(np.array([0.0, 0.0, _USUAL_NU])), targets.expiry, 1)
        centres[: len(usual)] = usual
        self._fit = compiled.StableFit(
            parts, targets.vols, np.sqrt(targets.weights) / BASIS_POINT, np.zeros(len(usual)),
            np.array([compiled.LEVEL, compiled.RHO, compiled.NU2], dtype=float),
            np.array([1.0, 1.0, self._unit]), np.zeros(2), 1.0, 1.0, firmness, centres,
            _ALLOWED_GROWTH, np.zeros(2), -1, parts,
        )  # fmt: skip
        self._lower = np.array([math.log(targets.vols.min()) - 7, -MOST_RHO, 0.0])
        self._upper = np.array(
            [math.log(targets.vols.max()) + 7, MOST_RHO, most_nu(targets.expiry) / self._unit]
        )
        self._point = self._search()

    def model(self, targets: Targets) -> Mixture:
        """For its own targets, or for bumped ones, which one of Newton's steps follows."""
        if targets is self._targets:
            return self._model(self._point)
        (moving, _, rows, _), inverse, errors = self._local
        count, point = targets.vols.size, self._point.copy()
        # A weight scales both a quote's error and its row.
        moved = errors[:count] - (targets.vols - self._targets.vols) * self._fit.scales
        change = moved * targets.weights / self._targets.weights - errors[:count]
        point[moving] -= inverse @ (rows[:, :count] @ change)
        return self._model(point)

    @Lazy
    def _local(self) -> tuple[Curvature, Floats, Floats]:
        """The curvature at the anchor, the inverse of its Hessian, and the residuals."""
        residuals = StableResiduals(self._fit)
        local = curvature(residuals, self._point, self._lower, self._upper)
        return local, np.linalg.pinv(np.nan_to_num(local.hessian)), residuals(self._point)

    def _model(self, point: Floats) -> Mixture:
        log_alpha, rho, nu = point.tolist()
        alpha = math.exp(log_alpha)
        return Mixture(alpha, 0.0, 0.0, alpha, rho, nu * self._unit, 0.0)

    def _search(self) -> Floats:
        targets, bounds, rough = self._targets, (self._lower, self._upper), rough_version(self._fit)
        starts = [
            np.clip([math.log(alpha), rho, nu / self._unit], *bounds)
            for alpha, rho, nu in explicit_guesses(*targets.smile(), 0.0, 1.0, targets.expiry)
        ]
        found = [minimise(rough, start, *bounds, _MOST_STEPS) for start in starts]
        best = min(found, key=lambda search: search.norm)
        point = minimise(self._fit, best.point, *bounds, _MOST_STEPS).point
        return polished(StableResiduals(self._fit), point, *bounds)
