"""The residuals of the commonest fits, with no Python between the search and the formulas."""

import math
from typing import NamedTuple

import numpy as np

from pricing.kernels.arithmetic.arrays import log_weighted_sum
from pricing.kernels.exact import heat_kernel
from pricing.kernels.exact.normal_sabr import normal_sabr
from pricing.kernels.exact.quantity import LOG_TIME_VALUE
from pricing.kernels.exact.zero_correlation import FREE, zero_correlation
from pricing.kernels.jit import Floats, any_int, either_way, helper, kernel
from pricing.kernels.vols.bachelier import bachelier_vols
from pricing.kernels.vols.expansions import HAGAN, explicit_vols

HAGAN_FREE, HAGAN_SHIFTED, MIXTURE, REDUCED_MIXTURE = range(4)  # The normal model is p = 0.
LEVEL, BETA, RHO, NU, NU1, P, SHIFT = range(7)

# A Jacobian moves each part of the mixture three times, and so needs it four times remembered.
_REMEMBERED = 4
_KEY, _TABLE = 3, 2 * heat_kernel.FINE_POINTS


class ClosedFormFit(NamedTuple):
    kind: int
    values: Floats  # by LEVEL and the rest, with the fixed ones filled in
    places: Floats  # of the searched coordinates among them
    units: Floats
    rate: float  # alpha is the level over this to the power beta
    forward: float
    expiry: float
    strikes: Floats
    wanted: Floats
    scales: Floats
    rough: bool  # five digits will do
    memory: Floats  # by part and age: the parameters, the G table and the log time values


class Parts(NamedTuple):
    """Where the two parts of a mixture are priced, and what they gave lately."""

    forward: float
    expiry: float
    strikes: Floats
    rough: bool
    memory: Floats


class Mixture(NamedTuple):
    alpha1: float
    beta1: float
    nu1: float
    alpha2: float
    rho2: float
    nu2: float
    p: float


def new_memory(strike_count: int, remembered: int = _REMEMBERED) -> Floats:
    return np.full((2, remembered, _KEY + _TABLE + strike_count + 1), -1.0)


def roughened(fit: ClosedFormFit) -> ClosedFormFit:
    """The same fit to five digits, in less than half the time. A formula has no such version."""
    if fit.kind < MIXTURE:
        return fit
    return fit._replace(rough=True, memory=new_memory(fit.strikes.size))


@either_way
def reduced_weight(lognormal_level: float, beta1: float, rho2: float, nu2: float) -> float:
    """Mixing SABR models, (18). It prints the normal level, but its tables use the lognormal."""
    skew = beta1 * lognormal_level
    return skew / (skew + abs(nu2 * rho2)) if skew > 0.0 else 0.0


@helper
def closed_form_residuals(fit: ClosedFormFit, point: Floats) -> Floats:
    values = fit.values
    for i in range(point.size):
        place = int(fit.places[i])
        values[place] = math.exp(point[i]) if place == LEVEL else point[i] * fit.units[i]
    level, beta, rho, nu, p = values[LEVEL], values[BETA], values[RHO], values[NU], values[P]
    alpha = level / fit.rate**beta
    if fit.kind == REDUCED_MIXTURE:
        nu = values[NU1] / (1.0 - beta)
        p = reduced_weight(level / fit.rate, beta, rho, nu)
    if fit.kind < MIXTURE:
        vols = explicit_vols(
            any_int(HAGAN), alpha, beta, rho, nu, values[SHIFT], fit.kind == HAGAN_FREE,
            fit.forward, fit.expiry, fit.strikes,
        )  # fmt: skip
    else:
        parts = Parts(fit.forward, fit.expiry, fit.strikes, fit.rough, fit.memory)
        vols = mixture_vols(parts, Mixture(alpha, beta, values[NU1], level, rho, nu, p))
    for k in range(vols.size):
        vols[k] = (vols[k] - fit.wanted[k]) * fit.scales[k]
    return vols


@kernel
def mixture_vols(parts: Parts, model: Mixture) -> Floats:
    alpha1, beta1, nu1, alpha2, rho2, nu2, p = model
    if p > 0.0:
        logs = _part(parts, any_int(0), alpha1, beta1, nu1)
        if p < 1.0:
            logs = log_weighted_sum(p, logs, 1.0 - p, _part(parts, any_int(1), alpha2, rho2, nu2))
    else:
        logs = _part(parts, any_int(1), alpha2, rho2, nu2)
    return bachelier_vols(parts.forward, parts.expiry, parts.strikes, logs)


@helper
def _part(parts: Parts, part: int, alpha: float, shape: float, nu: float) -> Floats:
    """Log time values of part 0, whose shape is its beta, or of part 1, whose shape is its rho."""
    memory, count = parts.memory[part], parts.strikes.size
    t = max(parts.expiry * nu * nu, heat_kernel.VANISHING_TIME)
    if not t <= heat_kernel.MAX_TIME:
        return np.full(count, np.nan)
    same_nu, oldest = -1, 0
    for age in range(memory.shape[0]):
        if memory[age, 2] == nu:
            same_nu = age
            if memory[age, 0] == alpha and memory[age, 1] == shape:
                return memory[age, _KEY + _TABLE : -1]
        if memory[age, -1] < memory[oldest, -1]:
            oldest = age
    points = heat_kernel.ROUGH_POINTS if parts.rough else heat_kernel.grid_points(t)
    if same_nu >= 0:
        table = memory[same_nu, _KEY : _KEY + 2 * points].reshape(2, points)
    else:
        table = heat_kernel.tabulate(t, points)
    quantity, std_dev = any_int(LOG_TIME_VALUE), alpha * math.sqrt(parts.expiry)
    if part == 1:
        logs = normal_sabr(quantity, table, t, std_dev, shape, parts.forward, parts.strikes)
    else:
        strikes = parts.strikes if parts.forward >= 0.0 else -parts.strikes
        std_devs = np.full(1, std_dev)
        logs = zero_correlation(
            quantity, any_int(FREE), table, t, std_devs, shape, abs(parts.forward), 0.0, strikes
        )
    entry = memory[oldest]
    entry[0], entry[1], entry[2], entry[-1] = alpha, shape, nu, entry[-1] + 1.0
    for k in range(points):
        entry[_KEY + k], entry[_KEY + points + k] = table[0, k], table[1, k]
    for k in range(count):
        entry[_KEY + _TABLE + k] = logs[k]
    return logs
