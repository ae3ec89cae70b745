"""Bachelier time values and their inverse."""

import math

import numpy as np

from pricing.kernels import double_double
from pricing.kernels.jit import Floats, helper, kernel

SQRT_TWO_PI = math.sqrt(2.0 * math.pi)


@helper
def mills_ratio(d: float) -> tuple[float, float]:
    """M(d) = N(-d) / n(d), and -M'(d) = 1 - d M(d), both without cancellation."""
    if d < 3.0:
        x = d / math.sqrt(2.0)
        ratio = 0.5 * SQRT_TWO_PI * math.exp(x * x) * math.erfc(x)
        return ratio, 1.0 - d * ratio
    # Laplace's continued fraction, started at the fixed point of its deepest level.
    depth = 5 + int(130.0 / d)
    rest = 2.0 * depth / (d + math.sqrt(d * d + 4.0 * depth))
    for level in range(depth - 1, 0, -1):
        rest = level / (d + rest)
    return 1.0 / (d + rest), rest / (d + rest)


@kernel
def bachelier_time_values(
    forward: float, expiry: float, strikes: Floats, vols: Floats, as_log: bool
) -> Floats:
    values = np.empty(strikes.size)
    for i in range(strikes.size):
        std_dev = vols[i] * math.sqrt(expiry)
        distance = double_double.exact_sum(strikes[i], -forward)
        if std_dev <= abs(distance[0]) * 1e-100:
            values[i] = -math.inf if as_log else 0.0
            continue
        factor = std_dev / SQRT_TWO_PI * mills_ratio(abs(distance[0]) / std_dev)[1]
        exponent = double_double.gaussian_exponent(distance, vols[i], expiry)
        values[i] = times_gaussian(factor, exponent, as_log)
    return values


@helper
def times_gaussian(factor: float, exponent: double_double.Pair, as_log: bool) -> float:
    """factor * exp(-exponent), or its logarithm."""
    if as_log:
        return math.log(factor) - exponent[0]
    return factor * (1.0 - exponent[1]) * math.exp(-exponent[0]) if exponent[0] < 1e3 else 0.0


@helper
def implied_std_dev(distance: float, log_value: float) -> float:
    """The vol times sqrt(T) that gives this time value at this distance from the money."""
    if log_value == -math.inf:
        return 0.0
    log_remoteness = math.log(distance) - log_value
    if not log_remoteness > -18.0:
        return SQRT_TWO_PI * (math.exp(log_value) + 0.5 * distance)
    if log_remoteness < 2.0:
        d = 1.0 / (SQRT_TWO_PI * (math.exp(-log_remoteness) + 0.5))
        d *= 1.0 + 0.6 * d * d
    else:
        d = math.sqrt(2.0 * log_remoteness)
        d = math.sqrt(max(d * d - 2.0 * math.log(d * (1.0 + d * d)), 0.4 * log_remoteness))
    # Halley's method on the logarithms of the value and of d.
    for _ in range(12):
        slope = mills_ratio(d)[1]
        error = math.log(slope / (d * SQRT_TWO_PI)) - 0.5 * d * d + log_remoteness
        step = error * slope / (1.0 + 0.5 * error * (1.0 - slope * (1.0 + d * d)))
        d *= math.exp(step)
        if abs(step) < 4e-6:
            break
    return distance / d


@kernel
def bachelier_vols(forward: float, expiry: float, strikes: Floats, log_values: Floats) -> Floats:
    vols = np.empty(strikes.size)
    for i in range(strikes.size):
        vols[i] = implied_std_dev(abs(strikes[i] - forward), log_values[i]) / math.sqrt(expiry)
    return vols
