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
def log_weighted_sum(weights: Floats, log_a: Floats, log_b: Floats) -> Floats:
    """log(weight_a a + weight_b b), which is NaN where the sum is negative.

    `weights` are pairs in turn: one for all, or one for each of so many equal runs. What has no
    weight does not count, even if it is NaN.
    """
    logs, each = np.empty(log_a.size), 2 * log_a.size // weights.size
    for i in range(logs.size):
        pair = 2 * (i // each) if weights.size > 2 else 0
        weight_a, weight_b = weights[pair], weights[pair + 1]
        if weight_a == 0.0 or weight_b == 0.0:
            logs[i] = (log_b[i] if weight_a == 0.0 else log_a[i]) + math.log(weight_a + weight_b)
            continue
        top = log_a[i] if log_a[i] > log_b[i] else log_b[i]
        if top == -math.inf:
            logs[i] = log_a[i] + log_b[i]
            continue
        other = math.exp(-abs(log_a[i] - log_b[i]))
        total = weight_a + weight_b * other if top == log_a[i] else weight_a * other + weight_b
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
