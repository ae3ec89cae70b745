"""The normal vols that are nearest to the quotes and free of arbitrage.

Call prices are free of it if their slopes rise from -1 to 0. In time values v that is one condition
for each strike, v[i] <= left v[i - 1] + right v[i + 1] + kink, where the kink comes from the
intrinsic values. Each step makes the logarithms of the conditions linear in the vols, and projects
the quotes on them through the dual problem, whose matrix has five diagonals.
"""

import math

import numpy as np

from pricing.kernels.jit import Floats, Integers, any_int, helper, kernel

# Rows of the work array, by distinct strike. Two columns of zeros pad each end.
(
    _MOVE, _QUOTE, _WEIGHT, _VOL, _VALUE, _VEGA, _LEFT, _RIGHT, _KINK, _BY_LEFT, _BY_OWN, _BY_RIGHT,
    _AIM, _SHORTFALL, _PRICE, _ACTIVE, _PIVOT, _FIRST, _SECOND, _ROWS,
) = range(20)  # fmt: skip
_PAD = 2

_MARGIN = 1e-9  # of a time value: so much is rounding, and a repair leaves as much room
_SETTLED = 1e-5  # of a vol
_FREE_STEPS, _MOST_STEPS = 30, 200


@kernel
def nearest_sound_vols(
    markets: Floats, ends: Integers, strikes: Floats, vols: Floats, weights: Floats,
    order: Integers, counts: Integers,
) -> tuple[Floats, Floats]:  # fmt: skip
    """Each smile's weighted RMS distance in bp, and the repaired vols, NaN if not among `order`.

    The arrays are those of `sort_quotes`. Sound quotes are at a distance of exactly 0.
    """
    floors, repaired = np.zeros(ends.size), np.full(vols.size, np.nan)
    most = 0
    for count in counts:
        most = max(most, count)
    work = np.empty((_ROWS, most + 2 * _PAD))
    for i in range(ends.size):
        first, root = ends[i - 1] if i else 0, math.sqrt(markets[2 * i + 1])
        end, last = any_int(_PAD), math.nan
        for j in range(counts[i]):  # Quotes at one strike count as their mean.
            k = first + order[first + j]
            if strikes[k] != last:
                work[_MOVE, end], work[_QUOTE, end] = strikes[k] - markets[2 * i], vols[k]
                work[_WEIGHT, end], last, end = 0.0, strikes[k], end + 1
            work[_WEIGHT, end - 1] += weights[k]
            share = weights[k] / work[_WEIGHT, end - 1]
            work[_QUOTE, end - 1] += share * (vols[k] - work[_QUOTE, end - 1])
        _repair(work, end, root)
        place, last, squares, total = _PAD - 1, math.nan, 0.0, 1e-300
        for j in range(counts[i]):
            k = first + order[first + j]
            place, last = place + (strikes[k] != last), strikes[k]
            repaired[k] = work[_VOL, place]
            squares, total = squares + weights[k] * (repaired[k] - vols[k]) ** 2, total + weights[k]
        floors[i] = math.sqrt(squares / total) / 1e-4
    return floors, repaired


@helper
def _repair(work: Floats, end: int, root: float) -> None:
    for i in range(_PAD, end):
        work[_VOL, i] = work[_QUOTE, i]
    if end - _PAD < 2:
        return
    _set_conditions(work, end)
    _price(work, end, root)
    if _is_sound(work, end, _MARGIN):
        return
    if _descend(work, end, root, any_int(_FREE_STEPS)):
        return
    # A quote far too low has no vega to be lifted by. A flat smile is sound, and has no such trap.
    highest = 0.0
    for i in range(_PAD, end):
        highest = max(highest, work[_QUOTE, i])
    for i in range(_PAD, end):
        work[_VOL, i] = highest
    _price(work, end, root)
    _descend(work, end, root, any_int(_MOST_STEPS))


@helper
def _descend(work: Floats, end: int, root: float, steps: int) -> bool:
    for row in range(_BY_LEFT, _ROWS):
        for i in range(end + _PAD):
            work[row, i] = 0.0
    pull = 1.0
    for step in range(steps):
        if step >= _FREE_STEPS:  # Wild quotes can make the steps swing. This ends on sound vols.
            pull *= 0.9
        _linearise(work, end, pull)
        _solve_dual(work, end)
        is_settled = _move(work, end) < _SETTLED
        _price(work, end, root)
        if is_settled and _is_sound(work, end, 0.0):
            return True
    return False


@helper
def _is_sound(work: Floats, end: int, slack: float) -> bool:
    is_sound = True
    for i in range(_PAD, end):
        is_sound &= work[_VALUE, i] <= (1.0 + slack) * _bound(work, i)
    return is_sound


@helper
def _set_conditions(work: Floats, end: int) -> None:
    work[_VALUE, _PAD - 1] = work[_VALUE, end] = work[_VEGA, _PAD - 1] = work[_VEGA, end] = 0.0
    for i in range(_PAD, end):
        before, own, after = work[_MOVE, i - 1], work[_MOVE, i], work[_MOVE, i + 1]
        if i == _PAD:
            left, kink = 0.0, max(after, 0.0) - max(own, 0.0)
        elif i == end - 1:
            left, kink = 1.0, max(-before, 0.0) - max(-own, 0.0)
        else:
            left = (after - own) / (after - before)
            kink = left * max(-before, 0.0) if own >= 0.0 else (1.0 - left) * max(after, 0.0)
        work[_LEFT, i], work[_RIGHT, i], work[_KINK, i] = left, 1.0 - left, kink


@helper
def _price(work: Floats, end: int, root: float) -> None:
    """Bachelier's formula as it is printed. It loses three digits at most, and is quick."""
    for i in range(_PAD, end):
        std_dev, distance = work[_VOL, i] * root, abs(work[_MOVE, i])
        d = min(distance / std_dev, 36.0)  # short of underflow
        density = math.exp(-0.5 * d * d) / math.sqrt(2.0 * math.pi)
        work[_VALUE, i] = std_dev * (density - 0.5 * d * math.erfc(d / math.sqrt(2.0)))
        work[_VEGA, i] = root * density
        if d == 36.0:
            work[_VALUE, i] = work[_VEGA, i] = 0.0


@helper
def _bound(work: Floats, i: int) -> float:
    beside = work[_LEFT, i] * work[_VALUE, i - 1] + work[_RIGHT, i] * work[_VALUE, i + 1]
    return beside + work[_KINK, i] + 1e-250


@helper
def _linearise(work: Floats, end: int, pull: float) -> None:
    """The conditions' gradients, and by how much each fails at the vols that the step aims for."""
    for i in range(_PAD, end):
        work[_AIM, i] = pull * (work[_QUOTE, i] - work[_VOL, i])
    for i in range(_PAD, end):
        bound, value = _bound(work, i), work[_VALUE, i] + 1e-300
        left = work[_BY_LEFT, i] = work[_LEFT, i] * work[_VEGA, i - 1] / bound
        own = work[_BY_OWN, i] = -work[_VEGA, i] / value
        right = work[_BY_RIGHT, i] = work[_RIGHT, i] * work[_VEGA, i + 1] / bound
        gain = left * work[_AIM, i - 1] + own * work[_AIM, i] + right * work[_AIM, i + 1]
        work[_SHORTFALL, i] = _MARGIN + math.log(value / bound) - gain


@helper
def _push(work: Floats, i: int, end: int) -> float:
    """How far the conditions' prices move vol i from its aim."""
    if not _PAD <= i < end:
        return 0.0
    beside = (
        work[_BY_RIGHT, i - 1] * work[_PRICE, i - 1] + work[_BY_LEFT, i + 1] * work[_PRICE, i + 1]
    )
    return (beside + work[_BY_OWN, i] * work[_PRICE, i]) / work[_WEIGHT, i]


@helper
def _solve_dual(work: Floats, end: int) -> None:
    """Swap all conditions that are on the wrong side, then one at a time, which cannot cycle."""
    for attempt in range(20 * end):
        _price_active_conditions(work, end)
        swapped, before, own = 0, 0.0, _push(work, any_int(_PAD), end)
        for i in range(_PAD, end):
            after = _push(work, i + 1, end)
            gain = work[_BY_LEFT, i] * before + work[_BY_OWN, i] * own + work[_BY_RIGHT, i] * after
            wrong = (
                work[_PRICE, i] < 0.0 if work[_ACTIVE, i] else work[_SHORTFALL, i] > gain + 1e-12
            )
            if wrong and (attempt < 8 or not swapped):
                work[_ACTIVE, i], swapped = 1.0 - work[_ACTIVE, i], swapped + 1
            before, own = own, after
        if not swapped:
            return


@helper
def _price_active_conditions(work: Floats, end: int) -> None:
    """The multipliers that meet them exactly, by LDL'. Those of the others are 0."""
    for i in range(_PAD, end):
        pivot = first = second = price = 0.0
        if work[_ACTIVE, i]:
            left = work[_BY_LEFT, i] / work[_WEIGHT, i - 1] if i > _PAD else 0.0
            right = work[_BY_RIGHT, i] / work[_WEIGHT, i + 1] if i < end - 1 else 0.0
            own = work[_BY_OWN, i] / work[_WEIGHT, i]
            pivot = left * work[_BY_LEFT, i] + own * work[_BY_OWN, i] + right * work[_BY_RIGHT, i]
            pivot = pivot * (1.0 + 1e-14) + 1e-300
            if work[_ACTIVE, i - 2]:
                second = left * work[_BY_RIGHT, i - 2] / work[_PIVOT, i - 2]
            if work[_ACTIVE, i - 1]:
                first = left * work[_BY_OWN, i - 1] + own * work[_BY_RIGHT, i - 1]
                first -= second * work[_PIVOT, i - 2] * work[_FIRST, i - 1]
                first /= work[_PIVOT, i - 1]
            pivot -= first**2 * work[_PIVOT, i - 1] + second**2 * work[_PIVOT, i - 2]
            price = work[_SHORTFALL, i] - first * work[_PRICE, i - 1] - second * work[_PRICE, i - 2]
        work[_PIVOT, i], work[_FIRST, i], work[_SECOND, i] = pivot, first, second
        work[_PRICE, i] = price
    for i in range(end - 1, _PAD - 1, -1):
        if work[_ACTIVE, i]:
            later = work[_FIRST, i + 1] * work[_PRICE, i + 1]
            later += work[_SECOND, i + 2] * work[_PRICE, i + 2]
            work[_PRICE, i] = work[_PRICE, i] / work[_PIVOT, i] - later


@helper
def _move(work: Floats, end: int) -> float:
    """Take the step, cut so that no vol changes by over a third. Gives its largest share."""
    largest = 0.0
    for i in range(_PAD, end):
        work[_AIM, i] += _push(work, i, end)
        largest = max(largest, abs(work[_AIM, i]) / work[_VOL, i])
    for i in range(_PAD, end):
        work[_VOL, i] += work[_AIM, i] / max(3.0 * largest, 1.0)
    return largest
