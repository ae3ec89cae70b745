"""The exact zero-correlation SABR model: Mixing SABR models, (5) to (7), and its derivatives.

A1 runs over an arc and A2 over a ray of one contour, that of the Bessel function in the CEV
density. The slope and the density have other weights on the same contour (docs/formulas.md).
Lengths q are in units of alpha/nu, so that sinh²(s) is the squared distance itself.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.kernels.arithmetic import simd
from pricing.kernels.arithmetic.ratios import shifted_log_ratio
from pricing.kernels.cases import ALPHA, BETA, EXPIRY, FORWARD, NU, SHIFT
from pricing.kernels.exact import heat_kernel
from pricing.kernels.exact.heat_kernel import DISTANCE, FREE_ROW, MAX_DISTANCE, NEAREST, VALUE
from pricing.kernels.exact.quantity import DENSITY, LOG_TIME_VALUE, SLOPE
from pricing.kernels.jit import Floats, helper, inlined, kernel

FREE, ABSORBING, REFLECTING = 0, 1, 2

# Stand-ins for beta = 1 and for a zero rate. The formulas are 0/0 there and differentiable, so
# these give the limits to the last bit.
_VANISHING_POWER = 1e-30
_VANISHING_RATE = 1e-50

_DECAY = 29.0
_MOST_NODES = 64  # on a panel
_PANEL_LENGTH = 9.0
_PANEL_PHASE = 24.0
# As beta nears 1, sin(eta phi) turns without end. A smooth window over its first turns gives the
# whole integral, arc and ray together, to exp(-_WINDOW_WIDTH²/2).
_WINDOW_WIDTH = 8.5
_WINDOW_END = 2 * 8.3 * _WINDOW_WIDTH
# A sum that cancels to less than this share of its terms has under six digits left.
_MOST_CANCELLATION = 1e-9

_ANGLE, _MEASURE, _COSH, _WEIGHT = range(FREE_ROW, FREE_ROW + 4)


def _gauss_legendre_rules() -> Floats:
    """Nodes and weights on (0, 1). The rule of n points, n a multiple of 8, is at n // 8."""
    rules = np.zeros((_MOST_NODES // 8 + 1, 2, _MOST_NODES))
    for count in range(8, _MOST_NODES + 1, 8):
        nodes, weights = np.polynomial.legendre.leggauss(count)
        rules[count // 8, :, :count] = 0.5 * (nodes + 1), 0.5 * weights
    return rules


_RULES = _gauss_legendre_rules()


class _Contour(NamedTuple):
    t: float
    eta: float
    log_moneyness: float  # log |K/F|
    gap: float  # q(K) - q(F)
    relative_gap: float  # gap / q(F)
    chord: float  # 2 sqrt(q(K) q(F))
    s0: float  # the least distance on the part of the contour that is used


@kernel
def zero_correlation(
    quantity: int, boundary: int, tables: Floats, cases: Floats, strikes: Floats
) -> Floats:
    """Each case has the G table of its own T nu², or all have the same.

    Only a free boundary's time value may have a negative forward, and is its mirror image's.
    """
    work = np.empty((_WEIGHT + 1, _MOST_NODES))
    results, each = np.empty(strikes.size), strikes.size // cases.shape[0]
    least_rate = 0.0 if boundary == ABSORBING else _VANISHING_RATE
    for case in range(cases.shape[0]):
        table, expiry = tables[min(case, tables.shape[0] - 1)], cases[case, EXPIRY]
        forward, shift = cases[case, FORWARD], cases[case, SHIFT]
        side = -1.0 if forward + shift < 0.0 else 1.0
        t = heat_kernel.time_of(expiry, cases[case, NU])
        power = max(1.0 - cases[case, BETA], _VANISHING_POWER)
        rate = max(side * forward + shift, least_rate)
        q_forward = math.sqrt(t) * rate**power / power / (cases[case, ALPHA] * math.sqrt(expiry))
        for i in range(case * each, (case + 1) * each):
            strike = side * strikes[i] + shift
            if boundary != FREE and strike <= 0.0:
                if quantity != LOG_TIME_VALUE and (strike < 0.0 or boundary == ABSORBING):
                    results[i] = 0.0
                    continue
                if boundary == ABSORBING:
                    results[i] = -math.inf
                    continue
                strike = 0.0
            if boundary == ABSORBING:
                log_moneyness = shifted_log_ratio(strikes[i], forward, shift)
            else:
                log_moneyness = shifted_log_ratio(max(abs(strike), least_rate), rate, 0.0)
            results[i] = _one_strike(
                quantity, boundary, table, t, power, rate, q_forward, log_moneyness, strike < 0.0,
                work,
            )  # fmt: skip
    return results


@inlined
def _one_strike(
    quantity: int, boundary: int, table: Floats, t: float, power: float, forward: float,
    q_forward: float, log_moneyness: float, crosses_zero: bool, work: Floats,
) -> float:  # fmt: skip
    eta = 0.5 / power
    relative_gap = simd.expm1(power * log_moneyness)
    gap = q_forward * relative_gap
    chord = 2.0 * q_forward * simd.exp(0.5 * power * log_moneyness)
    nearest = math.sqrt(gap**2 + chord**2) if crosses_zero else abs(gap)
    s0 = simd.asinh_from(nearest, math.sqrt(1.0 + nearest**2))
    contour = _Contour(t, eta, log_moneyness, gap, relative_gap, chord, s0)

    # Under absorption the terms cancel by up to sqrt(K/F), so the tails must be followed further.
    growth = 0.5 if boundary == ABSORBING else 2.0 * eta - 0.5
    decay = _DECAY + (min(0.5 * abs(log_moneyness), 10.0) if boundary == ABSORBING else 0.0)
    reach = heat_kernel.reach(t, s0, growth, heat_kernel.effort(table.shape[1]) * decay)
    if not (s0 + reach < MAX_DISTANCE and nearest < 1e150 and chord > 0.0):
        return math.nan
    span = math.sqrt(simd.sinh_cosh(reach)[0] * simd.sinh_cosh(2.0 * s0 + reach)[0])

    total = size = 0.0
    if not crosses_zero:
        total, size = _arc(quantity, table, contour, span, work)
        span = math.sqrt(max(span**2 - chord**2, 0.0))
    if span > 0.0 and eta * math.pi <= _WINDOW_END:
        # The free density is half the reflecting one, plus or minus half the absorbing one.
        reflected = 0.5 if boundary == FREE else 1.0 if boundary == REFLECTING else 0.0
        absorbed = -0.5 if crosses_zero else 1.0 - reflected
        ray = _ray(quantity, table, contour, span, absorbed, reflected, work)
        total += ray
        size += abs(ray)

    exponent = s0 * s0 / (2.0 * t)
    if quantity == SLOPE:
        slope = total / math.pi * math.exp(-exponent - 0.5 * log_moneyness)
        if size * math.exp(-exponent - 0.5 * log_moneyness) * _MOST_CANCELLATION > 1.0:
            return math.nan
        return -slope if crosses_zero else slope
    if not total > size * _MOST_CANCELLATION:
        return math.nan
    if quantity == DENSITY:
        scale = 0.25 * chord**2 * power / (math.pi * forward)
        return total * scale * math.exp((power - 1.5) * log_moneyness - exponent)
    return math.log(total * forward / math.pi) + 0.5 * log_moneyness - exponent


@inlined
def _width(t: float, sinh_s: float) -> float:
    """The scale in sqrt(sinh²(s) - sinh_s²) on which G(t, s)/cosh(s) changes."""
    cosh_s = math.sqrt(1.0 + sinh_s**2)
    tanh_over_s = 1.0 / (1.0 + simd.log1p(0.5 * sinh_s))
    return cosh_s * min(3.0 * math.sqrt(t * tanh_over_s), 1.0)


@helper
def _panel(
    start: float, end: float, width: float, phase_rate: float, knee: float, effort: float,
    work: Floats,
) -> tuple[float, int]:  # fmt: skip
    """Gauss-Legendre nodes on the next panel of (start, end), evenly in asinh(x / width).

    The integrand has no singularity beyond `knee` in that variable, and nodes crowd at the ends, so
    an early knee takes fewer. Returns where the panel stops, and its number of nodes.
    """
    stop = min(end, (start + width) * math.exp(_PANEL_LENGTH) * 0.5)
    stop = min(stop, start + _PANEL_PHASE / phase_rate)
    first = simd.asinh_from(start / width, math.sqrt(1.0 + (start / width) ** 2))
    length = simd.asinh_from(stop / width, math.sqrt(1.0 + (stop / width) ** 2)) - first
    needed = 8.5 + 2.0 * length + 5.2 * min(max(knee - first, 0.0), 0.5 * length)
    needed += 0.7 * phase_rate * (stop - start)
    rule = min(int(effort * needed / 8.0) + 1, _MOST_NODES // 8)
    for j in range(8 * rule):
        sinh_u, cosh_u = simd.sinh_cosh(first + length * _RULES[rule, 0, j])
        work[_ANGLE, j] = width * sinh_u
        work[_MEASURE, j] = width * cosh_u * length * _RULES[rule, 1, j]
    return stop, 8 * rule


@helper
def _average_over_time(
    quantity: int, table: Floats, contour: _Contour, work: Floats, count: int
) -> tuple[float, float]:
    """The weighted sum of E[exp(-r²/2 tau)], or for a density of E[exp(-r²/2 tau) / tau].

    The first is G / cosh(s): The free boundary SABR, (16). Also returns the sum of magnitudes.
    """
    total = size = 0.0
    if quantity == DENSITY:
        heat_kernel.evaluate(table, heat_kernel.DENSITY, contour.t, work, count)
        for j in range(count):
            work[_WEIGHT, j] /= work[_COSH, j]
            term = work[_WEIGHT, j] * work[VALUE, j] / contour.t
            work[_WEIGHT, j] /= work[_COSH, j]
            total += term
            size += abs(term)
    heat_kernel.evaluate(table, heat_kernel.TAIL, contour.t, work, count)
    for j in range(count):
        term = work[_WEIGHT, j] * work[VALUE, j]
        total += term
        size += abs(term)
    return total, size


@inlined
def _finish_nodes(work: Floats, count: int, s0: float) -> None:
    """From sinh²(s), which `_COSH` holds until now, and the integrand's own weights."""
    for j in range(count):
        work[DISTANCE, j], work[_COSH, j] = (
            math.sqrt(work[_COSH, j]),
            math.sqrt(1.0 + work[_COSH, j]),
        )
        work[NEAREST, j] = s0
        work[_WEIGHT, j] *= work[_MEASURE, j] / work[_COSH, j]
    for j in range(count):
        work[DISTANCE, j] = simd.asinh_from(work[DISTANCE, j], work[_COSH, j])


@helper
def _arc(
    quantity: int, table: Floats, contour: _Contour, span: float, work: Floats
) -> tuple[float, float]:
    """A1, and the sum of its terms' magnitudes."""
    t, eta, log_moneyness, gap, relative_gap, chord, s0 = contour
    end = 2.0 * math.asin(span / chord) if span < chord else math.pi
    windowed = eta * end > _WINDOW_END
    end = min(end, _WINDOW_END / eta)
    width = min(2.0 * _width(t, abs(gap)) / chord, 2.0, 4.0 / eta)
    # The pole at phi = i*pole makes a layer near the money. Its residue is known, as G = 1 there.
    pole = 0.5 * abs(log_moneyness) / eta
    subtracts_pole = quantity != DENSITY and pole < width
    pole_error = math.atan2(end, pole) if subtracts_pole else 0.0

    effort = heat_kernel.effort(table.shape[1])
    total = size = start = 0.0
    while start < end:
        start, count = _panel(start, end, width, eta, math.inf, effort, work)
        for j in range(count):
            phi = work[_ANGLE, j]
            sin_half = simd.sin(0.5 * phi)
            r2 = gap**2 + (chord * sin_half) ** 2
            work[_COSH, j], work[_WEIGHT, j] = r2, simd.sin(phi) * (0.5 * chord**2) / r2
        for j in range(count):
            work[_WEIGHT, j] *= simd.sin(eta * work[_ANGLE, j])
        _finish_nodes(work, count, s0)
        if quantity != LOG_TIME_VALUE:
            _differentiate_arc(quantity, contour, work, count)
        if subtracts_pole:
            for j in range(count):
                pole_error -= work[_MEASURE, j] * pole / (work[_ANGLE, j] ** 2 + pole**2)
        if windowed:
            for j in range(count):
                past_middle = (eta * work[_ANGLE, j] - 0.5 * _WINDOW_END) / _WINDOW_WIDTH
                work[_WEIGHT, j] *= 0.5 * math.erfc(past_middle / math.sqrt(2.0))
        panel_total, panel_size = _average_over_time(quantity, table, contour, work, count)
        total += panel_total
        size += panel_size
    if subtracts_pole:
        if quantity == SLOPE:
            residue = math.exp(0.5 * log_moneyness) * (1.0 if relative_gap >= 0.0 else -1.0)
        else:
            residue = 2.0 * simd.sinh_cosh(eta * pole)[0]
        total -= residue * pole_error * simd.exp(s0 * s0 / (2.0 * t))
    return total, size


@helper
def _differentiate_arc(quantity: int, contour: _Contour, work: Floats, count: int) -> None:
    """Turn the arc's weights for the price into those for the slope or the density."""
    for j in range(count):
        phi = work[_ANGLE, j]
        wave = math.cos(contour.eta * phi) * work[_MEASURE, j] / work[_COSH, j]
        if quantity == DENSITY:
            work[_WEIGHT, j] = wave
        else:
            sin2_half = math.sin(0.5 * phi) ** 2
            r2 = contour.gap**2 + contour.chord**2 * sin2_half
            offset = (contour.relative_gap + 2.0 * sin2_half) * 0.25 * contour.chord**2 / r2
            work[_WEIGHT, j] = 0.5 * work[_WEIGHT, j] - offset * wave


@helper
def _ray(
    quantity: int, table: Floats, contour: _Contour, end: float, absorbed: float,
    reflected: float, work: Floats,
) -> float:  # fmt: skip
    """sin(eta pi) A2, in z = chord sinh(psi/2), which stays finite at a zero rate."""
    t, eta, log_moneyness, gap, _, chord, s0 = contour
    pole = 0.5 * log_moneyness / eta
    nearest = math.sqrt(gap**2 + chord**2)
    kernel_width = _width(t, nearest)
    width = min(kernel_width, chord * min(1.0, 2.0 / eta))
    if reflected == 0.0:
        end = min(end, chord * math.sinh(min(0.5 * (abs(pole) + 40.0 / eta), 700.0)))
    elif quantity == LOG_TIME_VALUE:
        # The integrand vanishes like z², or like a constant when strike and forward are both zero.
        width = max(width, 3e-4 * min(nearest, kernel_width), 1e-11 * kernel_width)

    knee = simd.log(2.0 * math.sqrt(1.0 + nearest**2) / width)  # the branch point of cosh(s)
    effort = heat_kernel.effort(table.shape[1])
    total = start = 0.0
    while start < end:
        start, count = _panel(start, end, width, 0.0, knee, effort, work)
        for j in range(count):
            z = work[_ANGLE, j]
            sinh_half = z / chord
            cosh_half = math.sqrt(1.0 + sinh_half**2)
            work[_COSH, j], work[_WEIGHT, j] = (
                cosh_half,
                2.0 * simd.asinh_from(sinh_half, cosh_half),
            )
        for j in range(count):
            z, cosh_half, psi = work[_ANGLE, j], work[_COSH, j], work[_WEIGHT, j]
            r2 = nearest**2 + z * z
            rising = simd.exp(eta * psi)
            up, down = reflected * rising, absorbed / rising
            if quantity == LOG_TIME_VALUE:
                weight = (up + down) * 2.0 * z / r2
            elif quantity == SLOPE:
                weight = down / (1.0 + math.exp(-pole - psi)) - up / (1.0 + math.exp(psi - pole))
                weight *= 2.0 / (chord * cosh_half)
            else:
                weight = (up - down) * 2.0 / (chord * cosh_half)
            work[_COSH, j], work[_WEIGHT, j] = r2, weight
        _finish_nodes(work, count, s0)
        total += _average_over_time(quantity, table, contour, work, count)[0]
    return simd.sin(eta * math.pi) * total
