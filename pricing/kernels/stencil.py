"""Greeks of one diffusion, from the log time values of a few cases beside it.

Logarithms are nearly quadratic even far from the money, so one small step serves every strike.
Theta needs no case of its own, as time scales with the squares of alpha and nu.
"""

import math

import numpy as np

from pricing.kernels.cases import ALPHA, BETA, COLUMNS, EXPIRY, FORWARD, NU, RHO, SHIFT
from pricing.kernels.jit import Floats, Integers, kernel

# Rows of the result. The level is log alpha. The first are the derivatives to a case's columns.
BY_FORWARD, BY_EXPIRY = FORWARD, EXPIRY
VALUE, BARTLETT, GAMMA, BY_LEVEL, BY_LEVEL_TWICE, BY_BOTH, ROWS = range(COLUMNS, COLUMNS + 7)

# After the case itself: the forward moved each way, then the level, then both, then each column.
_FORWARDS, _LEVELS, _BOTH, _OTHERS = 1, 3, 5, 7
_FORMULA_STEP, _GRID_STEP = 2.2e-4, 0.02  # standard deviations
_SHARPEST = 12.0  # nu sqrt(T / (1 - rho²)), beyond which one step does not serve every strike


@kernel
def bumped_cases(cases: Floats, columns: Integers, is_free: bool, on_a_grid: bool) -> Floats:
    """By case and point. A case that needs steps of its own choosing has NaN for its alphas.

    On a grid, the forward and the level move together so that, by scaling, three solves do for all.
    """
    points = np.empty((cases.shape[0], _OTHERS + 2 * columns.size, COLUMNS))
    for i in range(cases.shape[0]):
        own, beta, rho, nu = points[i], cases[i, BETA], cases[i, RHO], cases[i, NU]
        for point in range(own.shape[0]):
            for column in range(COLUMNS):
                own[point, column] = cases[i, column]
        rate, root = cases[i, FORWARD] + cases[i, SHIFT], math.sqrt(cases[i, EXPIRY])
        std_dev = cases[i, ALPHA] * root * abs(rate) ** beta
        room = math.inf if is_free and beta == 0.0 else abs(rate)
        sharpness = nu * root / math.sqrt((1.0 - rho) * (1.0 + rho))
        if on_a_grid:
            up = down = _GRID_STEP * min(std_dev, 2.0 * room)
            level, step, usable = _GRID_STEP, _GRID_STEP, room > 0.1 * std_dev
            if room < 200.0 * std_dev * (1.0 - beta):
                level = (1.0 - beta) * up / room
                up, down = rate * math.expm1(up / room), -rate * math.expm1(-up / room)
        else:
            level = _FORMULA_STEP / max(1.0, 0.5 * sharpness)
            up = down = min(level * std_dev, 0.002 * room)
            step, usable = 1e-4, room > 0.02 * std_dev and sharpness < _SHARPEST
        for side, (move, factor) in enumerate(((up, math.exp(level)), (-down, math.exp(-level)))):
            own[_FORWARDS + side, FORWARD] += move
            own[_BOTH + side, FORWARD] += move
            own[_LEVELS + side, ALPHA] *= factor
            own[_BOTH + side, ALPHA] *= factor
        for k in range(columns.size):
            column, value = columns[k], cases[i, columns[k]]
            if column == SHIFT:
                first, second = (up, -down) if on_a_grid else (0.05 * up, -0.05 * up)
            elif column == RHO:
                first = step * min(0.5, 2.0 * (1.0 - abs(rho)))
                second = -first
            else:  # One-sided at a bound.
                size = step * (0.2 if column == BETA else 0.5 / root)
                at_top = column == BETA and value + size >= (0.5 if is_free else 1.0)
                first = -2.0 * size if at_top else size
                second = 2.0 * size if value < size else -size
            own[_OTHERS + 2 * k, column] += first
            own[_OTHERS + 2 * k + 1, column] += second
        if not (usable and up != 0.0 and abs(up) > 1e-9 * abs(cases[i, FORWARD])):
            own[_LEVELS, ALPHA] = own[_LEVELS + 1, ALPHA] = math.nan
    return points


@kernel
def derivatives(points: Floats, columns: Integers, strikes: Floats, logs: Floats) -> Floats:
    """By row, case and strike: of the option that is out of the money, which loses no digits.

    `strikes` are by case, and `logs` are by case, point and strike.
    """
    found = np.zeros((ROWS, *strikes.shape))
    moves, changes = np.empty(points.shape[1]), np.empty(points.shape[1])
    for i in range(points.shape[0]):
        own = points[i]
        alpha, forward = own[0, ALPHA], own[0, FORWARD]
        for side in range(2):
            moves[_FORWARDS + side] = own[_FORWARDS + side, FORWARD] - forward
            moves[_LEVELS + side] = math.log(own[_LEVELS + side, ALPHA] / alpha)
            for k in range(columns.size):
                point = _OTHERS + 2 * k + side
                moves[point] = own[point, columns[k]] - own[0, columns[k]]
        joint, rate = own[0, RHO] * own[0, NU], abs(forward + own[0, SHIFT])
        level_per_rate = joint / (alpha * rate ** own[0, BETA]) if joint != 0.0 else 0.0
        for j in range(strikes.shape[1]):
            centre = logs[i, 0, j]
            if centre == -math.inf:
                continue
            value, sign = math.exp(centre), 1.0 if strikes[i, j] >= forward else -1.0
            for point in range(1, changes.size):
                changes[point] = logs[i, point, j] - centre
                gain = sign * (own[point, FORWARD] - strikes[i, j])
                if gain > 0.0:
                    changes[point] = math.log(math.exp(changes[point]) + gain / value)
            for k in range(-2, columns.size):
                first = _OTHERS + 2 * k - (2 if k < 0 else 0)
                a, b = moves[first], moves[first + 1]
                near, far = changes[first] / a, changes[first + 1] / b
                slope = (b * near - a * far) / (b - a)
                found[BY_FORWARD if k == -2 else BY_LEVEL if k < 0 else columns[k], i, j] = slope
                if k < 0:
                    bend = 2.0 * (near - far) / (a - b) + slope * slope
                    found[GAMMA if k == -2 else BY_LEVEL_TWICE, i, j] = bend
            crossed = areas = 0.0
            for k in range(2):
                crossed += changes[_BOTH + k] - changes[_FORWARDS + k] - changes[_LEVELS + k]
                areas += moves[_FORWARDS + k] * moves[_LEVELS + k]
            by_level = found[BY_LEVEL, i, j]
            found[BY_BOTH, i, j] = crossed / areas + found[BY_FORWARD, i, j] * by_level
            found[ALPHA, i, j], found[BARTLETT, i, j] = by_level / alpha, by_level * level_per_rate
            found[BY_EXPIRY, i, j] = (
                0.5 * (by_level + own[0, NU] * found[NU, i, j]) / own[0, EXPIRY]
            )
            found[VALUE, i, j] = 1.0
            for row in range(ROWS):
                found[row, i, j] *= value
    return found
