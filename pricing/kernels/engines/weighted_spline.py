"""Densities of the form |F|^-power g(F), with g linear between the nodes of a grid.

A grid scheme gives a mass at each node. The density whose integral against each node's hat function
is that mass has the same total, the same mean and the same prices at the nodes. It is continuous,
and has the right singularity at zero. g vanishes at both ends, which keep point masses.
"""

import math

import numpy as np

from pricing.kernels.arithmetic.ratios import expm1c
from pricing.kernels.jit import Floats, helper, kernel

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


@helper
def _power_integral(low: float, high: float, exponent: float) -> float:
    """The integral of x^(exponent - 1) for 0 <= low <= high; 0 stands in for a divergent one."""
    if low == 0.0:
        return high**exponent / exponent if exponent > 0.0 else 0.0
    span = math.log(high / low)
    return high**exponent * span * expm1c(-exponent * span)


@helper
def _moment(a: float, b: float, order: int, power: float) -> float:
    """The integral of F^order |F|^-power over (a, b)."""
    exponent = order + 1.0 - power
    positive = _power_integral(max(a, 0.0), b, exponent) if b > 0.0 else 0.0
    negative = _power_integral(max(-b, 0.0), -a, exponent) if a < 0.0 else 0.0
    return positive - negative if order == 1 else positive + negative


@helper
def cell_integrals(a: float, b: float, power: float) -> tuple[float, float, float]:
    """The integrals over (a, b) of |F|^-power times left², left * right and right², the two hats.

    One that diverges at a zero end is arbitrary, and is only ever multiplied by g = 0.
    """
    width = b - a
    if power == 0.0 or width == 0.0:
        return width / 3.0, width / 6.0, width / 3.0
    if width < 0.5 * min(abs(a), abs(b)):
        left = both = right = 0.0
        for k in range(_NODES.size):
            share = 0.5 * (1.0 + _NODES[k])
            weight = 0.5 * _WEIGHTS[k] * width * abs(a + share * width) ** -power
            left += weight * (1.0 - share) ** 2
            both += weight * share * (1.0 - share)
            right += weight * share**2
        return left, both, right
    a, b = a / width, b / width
    m0, m1, m2 = _moment(a, b, 0, power), _moment(a, b, 1, power), _moment(a, b, 2, power)
    scale = width ** (1.0 - power)
    return (
        scale * (m2 - 2.0 * b * m1 + b * b * m0),
        scale * ((a + b) * m1 - m2 - a * b * m0),
        scale * (m2 - 2.0 * a * m1 + a * a * m0),
    )


@kernel
def grid_integrals(nodes: Floats, power: float) -> Floats:
    """`cell_integrals` of every cell, as three rows."""
    integrals = np.empty((3, nodes.size - 1))
    for i in range(nodes.size - 1):
        integrals[0, i], integrals[1, i], integrals[2, i] = cell_integrals(
            nodes[i], nodes[i + 1], power
        )
    return integrals


# The rows of a spline. TAIL and VALUE are the probability and the option value beyond a node:
# of the call at and above it in the first pair, and of the put at and below it in the second.
G, UPPER_TAIL, CALL_VALUE, LOWER_TAIL, PUT_VALUE = range(5)


@kernel
def fit_spline(nodes: Floats, integrals: Floats, masses: Floats) -> Floats:
    last = nodes.size - 1
    spline = np.zeros((5, nodes.size))
    g, ratios = spline[G], np.zeros(nodes.size)
    for i in range(1, last):
        pivot = integrals[2, i - 1] + integrals[0, i] - integrals[1, i - 1] * ratios[i - 1]
        ratios[i] = integrals[1, i] / pivot
        g[i] = (masses[i] - integrals[1, i - 1] * g[i - 1]) / pivot
    for i in range(last - 2, 0, -1):
        g[i] -= ratios[i] * g[i + 1]

    # Each tail is summed from its own end, so that small values keep their digits.
    above = below = 0.0
    for i in range(last + 1):
        j = last - i
        if i > 0:
            spline[PUT_VALUE, i] = spline[PUT_VALUE, i - 1] + below * (nodes[i] - nodes[i - 1])
            spline[CALL_VALUE, j] = spline[CALL_VALUE, j + 1] + above * (nodes[j + 1] - nodes[j])
        below += masses[i]
        above += masses[j]
        spline[LOWER_TAIL, i], spline[UPPER_TAIL, j] = below, above
        if i < last:
            spline[LOWER_TAIL, i] -= g[i] * integrals[0, i] + g[i + 1] * integrals[1, i]
            spline[UPPER_TAIL, j] -= g[j] * integrals[2, j - 1] + g[j - 1] * integrals[1, j - 1]
    return spline


@kernel
def read_spline(
    nodes: Floats, spline: Floats, power: float, forward: float, strikes: Floats
) -> Floats:
    """Rows of time values, their slopes from the right, and densities."""
    results = np.zeros((3, strikes.size))
    for k in range(strikes.size):
        strike = strikes[k]
        if not nodes[0] <= strike < nodes[-1]:
            continue
        i, above = 0, nodes.size - 1
        while above - i > 1:
            middle = (i + above) // 2
            i, above = (middle, above) if nodes[middle] <= strike else (i, middle)
        a, b, g_a, g_b = nodes[i], nodes[i + 1], spline[G, i], spline[G, i + 1]
        g = (g_a * (b - strike) + g_b * (strike - a)) / (b - a)
        if strike >= forward:
            left, both, right = cell_integrals(strike, b, power)
            tail, inside = spline[UPPER_TAIL, i + 1], g * both + g_b * right
            results[0, k] = spline[CALL_VALUE, i + 1] + (b - strike) * (tail + inside)
            results[1, k] = -(tail + inside + g * left + g_b * both)
        else:
            left, both, right = cell_integrals(a, strike, power)
            tail, inside = spline[LOWER_TAIL, i], g_a * left + g * both
            results[0, k] = spline[PUT_VALUE, i] + (strike - a) * (tail + inside)
            results[1, k] = tail + inside + g_a * both + g * right
        results[2, k] = g * abs(strike) ** -power
        if strike == nodes[0] == 0.0:  # g is F times its slope here
            results[2, k] = g_b / b * 0.0 ** (1.0 - power)
    return results


@kernel
def spread_unit_mass(nodes: Floats, integrals: Floats, power: float, place: float) -> Floats:
    """Node masses that act as a unit mass at `place` to fourth order, with its mean exactly.

    They are the weights of interpolation: linear, less the integral of Green's function times the
    second derivative. That is |F|^-power times a g read off each node's second difference.
    """
    masses = np.zeros(nodes.size)
    i = 0
    while nodes[i + 1] < place:
        i += 1
    share = (place - nodes[i]) / (nodes[i + 1] - nodes[i])
    masses[i], masses[i + 1] = 1.0 - share, share
    _, both_below, right = cell_integrals(nodes[i], place, power)
    left, both_above, _ = cell_integrals(place, nodes[i + 1], power)
    height = share * (nodes[i + 1] - place)
    for node, at_place, beside in ((i, 1.0 - share, both_below), (i + 1, share, both_above)):
        if 0 < node < nodes.size - 1:
            hat = (
                integrals[1, node - 1]
                + integrals[2, node - 1]
                + integrals[0, node]
                + integrals[1, node]
            )
            weight = height * (at_place * (right + left) + beside) / hat
            for neighbour in (node - 1, node + 1):
                moved = weight / abs(nodes[neighbour] - nodes[node])
                masses[neighbour] -= moved
                masses[node] += moved
    return masses
