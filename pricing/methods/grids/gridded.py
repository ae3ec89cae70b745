"""Smiles whose distribution is known on a grid."""

from abc import abstractmethod

import numpy as np

from pricing.core.errors import Notice
from pricing.core.lazy import Lazy
from pricing.kernels.engines import weighted_spline
from pricing.kernels.jit import Floats
from pricing.smiles.dynamics import Dynamics, Setting
from pricing.smiles.pricer import PointMass, Pricer


class GridLaw:
    """A continuous density through masses on a grid of shifted rates, and a mass at each end."""

    def __init__(self, rates: Floats, power: float, masses: Floats, integrals: Floats) -> None:
        self.rates, self._power, self.integrals = rates, power, integrals
        self.spline = spline = weighted_spline.fit_spline(rates, integrals, masses)
        self.end_masses = np.array(
            [spline[weighted_spline.LOWER_TAIL, 0], spline[weighted_spline.UPPER_TAIL, -1]]
        )
        self.lowest_mass = float(masses.min())
        # Every scheme keeps the mass, unless rounding errors have swamped it.
        with np.errstate(invalid="ignore", over="ignore"):
            self.is_swamped = not abs(masses.sum() - 1) < 1e-9 + 1e-15 * masses.size**2

    @classmethod
    def from_cells(cls, edges: Floats, places: Floats, masses: Floats, power: float) -> "GridLaw":
        """`places` and `masses` are those of the lower end, of each cell, and of the upper end.

        A cell's mass goes to its two edges, keeping its mean, which gives the right price at every
        edge. Prices from the cells' midpoints alone would make the density a comb.
        """
        upper = masses[1:-1] * (places[1:-1] - edges[:-1]) / np.diff(edges)
        at_edges = np.append(masses[0], upper) + np.append(masses[1:-1] - upper, masses[-1])
        law = cls(edges, power, at_edges, weighted_spline.grid_integrals(edges, power))
        if (
            law.spline[weighted_spline.G, 1:-1] * (law.integrals[2, :-1] + law.integrals[0, 1:])
        ).min() < -1e-9:
            # The masses are too rough for a continuous density, which would ring. With each edge
            # doubled the same fit is linear in each cell on its own, as in Hagan's paper.
            doubled, inner = np.repeat(edges, 2), np.column_stack([masses[1:-1] - upper, upper])
            at_edges = np.concatenate([masses[:1], inner.ravel(), masses[-1:]])
            law = cls(doubled, 0.0, at_edges, weighted_spline.grid_integrals(doubled, 0.0))
        law.lowest_mass = float(masses.min())
        return law

    def read(self, forward: float, strikes: Floats) -> Floats:
        """Rows of time values, their slopes and densities."""
        if self.is_swamped:
            return np.full((3, strikes.size), np.nan)
        return weighted_spline.read_spline(self.rates, self.spline, self._power, forward, strikes)


class GriddedPricer(Pricer):
    """A weighted sum of laws with the same ends, solved for when first needed."""

    # Time values under this share of the one at the money, and densities under this share of their
    # scale, are the scheme's noise, and count as zero.
    _noise: tuple[float, float] = (1e-13, 1e-10)

    def __init__(self, dynamics: Dynamics, setting: Setting) -> None:
        self.forward, self.expiry = setting.forward, setting.expiry
        self._dynamics = dynamics
        self.place_singularity(dynamics)

    @abstractmethod
    def _solve(self) -> list[tuple[float, GridLaw]]: ...

    @Lazy
    def _laws(self) -> list[tuple[float, GridLaw]]:
        return self._solve()

    def _read(self, laws: list[tuple[float, GridLaw]], strikes: Floats) -> Floats:
        shift = self._dynamics.shift
        rates = np.append(strikes, self.forward) + shift
        with np.errstate(invalid="ignore"):
            rows = sum((w * law.read(rates[-1], rates) for w, law in laws), start=np.zeros(1))
        scale = abs(rows[0, -1])
        rows[0, np.abs(rows[0]) < self._noise[0] * scale] = 0.0
        rows[2, (rows[2] < 0) & (rows[2] * scale > -self._noise[1])] = 0.0
        return rows[:, :-1]

    def time_values(self, strikes: Floats) -> Floats:
        values = self._read(self._laws, strikes)[0]
        return np.where(values >= 0, values, np.nan)

    def log_time_values(self, strikes: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(self.time_values(strikes))

    def slopes_and_densities(self, strikes: Floats) -> tuple[Floats, Floats]:
        _, slopes, densities = self._read(self._laws, strikes)
        return slopes, densities

    def _is_swamped(self) -> bool:
        return any(law.is_swamped for _, law in self._laws)

    def point_masses(self) -> list[PointMass]:
        if self._is_swamped():
            return []
        ends = self._laws[0][1].rates[[0, -1]] - self._dynamics.shift
        masses = sum((weight * law.end_masses for weight, law in self._laws), start=np.zeros(2))
        masses[(masses < 0) & (masses > -self._noise[1])] = 0.0
        return [PointMass(*pair) for pair in zip(ends.tolist(), masses.tolist(), strict=True)]

    def why_no_price(self, strike: float) -> Notice:
        if self._is_swamped():
            return Notice(
                "precision_lost",
                "The rate's spread is so vast that rounding swamps the grid. Check alpha and nu.",
            )
        return Notice(
            "beyond_grid",
            "The time value is too small, or the strike too far out, for this grid to resolve. "
            "Raise numerics.points, steps or std_devs, or use a formula.",
        )
