"""The exact normal SABR model: Mixing SABR models, (12), and its derivatives in the strike.

The substitution cosh(s/2) = cosh(s0/2) cosh(v) removes the square root at s0 and leaves an even,
analytic integrand, on which the midpoint rule converges geometrically. The layer near the money
is a pole at s = 0, where G = 1, so the rule's error from it is known in closed form.
Below, x = sinh(s/2) and z² = x² - x0².
"""

import math

import numpy as np

from pricing.kernels.arithmetic import simd
from pricing.kernels.cases import ALPHA, EXPIRY, FORWARD, NU, RHO
from pricing.kernels.exact import heat_kernel
from pricing.kernels.exact.heat_kernel import DISTANCE, FREE_ROW, NEAREST, VALUE
from pricing.kernels.exact.quantity import DENSITY, LOG_TIME_VALUE, SLOPE
from pricing.kernels.jit import Floats, any_int, helper, inlined, kernel

_DECAY = 30.0
# Rows of the work array, by node, and of the plan, by strike.
_WEIGHT, _V, _X0, _C0, _B2, _OFFSET = range(FREE_ROW, FREE_ROW + 6)
_KAPPA, _M, _PLAN_B2, _PLAN_X0, _PLAN_C0, _S0, _STEP, _COUNT, _TOTAL = range(9)
_STRIKES, _NODES = 32, 256  # at a time; no strike needs more nodes


@kernel
def normal_sabr(quantity: int, tables: Floats, cases: Floats, strikes: Floats) -> Floats:
    """Each case has the G table of its own T nu².

    A strike has a dozen nodes or so, too few to fill the vector units, so strikes share each stage.
    """
    work, plan = np.empty((_OFFSET + 1, _NODES)), np.empty((_TOTAL + 1, _STRIKES))
    results, each = np.empty(strikes.size), strikes.size // cases.shape[0]
    for case in range(cases.shape[0]):
        table, rho, expiry = tables[case], cases[case, RHO], cases[case, EXPIRY]
        t = heat_kernel.time_of(expiry, cases[case, NU])
        v0 = cases[case, ALPHA] * math.sqrt(expiry) / math.sqrt(t)
        for first in range(case * each, (case + 1) * each, _STRIKES):
            size = min(_STRIKES, (case + 1) * each - first)
            for i in range(size):
                plan[_KAPPA, i] = (strikes[first + i] - cases[case, FORWARD]) / v0
            _plan_rules(t, rho, heat_kernel.effort(table.shape[1]), plan, size)
            done = any_int(0)
            while done < size:
                done = _sum_rules(quantity, table, t, rho, plan, done, size, work)
            for i in range(size):
                results[first + i] = _with_pole(quantity, t, v0, plan, i)
    return results


@helper
def _plan_rules(t: float, rho: float, effort: float, plan: Floats, size: int) -> None:
    rho_bar2 = (1.0 - rho) * (1.0 + rho)
    for i in range(8 * ((size + 7) // 8)):
        kappa = plan[_KAPPA, i] if i < size else 0.0
        m, lean = math.sqrt((kappa + rho) ** 2 + rho_bar2), 1.0 + rho * kappa
        b2 = 0.5 * (m + lean) if lean >= 0.0 else 0.5 * rho_bar2 * kappa**2 / (m - lean)
        x0 = 0.5 * abs(kappa) / math.sqrt(b2)
        c0 = math.sqrt(1.0 + x0 * x0)
        s0 = 2.0 * simd.asinh_from(x0, c0)
        reach = heat_kernel.reach(t, s0, 0.5, effort * _DECAY)
        sinh_reach, cosh_reach = simd.sinh_cosh(0.5 * reach)
        excess = sinh_reach * (sinh_reach / (1.0 + cosh_reach) + x0 / c0)  # cosh(v) - 1 at the end
        v_end = simd.log1p(excess + math.sqrt(excess * (2.0 + excess)))
        # The step resolves both the Gaussian and the singularities at Im v = pi/2.
        curvature = (2.0 * s0 * c0 / x0 if x0 > 0.0 else 4.0) / t
        count = np.floor(v_end * math.sqrt(effort * (curvature * 1.7 + 12.0))) + 1.0
        count = count if count < _NODES else _NODES
        plan[_M, i], plan[_PLAN_B2, i], plan[_PLAN_X0, i], plan[_PLAN_C0, i] = m, b2, x0, c0
        plan[_S0, i], plan[_STEP, i], plan[_COUNT, i] = s0, v_end / count, count


@helper
def _sum_rules(
    quantity: int, table: Floats, t: float, rho: float, plan: Floats, first: int, size: int,
    work: Floats,
) -> int:  # fmt: skip
    """Sum the rules of as many strikes from `first` as fit the work array, and return the next."""
    end, used = first, 0
    while end < size and used + plan[_COUNT, end] <= _NODES:
        offset = plan[_M if quantity == DENSITY else _KAPPA, end]
        for j in range(int(plan[_COUNT, end])):
            work[_V, used], work[NEAREST, used] = (j + 0.5) * plan[_STEP, end], plan[_S0, end]
            work[_X0, used], work[_C0, used] = plan[_PLAN_X0, end], plan[_PLAN_C0, end]
            work[_B2, used], work[_OFFSET, used] = plan[_PLAN_B2, end], offset
            used += 1
        end += 1
    padded = 8 * ((used + 7) // 8)
    for row in (_V, NEAREST, _X0, _C0, _B2, _OFFSET):
        for j in range(used, padded):
            work[row, j] = 1.0

    rho_bar2 = (1.0 - rho) * (1.0 + rho)
    for j in range(padded):
        sinh_v, cosh_v = simd.sinh_cosh(work[_V, j])
        z2, c = (work[_C0, j] * sinh_v) ** 2, work[_C0, j] * cosh_v
        x2 = work[_X0, j] ** 2 + z2
        root = math.sqrt(rho_bar2 * x2 + work[_B2, j])
        work[DISTANCE, j] = 2.0 * simd.asinh_from(math.sqrt(x2), c)
        if quantity == LOG_TIME_VALUE:
            above, below = z2 * root, x2 * c
        elif quantity == SLOPE:
            above, below = 2.0 * rho * x2 - work[_OFFSET, j], x2 * c * root
        else:
            above, below = (work[_OFFSET, j] + 2.0 * rho_bar2 * z2) * c, root
        work[_WEIGHT, j] = above / below
    row = heat_kernel.DENSITY if quantity == DENSITY else heat_kernel.TAIL
    heat_kernel.evaluate(table, row, t, work, padded)

    used = 0
    for i in range(first, end):
        total = 0.0
        for _ in range(int(plan[_COUNT, i])):
            total += work[_WEIGHT, used] * work[VALUE, used]
            used += 1
        plan[_TOTAL, i] = total * plan[_STEP, i] / math.pi
    return end


@inlined
def _with_pole(quantity: int, t: float, v0: float, plan: Floats, i: int) -> float:
    total, kappa, exponent = plan[_TOTAL, i], plan[_KAPPA, i], plan[_S0, i] ** 2 / (2.0 * t)
    if quantity == DENSITY:
        return 2.0 * total / (t * v0 * plan[_M, i] ** 2) * math.exp(-exponent)
    # Beyond the saddle of the rule's error integral the pole is not crossed, and adds nothing.
    pole_exponent = 2.0 * math.pi * math.atan(plan[_PLAN_X0, i]) / plan[_STEP, i]
    pole = 0.0
    if pole_exponent >= 2.0 * exponent:
        pole = math.exp(exponent - pole_exponent) / (1.0 + math.exp(-pole_exponent))
    if quantity == SLOPE:
        return (0.5 * total - (pole if kappa >= 0.0 else -pole)) * math.exp(-exponent)
    return math.log(v0 * (2.0 * total - abs(kappa) * pole)) - exponent
