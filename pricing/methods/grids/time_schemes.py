"""The time-stepping schemes of Le Floc'h and Kennedy. Each runs from time 0 to 1."""

import math
from collections.abc import Callable

from pricing.kernels.jit import Floats

# (state, start, length of the explicit part, length of the implicit part) -> state
Step = Callable[[Floats, float, float, float], Floats]
Scheme = Callable[[Step, Floats, int], Floats]

_ROOT_TWO = math.sqrt(2)


def _implicit_euler(step: Step, state: Floats, start: float, length: float, count: int) -> Floats:
    for n in range(count):
        state = step(state, start + n * length, 0.0, length)
    return state


def lawson_swayne(step: Step, state: Floats, steps: int) -> Floats:
    length = (1 - _ROOT_TWO / 2) / steps
    for n in range(steps):
        once = step(state, n / steps, 0.0, length)
        twice = step(once, n / steps + length, 0.0, length)
        state = twice + _ROOT_TWO * (twice - once)
    return state


def tr_bdf2(step: Step, state: Floats, steps: int) -> Floats:
    share = 2 - _ROOT_TWO
    last = (1 - share) / (2 - share) / steps
    for n in range(steps):
        middle = step(state, n / steps, share / 2 / steps, share / 2 / steps)
        state = step(
            state + (middle - state) / (share * (2 - share)), (n + 1) / steps - last, 0.0, last
        )
    return state


def bdf2(step: Step, state: Floats, steps: int) -> Floats:
    before, state = state, step(state, 0.0, 0.0, 1 / steps)
    for n in range(1, steps):
        before, state = (
            state,
            step(state + (state - before) / 3, (n + 1 / 3) / steps, 0.0, 2 / 3 / steps),
        )
    return state


def crank_nicolson(step: Step, state: Floats, steps: int, first: int = 0) -> Floats:
    for n in range(first, steps):
        state = step(state, n / steps, 0.5 / steps, 0.5 / steps)
    return state


def rannacher(step: Step, state: Floats, steps: int) -> Floats:
    damped = min(steps, 2)
    state = _implicit_euler(step, state, 0.0, 0.5 / steps, 2 * damped)
    return crank_nicolson(step, state, steps, damped)


def _extrapolated(step: Step, state: Floats, start: float, length: float, count: int) -> Floats:
    fine = _implicit_euler(step, state, start, length / 2, 2 * count)
    return 2 * fine - _implicit_euler(step, state, start, length, count)


def richardson(step: Step, state: Floats, steps: int) -> Floats:
    return _extrapolated(step, state, 0.0, 1 / steps, steps)


def lawson_morris_gourlay(step: Step, state: Floats, steps: int) -> Floats:
    for n in range(steps):
        state = _extrapolated(step, state, n / steps, 1 / steps, 1)
    return state


SCHEMES: dict[str, Scheme] = {
    "lawson_swayne": lawson_swayne,
    "tr_bdf2": tr_bdf2,
    "bdf2": bdf2,
    "rannacher": rannacher,
    "richardson": richardson,
    "lawson_morris_gourlay": lawson_morris_gourlay,
    "crank_nicolson": crank_nicolson,
}
