"""One step of Hagan's one-factor equation, as a chain on nodes whose ends absorb.

With D the second difference in the rate and c(t) the local variance at each node, the masses follow
m' = D c m. The time values of calls at the nodes follow v' = c (D v + a unit mass at the forward).
"""

import numpy as np

from pricing.kernels.arithmetic import simd
from pricing.kernels.jit import Floats, kernel

_MOST_GROWTH = 60.0  # Beyond exp(60) a node is already frozen, or passed through at once.


@kernel
def theta_step(
    inverse_gaps: Floats, variances: Floats, growth: Floats, forward_node: int, dupire: bool,
    state: Floats, start: float, explicit: float, implicit: float,
) -> Floats:  # fmt: skip
    """An explicit step of one length from `start`, then an implicit step of the other.

    `inverse_gaps` has a zero at each end, and c(t) is variances * exp(growth t).
    """
    size = state.size
    early, late = np.zeros(size + 2), np.zeros(size + 2)
    end = start + explicit + implicit
    for i in range(size):
        early[i + 1] = explicit * variances[i] * simd.exp(min(growth[i] * start, _MOST_GROWTH))
        late[i + 1] = implicit * variances[i] * simd.exp(min(growth[i] * end, _MOST_GROWTH))
    result, ratios = np.zeros(size), np.zeros(size)
    # The pivot is built from its excess over what the next node takes, so that no step subtracts.
    # That keeps mass and mean to rounding however stiff the step is.
    carried, kept = 0.0, 1.0
    for i in range(size):
        down, up = inverse_gaps[i], inverse_gaps[i + 1]
        below, above = state[max(i - 1, 0)], state[min(i + 1, size - 1)]
        if dupire:
            known = state[i] + early[i + 1] * (down * (below - state[i]) + up * (above - state[i]))
            known += early[i + 1] + late[i + 1] if i == forward_node else 0.0
            from_below, from_above = late[i + 1] * down, late[i + 1] * up
        else:
            here = early[i + 1] * state[i]
            known = state[i] + down * (early[i] * below - here) + up * (early[i + 2] * above - here)
            from_below, from_above = late[i] * down, late[i + 2] * up
        excess = 1.0 + late[i + 1] * down * kept
        pivot = excess + late[i + 1] * up
        kept = excess / pivot
        result[i] = carried = (known + from_below * carried) / pivot
        ratios[i] = from_above / pivot
    for i in range(size - 2, -1, -1):
        result[i] += ratios[i] * result[i + 1]
    return result
