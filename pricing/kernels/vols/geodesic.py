"""The geometry that all short-expiry expansions of SABR share."""

import math

from pricing.kernels.arithmetic.ratios import log1pc, log_sinhc_over_square, tanhc
from pricing.kernels.jit import inlined


@inlined
def shortening(zeta: float, rho: float) -> float:
    """x / zeta, for the geodesic distance x = log((sqrt(1 + 2 rho zeta + zeta²) + zeta + rho) /
    (1 + rho)).

    Here zeta = (nu / alpha) * integral of dF / C(F) from the forward to the strike. Hagan's zeta
    and x both have the other sign.
    """
    side = -1.0 if zeta + rho < 0.0 else 1.0
    zeta, rho = side * zeta, side * rho
    root = math.sqrt((zeta + rho) ** 2 + (1.0 - rho) * (1.0 + rho))
    slope = (root + (zeta + rho) + (1.0 + rho)) / ((root + 1.0) * (1.0 + rho))
    return slope * log1pc(slope * zeta)


@inlined
def half_turn_rate(x: float, rho: float) -> float:
    """-u0 / (x sqrt(1 - rho²)), with the u0 of The free boundary SABR, (27)."""
    half_tanh = 0.5 * tanhc(0.5 * x)
    return half_tanh / (1.0 + rho * x * half_tanh)


@inlined
def curvature_term(x: float, rho: float) -> float:
    """log((1 + 2 rho zeta + zeta²)^(1/4) x / zeta) / x², which is (2 - 3 rho²)/24 at the money."""
    u0_over_x2 = (1.0 - rho) * (1.0 + rho) * half_turn_rate(x, rho) ** 2
    return 0.5 * u0_over_x2 * log1pc(u0_over_x2 * x * x) - 0.25 * log_sinhc_over_square(0.5 * x)
