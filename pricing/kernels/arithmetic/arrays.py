"""One-pass array chores. On twenty strikes, each NumPy call costs as much as pricing two."""

import math

import numpy as np

from pricing.kernels.jit import Floats, kernel


@kernel
def first_outside(values: Floats, low: float, high: float) -> int:
    """The index of the first value that is NaN or outside [low, high], or -1."""
    for i in range(values.size):
        if not low <= values[i] <= high:
            return i
    return -1


@kernel
def log_weighted_sum(weight_a: float, log_a: Floats, weight_b: float, log_b: Floats) -> Floats:
    """log(weight_a a + weight_b b), which is NaN where the sum is negative."""
    logs = np.empty(log_a.size)
    for i in range(logs.size):
        top = log_a[i] if log_a[i] > log_b[i] else log_b[i]
        if top == -math.inf:
            logs[i] = log_a[i] + log_b[i]
            continue
        total = weight_a * math.exp(log_a[i] - top) + weight_b * math.exp(log_b[i] - top)
        logs[i] = top + math.log(total)
    return logs


@kernel
def add_intrinsic(
    time_values: Floats, forward: float, strikes: Floats, sign: float, annuity: float
) -> Floats:
    prices = np.empty(strikes.size)
    for i in range(strikes.size):
        prices[i] = annuity * (time_values[i] + max(sign * (forward - strikes[i]), 0.0))
    return prices
