"""Quotients that are 0/0 at the money, each with its limit. All of them vectorise."""

import math

from pricing.kernels.arithmetic import simd
from pricing.kernels.jit import inlined

_SINHC_SERIES = tuple(1 / math.factorial(2 * n + 1) for n in range(9, 0, -1))


@inlined
def shifted_log_ratio(strike: float, forward: float, shift: float) -> float:
    """log((strike + shift) / (forward + shift)), with full relative accuracy near the money.

    NaN unless the ratio is positive and within the range of a double.
    """
    move, ratio = (strike - forward) / (forward + shift), (strike + shift) / (forward + shift)
    return simd.log_given(ratio, move) if 1e-300 < ratio < 1e300 else math.nan


@inlined
def expm1c(x: float) -> float:
    """expm1(x) / x."""
    return simd.expm1(x) / x if x != 0.0 else 1.0


@inlined
def log1pc(x: float) -> float:
    """log1p(x) / x."""
    return simd.log1p(x) / x if x != 0.0 else 1.0


@inlined
def sinhc(x: float) -> float:
    """sinh(x) / x."""
    return simd.sinh_cosh(abs(x))[0] / abs(x) if x != 0.0 else 1.0


@inlined
def tanhc(x: float) -> float:
    """tanh(x) / x."""
    fall = simd.expm1(-2.0 * abs(x))
    return -fall / ((2.0 + fall) * abs(x)) if x != 0.0 else 1.0


@inlined
def log_sinhc_over_square(x: float) -> float:
    """log(sinh(x) / x) / x²."""
    excess = simd.horner(_SINHC_SERIES, x * x) if abs(x) < 1.0 else (sinhc(x) - 1.0) / (x * x)
    return excess * log1pc(excess * x * x)
