"""Arbitrage read from a smooth curve of normal vols, with no prices."""

import math

import numpy as np

from pricing.kernels.jit import Floats, helper

# Shares of a range of strikes. They crowd its ends, where a formula fails first.
SHARES = 0.5 - 0.5 * np.cos(np.linspace(0.0, math.pi, 32))
SHARES[1:3], SHARES[-3:-1] = (1e-4, 2e-4), (1 - 2e-4, 1 - 1e-4)
_FARTHEST = 6.0  # standard deviations. Beyond, a negative probability is lost in rounding.


@helper
def unsound_range(
    forward: float, expiry: float, strikes: Floats, vols: Floats
) -> tuple[float, float]:
    """The first and the last of the rising strikes with arbitrage, or NaN.

    With vol s at K, the density has the sign of (1 - (K - F) s' / s)² + T s s''. Where it is
    positive the CDF rises, so only its ends can lie outside [0, 1].
    """
    low = high = math.nan
    root = math.sqrt(expiry)
    for i in range(1, strikes.size - 1):
        before, after = strikes[i] - strikes[i - 1], strikes[i + 1] - strikes[i]
        left, right = (vols[i] - vols[i - 1]) / before, (vols[i + 1] - vols[i]) / after
        slope = (left * after + right * before) / (before + after)
        bend, d = 2.0 * (right - left) / (before + after), (strikes[i] - forward) / (vols[i] * root)
        unsound = (1.0 - d * root * slope) ** 2 + expiry * vols[i] * bend < 0.0
        if i == 1 or i == strikes.size - 2:
            cdf = 0.5 * math.erfc(-d / math.sqrt(2.0))
            cdf += root * slope * math.exp(-0.5 * d * d) / math.sqrt(2.0 * math.pi)
            unsound |= not 0.0 <= cdf <= 1.0
        if unsound and abs(d) < _FARTHEST:
            low, high = strikes[i - 1] if math.isnan(low) else low, strikes[i + 1]
    return low, high
