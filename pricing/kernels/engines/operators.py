"""What `splitting.march` is given: the steps in time, and the operators on the two grids.

Time is in units of the expiry. The vol is v = m(t) w, with m its mean, so that w stays around 1
however fast v reverts. Then dw = kappa theta / m (1 - w) dt + nu w dZ.
"""

import math

import numpy as np

from pricing.kernels.jit import Floats, inlined, kernel

# These were tuned on the sweep in benchmarks/methods.py. The two grids' steps must match, in
# standard deviations, for the diagonal stencil of the cross term to keep its edge.
EVEN_CORE = 1.5  # standard deviations, beyond which both grids' steps grow
VOL_HEADROOM = 4.0  # standard deviations
VOL_CELL_MULTIPLE, _VOL_CELLS_BELOW = 7, 3
_TIME_GRADING = 1.3


@kernel
def time_steps(
    alpha: float, kappa: float, theta: float, rho: float, expiry: float, count: int
) -> tuple[Floats, float, float]:
    """The schedule; the integral of m²; and the largest variance of log w, over T nu².

    Steps grow from a short first one, which damps the point mass that we start from.
    """
    schedule, gap = np.empty((count, 4)), alpha - theta
    time = mean = variance = pull = held = largest = 0.0
    for step in range(count):
        before = (time, mean, variance, pull)
        time = ((step + 1) / count) ** _TIME_GRADING
        years, decay = time * expiry, kappa * time * expiry
        mean, variance = alpha * years, alpha**2 * years
        if kappa * expiry >= 1e-12:
            once, twice = -math.expm1(-decay) / kappa, -math.expm1(-2.0 * decay) / (2.0 * kappa)
            mean = theta * years + gap * once
            variance = theta**2 * years + 2.0 * theta * gap * once + gap**2 * twice
            # The integral of kappa theta / m is log(m exp(kappa t) / alpha).
            grown = decay + math.log(kappa * once * theta / alpha)
            pull = max(grown, 0.0) + math.log1p(math.exp(-abs(grown)))
        length, reversion = time - before[0], pull - before[3]
        schedule[step, 0] = max(variance - before[2], 0.0)
        schedule[step, 1] = rho * (mean - before[1]) / math.sqrt(expiry)
        schedule[step, 2], schedule[step, 3] = length, reversion
        fade = -math.expm1(-2.0 * reversion)
        held = held * (1.0 - fade) + length * (fade / (2.0 * reversion) if reversion else 1.0)
        largest = max(largest, held)
    return schedule, variance, largest


@kernel
def rate_operators(rates: Floats, squares: Floats, roots: Floats) -> tuple[Floats, Floats]:
    """Its diffusion, and its half of the cross term. The last two are its `grid_integrals`.

    Divided by |F|^(2 beta) and integrated against each node's hat, the backward equation has finite
    coefficients at zero.
    """
    diffusion, cross = np.zeros((3, rates.size)), np.zeros((2, rates.size))
    for i in range(1, rates.size - 1):
        hat = (squares[1, i - 1] + squares[2, i - 1]) + (squares[0, i] + squares[1, i])
        down, up = 1.0 / ((rates[i] - rates[i - 1]) * hat), 1.0 / ((rates[i + 1] - rates[i]) * hat)
        _add_jumps(diffusion, i, 0.5 * down, 0.5 * up)
        cross[0, i] = (roots[0, i] + roots[1, i]) * up
        cross[1, i - 1] = (roots[1, i - 1] + roots[2, i - 1]) * down
    return diffusion, cross


@kernel
def vol_operators(
    spread: float, whole: float, cells: int
) -> tuple[int, Floats, Floats, Floats, Floats]:
    """The index of w = 1; w² at each node; and its half of the cross term, diffusion and drift.

    `whole` is nu sqrt(T), and `spread` the largest standard deviation of log w.
    """
    lowest = math.log1p(spread * (4.5 + 20.0 * spread)) / spread
    highest = min((VOL_HEADROOM + 0.5 * whole) * whole / spread, 4.5 + 6.0 * spread)
    below = cells // VOL_CELL_MULTIPLE * _VOL_CELLS_BELOW
    # log w is a sinh in the index, shifted so that both ends and w = 1 are all nodes.
    first = math.asinh(lowest / EVEN_CORE) * cells / below
    last = math.asinh(highest / EVEN_CORE) * cells / (cells - below)
    vols, variances = np.empty(cells + 1), np.empty(cells + 1)  # The first is (w - 1) / whole.
    for j in range(cells + 1):
        slope = first + (last - first) * j / cells
        vols[j] = math.expm1(spread * EVEN_CORE * math.sinh((j - below) / cells * slope)) / whole
        variances[j] = (1.0 + whole * vols[j]) ** 2
    cross, diffusion, drift = (
        np.zeros((2, cells)),
        np.zeros((3, cells + 1)),
        np.zeros((3, cells + 1)),
    )
    for j in range(1, cells):
        down, up = variances[j] / (vols[j] - vols[j - 1]), variances[j] / (vols[j + 1] - vols[j])
        span = vols[j + 1] - vols[j - 1]
        cross[0, j], cross[1, j - 1] = up, down
        _add_jumps(diffusion, j, down / span, up / span)
        _add_jumps(drift, j, vols[j] / span, -vols[j] / span)
    drift[0, 1] = -vols[0] / (vols[1] - vols[0])
    drift[2, cells - 1] = vols[cells] / (vols[cells] - vols[cells - 1])
    drift[1, 0], drift[1, cells] = -drift[0, 1], -drift[2, cells - 1]
    return below, variances, cross, diffusion, drift


@inlined
def _add_jumps(operator: Floats, node: int, down: float, up: float) -> None:
    """To the forward operator of a chain that leaves this inner node at these rates."""
    operator[2, node - 1], operator[1, node], operator[0, node + 1] = down, -up - down, up
