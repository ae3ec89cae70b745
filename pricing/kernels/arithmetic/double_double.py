"""Numbers carried as a head and a tail of doubles.

At 30 standard deviations a price is exp(-450), so one rounding in its exponent costs 1e-13.
"""

import math
from typing import Any

from numba import types
from numba.extending import intrinsic

from pricing.kernels.arithmetic import simd
from pricing.kernels.jit import inlined

Pair = tuple[float, float]


@intrinsic
def _fused(_context: Any, _a: Any, _b: Any, _c: Any) -> Any:
    """a * b + c with one rounding."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return types.float64(types.float64, types.float64, types.float64), generate


@inlined
def exact_sum(a: float, b: float) -> Pair:
    head = a + b
    from_b = head - a
    return head, (a - (head - from_b)) + (b - from_b)


@inlined
def product(a: Pair, b: Pair) -> Pair:
    head = _fused(a[0], b[0], 0.0)  # A plain product could be fused into a later sum.
    return head, _fused(a[0], b[0], -head) + (a[0] * b[1] + a[1] * b[0])


@inlined
def quotient(a: Pair, b: Pair) -> Pair:
    head = a[0] / b[0]
    return head, (_fused(-head, b[0], a[0]) + (a[1] - head * b[1])) / b[0]


@inlined
def log(a: Pair) -> Pair:
    exponent = math.floor(math.log2(a[0]) + 0.5)
    scale = 0.5**exponent
    mantissa, tail = a[0] * scale, a[1] * scale
    below, below_tail = exact_sum(mantissa, 1.0)
    r, r_tail = quotient(exact_sum(mantissa - 1.0, tail), (below, below_tail + tail))
    head, head_tail = exact_sum(exponent * simd.LN2_HEAD, 2.0 * r)
    rest = exponent * simd.LN2_TAIL + 2.0 * (simd.atanh_tail(r) + r_tail / (1.0 - r * r))
    return exact_sum(head, head_tail + rest)


@inlined
def gaussian_exponent(distance: Pair, vol: float, expiry: float) -> Pair:
    """distance² / (2 vol² expiry)."""
    in_vols = quotient(distance, (vol, 0.0))
    return quotient(product(in_vols, in_vols), (2.0 * expiry, 0.0))
