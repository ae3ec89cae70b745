"""Rates that are compounded over their period: Willems, SABR smiles for RFR caplets (2020)."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pricing.core import checks
from pricing.core.errors import InvalidInputError, MethodUndefinedError
from pricing.core.periods import as_years
from pricing.kernels.jit import Floats
from pricing.models.base import AnyModel, Model

_START = checks.Range(-checks.EXPIRY.high, checks.EXPIRY.high)
FADE = checks.Range(0.0, 10.0, open_low=True)
_MOST_EXPONENT = 50.0
# By type, each diffusion's alpha, rho and nu. One that is no parameter of the model is zero.
_SABR = (("alpha", "rho", "nu"),)
_DIFFUSIONS = dict.fromkeys(("free", "normal", "shifted", "cev"), _SABR) | {
    "mixture": (("alpha1", "rho1", "nu1"), ("alpha2", "rho2", "nu2"))
}


class Accrual(NamedTuple):
    """The arguments of `looking_back`."""

    start: float
    end: float
    fade: float

    def model(self, raw: AnyModel) -> AnyModel:
        return looking_back(raw, start=self.start, end=self.end, fade=self.fade)

    def effective(self, alpha: float, rho: float, nu: float) -> tuple[float, float, float]:
        """One diffusion's."""
        formula = _before_the_period if self.start > 0 else _within_the_period
        variance, rho, nu, exponent = formula(rho, nu, *self)
        if abs(exponent) > _MOST_EXPONENT:
            message = "The vol-of-vol is too large for effective parameters, which expand in it."
            raise MethodUndefinedError(message, "model")
        return alpha * math.sqrt(variance * math.exp(exponent)), rho, nu


def looking_back(model: AnyModel, *, start: float, end: float, fade: float = 1.0) -> AnyModel:
    """The model of a rate compounded from `start` to `end`, to be priced with `end` as its expiry.

    Times are years from today, and `start` is negative once the period has begun. Within it the vol
    falls as the share of the period that is left, to the power `fade`. The forward is a decimal for
    the whole period, with its past fixings.

    >>> from pricing import NormalSabr
    >>> round(looking_back(NormalSabr(alpha=0.009, rho=0, nu=0), start=0, end=1).alpha, 6)
    0.005196
    """
    checks.check_type(model, Model, "model", "a model, such as NormalSabr(...)")
    start, end = as_years(start, "start"), as_years(end, "end")
    start, end = _START.check(start, "start"), checks.EXPIRY.check(end, "end")
    fade = FADE.check(fade, "fade")
    if start > end:
        raise InvalidInputError(f"The period starts at {start:g}, after its end {end:g}.", "start")
    if model.type not in _DIFFUSIONS or not model.is_bare:
        what = "a model with tails" if model.tails else f"the {model.type} model"
        what = "an exact fit's correction" if model.correction else what
        message = f"There are no effective parameters for {what}. Use a plain SABR or the mixture."
        raise MethodUndefinedError(message, "model")
    given, accrual = model.parameters, Accrual(start, end, fade)
    found: dict[str, Any] = {}
    for names in _DIFFUSIONS[model.type]:
        effective = accrual.effective(*(given.get(name, 0.0) for name in names))
        found |= {name: x for name, x in zip(names, effective, strict=True) if name in given}
    return replace(model, **found)


def effective_many(
    alpha: float, rho: float, nu: float, starts: Floats, ends: Floats, fade: float
) -> tuple[Floats, Floats, Floats]:
    """`Accrual.effective` for many periods, with NaN for an alpha where that refuses."""
    found, is_ahead = np.empty((4, starts.size)), starts > 0
    for own, formula in ((is_ahead, _before_the_period), (~is_ahead, _within_the_period)):
        for row, values in zip(found, formula(rho, nu, starts[own], ends[own], fade), strict=True):
            row[own] = values
    variances, rhos, nus, exponents = found
    exponents[np.abs(exponents) > _MOST_EXPONENT] = np.nan
    return alpha * np.sqrt(variances * np.exp(exponents)), rhos, nus


def _before_the_period(
    rho: float, nu: float, t0: Any, t1: Any, q: float
) -> tuple[Any, Any, Any, Any]:
    """The share of the variance that is left, rho, nu, and the log of nu's factor on that share."""
    u = 2 * q * t0 + t1
    plain = u * (2 * u**3 + t1**3 + q * (4 * q - 2) * t0**3 + 6 * q * t0**2 * t1) / (2 * q + 1)
    skewed = (t1 - t0) ** 2 * (3 * u**2 - t1**2 + 5 * q * t0**2 + 4 * t0 * t1) / (3 * q + 2) ** 2
    gamma = (plain + 3 * q * rho**2 * skewed) / (4 * q + 3)
    squares = u**2 + 2 * q * t0**2 + t1**2
    nu2 = nu**2 * gamma * (2 * q + 1) / (u**3 * t1)
    growth = nu**2 * squares / (2 * t1 * u * (q + 1)) - nu2
    rho = rho * (2 * u**2 + squares) / ((6 * q + 4) * gamma**0.5)
    return u / ((2 * q + 1) * t1), rho, nu2**0.5, growth * t1 / 2


def _within_the_period(
    rho: float, nu: float, t0: Any, t1: Any, q: float
) -> tuple[Any, Any, Any, Any]:
    """As `_before_the_period`."""
    zeta = 3 / (4 * q + 3) * (1 / (2 * q + 1) + 2 * q * rho**2 / (3 * q + 2) ** 2)
    nu2 = nu**2 * zeta * (2 * q + 1)
    rho = rho * 2 / ((3 * q + 2) * zeta**0.5)
    variance = (t1 / (t1 - t0)) ** (2 * q) / (2 * q + 1)
    return variance, rho, nu2**0.5, (nu**2 / (q + 1) - nu2) * t1 / 2
