"""Where a correction has its knots, and the slopes that its search starts from.

All rates here are distances from the forward.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.kernels.jit import Floats
from pricing.kernels.vols.bachelier import bachelier_time_values
from pricing.smiles.pricer import Pricer

_OUTER_STEPS = np.array([1.0, 3.0, 7.0, 15.0])
_MOST_OF_THE_ROOM = np.array([0.26, 0.47, 0.64, 0.76])  # between the quotes and a barrier
_TABLE = np.sinh(np.linspace(-9.0, 9.0, 241))  # in standard deviations


class Start(NamedTuple):
    knots: Floats
    slopes: Floats  # the two at the ends are taken as 1
    is_ragged: bool = False

    @property
    def is_usable(self) -> bool:
        return bool((np.diff(self.knots) > 1e-11).all() and (self.slopes > 0).all())


def at_the_moves(base: Pricer, moves: Floats, scale: float) -> Start:
    """For quotes near the model's own, which a gentle map reaches."""
    inner = np.unique(np.append(moves, [] if np.abs(moves).min() < 0.05 * scale else 0.0))
    knots = _with_outer(base, inner[np.append(True, np.diff(inner) > 1e-4 * scale)], scale)
    return Start(knots, np.ones(knots.size))


def at_equal_deviations(base: Pricer, strikes: Floats, vols: Floats, scale: float) -> Start | None:
    """For quotes far in the tails, where a price hangs on the strike's number of deviations."""
    moves, table = strikes - base.forward, _table(base, scale)
    deviations = table / base.normal_vols(base.forward + table)
    if moves.size < 2 or not (known := np.isfinite(deviations)).any():
        return None
    sources = np.interp(moves / vols, np.maximum.accumulate(deviations[known]), table[known])
    gaps = np.diff(sources)
    inner = (sources[:-1, None] + gaps[:, None] * [0.1, 0.9]).ravel()
    knots = _with_outer(base, np.concatenate([sources[:1], inner, sources[-1:]]), scale)
    return Start(knots, np.interp(knots, inner, np.repeat(np.diff(moves) / gaps, 2)))


def at_the_quantiles(base: Pricer, strikes: Floats, vols: Floats, scale: float) -> Start | None:
    """For ragged quotes, whose law has peaks and gaps.

    Each call spread gives a probability. The map must cover the spread's width around the model's
    quantile of that probability, so it starts with a bump in its slope there.
    """
    moves = strikes - base.forward
    wanted = bachelier_time_values(base.forward, base.expiry, strikes, vols, False)
    table = _table(base, scale)
    odds = _log_odds(table, base.time_values(base.forward + table))
    if moves.size < 3 or not (known := np.isfinite(odds)).any():
        return None
    peaks = np.interp(
        _log_odds(moves, wanted),
        np.maximum.accumulate(odds[known]),
        0.5 * (table[1:] + table[:-1])[known],
    )
    least = 1e-6 * scale * np.arange(peaks.size)  # Knots must rise, even where quantiles do not.
    peaks = np.maximum.accumulate(peaks - least) + least
    gaps = np.diff(peaks)
    sides = np.append(gaps[0], gaps), np.append(gaps, gaps[-1])
    widths = 0.4 * np.minimum(*sides)
    widths[0] = min(widths[0], 0.3 * (peaks[0] - (base.lowest_rate - base.forward)))
    rises = np.diff(moves)
    # Where the quantiles are evenly spaced, the flats between the bumps do all the rising.
    even = rises / np.maximum(*sides) * (np.minimum(*sides) / np.maximum(*sides)) ** 0.5
    flats = np.minimum(even[:-1], even[1:])
    before, after = np.append(flats[0], flats), np.append(flats, flats[-1])
    rest = rises - 0.5 * (before * sides[0] + after * sides[1])
    heights = 0.5 * (before + after) + rest / widths
    inner = np.column_stack([peaks - widths, peaks, peaks + widths]).ravel()
    knots = _with_outer(base, inner, scale)

    outer = _OUTER_STEPS.size
    low = _tail_slopes(base, knots[outer::-1], before[0], wanted[0] + max(moves[0], 0.0))
    high = _tail_slopes(base, knots[-outer - 1 :], after[-1], wanted[-1] + max(-moves[-1], 0.0))
    slopes = np.concatenate([low[::-1], np.column_stack([before, heights, after]).ravel(), high])
    return Start(knots, slopes, is_ragged=True)


def _tail_slopes(base: Pricer, knots: Floats, first: float, price: float) -> Floats:
    """Beyond the first of these outward knots, where the option that pays outwards has `price`.

    That is the integral of the slope against the fall in the model's own price.
    """
    places = np.linspace(0, knots.size - 1, 8 * knots.size)
    moves = np.interp(places, np.arange(knots.size), knots)
    prices = base.time_values(base.forward + moves) + np.maximum(
        np.sign(knots[0] - knots[1]) * moves, 0
    )
    middles, falls = 0.5 * (places[1:] + places[:-1]), -np.diff(prices)
    inner, outer = (np.maximum(1 - np.abs(middles - end), 0.0) @ falls for end in places[[0, -1]])
    level = (price - first * inner - outer - prices[-1]) / (falls.sum() - inner - outer)
    return np.append(np.full(knots.size - 2, max(level, 0.01)), 1.0)


def _table(base: Pricer, scale: float) -> Floats:
    return np.compress(scale * _TABLE > base.lowest_rate - base.forward, scale * _TABLE)


def _log_odds(moves: Floats, time_values: Floats) -> Floats:
    """Of ending below, from the spread between neighbours. Both tails keep their digits."""
    below = np.diff(time_values) + np.diff(np.maximum(moves, 0.0))
    above = np.diff(np.minimum(moves, 0.0)) - np.diff(time_values)
    return np.asarray(np.log(below / above))


def _with_outer(base: Pricer, inner: Floats, scale: float) -> Floats:
    """With a few knots beyond each end, which stop short of any barrier."""
    low, high = min(inner[0], 0.0), max(inner[-1], 0.0)
    down, up = (max(0.5 * scale, 0.25 * abs(end)) * _OUTER_STEPS for end in (low, high))
    if base.lowest_rate > -math.inf:
        down = np.minimum(down, (low + base.forward - base.lowest_rate) * _MOST_OF_THE_ROOM)
    return np.concatenate([low - down[::-1], inner, high + up])
