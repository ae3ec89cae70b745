"""`density_pde`: Hagan et al., Arbitrage-free SABR (2014)."""

from pricing.core.errors import Notice
from pricing.kernels.jit import Floats
from pricing.methods.grids.one_factor import OneFactorPricer
from pricing.smiles.dynamics import Dynamics, Setting
from pricing.smiles.pricer import Method


class DensityPdePricer(OneFactorPricer):
    def __init__(self, dynamics: Dynamics, setting: Setting) -> None:
        super().__init__(dynamics, setting)
        alpha, beta, rho, nu = dynamics[:4]
        if abs(rho * nu * alpha * beta) * self.expiry > 2 * abs(self._lamperti.rate) ** (1 - beta):
            message = (
                "The forward is so near zero that the equation's factor exp(rho nu alpha Gamma T) "
                "is far from 1. Prices are free of arbitrage, but far from SABR's. Use pde."
            )
            self.warnings = (Notice("inaccurate_approximation", message),)

    def _factors(self, y: Floats, slopes: Floats) -> tuple[float, Floats]:
        return 1.0, self._dynamics.rho * self._wings * self._std_dev * slopes


DENSITY_PDE = Method("density_pde", DensityPdePricer, DensityPdePricer.traits)
