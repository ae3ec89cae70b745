"""Quotients that are 0/0 at the money, each with its limit."""

import math

from pricing.kernels import simd
from pricing.kernels.jit import helper

_SINHC_SERIES = tuple(1 / math.factorial(2 * n + 1) for n in range(9, 0, -1))


@helper
def shifted_log_ratio(strike: float, forward: float, shift: float) -> float:
    """log((strike + shift) / (forward + shift)), with full relative accuracy near the money."""
    move = (strike - forward) / (forward + shift)
    if -0.5 < move < 1e100:
        return math.log1p(move)
    return math.log(strike + shift) - math.log(forward + shift)


@helper
def expm1c(x: float) -> float:
    """expm1(x) / x."""
    return math.expm1(x) / x if x != 0.0 else 1.0


@helper
def log1pc(x: float) -> float:
    """log1p(x) / x."""
    return math.log1p(x) / x if x != 0.0 else 1.0


@helper
def sinhc(x: float) -> float:
    """sinh(x) / x."""
    return math.sinh(x) / x if x != 0.0 else 1.0


@helper
def tanhc(x: float) -> float:
    """tanh(x) / x."""
    return math.tanh(x) / x if x != 0.0 else 1.0


@helper
def log_sinhc_over_square(x: float) -> float:
    """log(sinh(x) / x) / x²."""
    x = abs(x)
    if x > 1.0:
        return (x + math.log(-math.expm1(-2.0 * x) / (2.0 * x))) / (x * x)
    excess = simd.horner(_SINHC_SERIES, x * x)
    return excess * log1pc(excess * x * x)
