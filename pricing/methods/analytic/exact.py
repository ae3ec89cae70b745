"""The exactly solvable cases: normal SABR at any correlation, and any beta at zero correlation."""

import math

import numpy as np

from pricing.core.errors import Notice
from pricing.kernels.cases import ALPHA, BETA, EXPIRY, NU, RHO
from pricing.kernels.exact import heat_kernel
from pricing.kernels.exact import zero_correlation as contour
from pricing.kernels.exact.normal_sabr import normal_sabr
from pricing.kernels.exact.quantity import DENSITY, LOG_TIME_VALUE, SLOPE
from pricing.kernels.jit import Floats
from pricing.methods.analytic.absorption import absorbed_mass
from pricing.smiles.dynamics import Boundary, Dynamics, Setting
from pricing.smiles.pricer import PointMass, Pricer, Together

BOUNDARY_CODES = {
    "free": contour.FREE,
    "absorbing": contour.ABSORBING,
    "reflecting": contour.REFLECTING,
}
_GRID_LIMITS = np.array([heat_kernel.COARSE_MAX_TIME, heat_kernel.MAX_TIME])


def exact_logs(boundary: Boundary, cases: Floats, strikes: Floats) -> Together:
    times = np.maximum(cases[:, EXPIRY] * cases[:, NU] * cases[:, NU], heat_kernel.VANISHING_TIME)
    is_normal = (cases[:, BETA] == 0) & (boundary == "free")
    is_exact = is_normal | (cases[:, RHO] * cases[:, NU] == 0)
    # 0 and 1 for the two formulas on the coarse grid, 2 and 3 on the fine, and more for neither.
    kinds = is_normal + 2 * _GRID_LIMITS.searchsorted(times) + 4 * ~is_exact
    logs = np.full(strikes.shape, np.nan)
    for kind in np.bincount(kinds)[:4].nonzero()[0].tolist():
        own = kinds == kind
        points = heat_kernel.FINE_POINTS if kind > 1 else heat_kernel.COARSE_POINTS
        arguments = heat_kernel.tabulate(times[own], points), cases[own], strikes[own].ravel()
        if kind % 2:
            found = normal_sabr(LOG_TIME_VALUE, *arguments)
        else:
            found = contour.zero_correlation(LOG_TIME_VALUE, BOUNDARY_CODES[boundary], *arguments)
        logs[own] = found.reshape(-1, strikes.shape[1])
    return Together(logs, left=~is_exact)


class NormalPricer(Pricer):
    is_exact = True

    def __init__(self, dynamics: Dynamics, setting: Setting) -> None:
        self.forward, self.expiry = setting.forward, setting.expiry
        self._t, tables = setting.g_cache.lookup(self.expiry, dynamics.nu)
        self._alpha, self._arguments = dynamics.alpha, (tables, dynamics.case(*setting[:2]))

    def variance(self) -> float:
        return self._alpha**2 * self.expiry * math.expm1(self._t) / self._t

    def log_time_values(self, strikes: Floats) -> Floats:
        return normal_sabr(LOG_TIME_VALUE, *self._arguments, strikes)

    def slopes_and_densities(self, strikes: Floats) -> tuple[Floats, Floats]:
        return (
            normal_sabr(SLOPE, *self._arguments, strikes),
            normal_sabr(DENSITY, *self._arguments, strikes),
        )


class ZeroCorrelationPricer(Pricer):
    """For a shifted forward that is not negative. At nu = 0 this is the CEV model."""

    is_exact = True

    def __init__(self, dynamics: Dynamics, setting: Setting) -> None:
        self.forward, self.expiry = setting.forward, setting.expiry
        self._dynamics = dynamics
        self._t, self._tables = setting.g_cache.lookup(self.expiry, dynamics.nu)
        self._case = dynamics.case(self.forward, self.expiry)
        self.place_singularity(dynamics)

    def integrate(self, quantity: int, strikes: Floats, alphas: Floats | None = None) -> Floats:
        """Perhaps with an initial vol for each strike."""
        cases, boundary = self._case, BOUNDARY_CODES[self._dynamics.boundary]
        if alphas is not None and alphas.size:
            cases = cases.repeat(alphas.size, axis=0)
            cases[:, ALPHA] = alphas
        return contour.zero_correlation(quantity, boundary, self._tables, cases, strikes)

    def log_time_values(self, strikes: Floats) -> Floats:
        return self.integrate(LOG_TIME_VALUE, strikes)

    def slopes_and_densities(self, strikes: Floats) -> tuple[Floats, Floats]:
        beta, boundary = self._dynamics.beta, self._dynamics.boundary
        slopes = self.integrate(SLOPE, strikes)
        densities = self.integrate(DENSITY, strikes)
        at_zero = strikes == -self._dynamics.shift
        if at_zero.any():
            # Half of the paths that reach zero end below it: the reflection principle.
            share = {"free": 0.5, "absorbing": 1.0, "reflecting": 0.0}[boundary]
            slopes[at_zero] = share * self._chance_of_zero() - (strikes[at_zero] >= self.forward)
            # Near zero the density goes like F^(1 - 2 beta) under absorption, else F^(-2 beta).
            if beta == 0.5:
                densities[at_zero] = self._density_beside_barrier()
            elif beta > (0.5 if boundary == "absorbing" else 0) and (beta, self._dynamics.nu) != (
                1,
                0,
            ):
                densities[at_zero] = np.nan
        return slopes, densities

    def _density_beside_barrier(self) -> float:
        """The limit at beta = 1/2, where the integral is 0/0 and the density is smooth."""
        rate = self.forward + self._dynamics.shift
        case = self._dynamics._replace(shift=0.0).case(rate, self.expiry)
        arguments = (self._tables, case, np.array([1e-11 * rate]))
        return float(contour.zero_correlation(DENSITY, contour.ABSORBING, *arguments)[0])

    def _chance_of_zero(self) -> float:
        rate = self.forward + self._dynamics.shift
        std_dev = self._dynamics.alpha * math.sqrt(self.expiry)
        return absorbed_mass(self._tables[0], self._t, std_dev, self._dynamics.beta, rate)

    def point_masses(self) -> list[PointMass]:
        if self._dynamics.boundary != "absorbing" or self._dynamics.beta == 1:
            return []
        return [PointMass(self.lowest_rate, self._chance_of_zero())]


class ReflectingPricer(ZeroCorrelationPricer):
    """Reflection pushes the mean above the forward, so a put's time value is not the call's."""

    _NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)

    def __init__(self, dynamics: Dynamics, setting: Setting) -> None:
        super().__init__(dynamics, setting)
        self._drift = float(self.time_values(np.zeros(1))[0])
        message = (
            f"Reflection lifts the mean {self._drift:.4g} above the forward, so put-call parity "
            "fails by that much. Time values and vols are those of the option type asked for."
        )
        self.warnings = (Notice("not_a_martingale", message),)

    def put_time_values(self, strikes: Floats) -> Floats:
        values = self.time_values(strikes) - self._drift
        # Near zero that difference cancels, so integrate the CDF instead.
        near_zero = (strikes > 0) & (strikes < self.forward) & (values < 1e-3 * self._drift)
        shares = 0.5 * (self._NODES + 1)
        nodes = np.outer(strikes[near_zero], shares**6)
        cdf = self.integrate(SLOPE, nodes.ravel()).reshape(nodes.shape)
        values[near_zero] = strikes[near_zero] * (cdf * 3 * shares**5 * self._WEIGHTS).sum(axis=1)
        return values

    def values_and_vols(self, strikes: Floats, sign: float) -> tuple[Floats, Floats, Floats]:
        if sign > 0:
            return super().values_and_vols(strikes, sign)
        values = self.put_time_values(strikes)
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(values) if self._drift > 0 else self.log_time_values(strikes)
        logs[strikes <= 0] = -np.inf
        return values, logs, self.vols_from_logs(strikes, logs)

    def why_no_price(self, strike: float) -> Notice:
        if self.put_time_values(np.array([strike]))[0] < 0:
            return Notice(
                "below_intrinsic", "The put is below its intrinsic value, and has no vol."
            )
        return super().why_no_price(strike)
