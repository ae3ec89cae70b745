"""The coordinates in which the rate diffuses evenly, on which both PDEs lay their grids."""

import math

import numpy as np

from pricing.core.errors import MethodUndefinedError
from pricing.kernels.jit import Floats
from pricing.smiles.dynamics import Dynamics

# A martingale reaches this multiple of its scale, or under absorption falls to its inverse, with so
# little consequence that stopping it there moves a price by no more than that inverse.
_FARTHEST = 1e7
_VANISHING = 1e-30


class Lamperti:
    """y, the integral of dF / C(F) from the forward in units of `std_dev`, and z, Hagan's distance.

    y = (sinh(w z) + rho (cosh(w z) - 1)) / w, where w is nu sqrt(T). Rates here are shifted.
    """

    def __init__(
        self, dynamics: Dynamics, forward: float, std_dev: float, wings: float, rho: float
    ) -> None:
        self.rate = forward + dynamics.shift
        self._free, self._power = dynamics.boundary == "free", max(1.0 - dynamics.beta, _VANISHING)
        self._std_dev, self._wings, self._rho = std_dev, max(wings, _VANISHING), rho
        self._y_of_zero = -math.copysign(abs(self.rate) ** self._power, self.rate) / (
            self._power * std_dev
        )
        self.z_of_zero = self._z(self._y_of_zero)

    def _z(self, y: float) -> float:
        zeta, rho, side = self._wings * y, self._rho, 1.0
        if zeta + rho < 0:
            zeta, rho, side = -zeta, -rho, -1.0
        root = math.hypot(zeta + rho, math.sqrt((1 - rho) * (1 + rho)))
        return (
            side
            * math.log1p(zeta * (root + zeta + 2 * rho + 1) / ((root + 1) * (1 + rho)))
            / self._wings
        )

    def y(self, z: Floats) -> Floats:
        half = 0.5 * self._wings * z
        y: Floats = 2 * np.sinh(half) * (np.cosh(half) + self._rho * np.sinh(half)) / self._wings
        return y

    @np.errstate(all="ignore")  # check_grid refuses what overflows
    def rates(self, z: Floats) -> Floats:
        y = self.y(z)
        if self._free:
            q = self._power * self._std_dev * (y - self._y_of_zero)
            rates = np.sign(q) * np.abs(q) ** (1 / self._power)
        else:
            rates = self.rate * np.exp(np.log1p(np.maximum(-y / self._y_of_zero, -1)) / self._power)
        return np.where(z == self.z_of_zero, 0.0, rates)

    def span(self, reach: float) -> tuple[float, float]:
        """The ends of a grid in z: at the reach, the barrier, or where rates stop mattering."""
        reach = min(reach, 25 / self._wings)
        if self._free:
            return -reach, reach
        growth = self._power * math.log(_FARTHEST)
        # For beta below 0.76 the grid ends at the barrier itself, and above it just short of it.
        fall = min(-math.expm1(-growth) + self._power / 12, 1.0)
        highest = max(-self._y_of_zero, min(1 / self._power, 1e3) * 0.1) * math.expm1(growth)
        return max(-reach, self._z(self._y_of_zero * fall)), min(reach, self._z(highest))


@np.errstate(all="ignore")
def check_grid(nodes: Floats, method: str) -> None:
    widths, scale = nodes[1:] - nodes[:-1], np.abs(nodes[1:])
    if not ((widths > 1e-11 * scale).all() and 1e-100 < widths.min() < widths.max() < 1e100):
        raise MethodUndefinedError(
            f"The {method} grid cannot be laid out in double precision, as the rate's spread is "
            "too small or too large beside the forward. Check alpha, or use another method.",
            "model",
        )
