"""How fine the grids of `pde` must be for a tolerance.

They come from a ladder. Where the inputs pass from one rung to the next, both are solved and their
laws are blended, so that prices stay smooth.
"""

import math
from typing import NamedTuple

from pricing.core.numerics import Numerics
from pricing.core.quotes import BASIS_POINT
from pricing.smiles.dynamics import Dynamics

DEFAULT_TOLERANCE_BP = 0.05
_BAND = math.log(1.3)


class Rung(NamedTuple):
    points: int
    steps: int
    gain: float = 1.0  # the error with 64 points and 32 steps, over its own


_LADDER = (
    Rung(32, 16, 1 / 15), Rung(48, 24, 1 / 3.5), Rung(64, 32), Rung(96, 64, 6), Rung(128, 96, 25),
    Rung(160, 160, 100), Rung(224, 224, 350), Rung(320, 320, 1400), Rung(448, 448, 5000),
)  # fmt: skip
_USUAL, FINE, _THIN_TAILED = _LADDER[2], _LADDER[4], _LADDER[5]


def chosen_rungs(
    dynamics: Dynamics, forward: float, expiry: float, given: Numerics
) -> list[tuple[float, Rung]]:
    """With their weights, the coarser first.

    Named `points` and `steps` are used as they are, or beside a tolerance are the least to use.
    """
    if given.tolerance_bp is None and (given.points or given.steps):
        other = _THIN_TAILED if _has_thin_tail(dynamics, forward, expiry) else FINE
        return [(1.0, Rung(given.points or other.points, given.steps or other.steps))]
    share = (given.tolerance_bp or DEFAULT_TOLERANCE_BP) / DEFAULT_TOLERANCE_BP
    # The rule below was fitted on the usual rung and above, where the default stays.
    ladder = _LADDER[_LADDER.index(_USUAL) if share <= 1 else 0 :]
    ladder = tuple(r for r in ladder if r.gain <= _THIN_TAILED.gain * max(3 / share, 1))
    need = _log_difficulty(dynamics, forward, expiry) - math.log(share)
    place = sum(need >= math.log(rung.gain) + _BAND for rung in ladder[:-1])
    along = max(need - math.log(ladder[place].gain), 0.0) / _BAND * (place + 1 < len(ladder))
    finer = along**3 * (10 - 15 * along + 6 * along**2)
    pairs = zip((1 - finer, finer), ladder[place : place + 2], strict=False)
    return [
        (weight, Rung(max(rung.points, given.points or 0), max(rung.steps, given.steps or 0)))
        for weight, rung in pairs
        if weight > 0
    ]


def _log_difficulty(dynamics: Dynamics, forward: float, expiry: float) -> float:
    """Of the error on the usual rung over the default tolerance, within two standard deviations.

    It is a regression for the 94th percentile, on the markets of benchmarks/methods.py.
    """
    beta, rho, time = dynamics.beta, dynamics.rho, expiry * dynamics.nu**2
    std_dev, wings = dynamics.std_dev(forward, expiry), max(math.sqrt(time), 1e-6)
    # How far out two standard deviations lie on the side whose tail is thin: Hagan's distance.
    apart = math.sqrt((1 - rho) * (1 + rho))
    depth = (math.asinh((2 * wings - abs(rho)) / apart) + math.asinh(abs(rho) / apart)) / wings
    near_zero = beta * std_dev / (std_dev + abs(forward + dynamics.shift))
    if dynamics.boundary == "free":
        singular = near_zero * (3.9 - 0.5 * beta * min(time, 4.0))
    else:
        singular = near_zero * 1.6 * min(rho, 0.0) ** 2 * wings
    shape = 1.5 * wings + 1.3 * depth + 1.7 * rho**4 - 2.5 * math.expm1(-dynamics.kappa * expiry)
    return math.log(std_dev / math.sqrt(expiry) / (100 * BASIS_POINT)) - 3.7 + shape + singular


def _has_thin_tail(dynamics: Dynamics, forward: float, expiry: float) -> bool:
    """Two standard deviations lie deep in a tail under reversion, or where a strong negative
    correlation meets a large lognormal spread."""
    if dynamics.kappa or dynamics.boundary != "absorbing":
        return dynamics.kappa > 0
    spread = dynamics.std_dev(forward, expiry) / (forward + dynamics.shift)
    return dynamics.rho < -0.7 and expiry * dynamics.nu**2 > 2 and dynamics.beta * spread > 0.3
