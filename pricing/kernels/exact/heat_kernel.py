"""G(t, s), the chance that hyperbolic Brownian motion is farther than s from its start at time t.

Antonov, Konikov and Spector, Mixing SABR models, (30) and (33). A table holds two Chebyshev
series: row TAIL for G, and row DENSITY for 2 pi t times McKean's kernel. Each is the logarithm of
its function, with the Gaussian -s²/2t and the linear growth taken out.
"""

import math

import numpy as np

from pricing.kernels.arithmetic import simd
from pricing.kernels.jit import Complexes, Floats, either_way, helper, inlined, kernel

TAIL, DENSITY = 0, 1
MAX_DISTANCE = 340.0  # sinh²(s) overflows at 355
# Prices differ from their limit at t = 0 by order sqrt(t), so below this they equal it in every
# bit. The kernels divide by t, and reach nu = 0 through it.
VANISHING_TIME = 1e-60

# The series run in (s² + _KNEE²)^(-1/4), which needed the fewest terms of the maps tried.
_KNEE = 5.0
_NEAR = _KNEE**-0.5
_FAR = (MAX_DISTANCE**2 + _KNEE**2) ** -0.25


def chebyshev_grid(points: int) -> tuple[Floats, Floats]:
    """The s grid, and the matrix that turns values on it into Chebyshev coefficients."""
    angles = np.pi * (np.arange(points) + 0.5) / points
    mapped = _FAR + (_NEAR - _FAR) * 0.5 * (1 + np.cos(angles))
    transform = np.cos(np.outer(angles, np.arange(points))) * (2 / points)
    transform[:, 0] /= 2
    return np.sqrt(mapped**-4 - _KNEE**2), transform


# Grids are named by their number of points. Each holds log G to 1e-12 up to its time.
COARSE_POINTS, COARSE_MAX_TIME, FINE_POINTS, MAX_TIME = 40, 24.0, 72, 64.0
# A search does most of its steps on this grid, at any time. It holds about five digits, and the
# kernels that are given it integrate to no more.
ROUGH_POINTS = 16
_ROUGH_GRID, _ROUGH_TRANSFORM = chebyshev_grid(ROUGH_POINTS)
_COARSE_GRID, _COARSE_TRANSFORM = chebyshev_grid(COARSE_POINTS)
_FINE_GRID, _FINE_TRANSFORM = chebyshev_grid(FINE_POINTS)


@either_way
def grid_points(t: float) -> int:
    return COARSE_POINTS if t <= COARSE_MAX_TIME else FINE_POINTS


@inlined
def effort(points: int) -> float:
    """The share of its usual digits that an integral over this grid's table should aim for."""
    return 0.4 if points == ROUGH_POINTS else 1.0


@kernel
def tabulate(t: float, points: int) -> Floats:
    if points == ROUGH_POINTS:
        return _tabulate(t, _ROUGH_GRID, _ROUGH_TRANSFORM)
    if points == COARSE_POINTS:
        return _tabulate(t, _COARSE_GRID, _COARSE_TRANSFORM)
    return _tabulate(t, _FINE_GRID, _FINE_TRANSFORM)


@helper
def _tabulate(t: float, grid: Floats, transform: Floats) -> Floats:
    """Integrate both functions on the grid.

    With u² = s² + t w² the integrands are even and analytic in w, so the midpoint rule is exact
    to rounding. G is first integrated by parts, which gives both the same square root.
    """
    points = grid.size
    digits = effort(points)
    step = 1.0 / math.sqrt(digits * (1.93 + 0.8 * t))
    tail = np.zeros(points)
    density = np.zeros(points)
    for node in range(int((0.5 * math.sqrt(t) + 8.3 * math.sqrt(digits)) / step) + 1):
        w = (node + 0.5) * step
        for i in range(points):
            s = grid[i]
            u = math.sqrt(s * s + t * w * w)
            gap = t * w * w / (u + s)
            near, far = -simd.expm1(-gap), -simd.expm1(-u - s)
            shared = simd.exp(0.5 * (gap - w * w)) * math.sqrt(t * w * w / (near * far))
            tail[i] += shared * (near + far - near * far) / (2.0 * u)
            density[i] += shared * simd.exp(-gap)
    table = np.zeros((2, points))
    scale = math.log(step * math.sqrt(2.0 / math.pi)) - t / 8.0
    for i in range(points):
        bend = 0.5 * _KNEE**2 / (math.sqrt(grid[i] ** 2 + _KNEE**2) + grid[i])
        log_tail = math.log(tail[i]) + scale - bend
        log_density = math.log(density[i]) + scale + bend
        for order in range(points):
            table[TAIL, order] += log_tail * transform[i, order]
            table[DENSITY, order] += log_density * transform[i, order]
    return table


# Rows of the work array. A caller fills in s and s0, reads VALUE, and owns the rows from FREE_ROW.
DISTANCE, NEAREST, VALUE, _ARGUMENT, _RADIUS, _LAST, _BEFORE_LAST, FREE_ROW = range(8)


@helper
def evaluate(table: Floats, row: int, t: float, work: Floats, count: int) -> None:
    """The tabulated function times exp(s0²/2t), which cannot underflow, at `count` distances."""
    for j in range(count):
        radius = math.sqrt(work[DISTANCE, j] ** 2 + _KNEE**2)
        work[_RADIUS, j] = radius
        work[_ARGUMENT, j] = (1.0 / math.sqrt(radius) - _FAR) * (4.0 / (_NEAR - _FAR)) - 2.0
        work[_LAST, j] = work[_BEFORE_LAST, j] = 0.0
    # Clenshaw's recurrence, eight terms a pass so that the loop over distances is the inner one.
    for top in range(table.shape[1] - 1, 0, -8):
        terms = _eight_down_from(table, row, top)
        for j in range(count):
            last, before_last = work[_LAST, j], work[_BEFORE_LAST, j]
            for term in terms:
                last, before_last = work[_ARGUMENT, j] * last + (term - before_last), last
            work[_LAST, j], work[_BEFORE_LAST, j] = last, before_last
    growth = 0.5 if row == TAIL else -0.5
    for j in range(count):
        s, s0 = work[DISTANCE, j], work[NEAREST, j]
        series = work[_LAST, j] - 0.5 * work[_ARGUMENT, j] * work[_BEFORE_LAST, j]
        gaussian = max(s - s0, 0.0) * (s + s0) * (0.5 / t)
        work[VALUE, j] = simd.exp(series + growth * work[_RADIUS, j] - gaussian)


@inlined
def _eight_down_from(table: Floats, row: int, top: int) -> tuple[float, ...]:
    return (
        table[row, top], table[row, top - 1], table[row, top - 2], table[row, top - 3],
        table[row, top - 4], table[row, top - 5], table[row, top - 6], table[row, top - 7],
    )  # fmt: skip


@inlined
def reach(t: float, s0: float, growth: float, decay: float) -> float:
    """How far past s0 the function exp(growth s - s²/2t) has fallen by exp(-decay)."""
    past_peak = max(s0 - growth * t, 0.0)
    fall = 2.0 * t * decay
    return max(growth * t - s0, 0.0) + fall / (past_peak + math.sqrt(past_peak**2 + fall))


def complex_log_tail(table: Floats, t: float, s: Complexes) -> Complexes:
    """log G(t, s) at complex distances with |Im s| up to pi/4."""
    radius = np.sqrt(s * s + _KNEE**2)
    argument = (radius**-0.5 - _FAR) * (2.0 / (_NEAR - _FAR)) - 1.0
    series = np.polynomial.chebyshev.chebval(argument, table[TAIL])
    return np.asarray(series + 0.5 * radius - s * s / (2.0 * t))
