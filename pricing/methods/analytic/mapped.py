"""Antonov, Konikov and Spector's prices: exact where they can be, else mapped to rho = 0."""

import math

import numpy as np

from pricing.core.errors import MethodUndefinedError, Notice
from pricing.core.lazy import Lazy
from pricing.kernels.exact.correlation_map import mapped_alphas
from pricing.kernels.exact.heat_kernel import MAX_TIME
from pricing.kernels.exact.quantity import LOG_TIME_VALUE
from pricing.kernels.fitting import closed_form_fit
from pricing.kernels.jit import Floats
from pricing.methods.analytic.exact import (
    NormalPricer,
    ReflectingPricer,
    ZeroCorrelationPricer,
    exact_logs,
)
from pricing.methods.analytic.map_error import CheckedSum
from pricing.methods.combinations import Mirrored
from pricing.methods.grids.pde import PDE
from pricing.smiles.dynamics import Dynamics, Setting, mirrored
from pricing.smiles.pricer import Method, PointMass, Pricer
from pricing.smiles.traits import Traits

_STRIKE_FLOOR = 0.1  # The free boundary SABR, after (25), as a share of the forward


def _analytic(dynamics: Dynamics, setting: Setting) -> Pricer:
    if dynamics.boundary == "free" and dynamics.beta == 0:
        return NormalPricer(dynamics, setting)
    if dynamics.boundary != "free" or dynamics.rho == 0 or dynamics.nu == 0:
        return _plain_map(dynamics, setting)
    # The control variate: Mixing SABR models, (14).
    parts = [(1.0, _mapped(dynamics, setting))]
    normal = dynamics._replace(
        alpha=dynamics.alpha * abs(setting.forward) ** dynamics.beta, beta=0.0
    )
    parts += [(1.0, NormalPricer(normal, setting)), (-1.0, _mapped(normal, setting))]
    return CheckedSum(parts, dynamics, setting)


def _plain_map(dynamics: Dynamics, setting: Setting) -> Pricer:
    pricer = _mapped(dynamics, setting)
    return pricer if pricer.is_exact else CheckedSum([(1.0, pricer)], dynamics, setting)


def _mapped(dynamics: Dynamics, setting: Setting) -> Pricer:
    if dynamics.boundary == "reflecting":
        return ReflectingPricer(dynamics, setting)
    if dynamics.boundary == "free" and setting.forward < 0:
        return Mirrored(_mapped(*mirrored(dynamics, setting)))
    if dynamics.rho == 0 or dynamics.nu == 0:
        return ZeroCorrelationPricer(dynamics, setting)
    return MappedPricer(dynamics, setting)


def _undefined(cause: str) -> MethodUndefinedError:
    return MethodUndefinedError(
        f"The map to zero correlation is undefined here: {cause}. Use the pde method, or the "
        "mixture model, which is exact.",
        "model",
        "method",
    )


def _mapped_nu(dynamics: Dynamics, setting: Setting) -> float:
    """The free boundary SABR, (22)."""
    alpha, beta, rho, nu = dynamics[:4]
    rate = setting.forward + dynamics.shift
    if rate < 1e-100:
        raise _undefined("it divides by the forward, which is zero")
    nu2 = nu**2 - 1.5 * (nu**2 * rho**2 + alpha * nu * rho * (1 - beta) * rate ** (beta - 1))
    if nu2 < 0:
        raise _undefined(f"its squared vol-of-vol is negative ({nu2:.3g})")
    if nu2 * setting.expiry > MAX_TIME:
        raise _undefined(f"its expiry * nu² is {nu2 * setting.expiry:.3g}, over {MAX_TIME:g}")
    return math.sqrt(nu2)


class MappedPricer(Pricer):
    """Each strike is priced in a zero-correlation model with an initial vol of its own."""

    def __init__(self, dynamics: Dynamics, setting: Setting) -> None:
        self.forward, self.expiry = setting.forward, setting.expiry
        self._dynamics, self._setting = dynamics, setting
        self._mimic = dynamics._replace(rho=0.0, nu=_mapped_nu(dynamics, setting))
        self._uncorrelated = ZeroCorrelationPricer(self._mimic, setting)
        self.lowest_rate = self._uncorrelated.lowest_rate
        self.singular_rates = self._uncorrelated.singular_rates
        # At and below this strike the initial vol no longer changes.
        self._floor = self.lowest_rate
        if dynamics.boundary == "free":
            self._floor = _STRIKE_FLOOR * self.forward
            self.kinks = (self._floor,)
        if math.isnan(self._alphas(np.array([self.forward]))[0]):
            raise _undefined("its initial vol is not positive at the money")

    def _alphas(self, strikes: Floats) -> Floats:
        alpha, beta, rho, nu, _, shift = self._dynamics[:6]
        return mapped_alphas(
            alpha, beta, rho, nu, self._mimic.nu, self.forward + shift, self.expiry,
            np.maximum(strikes, self._floor) + shift,
        )  # fmt: skip

    @Lazy
    def _below_floor(self) -> ZeroCorrelationPricer:
        alpha = float(self._alphas(np.array([self._floor]))[0])
        return ZeroCorrelationPricer(self._mimic._replace(alpha=alpha), self._setting)

    def log_time_values(self, strikes: Floats) -> Floats:
        return self._uncorrelated.integrate(LOG_TIME_VALUE, strikes, self._alphas(strikes))

    def slopes_and_densities(self, strikes: Floats) -> tuple[Floats, Floats]:
        low = strikes < self._floor if self.kinks else strikes <= self._floor
        slopes, densities = np.empty(strikes.size), np.empty(strikes.size)
        slopes[low], densities[low] = self._below_floor.slopes_and_densities(strikes[low])
        slopes[~low], densities[~low] = super().slopes_and_densities(strikes[~low])
        return slopes, densities

    def point_masses(self) -> list[PointMass]:
        if not self.kinks:
            return self._below_floor.point_masses()
        # The floor puts a kink in the price, which is a mass, of either sign, in the distribution.
        floor = np.array([self._floor])
        jump = (
            self.slopes_and_densities(floor)[0] - self._below_floor.slopes_and_densities(floor)[0]
        )
        return [PointMass(self._floor, float(jump[0]))]

    def why_no_price(self, strike: float) -> Notice:
        if math.isnan(self._alphas(np.array([strike]))[0]):
            return Notice(
                "map_undefined",
                "The map to zero correlation has no positive initial vol. Use pde.",
            )
        return super().why_no_price(strike)


ANALYTIC = Method("analytic", _analytic, Traits(has_holes=True), PDE, exact_logs)
MAP = Method("map", _plain_map, ANALYTIC.traits, sound_version=PDE)
# For the models whose every part has a formula.
EXACT = Method(
    "analytic", _analytic, Traits(closed_form=closed_form_fit.MIXTURE), together=exact_logs
)
