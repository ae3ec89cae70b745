"""The chance that a zero-correlation SABR rate has reached zero by expiry."""

import math
from collections.abc import Callable

import numpy as np

from pricing.kernels.exact import heat_kernel
from pricing.kernels.jit import Complexes, Floats

# A gamma variable of larger shape is its own mean to eight digits.
_LARGEST_SHAPE = 1e8
_MOST_NODES = 2**18


def absorbed_mass(table: Floats, t: float, std_dev: float, beta: float, forward: float) -> float:
    """E[Q(eta, q0² / 2 tau)], with Q the regularised upper gamma function and tau the variance.

    Q(eta, x) is the integral of exp(-x (1 - v)) v^-eta / (1 - v) / (2 pi i) up any contour that
    crosses (0, 1), and the mean of that exponential is G / cosh(s). On the parabola through the
    saddle point nothing cancels, as it would on the real contour of the prices for beta > 1/2.
    """
    if forward == 0 or beta == 1:
        return float(forward == 0)
    power = 1.0 - beta
    eta = min(0.5 / power, _LARGEST_SHAPE)
    q2 = t * (forward**power / power / std_dev) ** 2 * (eta * 2 * power)

    def log_integrand(log_v: Complexes) -> Complexes:
        rest = -np.expm1(log_v)
        s = np.arcsinh(np.sqrt(q2 * rest))
        log_mean = heat_kernel.complex_log_tail(table, t, s) - 0.5 * np.log1p(q2 * rest)
        return np.asarray(log_mean - eta * log_v - np.log(rest))

    with np.errstate(all="ignore"):
        log_saddle, log_peak = _minimum(log_integrand, eta)
        if log_peak < -750:
            return 0.0
        # v = saddle (1 + iy)², and y = scale sinh(u) resolves the pole at v = 1.
        scale = min(math.expm1(-0.5 * log_saddle), 1 / math.sqrt(eta))
        end = math.asinh(math.sqrt(math.expm1(36 / eta)) / scale)
        count, previous = 64, math.nan
        while count <= _MOST_NODES:
            u = (np.arange(count) + 0.5) * (end / count)
            y = scale * np.sinh(u)
            log_v = log_saddle + np.log1p(y * y) + 2j * np.arctan(y)
            terms = np.exp(log_integrand(log_v) - log_peak) * (1 + 1j * y) * np.cosh(u)
            total = float(terms.real.sum()) * scale * end / count
            if abs(total - previous) <= 1e-10 * abs(total):
                return 2 / math.pi * total * math.exp(log_peak + log_saddle)
            count, previous = 2 * count, total
    return math.nan


def _minimum(log_integrand: Callable[[Complexes], Complexes], eta: float) -> tuple[float, float]:
    """log(v) at the real minimum, and the value there, by a scan that narrows on log(-log(v))."""
    low, high = math.log(1e-3 / eta), math.log(60.0)
    for _ in range(4):
        grid = np.linspace(low, high, 33)
        values = log_integrand(-np.exp(grid) + 0j).real
        best = int(np.argmin(values))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, 32)]
    return -math.exp(grid[best]), float(values[best])
