"""Shifted Black time values and their inverse.

With h = |log(K/F)| / s and s the vol times sqrt(T), the time value is
sqrt(F K) n(h) exp(-s²/8) (M(h - s/2) - M(h + s/2)), where M is Mills' ratio.
"""

import math

import numpy as np

from pricing.kernels.arithmetic import double_double
from pricing.kernels.arithmetic.ratios import shifted_log_ratio
from pricing.kernels.cases import EXPIRY, FORWARD, SHIFT
from pricing.kernels.jit import Floats, helper, kernel
from pricing.kernels.vols.bachelier import SQRT_TWO_PI, implied_std_dev, mills_ratio, times_gaussian

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


def black_case(forward: float, expiry: float, shift: float) -> Floats:
    return np.array([[0.0, 0.0, 0.0, 0.0, shift, forward, expiry]])


@helper
def _mills_difference(h: float, half: float) -> float:
    """M(h - half) - M(h + half): the time value over the vega."""
    if half > 0.06 * max(h, 2.5):
        return mills_ratio(h - half)[0] - mills_ratio(h + half)[0]
    total = 0.0
    for j in range(_NODES.size):
        total += _WEIGHTS[j] * mills_ratio(h + half * _NODES[j])[1]
    return half * total


@kernel
def black_time_values(cases: Floats, strikes: Floats, vols: Floats, as_log: bool) -> Floats:
    """Of the cases, only the shifts, the forwards and the expiries count."""
    values, each = np.empty(strikes.size), strikes.size // cases.shape[0]
    for i in range(strikes.size):
        case = i // each
        shift, forward, expiry = cases[case, SHIFT], cases[case, FORWARD], cases[case, EXPIRY]
        shifted_forward = double_double.exact_sum(forward, shift)
        shifted_strike = double_double.exact_sum(strikes[i], shift)
        if not (shifted_strike[0] > 0.0 and vols[i] >= 0.0):
            values[i] = math.nan
            continue
        if math.isnan(shifted_log_ratio(strikes[i], forward, shift)):
            values[i] = math.nan
            continue
        k = double_double.log(double_double.quotient(shifted_strike, shifted_forward))
        half = 0.5 * vols[i] * math.sqrt(expiry)
        if half <= abs(k[0]) * 1e-100:
            values[i] = -math.inf if as_log else 0.0
            continue
        h = 0.5 * abs(k[0]) / half
        if half - h > 2.0:  # Near its upper bound, where M(h - half) would overflow.
            shortfall = mills_ratio(half - h)[0] + mills_ratio(half + h)[0]
            shortfall *= math.exp(-0.5 * (half - h) ** 2) / SQRT_TWO_PI
            value = min(shifted_strike[0], shifted_forward[0]) * (1.0 - shortfall)
            values[i] = math.log(value) if as_log else value
            continue
        factor = math.sqrt(shifted_strike[0] * shifted_forward[0]) / SQRT_TWO_PI
        factor *= math.exp(-0.5 * half * half) * _mills_difference(h, half)
        exponent = double_double.gaussian_exponent(k, vols[i], expiry)
        values[i] = times_gaussian(factor, exponent, as_log)
    return values


@kernel
def black_vols(
    forward: float, expiry: float, shift: float, strikes: Floats, log_values: Floats
) -> Floats:
    """NaN where the shifted strike is not positive or the value is not below its upper bound."""
    vols = np.full(strikes.size, np.nan)
    shifted_forward = forward + shift
    for i in range(strikes.size):
        shifted_strike = strikes[i] + shift
        if not log_values[i] < math.log(min(shifted_strike, shifted_forward)):
            continue
        k = abs(shifted_log_ratio(strikes[i], forward, shift))
        target = log_values[i] - 0.5 * math.log(shifted_strike * shifted_forward)
        # Bachelier's root lies below Black's, and the log value is concave in s, so Newton's
        # method climbs to the root without overshooting.
        s = implied_std_dev(k, target)
        for _ in range(100 if s > 0.0 else 0):
            h, half = k / s, 0.5 * s
            over_vega = _mills_difference(h, half)
            error = math.log(over_vega / SQRT_TWO_PI) - 0.5 * (h * h + half * half) - target
            s -= error * over_vega
            if abs(error * over_vega) < 1e-9 * s or abs(error) < 2e-15:
                break
        vols[i] = s / math.sqrt(expiry)
    return vols
