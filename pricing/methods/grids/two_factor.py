"""The discretisation of the full equation in rate and vol, with time in units of the expiry.

The vol is v = m(t) w, with m its mean, so that w stays around 1 however fast v reverts. Then
dw = kappa theta / m (1 - w) dt + nu w dZ, and its grid shrinks with nu to no harm.
"""

import math

import numpy as np

from pricing.kernels.engines.splitting import march
from pricing.kernels.engines.weighted_spline import grid_integrals, spread_unit_mass
from pricing.kernels.jit import Floats
from pricing.methods.grids.coordinates import Lamperti, check_grid
from pricing.methods.grids.gridded import GridLaw
from pricing.smiles.dynamics import Dynamics

# These were tuned on the sweep in benchmarks/methods.py. The two grids' steps must match, in
# standard deviations, for the diagonal stencil of the cross term to keep its edge.
_EVEN_CORE = 1.5  # standard deviations, beyond which both grids' steps grow
_TIME_GRADING = 1.3
_VOL_HEADROOM = 4.0  # standard deviations
VOL_CELL_MULTIPLE, _VOL_CELLS_BELOW = 7, 3


def mean_vol_integrals(dynamics: Dynamics, times: Floats) -> tuple[Floats, Floats]:
    """The integrals of m and of m² from 0 to each time, in years."""
    alpha, kappa, theta = dynamics.alpha, dynamics.kappa, dynamics.theta
    if kappa * times[-1] < 1e-12:
        return alpha * times, alpha**2 * times
    once, twice = (-np.expm1(-n * kappa * times) / (n * kappa) for n in (1, 2))
    gap = alpha - theta
    return theta * times + gap * once, theta**2 * times + 2 * theta * gap * once + gap**2 * twice


class TwoFactorGrid:
    """Grids of any fineness over one domain, which moves smoothly with the inputs."""

    def __init__(self, dynamics: Dynamics, forward: float, expiry: float, std_devs: float) -> None:
        self._dynamics, self._expiry = dynamics, expiry
        self._time = max(expiry * dynamics.nu**2, 1e-60)
        # The variance of log w: all of T nu² without reversion, and less with it.
        held = largest = 0.0
        schedule = self._schedule(16)
        for _, _, step, reversion in schedule.tolist():
            fade = -math.expm1(-2 * reversion)
            held = held * (1 - fade) + step * (fade / (2 * reversion) if reversion else 1.0)
            largest = max(largest, held)
        self.spread = math.sqrt(self._time * largest)
        self.std_dev = math.sqrt(schedule[:, 0].sum())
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
        margin = _VOL_HEADROOM - self.spread * self._dynamics.beta / (1 - self._dynamics.beta)
        return 0.5 * math.erfc(margin / math.sqrt(2)) * (1 - 4 / self._time)

    def _schedule(self, steps: int) -> Floats:
        """Steps grow from a short first one, which damps the point mass that we start from."""
        times = np.linspace(0.0, 1.0, steps + 1) ** _TIME_GRADING
        means, variances = (
            np.diff(part) for part in mean_vol_integrals(self._dynamics, times * self._expiry)
        )
        lengths = np.diff(times)
        alpha, kappa, theta = self._dynamics.alpha, self._dynamics.kappa, self._dynamics.theta
        # The integral of kappa theta / m is log(m exp(kappa t)).
        decay = kappa * self._expiry * times
        with np.errstate(divide="ignore"):
            pull = np.logaddexp(0.0, decay + np.log(-np.expm1(-decay) * theta / alpha))
        cross = self._dynamics.rho * means / math.sqrt(self._expiry)
        return np.column_stack([np.maximum(variances, 0.0), cross, lengths, np.diff(pull)])

    def _rate_nodes(self, cells: int) -> Floats:
        """Closest around the forward, and with a node at zero, which is singular."""
        low, high = (math.asinh(z / _EVEN_CORE) for z in self.span)
        width = (high - low) / cells
        zero = math.asinh(self.lamperti.z_of_zero / _EVEN_CORE)
        anchor = min(max(zero, low), high)
        counts = np.arange(
            math.ceil((low - anchor) / width + 0.5), math.floor((high - anchor) / width - 0.5) + 1
        )
        inner = _EVEN_CORE * np.sinh(anchor + width * counts)
        inner[counts == 0] = self.lamperti.z_of_zero
        return self.lamperti.rates(np.concatenate([self.span[:1], inner, self.span[1:]]))

    def _vol_nodes(self, cells: int) -> tuple[Floats, int]:
        """(w - 1) / (nu sqrt(T)) at each node, and the index of w = 1."""
        spread, whole = self.spread, math.sqrt(self._time)
        lowest = math.log1p(spread * (4.5 + 20 * spread)) / spread
        highest = min((_VOL_HEADROOM + 0.5 * whole) * whole / spread, 4.5 + 6 * spread)
        below = cells // VOL_CELL_MULTIPLE * _VOL_CELLS_BELOW
        # log w is a sinh in the index, shifted so that both ends and w = 1 are all nodes.
        index = (np.arange(cells + 1) - below) / cells
        a, b = (
            math.asinh(lowest / _EVEN_CORE) / -index[0],
            math.asinh(highest / _EVEN_CORE) / index[-1],
        )
        slope = a + (b - a) * (index - index[0])
        log_w = spread * _EVEN_CORE * np.sinh(index * slope)
        return np.expm1(log_w) / whole, below

    def solve(self, rate_cells: int, vol_cells: int, steps: int) -> GridLaw:
        beta = self._dynamics.beta
        rates = self._rate_nodes(rate_cells)
        check_grid(rates, "pde")
        # Divided by |F|^(2 beta) and integrated against each node's hat, the backward equation has
        # finite coefficients at zero.
        squares, roots = grid_integrals(rates, 2 * beta), grid_integrals(rates, beta)
        hats = (squares[1] + squares[2])[:-1] + (squares[0] + squares[1])[1:]
        gaps = np.diff(rates)
        down, up = 1 / (gaps[:-1] * hats), 1 / (gaps[1:] * hats)
        rate_diffusion = _transposed(0.5 * down, 0.5 * up)
        rate_cross = np.zeros((2, rates.size))
        rate_cross[0, 1:-1] = (roots[0] + roots[1])[1:] * up
        rate_cross[1, :-2] = (roots[1] + roots[2])[:-1] * down

        vols, start_vol = self._vol_nodes(vol_cells)
        variances = (1 + math.sqrt(self._time) * vols) ** 2
        gaps, spans = np.diff(vols), vols[2:] - vols[:-2]
        inner = variances[1:-1]
        vol_cross = np.zeros((2, gaps.size))
        vol_cross[0, 1:], vol_cross[1, :-1] = inner / gaps[1:], inner / gaps[:-1]
        vol_diffusion = _transposed(inner / (spans * gaps[:-1]), inner / (spans * gaps[1:]))
        drift = -vols[1:-1] / spans
        vol_drift = _transposed(-drift, drift, -vols[0] / gaps[0], vols[-1] / gaps[-1])

        start = spread_unit_mass(rates, squares, 2 * beta, self.lamperti.rate)
        masses = march(
            start, start_vol, rate_diffusion, rate_cross, variances, vol_cross, vol_diffusion,
            vol_drift, self._schedule(steps),
        )  # fmt: skip
        return GridLaw(rates, 2 * beta, masses, squares)


def _transposed(
    down: Floats, up: Floats, from_bottom: float = 0.0, from_top: float = 0.0
) -> Floats:
    """The forward operator of a chain that jumps from its inner nodes, and ends, at these rates."""
    operator = np.zeros((3, down.size + 2))
    operator[0, 1], operator[0, 2:] = from_bottom, up
    operator[2, :-2], operator[2, -2] = down, from_top
    operator[1, :-1] -= operator[0, 1:]
    operator[1, 1:] -= operator[2, :-1]
    return operator
