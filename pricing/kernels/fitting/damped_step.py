"""The linear algebra of one Levenberg-Marquardt step inside a box."""

import math

import numpy as np

from pricing.kernels.jit import Floats, helper, kernel


@kernel
def squared_norm(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value * value
    return total


@kernel
def along(start: Floats, multiple: float, direction: Floats) -> Floats:
    """start + multiple * direction, which as an array expression is slow to compile."""
    end = np.empty(start.size)
    for i in range(start.size):
        end[i] = start[i] + multiple * direction[i]
    return end


@kernel
def moved(point: Floats, step: Floats, lower: Floats, upper: Floats) -> Floats:
    """point + step, exactly on a bound where the step was cut to reach it."""
    end = np.empty(point.size)
    for i in range(point.size):
        end[i] = point[i] + step[i]
        if step[i] >= upper[i] - point[i]:
            end[i] = upper[i]
        elif step[i] <= lower[i] - point[i]:
            end[i] = lower[i]
    return end


@kernel
def damped_step(
    jacobian: Floats, residuals: Floats, damping: float, least: Floats, most: Floats
) -> tuple[Floats, float]:
    """The step within [least, most] that minimises |r + J step|² + damping |step|².

    `jacobian` has one row for each coordinate. Also returns the predicted fall in |r|².
    """
    size = least.size
    normal, gradient = np.zeros((size, size)), np.zeros(size)
    for i in range(size):
        for k in range(residuals.size):
            gradient[i] += jacobian[i, k] * residuals[k]
            for j in range(size):
                normal[i, j] += jacobian[i, k] * jacobian[j, k]
        normal[i, i] += damping

    # An active-set method: `held` is -1 or 1 for a coordinate on its lower or upper bound.
    step, held = np.zeros(size), np.zeros(size)
    for _ in range(4 * size + 1):
        move = _newton_move(normal, gradient, step, held)
        share, blocker = 1.0, -1
        for i in range(size):
            room = (most[i] if move[i] > 0.0 else least[i]) - step[i]
            if abs(move[i]) * share > abs(room):
                share, blocker = room / move[i], i
        for i in range(size):
            step[i] += share * move[i]
        if blocker >= 0:
            held[blocker] = math.copysign(1.0, move[blocker])
            step[blocker] = most[blocker] if move[blocker] > 0.0 else least[blocker]
            continue
        pull, released = 0.0, -1
        for i in range(size):
            inward = held[i] * _slope(normal, gradient, step, i)
            if inward > pull:
                pull, released = inward, i
        if released < 0:
            break
        held[released] = 0.0

    fall = 0.0
    for i in range(size):
        fall += step[i] * (damping * step[i] - gradient[i] - _slope(normal, gradient, step, i))
    return step, fall


@helper
def _slope(normal: Floats, gradient: Floats, step: Floats, i: int) -> float:
    slope: float = gradient[i]
    for j in range(step.size):
        slope += normal[i, j] * step[j]
    return slope


@helper
def _newton_move(normal: Floats, gradient: Floats, step: Floats, held: Floats) -> Floats:
    """The move to the minimum over the coordinates not held, by Gauss-Jordan elimination."""
    size = step.size
    system, move = np.zeros((size, size)), np.zeros(size)
    for i in range(size):
        if held[i] != 0.0:
            system[i, i] = 1.0
            continue
        move[i] = -_slope(normal, gradient, step, i)
        for j in range(size):
            system[i, j] = normal[i, j]
    for pivot in range(size):
        for i in range(size):
            if i != pivot:
                factor = system[i, pivot] / system[pivot, pivot]
                move[i] -= factor * move[pivot]
                for j in range(size):
                    system[i, j] -= factor * system[pivot, j]
    for i in range(size):
        move[i] /= system[i, i]
    return move
