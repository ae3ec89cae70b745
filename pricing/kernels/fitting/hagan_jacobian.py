"""The derivatives of Hagan's normal vol."""

import math

from pricing.kernels.arithmetic.ratios import shifted_log_ratio
from pricing.kernels.fitting.jacobian import (
    BY_LEVEL,
    BY_NU,
    BY_RHO,
    ERROR,
    FIRST_OWN_ROW,
    STRIKE,
    WANTED,
    Jacobian,
    Point,
)
from pricing.kernels.jit import Floats, any_bool, any_int, either_way, helper, inlined
from pricing.kernels.vols.expansions import HAGAN, explicit_vols, hagan_terms, hagan_vol_terms

_LOG_MONEYNESS, _SCALE, _SPAN, _BEND, _SKEW = range(FIRST_OWN_ROW, FIRST_OWN_ROW + 5)
_FORMULA, _IS_FREE = any_int(HAGAN), any_bool(False)


@helper
def _prepare(work: Floats, padded: int, beta: float, forward: float, shift: float) -> None:
    for j in range(padded):
        work[_LOG_MONEYNESS, j] = shifted_log_ratio(work[STRIKE, j], forward, shift)
    for j in range(padded):
        scale, span, bend, skew = hagan_terms(beta, work[_LOG_MONEYNESS, j], False)
        work[_SCALE, j], work[_SPAN, j] = (forward + shift) * scale, span
        work[_BEND, j], work[_SKEW, j] = bend, skew


@inlined
def _differentiate(work: Floats, padded: int, expiry: float, point: Point) -> None:
    level, rho, nu = point
    per_nu, wing_slope = 1.0 / (nu * math.sqrt(expiry)), (2.0 - 3.0 * rho * rho) / 12.0 * nu * nu
    for j in range(padded):
        terms = work[_SCALE, j], work[_SPAN, j], work[_BEND, j], work[_SKEW, j]
        leading, growth, zeta, x_over_zeta = hagan_vol_terms(terms, level, rho, nu, expiry)
        vol, by_drift = leading * growth, leading * expiry
        # dx/dzeta = 1 / root, and dx/drho = -zeta² / (root (root + 1 + rho zeta)).
        root = math.sqrt((zeta + rho) ** 2 + (1.0 - rho) * (1.0 + rho))
        share = vol / (root * x_over_zeta)
        by_zeta, skew = vol - share, terms[3] * nu * level
        work[ERROR, j] = vol - work[WANTED, j] if vol > 0.0 else math.nan
        work[BY_LEVEL, j] = share + by_drift * (2.0 * terms[2] * level * level + rho * skew)
        work[BY_RHO, j] = share * zeta / (root + 1.0 + rho * zeta) + by_drift * (
            skew - 0.25 * rho * nu * nu
        )
        work[BY_NU, j] = (by_zeta + by_drift * (wing_slope + rho * skew)) * per_nu


@either_way
def _vols(cases: Floats, strikes: Floats) -> Floats:
    return explicit_vols(_FORMULA, _IS_FREE, cases, strikes)


HAGAN_JACOBIAN = Jacobian("hagan", _prepare, _differentiate, _vols)
