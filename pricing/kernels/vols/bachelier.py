"""Bachelier time values and their inverse."""

import math

import numpy as np

from pricing.kernels.arithmetic import double_double, simd
from pricing.kernels.jit import Floats, helper, kernel

SQRT_TWO_PI = math.sqrt(2.0 * math.pi)
_BLOCK = 128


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


def _slope_series(terms: int) -> tuple[float, ...]:
    """-M'(d) (d + _PIVOT)² in powers of (d - _PIVOT) / (d + _PIVOT), the highest first."""
    # In extended precision, where there is any: at the money every term's rounding adds up.
    angles = np.arccos(np.longdouble(-1)) * (np.arange(8 * terms) + 0.5) / (8 * terms)
    distances = (_PIVOT / np.tan(0.5 * angles) ** 2).astype(float)
    slopes = [mills_ratio.py_func(d)[1] for d in distances.tolist()]  # type: ignore[attr-defined]
    series = np.cos(np.outer(np.arange(terms), angles)) @ (slopes * (distances + _PIVOT) ** 2)
    series[0] /= 2
    return tuple(
        np.polynomial.chebyshev.cheb2poly(series / (4 * terms))[::-1].astype(float).tolist()
    )


_PIVOT = 4.0
_SLOPE_SERIES = _slope_series(26)
_UNDERFLOWS = 700.0


@kernel
def bachelier_time_values(
    forward: float, expiry: float, strikes: Floats, vols: Floats, as_log: bool
) -> Floats:
    values, work, root = np.empty(strikes.size), np.empty((4, _BLOCK)), math.sqrt(expiry)
    factors, heads, tails, places = work[0], work[1], work[2], work[3]
    for first in range(0, strikes.size, _BLOCK):
        rates, own, found = strikes[first : first + _BLOCK], vols[first:], values[first:]
        for j in range(rates.size):
            distance = double_double.exact_sum(rates[j], -forward)
            heads[j], tails[j] = double_double.gaussian_exponent(distance, own[j], expiry)
        for j in range(rates.size):
            std_dev = own[j] * root
            share = std_dev / (abs(rates[j] - forward) + _PIVOT * std_dev)
            factors[j] = std_dev * (1.0 / SQRT_TWO_PI) * share * share
            places[j] = 1.0 - 2.0 * _PIVOT * share
        for j in range(rates.size):
            factors[j] *= simd.polynomial(_SLOPE_SERIES, places[j])
        if as_log:
            for j in range(rates.size):
                found[j] = simd.log(factors[j]) - heads[j]
        else:
            for j in range(rates.size):
                found[j] = factors[j] * (1.0 - tails[j]) * simd.exp(-heads[j])
        for j in range(rates.size):
            if not (heads[j] < _UNDERFLOWS and 1e-300 < factors[j] < 1e300):
                found[j] = times_gaussian(factors[j], (heads[j], tails[j]), as_log)
                if own[j] * root <= abs(rates[j] - forward) * 1e-100:
                    found[j] = -math.inf if as_log else 0.0
    return values


@helper
def times_gaussian(factor: float, exponent: double_double.Pair, as_log: bool) -> float:
    """factor * exp(-exponent), or its logarithm."""
    if as_log:
        return math.log(factor) - exponent[0]
    return 0.0 if exponent[0] > 1e3 else factor * (1.0 - exponent[1]) * math.exp(-exponent[0])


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


def _inverse_series(terms: int) -> Floats:
    """d sqrt(w + _BEND) / w as a Chebyshev series in log(w + _BEND), highest term first.

    With w = log(1 + distance / value) it is smooth and of order one, from the money on.
    """
    d = np.expm1(math.log(42.0) * np.sin(np.linspace(1e-5, 0.5 * math.pi, 500)) ** 2)
    slopes = np.array([mills_ratio.py_func(x)[1] for x in d.tolist()])  # type: ignore[attr-defined]
    w = np.logaddexp(0.0, np.log(d * SQRT_TWO_PI / slopes) + 0.5 * d * d)
    places = np.log1p(w / _BEND) * _STRETCH - 1.0
    return np.polynomial.chebyshev.chebfit(places, d * np.sqrt(w + _BEND) / w, terms - 1)[
        ::-1
    ].copy()


_BEND, _MOST_REMOTE = 3.0, 800.0
_STRETCH = 2.0 / math.log1p(850.0 / _BEND)
_INVERSE_SERIES = _inverse_series(56)


@kernel
def bachelier_vols(forward: float, expiry: float, strikes: Floats, log_values: Floats) -> Floats:
    vols, root = np.empty(strikes.size), math.sqrt(expiry)
    work = np.empty((4, _BLOCK))
    remoteness, argument, last, before_last = work[0], work[1], work[2], work[3]
    for first in range(0, strikes.size, _BLOCK):
        rates, logs, found = strikes[first : first + _BLOCK], log_values[first:], vols[first:]
        for j in range(rates.size):
            log_ratio = simd.log(abs(rates[j] - forward) + 1e-300) - logs[j]
            remoteness[j] = w = max(log_ratio, 0.0) + simd.log1p(simd.exp(-abs(log_ratio)))
            argument[j] = simd.log1p(w * (1.0 / _BEND)) * (2.0 * _STRETCH) - 2.0
            last[j] = before_last[j] = 0.0
        for top in range(0, _INVERSE_SERIES.size, 8):
            for j in range(rates.size):
                one, two = last[j], before_last[j]
                for k in range(8):
                    one, two = argument[j] * one + (_INVERSE_SERIES[top + k] - two), one
                last[j], before_last[j] = one, two
        for j in range(rates.size):
            series, w = last[j] - 0.5 * argument[j] * before_last[j], remoteness[j]
            found[j] = abs(rates[j] - forward) * math.sqrt(w + _BEND) / (w * series) / root
        for j in range(rates.size):
            if not (1e-8 < remoteness[j] < _MOST_REMOTE and logs[j] > -1e3):
                found[j] = implied_std_dev(abs(rates[j] - forward), logs[j]) / root
    return vols
