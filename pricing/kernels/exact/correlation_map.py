"""The map onto a zero-correlation model: The free boundary SABR, (23) to (27).

The printed formulas are rearranged so that nothing cancels at the money, at L = 1 or at beta = 1.
"""

import math

import numpy as np

from pricing.kernels.arithmetic.ratios import expm1c, log1pc, shifted_log_ratio, sinhc
from pricing.kernels.jit import Floats, helper, kernel
from pricing.kernels.vols.geodesic import curvature_term, half_turn_rate, shortening

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


@kernel
def mapped_alphas(
    alpha: float, beta: float, rho: float, nu: float, mapped_nu: float, forward: float,
    expiry: float, strikes: Floats,
) -> Floats:  # fmt: skip
    """The mimicking model's initial vol at each strike >= 0, for a positive forward and nu."""
    power = 1.0 - beta
    alphas = np.empty(strikes.size)
    for i in range(strikes.size):
        strike = strikes[i]
        if strike > 0.0:
            log_moneyness = shifted_log_ratio(strike, forward, 0.0)
            gap = forward**power * log_moneyness * expm1c(power * log_moneyness)
        else:
            gap = -(forward**power) / power
        zeta = nu * gap / alpha
        x_over_zeta = shortening(zeta, rho)
        x = zeta * x_over_zeta
        y = x * mapped_nu / nu  # log(Phi)
        leading = alpha / (x_over_zeta * sinhc(y))

        correction = nu**2 * curvature_term(x, rho) - mapped_nu**2 * curvature_term(y, 0.0)
        if beta > 0.0:
            v_min = alpha * math.sqrt((zeta + rho) ** 2 + (1.0 - rho) * (1.0 + rho))
            if strike > 0.0:
                transport = _transport(x, beta, rho, v_min / (nu * strike**power))
            else:  # L is infinite, so that I vanishes.
                rho_bar = math.sqrt((1.0 - rho) * (1.0 + rho))
                turn = 2.0 * math.atan(-rho_bar * x * half_turn_rate(x, rho))
                transport = -0.5 * beta / power * rho / rho_bar * turn / x**2
            correction -= nu**2 * transport
        mapped = leading * (1.0 + expiry * correction * (y / math.tanh(y) if y != 0.0 else 1.0))
        alphas[i] = mapped if mapped > 0.0 else math.nan
    return alphas


@helper
def _transport(x: float, beta: float, rho: float, vol_ratio: float) -> float:
    """B_min / x², where `vol_ratio` is v_min / (nu k^(1 - beta)).

    The bracket in (26) is the integral of L sin(a) / (1 + L sin(a)) from 0 to 2 atan(u0).
    """
    rho_bar = math.sqrt((1.0 - rho) * (1.0 + rho))
    ell = (1.0 - beta) * vol_ratio / rho_bar
    u0_over_x = -rho_bar * half_turn_rate(x, rho)
    u0 = u0_over_x * x
    turn = 2.0 * math.atan(u0)
    if ell * abs(turn) < 0.25:
        # The closed form cancels here, and the integrand is all but a sine.
        mean = 0.0
        for j in range(_NODES.size):
            share = 0.5 * (1.0 + _NODES[j])
            sine = math.sin(share * turn)
            mean += 0.5 * _WEIGHTS[j] * (sine / turn if turn != 0.0 else share) / (1.0 + ell * sine)
        turn_over_x = turn / x if u0 != 0.0 else 2.0 * u0_over_x
        return -0.5 * beta * rho * vol_ratio * mean * (turn_over_x / rho_bar) ** 2
    root = math.sqrt(abs((1.0 - ell) * (1.0 + ell)))
    if ell < 1.0:
        integral = 2.0 * math.atan2(root * u0, 1.0 + ell * u0) / root
    elif u0 * (ell + root) > -1.0:
        slope = 2.0 * u0 / (1.0 + u0 / (ell + root))
        integral = slope * log1pc(slope * root)
    else:  # The geodesic to this strike would have to pass through a zero rate.
        return math.nan
    return -0.5 * beta / (1.0 - beta) * rho / rho_bar * (turn - integral) / x**2
