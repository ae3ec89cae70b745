"""`doust`: Doust, No-arbitrage SABR (2012). The true mass at the barrier, and an explicit density.

The density is built round an inner forward, which is solved for to keep the mean. Distances are
from the barrier, in the variable that diffuses evenly, and in standard deviations.
"""

import math
from functools import cache

import numpy as np
from scipy.special import ive

from pricing.core.errors import MethodUndefinedError
from pricing.core.numerics import DEFAULT_NUMERICS, Numerics
from pricing.kernels.jit import Floats
from pricing.methods.grids.coordinates import Lamperti, check_grid
from pricing.methods.grids.gridded import GriddedPricer, GridLaw
from pricing.methods.grids.pde import PdePricer
from pricing.smiles.dynamics import Dynamics, Setting
from pricing.smiles.pricer import Method
from pricing.smiles.traits import Traits

_MOST_BETA = 0.99  # The order of the Bessel function is 1 / (2 - 2 beta).
_CELLS = 400
_REACH = 6.0
_MASS_GRID = Numerics(points=64, steps=16)  # It gives the mass at the barrier to about 3e-4.


class DoustPricer(GriddedPricer):
    traits = Traits(kind="grid", reach=4.0, has_holes=True, fit_seconds=lambda _: 2.0)
    numerics = DEFAULT_NUMERICS  # It has a grid, but no settings.

    def __init__(self, dynamics: Dynamics, setting: Setting) -> None:
        super().__init__(dynamics, setting)
        if dynamics.beta > _MOST_BETA:
            message = f"Doust's density needs a beta of at most {_MOST_BETA}. Use density_pde."
            raise MethodUndefinedError(message, "model", "beta")
        self._setting = setting._replace(numerics=_MASS_GRID)
        self._wings = max(dynamics.nu * math.sqrt(self.expiry), 1e-30)

    def estimated_seconds(self, strike_count: int) -> float:
        return 5e-3 + 1e-6 * strike_count

    def absorbed_mass(self) -> float:
        """That of the true model, where Doust and QuantLib read a table of simulations."""
        lowest = PdePricer(self._dynamics, self._setting).point_masses()[:1]
        if not (lowest and -1e-4 < lowest[0].mass < 1):
            message = (
                "The pde method finds no mass at the barrier for Doust's density. Check alpha."
            )
            raise MethodUndefinedError(message, "model")
        return max(lowest[0].mass, 0.0)  # Extrapolation may take a vanishing one below zero.

    def _solve(self) -> list[tuple[float, GridLaw]]:
        from scipy.optimize import brentq  # slow to import

        alpha, beta, rho = self._dynamics[:3]
        std_dev, reach = alpha * math.sqrt(self.expiry), _REACH + 0.5 * self._wings
        lamperti = Lamperti(self._dynamics, self.forward, std_dev, self._wings, rho)
        z_edges = np.linspace(*lamperti.span(reach), _CELLS + 1)
        z, edges = 0.5 * (z_edges[:-1] + z_edges[1:]), lamperti.rates(z_edges)
        check_grid(edges, "doust")
        start = lamperti.rate ** (1 - beta) / ((1 - beta) * std_dev)
        rates, moves, widths = lamperti.rates(z), lamperti.y(z), np.diff(lamperti.y(z_edges))
        absorbed = self.absorbed_mass() if z_edges[0] > -reach else 0.0

        @cache
        def masses(log_inner: float) -> Floats:
            logs = self._log_densities(start + moves, start * math.expm1(log_inner) - moves)
            unscaled: Floats = widths * np.exp(logs - logs.max())
            return unscaled * ((1 - absorbed) / float(unscaled.sum()))

        def excess(log_inner: float) -> float:
            mean = masses(log_inner) @ (rates - lamperti.rate)
            return float(mean + absorbed * (edges[0] - lamperti.rate)) / lamperti.rate

        with np.errstate(all="ignore"):
            near, far = 0.0, -2 * (1 - beta) * excess(0.0)
            while excess(near) * excess(far) > 0 and 0 < abs(far) < 8:
                near, far = far, 3 * far
            if not excess(near) * excess(far) <= 0:
                message = "No inner forward gives Doust's density the forward as its mean."
                raise MethodUndefinedError(f"{message} Use density_pde.", "model", "method")
            found = masses(brentq(excess, near, far, xtol=1e-14))
        places = np.concatenate([edges[:1], rates, edges[-1:]])
        cells = np.concatenate([[absorbed], found, [0.0]])
        return [(1.0, GridLaw.from_cells(edges, places, cells, 2 * beta))]

    def _log_densities(self, distances: Floats, gaps: Floats) -> Floats:
        """Less a constant. `gaps` are from each distance to the inner forward's."""
        beta, rho, wings = self._dynamics.beta, self._dynamics.rho, self._wings
        apart, order, inner = math.sqrt((1 - rho) * (1 + rho)), 0.5 / (1 - beta), distances + gaps
        zetas, heights = wings * gaps, wings * distances
        roots = np.hypot(zetas - rho, apart)
        x = np.arcsinh(zetas * (1 + rho * (zetas - 2 * rho) / (1 + roots)) / apart**2)
        turn = np.arctan2(zetas * apart, 1 - rho * zetas) * (1 + rho * heights) / apart
        drift = heights * np.log(distances * roots / inner) + turn
        drift *= beta * rho * order / ((heights + rho) ** 2 + apart**2)
        # Beyond this the scaled Bessel function is its limit, and SciPy's gives out.
        capped = np.minimum(product := distances * inner, 1e9)
        bessel = np.log(ive(order, capped)) - 0.5 * np.log(product / capped)
        logs = (1 - order) * np.log(distances) - 1.5 * np.log(roots) + bessel
        return np.asarray(logs + drift - 0.5 * (x / wings) ** 2)


DOUST = Method("doust", DoustPricer, DoustPricer.traits)
