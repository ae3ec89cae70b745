"""Le Floc'h and Kennedy's explicit guess, in normal vols."""

import math
from typing import NamedTuple

import numpy as np

from pricing.calibration.targets import Targets


class Parabola(NamedTuple):
    """The smile near the money, as level + slope (K - F) + bend (K - F)²."""

    level: float
    slope: float
    bend: float


def fit_parabola(targets: Targets, nearest: int | None = None) -> Parabola:
    """By least squares through the `nearest` quotes to the money, or through all."""
    moves = targets.strikes - targets.forward
    chosen = np.argsort(np.abs(moves), kind="stable")[:nearest]
    moves, vols = moves[chosen], targets.vols[chosen]
    width = float(np.abs(moves).max()) or 1.0
    design = np.vander(moves / width, min(len(set(moves.tolist())), 3), increasing=True)
    level, slope, bend = [*np.linalg.lstsq(design, vols)[0].tolist(), 0.0, 0.0][:3]
    # Quotes far from the money, or ragged ones, can extrapolate to anything.
    if not 0.3 * vols[0] < level < 3 * vols[0]:
        return Parabola(float(vols[0]), 0.0, 0.0)
    return Parabola(level, slope / width, bend / width**2)


def explicit_guess(
    parabola: Parabola, beta: float, rate: float, expiry: float
) -> tuple[float, float, float]:
    """alpha |rate|^beta, rho and nu that give Hagan's formula this level, slope and bend.

    To second order in K - F the normal vol has slope (rho nu + beta level / rate) / 2 and bend
    (2 - 3 rho²) nu² / (12 level) + beta (beta - 2) level / (12 rate²).
    """
    level, slope, bend = parabola
    lognormal = level / rate
    rho_nu = 2 * slope - beta * lognormal
    nu2 = 6 * level * bend + 0.5 * beta * (2 - beta) * lognormal**2 + 1.5 * rho_nu**2
    # A search must start inside the bounds, and away from nu = 0, where rho has no effect.
    nu = min(math.sqrt(max(nu2, (rho_nu / 0.9) ** 2, 0.01 / expiry)), 3 / math.sqrt(expiry))
    rho = min(max(rho_nu / nu, -0.9), 0.9)
    drift = beta * (beta - 2) * lognormal**2 / 24 + rho * nu * beta * lognormal / 4
    drift += (2 - 3 * rho**2) * nu**2 / 24
    return level / min(max(1 + drift * expiry, 0.7), 1.5), rho, nu
