"""`asymptotic_density`: Lesniewski, SABR and its flavors, (21), adjusted in mass and mean.

In z = -D / (nu sqrt(T)) that density is a Gaussian over sqrt(I), times a first-order bracket. The
printed bracket does not converge to the true model (docs/formulas.md). We use exp(tilt z), whose
first order is tilt = -alpha C'(F) sqrt(T) / 2, and solve for the tilt that gives the right mean.
"""

import math

import numpy as np

from pricing.core.errors import MethodUndefinedError, Notice
from pricing.core.numerics import DEFAULT_NUMERICS
from pricing.kernels.jit import Floats
from pricing.methods.grids.coordinates import Lamperti, check_grid
from pricing.methods.grids.gridded import GriddedPricer, GridLaw
from pricing.smiles.pricer import Method
from pricing.smiles.traits import Traits

_CELLS = 1000
_REACH = 7.0
_LARGE_ADJUSTMENT = 0.1  # standard deviations


class AsymptoticPricer(GriddedPricer):
    traits = Traits(kind="grid", reach=4.0, fit_seconds=lambda _: 1.2)
    numerics = DEFAULT_NUMERICS  # It has a grid, but no settings.

    def estimated_seconds(self, strike_count: int) -> float:
        return 2e-3 + 1e-6 * strike_count

    def _solve(self) -> list[tuple[float, GridLaw]]:
        from scipy.optimize import brentq  # slow to import, and needed only here

        alpha, beta, rho, nu = self._dynamics[:4]
        std_dev, wings = alpha * math.sqrt(self.expiry), nu * math.sqrt(self.expiry)
        lamperti = Lamperti(self._dynamics, self.forward, std_dev, wings, rho)
        low, high = lamperti.span(_REACH + 0.5 * wings)
        z_edges = np.linspace(low, high, _CELLS + 1)
        edges = lamperti.rates(z_edges)
        check_grid(edges, "asymptotic_density")
        # What the formula puts beyond the barrier is absorbed at it.
        beyond = low - np.linspace(0.0, min(_REACH, 25 / (wings or 1.0)), _CELLS + 1)[::-1]
        all_edges = np.concatenate([beyond[:-1], z_edges])
        z = 0.5 * (all_edges[:-1] + all_edges[1:])
        rates = np.concatenate([np.full(_CELLS, edges[0]), lamperti.rates(z[_CELLS:])])
        zeta = wings * lamperti.y(z)
        shape = np.diff(all_edges) * ((zeta + rho) ** 2 + (1 - rho) * (1 + rho)) ** -0.25

        def masses(tilt: float) -> Floats:
            unscaled: Floats = shape * np.exp(-0.5 * (z - tilt) ** 2)
            return unscaled / float(unscaled.sum())

        try:
            tilt = brentq(lambda t: (masses(t) * (rates - lamperti.rate)).sum(), -12, 6, xtol=1e-15)
        except ValueError:
            message = "No adjustment gives the asymptotic density the forward as its mean. Use pde."
            raise MethodUndefinedError(message, "model", "method") from None
        self._adjustment = tilt + 0.5 * beta * std_dev * lamperti.rate ** (beta - 1)
        found = masses(tilt)
        cells = np.concatenate([[found[:_CELLS].sum()], found[_CELLS:], [0.0]])
        places = np.append(rates[_CELLS - 1 :], edges[-1])
        return [(1.0, GridLaw.from_cells(edges, places, cells, 2 * beta))]

    def solved_warnings(self) -> list[Notice]:
        if not self._laws or abs(self._adjustment) < _LARGE_ADJUSTMENT:
            return []
        message = (
            f"The density had to move {abs(self._adjustment):.2g} standard deviations to have the "
            "forward as its mean, so the expansion is poor here. Use pde."
        )
        return [Notice("inaccurate_approximation", message)]


ASYMPTOTIC_DENSITY = Method("asymptotic_density", AsymptoticPricer, AsymptoticPricer.traits)
