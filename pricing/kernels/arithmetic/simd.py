"""Elementary functions as branch-free arithmetic, good to a few units in the last place.

A call into libm stops LLVM from vectorising the loop around it, and Numba's wheels carry no
vector maths library. Arguments must be finite.
"""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from pricing.kernels.jit import inlined

# Adding this rounds to an integer, and leaves that integer in the low bits.
_ROUNDER = 1.5 * 2.0**52
_ROUNDER_BITS = 0x4338000000000000
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD

# Each constant is split so that its head times a small integer is exact.
LN2_HEAD = 0.6931471803691238
LN2_TAIL = 1.9082149292705877e-10
_PI_HEAD = 3.1415926534682512
_PI_TAIL = 1.2154201013012384e-10

_EXPM1_SERIES = tuple(1 / math.factorial(n) for n in range(13, 1, -1))
_SIN_SERIES = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(10, 0, -1))
_ATANH_SERIES = tuple(1 / (2 * n + 1) for n in range(10, 0, -1))


@intrinsic
def _bits(_context: Any, _value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.IntType(64))

    return types.int64(types.float64), generate


@intrinsic
def _from_bits(_context: Any, _value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.DoubleType())

    return types.float64(types.int64), generate


@inlined
def horner(coefficients: tuple[float, ...], x: float) -> float:
    """The polynomial with these coefficients, highest power first."""
    total = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@inlined
def polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """`horner` for an even count, as two chains of half the length, which run side by side."""
    odd = even = 0.0
    for i in range(0, len(coefficients), 2):
        odd, even = odd * (x * x) + coefficients[i], even * (x * x) + coefficients[i + 1]
    return odd * x + even


@inlined
def _split_exp(x: float) -> tuple[float, float]:
    """A power of two and a remainder r, with exp(x) = power * (1 + r)."""
    x = min(max(x, -708.0), 709.0)
    rounded = x * (1 / math.log(2.0)) + _ROUNDER
    exponent = rounded - _ROUNDER
    r = (x - exponent * LN2_HEAD) - exponent * LN2_TAIL
    return _from_bits((_bits(rounded) + 1023) << 52), r + r * r * polynomial(_EXPM1_SERIES, r)


@inlined
def exp(x: float) -> float:
    """exp(x), which stays at exp(-708) and exp(709) beyond them."""
    power, remainder = _split_exp(x)
    return power + power * remainder


@inlined
def expm1(x: float) -> float:
    power, remainder = _split_exp(x)
    return (power - 1.0) + power * remainder


@inlined
def atanh_tail(r: float) -> float:
    """atanh(r) - r, for |r| up to 0.172."""
    return r * r * r * polynomial(_ATANH_SERIES, r * r)


@inlined
def log(x: float) -> float:
    return log_given(x, x - 1.0)


@inlined
def log1p(x: float) -> float:
    return log_given(1.0 + x, x)


@inlined
def log_given(x: float, above_one: float) -> float:
    """log(x), where x - 1 is known to more digits than x holds."""
    binary_exponent = (_bits(x) - _SQRT_HALF_BITS) >> 52
    mantissa = _from_bits(_bits(x) - (binary_exponent << 52))
    exponent = _from_bits(_ROUNDER_BITS + binary_exponent) - _ROUNDER
    excess = above_one if binary_exponent == 0 else mantissa - 1.0
    r = excess / (2.0 + excess)
    return exponent * LN2_HEAD + (2.0 * (r + atanh_tail(r)) + exponent * LN2_TAIL)


@inlined
def asinh_from(sinh: float, cosh: float) -> float:
    """The non-negative angle with this sinh and cosh."""
    return log1p(sinh + sinh * sinh / (1.0 + cosh))


@inlined
def sinh_cosh(x: float) -> tuple[float, float]:
    """sinh and cosh of x >= 0."""
    growth = expm1(x)
    decay = 1.0 / (1.0 + growth)
    sinh = 0.5 * (growth + growth * decay)
    return sinh, sinh + decay


@inlined
def sin(x: float) -> float:
    """sin(x), for |x| up to a million."""
    rounded = x * (1 / math.pi) + _ROUNDER
    half_turns = rounded - _ROUNDER
    r = (x - half_turns * _PI_HEAD) - half_turns * _PI_TAIL
    value = r + r * r * r * polynomial(_SIN_SERIES, r * r)
    return -value if _bits(rounded) & 1 else value


@inlined
def cos(x: float) -> float:
    half = sin(0.5 * x)
    return 1.0 - 2.0 * half * half
