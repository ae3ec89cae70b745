"""The quotes of many smiles, put in order and looked over in one pass."""

import numpy as np

from pricing.kernels.jit import Floats, Integers, helper, kernel
from pricing.kernels.vols.units import LARGEST_USUAL_RATE, LARGEST_USUAL_VOL, largest_plausible_vol

# What may be found in a smile. They are added up.
OUT_OF_RANGE, ZERO_VOL, REPEATED_STRIKE, LARGE_NUMBERS = 1, 2, 4, 8


@kernel
def sort_quotes(
    markets: Floats, ends: Integers, strikes: Floats, vols: Floats, weights: Floats,
    most_rate: float, least_expiry: float, most_expiry: float,
) -> tuple[Integers, Integers, Integers]:  # fmt: skip
    """The places of the quotes to fit, by rising strike; how many each smile has; and findings.

    `markets` has forward and expiry in turn, and `ends` where each smile's quotes stop. Places
    count from the smile's first quote, and start there.
    """
    order = np.zeros(strikes.size, np.int64)
    counts, findings = np.zeros(ends.size, np.int64), np.zeros(ends.size, np.int64)
    for i in range(ends.size):
        own = slice(ends[i - 1] if i else 0, ends[i])
        forward, expiry = markets[2 * i], markets[2 * i + 1]
        counts[i] = _insert_all(strikes[own], vols[own], weights[own], order[own])
        findings[i] = _judge_all(forward, strikes[own], vols[own], weights[own], most_rate)
        for j in range(own.start + 1, own.start + counts[i]):
            if strikes[own.start + order[j]] == strikes[own.start + order[j - 1]]:
                findings[i] |= REPEATED_STRIKE
        if not (abs(forward) <= most_rate and least_expiry <= expiry <= most_expiry):
            findings[i] |= OUT_OF_RANGE
    return order, counts, findings


@helper
def _insert_all(strikes: Floats, vols: Floats, weights: Floats, order: Integers) -> int:
    """Ties go by vol and weight, so that the order of the quotes changes nothing."""
    count = 0
    for k in range(strikes.size):
        if not (vols[k] > 0.0 and weights[k] > 0.0):
            continue
        place, key = count, (strikes[k], vols[k], weights[k])
        while place > 0:
            before = order[place - 1]
            if (strikes[before], vols[before], weights[before]) <= key:
                break
            order[place] = before
            place -= 1
        order[place] = k
        count += 1
    return count


@helper
def _judge_all(
    forward: float, strikes: Floats, vols: Floats, weights: Floats, most_rate: float
) -> int:
    found, largest_rate = 0, abs(forward)
    for strike in strikes:
        largest_rate = max(largest_rate, abs(strike))
        found |= 0 if abs(strike) <= most_rate else OUT_OF_RANGE
    most_vol = min(largest_plausible_vol(largest_rate), most_rate)
    for k in range(vols.size):
        found |= OUT_OF_RANGE if vols[k] < 0.0 or vols[k] > most_vol else 0
        found |= ZERO_VOL if vols[k] == 0.0 and weights[k] != 0.0 else 0
        found |= LARGE_NUMBERS if vols[k] > LARGEST_USUAL_VOL else 0
    return found | (LARGE_NUMBERS if largest_rate > LARGEST_USUAL_RATE else 0)
