"""Integrals of the time value from a strike outwards, away from the forward, cell by cell.

A cell holds the logarithm of the time value at Chebyshev's points, its ends among them. That is
smooth however far out the cell lies. No cell has the forward inside it.
"""

import math

import numpy as np

from pricing.kernels.jit import Floats, helper, kernel

PIECES = 8  # between the points of a cell
SHARES = 0.5 - 0.5 * np.cos(np.linspace(0.0, math.pi, PIECES + 1))
_BARYCENTRIC = np.array([0.5, *(-1.0) ** np.arange(1, PIECES), 0.5])
_NODES, _WEIGHTS = (0.5 * column for column in np.polynomial.legendre.leggauss(8))


@kernel
def piece_integrals(logs: Floats) -> Floats:
    """By cell, the logarithm of the integral over each piece, in widths of the cell."""
    found = np.empty((logs.shape[0], PIECES))
    for cell in range(logs.shape[0]):
        for j in range(PIECES):
            found[cell, j] = _log_integral(logs[cell], j, SHARES[j], SHARES[j + 1])
    return found


@kernel
def outward_integrals(
    edges: Floats, logs: Floats, pieces: Floats, cells: Floats, moves: Floats, scales: Floats
) -> Floats:
    """By move and cell, the integral over what lies beyond the move, divided by exp(scale).

    `edges` and `moves` are distances from the forward, and integrals to its left are negative.
    `pieces` are from `piece_integrals`, and `cells` are the logarithms of their sums.
    """
    found = np.zeros((moves.size, edges.size - 1))
    for i in range(moves.size):
        side = 1.0 if moves[i] >= 0.0 else -1.0
        for cell in range(edges.size - 1):
            width = edges[cell + 1] - edges[cell]
            share, total = (moves[i] - edges[cell]) / width, 0.0
            if share <= 0.0 if side > 0.0 else share >= 1.0:
                total = math.exp(cells[cell] - scales[i])
            elif 0.0 < share < 1.0:
                for j in range(PIECES):
                    low, high = SHARES[j], SHARES[j + 1]
                    if low < share < high:
                        low, high = (share, high) if side > 0.0 else (low, share)
                        total += math.exp(_log_integral(logs[cell], j, low, high) - scales[i])
                    elif (low >= share) == (side > 0.0):
                        total += math.exp(pieces[cell, j] - scales[i])
            found[i, cell] = side * width * total
    return found


@helper
def _log_integral(logs: Floats, piece: int, low: float, high: float) -> float:
    """Between two shares of a cell, which lie in one piece."""
    first, last = logs[piece], logs[piece + 1]
    top, is_smooth, total = max(first, last), True, 0.0
    if top == -math.inf:
        return top
    for value in logs:
        is_smooth &= value > -math.inf
    for k in range(_NODES.size):
        share = 0.5 * (low + high) + _NODES[k] * (high - low)
        along = (share - SHARES[piece]) / (SHARES[piece + 1] - SHARES[piece])
        if is_smooth:
            value = math.exp(_interpolate(logs, share) - top)
        elif min(first, last) > -math.inf:  # The prices end elsewhere in the cell.
            value = math.exp(first + along * (last - first) - top)
        else:
            value = along if last > first else 1.0 - along
        total += _WEIGHTS[k] * value
    return top + math.log(total * (high - low))


@helper
def _interpolate(logs: Floats, share: float) -> float:
    above = below = 0.0
    for j in range(PIECES + 1):
        weight = _BARYCENTRIC[j] / (share - SHARES[j] + 1e-200)
        above, below = above + weight * logs[j], below + weight
    return above / below
