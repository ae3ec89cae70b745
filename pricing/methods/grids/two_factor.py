"""The grids of the full equation in rate and vol."""

import math

import numpy as np

from pricing.core.stopping import stop_if_asked
from pricing.kernels.engines.operators import (
    EVEN_CORE,
    VOL_HEADROOM,
    rate_operators,
    time_steps,
    vol_operators,
)
from pricing.kernels.engines.splitting import march
from pricing.kernels.engines.weighted_spline import grid_integrals, spread_unit_mass
from pricing.kernels.jit import Floats
from pricing.methods.grids.coordinates import Lamperti, check_grid
from pricing.methods.grids.gridded import GridLaw
from pricing.smiles.dynamics import Dynamics


class TwoFactorGrid:
    """Grids of any fineness over one domain, which moves smoothly with the inputs."""

    def __init__(self, dynamics: Dynamics, forward: float, expiry: float, std_devs: float) -> None:
        self._dynamics = dynamics
        self._time = max(expiry * dynamics.nu**2, 1e-60)
        self._clock = (dynamics.alpha, dynamics.kappa, dynamics.theta, dynamics.rho, expiry)
        _, variance, largest = time_steps(*self._clock, 16)
        self.spread, self.std_dev = math.sqrt(self._time * largest), math.sqrt(variance)
        self.lamperti = Lamperti(
            dynamics, forward, self.std_dev, self.spread, 0.9 * largest * dynamics.rho
        )
        self.reach = std_devs + 0.5 * self.spread
        self.span = self.lamperti.span(self.reach)

    def boundary_share(self, rates: Floats) -> Floats:
        """Roughly the share of each time value that lies beyond the ends: its mirror image's."""
        ends = np.linspace(*self.span, 200)
        z = np.abs(np.interp(rates, self.lamperti.rates(ends), ends))
        return np.exp(-2 * self.reach * np.maximum(self.reach - z, 0.0))

    def soaring_share(self) -> float:
        """Roughly the share of the price at the money that paths above the vol's grid would add.

        A free rate grows like the vol to the power 1 / (1 - beta), which moves the paths that
        matter upwards. Up to T nu² = 4 the loss is far smaller than this rule makes it.
        """
        if self._dynamics.boundary != "free" or self._time <= 4:
            return 0.0
        margin = VOL_HEADROOM - self.spread * self._dynamics.beta / (1 - self._dynamics.beta)
        return 0.5 * math.erfc(margin / math.sqrt(2)) * (1 - 4 / self._time)

    def _rate_nodes(self, cells: int) -> Floats:
        """Closest around the forward, and with a node at zero, which is singular."""
        low, high = (math.asinh(z / EVEN_CORE) for z in self.span)
        width = (high - low) / cells
        zero = math.asinh(self.lamperti.z_of_zero / EVEN_CORE)
        anchor = min(max(zero, low), high)
        counts = np.arange(
            math.ceil((low - anchor) / width + 0.5), math.floor((high - anchor) / width - 0.5) + 1
        )
        inner = EVEN_CORE * np.sinh(anchor + width * counts)
        inner[counts == 0] = self.lamperti.z_of_zero
        return self.lamperti.rates(np.concatenate([self.span[:1], inner, self.span[1:]]))

    def solve(self, rate_cells: int, vol_cells: int, steps: int) -> GridLaw:
        stop_if_asked()
        beta, rates = self._dynamics.beta, self._rate_nodes(rate_cells)
        check_grid(rates, "pde")
        squares = grid_integrals(rates, 2 * beta)
        in_rate = rate_operators(rates, squares, grid_integrals(rates, beta))
        start_vol, *in_vol = vol_operators(self.spread, math.sqrt(self._time), vol_cells)
        start = spread_unit_mass(rates, squares, 2 * beta, self.lamperti.rate)
        masses = march(start, start_vol, *in_rate, *in_vol, time_steps(*self._clock, steps)[0])  # type: ignore[call-arg]
        return GridLaw(rates, 2 * beta, masses, squares)
