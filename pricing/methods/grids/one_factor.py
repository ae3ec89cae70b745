"""The forward equation of a rate with a local vol, in the Lamperti variable z.

Le Floc'h and Kennedy, Finite difference techniques for arbitrage-free SABR. Cells are of equal
width in z, with the forward at the midpoint of one. Time is in units of the expiry.
"""

import math
from abc import abstractmethod
from functools import partial

import numpy as np

from pricing.core.errors import Notice
from pricing.core.numerics import Numerics, limit_work
from pricing.core.stopping import stop_if_asked
from pricing.kernels.engines.one_factor import theta_step
from pricing.kernels.engines.weighted_spline import grid_integrals
from pricing.kernels.jit import Floats
from pricing.methods.grids.coordinates import Lamperti, check_grid
from pricing.methods.grids.gridded import GriddedPricer, GridLaw
from pricing.methods.grids.time_schemes import SCHEMES, Step
from pricing.smiles.dynamics import Dynamics, Setting
from pricing.smiles.traits import Traits

MAX_NODE_STEPS = 1e8
_LEAST_CELLS_TO_BARRIER = 4


def _fit_seconds(given: Numerics) -> float:
    return 1 + 2e-5 * (given.points or 128) * (given.steps or 96)


class OneFactorPricer(GriddedPricer):
    """A rate with a local variance: SABR's at zero expiry, times what `_factors` gives."""

    traits = Traits(kind="grid", reach=4.0, fit_seconds=_fit_seconds)

    def __init__(self, dynamics: Dynamics, setting: Setting) -> None:
        super().__init__(dynamics, setting)
        given = setting.numerics
        self._scheme, self._form = (
            given.choose("scheme", *SCHEMES),
            given.choose("form", "density", "dupire"),
        )
        self._points, self._steps = given.points or 500, given.steps or 50
        limit_work(self._points * self._steps, MAX_NODE_STEPS, "points * steps")
        self._std_dev, self._wings = (
            value * math.sqrt(self.expiry) for value in (dynamics.alpha, dynamics.nu)
        )
        # A vol of vol that grows with the vol, as ZABR's may, carries the rate farther.
        farther = 0.5 + 6.0 * max(dynamics.gamma - 1.0, 0.0)
        self._reach = given.std_devs or min(6.0 + farther * min(self._wings, 20.0), 20.0)
        self.numerics = Numerics(
            scheme=self._scheme,
            form=self._form,
            points=self._points,
            steps=self._steps,
            std_devs=self._reach,
        )
        self._lamperti = Lamperti(dynamics, self.forward, self._std_dev, self._wings, dynamics.rho)

    @abstractmethod
    def _factors(self, y: Floats, slopes: Floats) -> tuple[Floats | float, Floats]:
        """The factor at the start, and the log of its growth by expiry, at each node.

        y is `Lamperti`'s, and `slopes` are those of |F|^beta between the forward and each node.
        """

    def _evolve(self, step: Step, state: Floats) -> Floats:
        return SCHEMES[self._scheme](step, state, self._steps)

    def estimated_seconds(self, strike_count: int) -> float:
        return self._steps * (4e-8 * self._points + 1e-5) + 1e-3 + 1e-6 * strike_count

    def _grid(self) -> tuple[Floats, int, bool]:
        """The cells' edges in z, the forward's cell, and whether all cells are of one width."""
        low, high = self._lamperti.span(self._reach)
        cells = self._points - 2
        width = (high - low) / cells
        below = min(math.floor(-low / width), cells - 2)
        even = below >= _LEAST_CELLS_TO_BARRIER
        if even:  # Otherwise this would change the width much, so the first cell is cut instead.
            width = -low / (below + 0.5)
        edges = (np.arange(cells + 1) - below - 0.5) * width
        edges[0] = low
        return edges, below, even

    def _solve(self) -> list[tuple[float, GridLaw]]:
        stop_if_asked()
        _, beta, rho, _, boundary = self._dynamics[:5]
        lamperti = self._lamperti
        z_edges, cell, even = self._grid()
        z = 0.5 * (z_edges[:-1] + z_edges[1:])
        z[cell] = 0.0
        edges, inner = lamperti.rates(z_edges), lamperti.rates(z)
        inner[cell] = lamperti.rate
        nodes = np.concatenate([edges[:1], inner, edges[-1:]])
        check_grid(nodes, "one-factor")
        check_grid(edges, "one-factor")

        y, c = lamperti.y(z), np.abs(inner) ** beta
        vols = self._std_dev * np.sqrt((self._wings * y + rho) ** 2 + (1 - rho) * (1 + rho))
        moves = inner - lamperti.rate
        moves[cell] = math.inf
        gammas = (c - c[cell]) / moves
        if boundary == "free" or not even:
            # |F|^beta is 0 at zero, where a node would trap its mass, so it is averaged.
            left, both, right = grid_integrals(nodes, 2 * beta)
            variances = 0.5 * vols**2 / ((both + right)[:-1] + (left + both)[1:])
            sides = edges[cell : cell + 2]
            gammas[cell] = np.diff(np.abs(sides) ** beta)[0] / np.diff(sides)[0]
        else:
            variances = 0.5 * vols * c / np.diff(z_edges)
            gammas[cell] = beta * c[cell] / lamperti.rate

        inverse_gaps, dupire = np.pad(1 / np.diff(nodes), 1), self._form == "dupire"
        factors, growth = self._factors(y, gammas)
        variances, growth = np.pad(factors * variances, 1), np.pad(growth, 1)
        step = partial(theta_step, inverse_gaps, variances, growth, cell + 1, dupire)
        at_forward = (np.arange(nodes.size) == cell + 1).astype(float)
        masses = self._evolve(step, 0 * at_forward if dupire else at_forward)
        if dupire:
            masses = at_forward + np.diff(np.diff(np.pad(masses, 1)) * inverse_gaps)
        return [(1.0, GridLaw.from_cells(edges, nodes, masses, 2 * beta))]

    def solved_warnings(self) -> list[Notice]:
        if self._laws[0][1].lowest_mass > -self._noise[1]:
            return []
        message = (
            f"The {self._scheme} scheme gives a negative density with {self._steps} steps, so its "
            "prices allow arbitrage. Take more steps, or the lawson_swayne scheme."
        )
        return [Notice("negative_density", message)]
