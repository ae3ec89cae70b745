"""Shifted Hagan fits of many smiles, from raw quotes to errors, with no Python in between.

A smile that deserves a warning or a refusal is left for the general fit, which has the words.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pricing.kernels.arithmetic.ratios import shifted_log_ratio
from pricing.kernels.fitting.guess import MOST_RHO, RESTART_NU_FACTOR, RESTART_RHO, explicit_guesses
from pricing.kernels.fitting.hagan_search import (
    LANES,
    LOG_MONEYNESS,
    ROWS,
    WANTED,
    Point,
    descend,
    prepare,
)
from pricing.kernels.jit import Floats, any_bool, any_int, helper, kernel
from pricing.kernels.vols.expansions import HAGAN, explicit_vols

MOST_QUOTES = 64
_MOVE, _STRIKE = ROWS, ROWS + 1


@kernel
def fit_hagan(
    beta: float, shift: float, markets: Floats, ends: NDArray[np.int64], strikes: Floats,
    quotes: Floats,
) -> tuple[Floats, Floats, Floats]:  # fmt: skip
    """Each smile's alpha, rho, nu and RMS, and each strike's vol and error. Errors are in bp.

    `markets` has forward and expiry in turn, and `ends` where each smile's strikes and normal vols
    stop. The RMS of a smile that is left alone is NaN.
    """
    fits, work = np.empty((ends.size, 4)), np.empty((_STRIKE + 1, MOST_QUOTES))
    vols, errors = np.empty(strikes.size), np.empty(strikes.size)
    for i in range(ends.size):
        first, forward, expiry = ends[i - 1] if i else 0, markets[2 * i], markets[2 * i + 1]
        own_strikes, fits[i, 3] = strikes[first : ends[i]], math.nan
        count = _sort_quotes(own_strikes, quotes[first : ends[i]], forward, shift, work)
        if count < 3 or not (1e-4 <= expiry <= 100.0 and 1e-3 <= forward + shift <= 1.0):
            continue
        (level, rho, nu), cost = _best_of_starts(work, count, beta, shift, forward, expiry)
        if not (cost < math.inf and abs(rho) < MOST_RHO and nu * math.sqrt(expiry) > 1e-3):
            continue
        alpha = level * (forward + shift) ** (1.0 - beta)
        found = explicit_vols(
            any_int(HAGAN), alpha, beta, rho, nu, shift, any_bool(False), forward, expiry,
            own_strikes,
        )  # fmt: skip
        for k in range(found.size):
            vols[first + k], errors[first + k] = found[k], (found[k] - quotes[first + k]) / 1e-4
            cost = cost if found[k] > 0.0 else math.nan
        fits[i, 0], fits[i, 1], fits[i, 2] = alpha, rho, nu
        fits[i, 3] = math.sqrt(cost / count) / 1e-4
    return fits, vols, errors


@helper
def _sort_quotes(
    strikes: Floats, quotes: Floats, forward: float, shift: float, work: Floats
) -> int:
    """Put the quotes that are not missing in order, and count them. 0 if any is unusual."""
    if strikes.size > MOST_QUOTES:
        return 0
    count = 0
    for k in range(strikes.size):
        strike, vol = strikes[k], quotes[k]
        if not (strike + shift > 0.0 and abs(strike) <= 1.0) or vol < 1e-5 or vol > 0.05:
            return 0
        if math.isnan(vol):
            continue
        j = count
        while j > 0 and work[_STRIKE, j - 1] >= strike:
            if work[_STRIKE, j - 1] == strike:
                return 0
            work[_STRIKE, j], work[WANTED, j] = work[_STRIKE, j - 1], work[WANTED, j - 1]
            j -= 1
        work[_STRIKE, j], work[WANTED, j] = strike, vol
        count += 1
    return count


@helper
def _best_of_starts(
    work: Floats, count: int, beta: float, shift: float, forward: float, expiry: float
) -> tuple[Point, float]:
    """From the general fit's starts. The sum of squares is NaN if any search fails."""
    rate, padded = forward + shift, LANES * ((count + LANES - 1) // LANES)
    for j in range(count, padded):
        work[_STRIKE, j], work[WANTED, j] = forward, 0.0
    for j in range(padded):
        work[_MOVE, j] = work[_STRIKE, j] - forward
        work[LOG_MONEYNESS, j] = shifted_log_ratio(work[_STRIKE, j], forward, shift)
    prepare(work, padded, beta, rate)
    near, wide = explicit_guesses(work[_MOVE, :count], work[WANTED, :count], beta, rate, expiry)
    nu = RESTART_NU_FACTOR * wide[2]
    best, least, per_alpha = (math.nan, 0.0, 0.0), math.inf, rate ** (beta - 1.0)
    for start in (near, wide, (wide[0], -RESTART_RHO, nu), (wide[0], RESTART_RHO, nu)):
        point, cost = descend(work, count, expiry, (start[0] * per_alpha, start[1], start[2]), best)
        if math.isnan(cost):
            return point, cost
        if math.sqrt(cost) < math.sqrt(least) - 1e-11:  # Among equal fits the earlier start wins.
            best, least = point, cost
    return best, least if abs(math.log(best[0] / (near[0] * per_alpha))) < 3.0 else math.nan
