"""One time step of a block of Monte Carlo paths. Time is in units of the expiry."""

import math

import numpy as np
from numpy.typing import NDArray

from pricing.kernels.arithmetic import simd
from pricing.kernels.jit import Floats, helper, inlined, kernel

# Rows of the state. RATE is the shifted rate, or for the Bessel scheme q(F) - q(F0). LIKELIHOOD is
# the martingale that tilts the vol, up to each path's own step TILTED_UNTIL, and TOTAL its sum.
RATE, VOL, LIKELIHOOD, TOTAL, TILTED_UNTIL = range(5)
# Rows of a step's shock: its integrals of v dZ and of v² dt, the same with the vol frozen at its
# start, and the rate's own normal variate. The vol's variate arrives in the scratch row.
VOL_MOVE, VARIANCE, FROZEN_VOL_MOVE, FROZEN_VARIANCE, _SCRATCH, _OWN_NORMAL, SHOCK_ROWS = range(7)
_FROZEN_WITHIN = 3.0  # standard deviations of zero

TABLE_NORMALS = 6.5  # the quantile table spans this many standard deviations either side


@kernel
def box_muller(bits: NDArray[np.uint32], shock: Floats) -> None:
    """Two rows of normal variates from random bits, four times as fast as NumPy's own."""
    first, second, size = shock[_SCRATCH], shock[_OWN_NORMAL], shock.shape[1]
    radii, angles = bits[:size], bits[size:]
    for i in range(size):
        radius = math.sqrt(-2.0 * simd.log((radii[i] + 0.5) * 2.0**-32))
        angle = (angles[i] + 0.5) * (2.0 * math.pi * 2.0**-32)
        first[i], second[i] = radius * simd.cos(angle), radius * simd.sin(angle)


@kernel
def step_vol(
    state: Floats, shock: Floats, step: int, length: float,
    wings: float, tilt: float, half_fade: float, target: float,
) -> None:  # fmt: skip
    """The exact lognormal step, between two half steps of reversion to `target`.

    The integral of v dZ is the vol's own change over nu. The integral of v² is its mean given both
    ends, which makes the step of second order.
    """
    root = math.sqrt(length)
    bridge = length * (1.0 + wings * wings * length / 3.0)
    vols, until = state[VOL], state[TILTED_UNTIL]
    likelihoods, totals, drivers = state[LIKELIHOOD], state[TOTAL], shock[_SCRATCH]
    moves, variances = shock[VOL_MOVE], shock[VARIANCE]
    frozen_moves, frozen_variances = shock[FROZEN_VOL_MOVE], shock[FROZEN_VARIANCE]
    for i in range(vols.size):
        drivers[i] = root * drivers[i] + (tilt * length if step < until[i] else 0.0)
        likelihoods[i] *= simd.exp(tilt * (drivers[i] - 0.5 * tilt * length))
        totals[i] += likelihoods[i]
    for i in range(vols.size):
        vols[i] = vol = target + half_fade * (vols[i] - target)
        frozen_moves[i] = vol * drivers[i]
        frozen_variances[i] = vol * vol * length
    for i in range(vols.size):
        vol, log_change = vols[i], wings * (drivers[i] - 0.5 * wings * length)
        change = simd.expm1(log_change)
        variances[i] = vol * vol * (1.0 + change) * bridge * (1.0 + log_change**2 / 6.0)
        moves[i] = vol * change / wings
        vols[i] = target + half_fade * (vol * (1.0 + change) - target)


@inlined
def _power(base: float, exponent: float) -> float:
    """For a base that is not negative."""
    return simd.exp(exponent * simd.log(max(base, 1e-300)))


@inlined
def _move(shock: Floats, row: int, i: int, rho: float) -> float:
    """The integral of v dW, from the row VOL_MOVE or FROZEN_VOL_MOVE and the variance after it."""
    own = math.sqrt((1.0 - rho) * (1.0 + rho) * shock[row + 1, i]) * shock[_OWN_NORMAL, i]
    return rho * shock[row, i] + own


@kernel
def step_normal(state: Floats, shock: Floats, rho: float) -> None:
    for i in range(state.shape[1]):
        state[RATE, i] += _move(shock, VOL_MOVE, i, rho)


@kernel
def step_euler(state: Floats, shock: Floats, rho: float, beta: float, milstein: float) -> None:
    """Lesniewski, SABR and its flavors, (6), or with `milstein` 1 his quasi-Milstein (7).

    His floor at zero lifts the mean. So a path is also absorbed with the chance that a Brownian
    bridge touched zero within the step, which keeps the mean exactly.
    """
    for i in range(state.shape[1]):
        rate, move = state[RATE, i], _move(shock, FROZEN_VOL_MOVE, i, rho)
        c, variance = _power(rate, beta), shock[FROZEN_VARIANCE, i]
        room = rate / c
        # Within a few steps of zero, Milstein's term is no longer a small correction.
        bend = 0.5 * beta * (move * move - variance) / room if room**2 > 9.0 * variance else 0.0
        end = rate + c * (move + milstein * bend)
        touches = simd.exp(-2.0 * room * end / (c * variance))
        digits = 4096.0 * shock[_OWN_NORMAL, i]  # Its later digits are a uniform variate.
        survives = (rate > 0.0) & (end > 0.0) & (digits - np.floor(digits) >= touches)
        state[RATE, i] = min(end, 1e150) if survives else 0.0


@kernel
def step_bessel(
    state: Floats, shock: Floats, rho: float, q0: float, eta: float, absorbing: bool, near: float,
    quantiles: Floats, starts: Floats, couplings: Floats,
) -> None:  # fmt: skip
    """The free boundary SABR, section 3.3, on the signed root q of the squared Bessel process.

    Beyond `near` standard deviations from zero, two moments of q² are matched. Within, the CDF is
    inverted.
    """
    dimension, least = 2.0 - 2.0 * eta, -q0 if absorbing else -math.inf
    rates, variances, ends = state[RATE], shock[VARIANCE], shock[_SCRATCH]
    for i in range(rates.size):
        q = q0 + rates[i]
        r = variances[i] / (q * q)
        c = (dimension - 1.0) * r * (2.0 + dimension * r)
        mean2 = math.sqrt(1.0 + c)
        drift = q * c / ((1.0 + mean2) * (1.0 + math.sqrt(mean2)))
        spread = math.sqrt((2.0 + dimension * r) / (1.0 + dimension * r + mean2))
        # Without a table, a path with no moments to match has a vol that takes it to zero.
        ends[i] = (
            max(rates[i] + drift + spread * _move(shock, VOL_MOVE, i, rho), least)
            if r * eta < 0.2
            else least
        )

    chosen, count = np.empty(rates.size, np.int64), 0
    for i in range(rates.size):
        q = q0 + rates[i]
        chosen[count] = i
        count += (
            q * q < max(variances[i] * near**2, shock[FROZEN_VARIANCE, i] * _FROZEN_WITHIN**2)
        ) & (rates[i] > least)
    count = count if near > 0.0 else 0
    _invert_near_zero(
        rates, shock, chosen[:count], rho, q0, eta, absorbing, near, quantiles, starts, couplings
    )
    for i in range(rates.size):
        rates[i] = ends[i]


@helper
def _invert_near_zero(
    rates: Floats,
    shock: Floats,
    chosen: NDArray[np.int64],
    rho: float,
    q0: float,
    eta: float,
    absorbing: bool,
    near: float,
    quantiles: Floats,
    starts: Floats,
    couplings: Floats,
) -> None:
    """Through a table of sign(q) |q|^(2 eta). The loops are split so that the powers vectorise."""
    count, (rows, columns) = chosen.size, quantiles.shape
    scales, distances, places, values = (
        np.empty(count),
        np.empty(count),
        np.empty(count),
        np.empty(count),
    )
    for n in range(count):
        i = chosen[n]
        q = q0 + rates[i]
        # Closest to zero only a variate that is exactly normal keeps the rate a martingale.
        source = FROZEN_VOL_MOVE * (q * q < shock[FROZEN_VARIANCE, i] * _FROZEN_WITHIN**2)
        scales[n] = math.copysign(math.sqrt(shock[source + 1, i]), q)
        distances[n] = q / scales[n]
        row = max(min(int(distances[n] * ((rows - 1) / near)), rows - 2), 0)
        places[n] = _move(shock, source, i, rho * couplings[row])
    for n in range(count):
        places[n] = (places[n] / (scales[n] * TABLE_NORMALS) + 1.0) * (0.5 * (columns - 1))
        values[n] = _power(distances[n], 2.0 * eta)
    for n in range(count):
        row = max(min(int(distances[n] * ((rows - 1) / near)), rows - 2), 0)
        column = max(min(int(places[n]), columns - 2), 0)
        across = places[n] - column
        lower = quantiles[row, column] + across * (
            quantiles[row, column + 1] - quantiles[row, column]
        )
        upper = quantiles[row + 1, column] + across * (
            quantiles[row + 1, column + 1] - quantiles[row + 1, column]
        )
        # Weights that are linear in the rate keep its mean.
        values[n] = lower + (values[n] - starts[row]) / (starts[row + 1] - starts[row]) * (
            upper - lower
        )
    for n in range(count):
        root = math.copysign(_power(abs(values[n]), 0.5 / eta), values[n])
        values[n] = (0.0 if absorbing and values[n] <= 0.0 else scales[n] * root) - q0
    for n in range(count):
        shock[_SCRATCH, chosen[n]] = values[n]


@kernel
def tally(strikes: Floats, moves: Floats, weights: Floats, sums: Floats) -> None:
    """Add w, w x, w², w² x and w² x² to the column of the first ascending strike not below x."""
    for i in range(moves.size):
        low, high = 0, strikes.size
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if strikes[middle] < moves[i] else (low, middle)
        weight, moved = weights[i], weights[i] * moves[i]
        sums[0, low] += weight
        sums[1, low] += moved
        sums[2, low] += weight * weight
        sums[3, low] += weight * moved
        sums[4, low] += moved * moved
