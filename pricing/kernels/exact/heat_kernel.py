"""G(t, s), the chance that hyperbolic Brownian motion is farther than s from its start at time t.

Antonov, Konikov and Spector, Mixing SABR models, (30) and (33). A table holds two Chebyshev
series: row TAIL for G, and row DENSITY for 2 pi t times McKean's kernel. Each is the logarithm of
its function, with the Gaussian -s²/2t and the linear growth taken out.
"""

import math
from itertools import pairwise

import numpy as np

from pricing.kernels.arithmetic import simd
from pricing.kernels.exact.heat_integral import log_integrals
from pricing.kernels.jit import Complexes, Floats, constant, either_way, helper, inlined, kernel

TAIL, DENSITY = 0, 1
MAX_DISTANCE = 340.0  # sinh²(s) overflows at 355
# Prices differ from their limit at t = 0 by order sqrt(t), so below this they equal it in every
# bit. The kernels divide by t, and reach nu = 0 through it.
VANISHING_TIME = 1e-60

# The series run in (s² + _KNEE²)^(-1/4), which needed the fewest terms of the maps tried.
_KNEE = 5.0
_NEAR = _KNEE**-0.5
_FAR = (MAX_DISTANCE**2 + _KNEE**2) ** -0.25


def _chebyshev_nodes(points: int) -> tuple[Floats, Floats]:
    """Nodes in (0, 1), and the matrix that turns values on them into Chebyshev coefficients."""
    angles = np.pi * (np.arange(points) + 0.5) / points
    transform = np.cos(np.outer(angles, np.arange(points))) * (2 / points)
    transform[:, 0] /= 2
    return 0.5 * (1 + np.cos(angles)), transform


# Grids are named by their number of points. Each holds log G to 1e-12 up to its time.
COARSE_POINTS, COARSE_MAX_TIME, FINE_POINTS, MAX_TIME = 40, 24.0, 72, 64.0
# A search does most of its steps on this grid, at any time. It holds about five digits, and the
# kernels that are given it integrate to no more.
ROUGH_POINTS = 16
# Between these times, each coefficient of a table is itself a Chebyshev series in t.
_TIMES = np.array([0.0, 0.12, 0.45, 1.1, 2.3, 4.4, 8.0, 14.0, COARSE_MAX_TIME, 40.0, MAX_TIME])
_TIME_TERMS = 14


@either_way
def grid_points(t: float) -> int:
    return COARSE_POINTS if t <= COARSE_MAX_TIME else FINE_POINTS


@inlined
def effort(points: int) -> float:
    """The share of its usual digits that an integral over this grid's table should aim for."""
    return 0.4 if points == ROUGH_POINTS else 1.0


def _series_in_time() -> Floats:
    """By span of time and term: the rough table's two rows, and then the full one's."""
    series = np.zeros((_TIMES.size - 1, _TIME_TERMS, 2 * (ROUGH_POINTS + FINE_POINTS)))
    shares, in_time = _chebyshev_nodes(_TIME_TERMS)
    for span, (first, last) in enumerate(pairwise(_TIMES.tolist())):
        tables = []
        for points in (ROUGH_POINTS, grid_points(last)):
            shares_of_s, transform = _chebyshev_nodes(points)
            grid = np.sqrt((_FAR + (_NEAR - _FAR) * shares_of_s) ** -4 - _KNEE**2)
            bends = np.outer([-0.5, 0.5], _KNEE**2 / (np.hypot(grid, _KNEE) + grid))
            logs = [log_integrals(t, grid) + bends for t in first + (last - first) * shares]
            tables.append((np.array(logs) @ transform).reshape(_TIME_TERMS, -1))
        found = in_time.T @ np.hstack(tables)
        series[span, :, : found.shape[1]] = found
    return series


_compiled_series = constant(_series_in_time)


@kernel
def tabulate(times: Floats, points: int) -> Floats:
    """A table for each time. `points` is the rough grid's, or else what `grid_points` gives."""
    series, tables = _compiled_series(), np.zeros((times.size, 2, points))
    first = 0 if points == ROUGH_POINTS else 2 * ROUGH_POINTS
    flat = tables.reshape(times.size, 2 * points)
    for i in range(times.size):
        span = 0
        while span < _TIMES.size - 2 and times[i] > _TIMES[span + 1]:
            span += 1
        x = 2.0 * (times[i] - _TIMES[span]) / (_TIMES[span + 1] - _TIMES[span]) - 1.0
        table, term, before = flat[i], 1.0, x
        for order in range(_TIME_TERMS):
            coefficients = series[span, order, first:]
            for k in range(table.size):
                table[k] += term * coefficients[k]
            term, before = 2.0 * x * term - before, term
    return tables


@either_way
def time_of(expiry: float, nu: float) -> float:
    return max(expiry * nu * nu, VANISHING_TIME)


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
