"""Paulot's normal vol, to second order in time, from the heat kernel on the hyperbolic plane.

Vols are in units of the initial one, and `ratio` is the lognormal level over nu.
"""

import math

import numpy as np
from numpy.polynomial import legendre

from pricing.kernels.arithmetic import simd
from pricing.kernels.arithmetic.ratios import expm1c, shifted_log_ratio
from pricing.kernels.cases import ALPHA, BETA, EXPIRY, FORWARD, NU, RHO, SHIFT
from pricing.kernels.jit import Floats, helper, kernel
from pricing.kernels.vols.geodesic import shortening


def _rule(count: int) -> tuple[Floats, Floats, Floats]:
    """Gauss's nodes and weights on (0, 1), and the weights of the integral up to each node."""
    nodes, weights = legendre.leggauss(count)
    integrals = legendre.legint(np.linalg.inv(legendre.legvander(nodes, count - 1)), lbnd=-1)
    return 0.5 * (nodes + 1), 0.5 * weights, 0.5 * legendre.legvander(nodes, count) @ integrals


_NODES, _WEIGHTS, _UP_TO = _rule(32)
_STEP = 0.02  # in the log of the end vol
# Steps, with their weights in two derivatives. The middle one is last, so that its path stays.
_DIFFERENCES = ((-2, 1, -1), (-1, -8, 16), (1, 8, 16), (2, -1, -1), (0, 0, -30))
_LEAST_NU = 1e-14  # of the level: below this, nu changes no digit
# The second order cancels like the fourth power of the distance from the money. Near there it is
# interpolated from these multiples of a radius.
_BRIDGE = np.array([-2.2, -1.8, -1.4, -1.0, 1.0, 1.4, 1.8, 2.2])
_SINH, _VOL, _RATE = range(3)  # the rows of a path


@kernel
def paulot_vols(cases: Floats, strikes: Floats) -> Floats:
    """NaN where the vol is not positive, or the geodesic to the strike crosses the barrier."""
    vols, each = np.empty(strikes.size), strikes.size // cases.shape[0]
    path, bridge = np.empty((3, _NODES.size)), np.empty(_BRIDGE.size)
    for case in range(cases.shape[0]):
        shift, forward, expiry = cases[case, SHIFT], cases[case, FORWARD], cases[case, EXPIRY]
        beta, rho, rate = cases[case, BETA], cases[case, RHO], forward + shift
        level = cases[case, ALPHA] * rate ** (beta - 1.0)
        nu = max(cases[case, NU], _LEAST_NU * level)
        ratio, time, has_bridge = level / nu, nu * nu * expiry, False
        radius = min(0.15 * level * math.sqrt(expiry), 0.1 * ratio, 0.1)
        for i in range(case * each, (case + 1) * each):
            k = shifted_log_ratio(strikes[i], forward, shift)
            if abs(k) < radius:
                for j in range(0 if has_bridge else _BRIDGE.size):
                    bridge[j] = _growth(ratio, beta, rho, time, radius * _BRIDGE[j], path)
                has_bridge, growth = True, _interpolated(bridge, k / radius)
            else:
                growth = _growth(ratio, beta, rho, time, k, path)
            vol = rate * level * _leading(ratio, beta, rho, k) * (1.0 + growth)
            vols[i] = vol if 0.0 < vol < 1e100 else math.nan
    return vols


@helper
def _leading(ratio: float, beta: float, rho: float, k: float) -> float:
    gap_over_k = expm1c((1.0 - beta) * k)
    return expm1c(k) / (gap_over_k * shortening(k * gap_over_k / ratio, rho))


@helper
def _interpolated(values: Floats, place: float) -> float:
    total = 0.0
    for i in range(_BRIDGE.size):
        term = values[i]
        for j in range(_BRIDGE.size):
            term *= (place - _BRIDGE[j]) / (_BRIDGE[i] - _BRIDGE[j]) if j != i else 1.0
        total += term
    return total


@helper
def _growth(ratio: float, beta: float, rho: float, time: float, k: float, path: Floats) -> float:
    """c1 t + c2 t²."""
    zeta, apart = k * expm1c((1.0 - beta) * k) / ratio, (1.0 - rho) * (1.0 + rho)
    end_vol = math.sqrt((zeta + rho) ** 2 + apart)
    rise, step = zeta * (2.0 * rho + zeta) / (end_vol + 1.0), _STEP * min(1.0, 1.0 / ratio)
    slope = bend = transport = length = sine = cosine = 0.0
    for place, first, second in _DIFFERENCES:
        own_rise = rise + end_vol * math.expm1(place * step)
        transport, length, sine, cosine = _geodesic(ratio, beta, rho, zeta, own_rise, path)
        slope += first * transport / (12.0 * step)
        bend += second * transport / (12.0 * step * step)
    second_term = _potential(ratio, beta, rho, length, sine, cosine, path) - 0.125
    width = apart * math.sinh(length) / (2.0 * end_vol * length)
    second_term += ((1.0 + slope) ** 2 + bend - 0.25) * width
    c1 = beta * k + 0.5 * math.log1p(rise) + transport - math.log(_leading(ratio, beta, rho, k))
    c1 /= length**2
    return (c1 + (1.5 * c1 * c1 + (second_term - 3.0 * c1) / length**2) * time) * time


@helper
def _geodesic(
    ratio: float, beta: float, rho: float, zeta: float, rise: float, path: Floats
) -> tuple[float, float, float, float]:
    """To the end vol 1 + rise: the transport M, the length, and the sine and cosine at the start.

    `path` gets sinh(s), the vol, and the rate to the power 1 - beta over the forward's.
    """
    apart, end_vol = math.sqrt((1.0 - rho) * (1.0 + rho)), 1.0 + rise
    across = (zeta - rho * rise) / apart
    excess = (across * across + rise * rise) / (2.0 * end_vol)  # cosh(length) - 1
    sinh = math.sqrt(excess * (2.0 + excess))
    length = math.asinh(sinh)
    sine, cosine = across / (end_vol * sinh), (excess + rise / end_vol) / sinh
    sinhs, vols, rates, total = path[_SINH], path[_VOL], path[_RATE], 0.0
    for i in range(_NODES.size):
        sinhs[i] = simd.sinh_cosh(length * _NODES[i])[0]
    for i in range(_NODES.size):
        # The nodes are symmetric, so the mirrored one has sinh(length - s).
        vols[i] = sinh / (sinhs[_NODES.size - 1 - i] + sinhs[i] / end_vol)
        climb = vols[i] - 1.0
        if length < 1.0:  # where that cancels
            climb = (
                vols[i] * sinhs[i] * (cosine - sinhs[i] / (1.0 + math.sqrt(1.0 + sinhs[i] ** 2)))
            )
        rate = 1.0 + (1.0 - beta) * ratio * (apart * sine * vols[i] * sinhs[i] + rho * climb)
        rates[i] = rate if rate > 0.0 else (math.nan if beta > 0.0 else 1.0)
        total += _WEIGHTS[i] * vols[i] ** 2 / rates[i]
    return -0.5 * beta * sine * ratio * length * total / apart, length, sine, cosine


@helper
def _potential(
    ratio: float, beta: float, rho: float, length: float, sine: float, cosine: float, path: Floats
) -> float:
    """The mean along the geodesic of the potential, and of the terms of the connection's curl."""
    power, apart = 1.0 - beta, math.sqrt((1.0 - rho) * (1.0 + rho))
    sinhs, vols, rates = path[_SINH], path[_VOL], path[_RATE]
    strength, coth_end, total = -0.5 * beta * power * rho / apart, 1.0 / math.tanh(length), 0.0
    sources = np.empty(_NODES.size)
    for i in range(_NODES.size):
        sources[i] = strength * (ratio * vols[i] / rates[i]) ** 2 * sinhs[i]
    for i in range(_NODES.size):
        flux, square = 0.0, (ratio * vols[i] / rates[i]) ** 2
        for j in range(_NODES.size):
            flux += length * _UP_TO[i, j] * sources[j]
        vol_turn = -(vols[i] ** 2) * sine * sinhs[i]
        rate_turn = apart * (vols[i] * cosine + sine * vol_turn) * sinhs[i] + rho * vol_turn
        turn = strength * square * (vol_turn / vols[i] - power * ratio * rate_turn / rates[i])
        term = 0.5 * (flux / sinhs[i]) ** 2
        term += turn * (math.sqrt(1.0 + sinhs[i] ** 2) - sinhs[i] * coth_end)
        total += _WEIGHTS[i] * (term - square * beta * (0.25 * power + 0.125 * beta / apart**2))
    return total
