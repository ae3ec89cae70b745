"""Where a search starts, by Le Floc'h and Kennedy's explicit guess, and how far it may go."""

import math
from collections.abc import Sequence

from pricing.kernels.jit import Floats, either_way

Numbers = Sequence[float] | Floats
Parabola = tuple[float, float, float]  # the smile as level + slope (K - F) + bend (K - F)²
Guess = tuple[float, float, float]  # alpha, rho and nu

MOST_RHO = 0.999
# At long expiries beta's own skew can hide rho's sign, so a search also starts from both.
RESTART_RHO, RESTART_NU_FACTOR = 0.6, 1.3


@either_way
def most_nu(expiry: float) -> float:
    return min(math.sqrt(50.0) * expiry**-0.5, 50.0)


@either_way
def explicit_guesses(
    moves: Numbers, vols: Numbers, beta: float, rate: float, expiry: float
) -> tuple[Guess, Guess]:
    """From the three quotes nearest the money, and from all. `moves` are K - F, ascending."""
    near, wide = fit_parabola(moves, vols, 3), fit_parabola(moves, vols, len(moves))
    # At a rate near zero the expansion behind the guess fails, as beta's skew turns round.
    rate = math.copysign(max(abs(rate), 0.5 * near[0] * math.sqrt(expiry)), rate)
    return _match(near, beta, rate, expiry), _match(wide, beta, rate, expiry)


@either_way
def fit_parabola(moves: Numbers, vols: Numbers, count: int) -> Parabola:
    """Least squares through the `count` quotes nearest the money, by orthogonal polynomials."""
    first, end = _nearest(moves, count)
    width, size = max(-moves[first], moves[end - 1], 1e-12), end - first
    middle = mean_vol = 0.0
    for i in range(first, end):
        middle += moves[i] / (width * size)
        mean_vol += vols[i] / size
    second = third = fourth = with_line = with_square = 0.0
    for i in range(first, end):
        x, y = moves[i] / width - middle, vols[i] - mean_vol
        second, third, fourth = second + x * x, third + x**3, fourth + x**4
        with_line, with_square = with_line + x * y, with_square + x * x * y
    slope = bend = 0.0
    if second > 1e-12:
        rest = fourth - third * third / second - second * second / size
        if rest > 1e-10 * fourth:
            bend = (with_square - with_line * third / second) / rest
        slope = (with_line - bend * third) / second
    level = mean_vol - slope * middle + bend * (middle * middle - second / size)
    # Quotes far from the money, or ragged ones, can extrapolate to anything.
    nearest_vol = vols[_nearest(moves, 1)[0]]
    if not 0.3 * nearest_vol < level < 3.0 * nearest_vol:
        return nearest_vol, 0.0, 0.0
    return level, (slope - 2.0 * bend * middle) / width, bend / width**2


@either_way
def _nearest(moves: Numbers, count: int) -> tuple[int, int]:
    first, end = 0, len(moves)
    while end - first > count:
        if abs(moves[first]) > abs(moves[end - 1]):
            first += 1
        else:
            end -= 1
    return first, end


@either_way
def _match(parabola: Parabola, beta: float, rate: float, expiry: float) -> Guess:
    """The parameters that give Hagan's formula this level, slope and bend.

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
    return level / (min(max(1 + drift * expiry, 0.7), 1.5) * abs(rate) ** beta), rho, nu
