"""The exact normal SABR model: Mixing SABR models, (12), and its derivatives in the strike.

The substitution cosh(s/2) = cosh(s0/2) cosh(v) removes the square root at s0 and leaves an even,
analytic integrand, on which the midpoint rule converges geometrically. The layer near the money
is a pole at s = 0, where G = 1, so the rule's error from it is known in closed form.
Below, x = sinh(s/2) and z² = x² - x0².
"""

import math

import numpy as np

from pricing.kernels import heat_kernel, simd
from pricing.kernels.heat_kernel import BLOCK, DISTANCE, FREE_ROW, VALUE
from pricing.kernels.jit import Floats, inlined, kernel
from pricing.kernels.quantity import DENSITY, LOG_TIME_VALUE, SLOPE

_WEIGHT = FREE_ROW
_DECAY = 32.0


@kernel
def normal_sabr(
    quantity: int, table: Floats, t: float, std_dev: float, rho: float, forward: float,
    strikes: Floats,
) -> Floats:  # fmt: skip
    """`t` is T nu² and `std_dev` is alpha sqrt(T)."""
    work = np.empty((_WEIGHT + 1, BLOCK))
    results = np.empty(strikes.size)
    v0 = std_dev / math.sqrt(t)
    for i in range(strikes.size):
        results[i] = _one_strike(quantity, table, t, v0, rho, (strikes[i] - forward) / v0, work)
    return results


@inlined
def _one_strike(
    quantity: int, table: Floats, t: float, v0: float, rho: float, kappa: float, work: Floats
) -> float:
    rho_bar2 = (1.0 - rho) * (1.0 + rho)
    m = math.sqrt((kappa + rho) ** 2 + rho_bar2)
    lean = 1.0 + rho * kappa
    b2 = 0.5 * (m + lean) if lean >= 0.0 else 0.5 * rho_bar2 * kappa**2 / (m - lean)
    x0 = 0.5 * abs(kappa) / math.sqrt(b2)
    c0 = math.sqrt(1.0 + x0 * x0)
    s0 = 2.0 * simd.asinh_from(x0, c0)

    half_reach = 0.5 * heat_kernel.reach(t, s0, 0.5, _DECAY)
    sinh_reach, cosh_reach = simd.sinh_cosh(half_reach)
    excess = sinh_reach * (sinh_reach / (1.0 + cosh_reach) + x0 / c0)  # cosh(v) - 1 at the end
    v_end = simd.log1p(excess + math.sqrt(excess * (2.0 + excess)))
    # The step resolves both the Gaussian and the singularities at Im v = pi/2.
    curvature = (2.0 * s0 * c0 / x0 if x0 > 0.0 else 4.0) / t
    count = 8 * (int(v_end * math.sqrt(curvature * 1.7 + 12.0) / 8.0) + 1)
    step = v_end / count

    row = heat_kernel.DENSITY if quantity == DENSITY else heat_kernel.TAIL
    total = 0.0
    for first in range(0, count, BLOCK):
        size = min(BLOCK, count - first)
        for j in range(size):
            sinh_v, cosh_v = simd.sinh_cosh((first + j + 0.5) * step)
            z2, c = (c0 * sinh_v) ** 2, c0 * cosh_v
            x2 = x0 * x0 + z2
            root = math.sqrt(rho_bar2 * x2 + b2)
            work[DISTANCE, j] = 2.0 * simd.asinh_from(math.sqrt(x2), c)
            if quantity == LOG_TIME_VALUE:
                above, below = z2 * root, x2 * c
            elif quantity == SLOPE:
                above, below = 2.0 * rho * x2 - kappa, x2 * c * root
            else:
                above, below = (m + 2.0 * rho_bar2 * z2) * c, root
            work[_WEIGHT, j] = above / below
        heat_kernel.evaluate(table, row, t, s0, work, size)
        for j in range(size):
            total += work[_WEIGHT, j] * work[VALUE, j]
    total *= step / math.pi

    exponent = s0 * s0 / (2.0 * t)
    if quantity == DENSITY:
        return 2.0 * total / (t * v0 * m * m) * math.exp(-exponent)
    # Beyond the saddle of the rule's error integral the pole is not crossed, and adds nothing.
    pole_exponent = 2.0 * math.pi * math.atan(x0) / step
    pole = 0.0
    if pole_exponent >= 2.0 * exponent:
        pole = simd.exp(exponent - pole_exponent) / (1.0 + simd.exp(-pole_exponent))
    if quantity == SLOPE:
        return (0.5 * total - (pole if kappa >= 0.0 else -pole)) * math.exp(-exponent)
    return math.log(v0 * (2.0 * total - abs(kappa) * pole)) - exponent
