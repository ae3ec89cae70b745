"""Integrals of the time value over the strike, on which CMS prices rest."""

import math
from typing import NamedTuple

import numpy as np

from pricing.kernels.jit import Floats
from pricing.smiles.pricer import Pricer

Limits = tuple[float, float]
NO_LIMITS = (-math.inf, math.inf)

NODES, WEIGHTS = np.polynomial.legendre.leggauss(10)
_FIRST_REACH, _MORE_REACH, _LAST_REACH = 12.0, 12.0, 180.0  # in asinh((K - F) / scale)


class Replication(NamedTuple):
    """Twice the integral of the time value over each interval between ascending edges."""

    edges: Floats
    pieces: Floats
    converged: bool
    gaps: Floats  # the strikes at which there was no price, which count as zero
    values: Floats  # by interval, at its `NODES`


def replicate(
    pricer: Pricer, scale: float, limits: Limits, cuts: Floats, width: float = 0.25
) -> Replication:
    """`scale` is about a standard deviation, and each of `cuts` within the limits becomes an edge.

    Intervals grow geometrically, by `width` in their logarithm, until they add nothing.
    """
    forward = pricer.forward
    low, high = max(limits[0], pricer.lowest_rate), limits[1]
    near = scale * width * np.array([0.0, -0.1, 0.1])
    cuts = np.concatenate([cuts, pricer.kinks, *(rate + near for rate in pricer.singular_rates)])
    reach = _FIRST_REACH
    while True:
        spans = np.concatenate(
            [np.arange(0.0, _FIRST_REACH, width), np.arange(_FIRST_REACH, reach + 0.5)]
        )
        offsets = scale * np.sinh(spans)
        edges = np.unique(
            np.clip(np.concatenate([forward - offsets, forward + offsets, cuts]), low, high)
        )
        halves = 0.5 * np.diff(edges)[:, None]
        strikes = (edges[:-1, None] + halves * (NODES + 1)).ravel()
        values = pricer.out_of_the_money_values(strikes)
        known = np.isfinite(values)
        values = np.where(known, values, 0.0).reshape(-1, NODES.size)
        pieces = 2 * (values * halves * WEIGHTS).sum(axis=1)
        # What an end adds is judged where prices stop, if they do before it.
        priced = np.flatnonzero(known.reshape(-1, NODES.size).all(axis=1))
        ends = [
            pieces[priced[side]]
            for side, bound in ((0, low), (-1, high))
            if priced.size and edges[side] != bound
        ]
        converged = max(ends, default=0.0) <= 1e-11 * pieces.sum()
        if converged or reach >= _LAST_REACH or pricer.traits.kind != "formula":
            return Replication(edges, pieces, bool(converged), strikes[~known], values)
        reach = min(reach + max(_MORE_REACH, 0.5 * reach), _LAST_REACH)
