"""The residuals of the commonest fits, with no Python between the search and the formulas."""

import math
from typing import NamedTuple

import numpy as np

from pricing.kernels.arithmetic.arrays import log_weighted_sum
from pricing.kernels.cases import one_case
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
_KEY = 3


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
    memory: Floats  # by part and age: the parameters, the log time values and a count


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
    return np.full((2, remembered, _KEY + strike_count + 1), -1.0)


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
        case = one_case(alpha, beta, rho, nu, values[SHIFT], fit.forward, fit.expiry)
        vols = explicit_vols(any_int(HAGAN), fit.kind == HAGAN_FREE, case, fit.strikes)
    else:
        parts = Parts(fit.forward, fit.expiry, fit.strikes, fit.rough, fit.memory)
        vols = mixture_vols(parts, Mixture(alpha, beta, values[NU1], level, rho, nu, p))
    for k in range(vols.size):
        vols[k] = (vols[k] - fit.wanted[k]) * fit.scales[k]
    return vols


@kernel
def mixture_vols(parts: Parts, model: Mixture) -> Floats:
    """Part 0 has the shape beta1, and part 1 the shape rho2."""
    count, weights = parts.strikes.size, np.empty(2)
    weights[0], weights[1], logs = model.p, 1.0 - model.p, np.empty((2, count))
    for part, (alpha, shape, nu) in enumerate((model[:3], model[3:6])):
        memory, t = parts.memory[part], heat_kernel.time_of(parts.expiry, nu)
        if weights[part] == 0.0:
            continue
        if not t <= heat_kernel.MAX_TIME:
            logs[part] = math.nan
            continue
        place, is_known = 0, False
        for age in range(memory.shape[0]):
            is_known = memory[age, 0] == alpha and memory[age, 1] == shape and memory[age, 2] == nu
            if is_known or memory[age, -1] < memory[place, -1]:
                place = age
            if is_known:
                break
        entry = memory[place]
        if not is_known:
            points = heat_kernel.ROUGH_POINTS if parts.rough else heat_kernel.grid_points(t)
            tables, quantity = heat_kernel.tabulate(np.full(1, t), points), any_int(LOG_TIME_VALUE)
            case = one_case(alpha, shape, shape, nu, np.float64(0), parts.forward, parts.expiry)
            if part == 1:
                found = normal_sabr(quantity, tables, case, parts.strikes)
            else:
                found = zero_correlation(quantity, any_int(FREE), tables, case, parts.strikes)
            entry[0], entry[1], entry[2], entry[-1] = alpha, shape, nu, entry[-1] + 1.0
            for k in range(count):
                entry[_KEY + k] = found[k]
        for k in range(count):
            logs[part, k] = entry[_KEY + k]
    whole = log_weighted_sum(weights, logs[0], logs[1])
    return bachelier_vols(parts.forward, parts.expiry, parts.strikes, whole)
