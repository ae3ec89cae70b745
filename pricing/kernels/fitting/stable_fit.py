"""The residuals of the stable mixture: its errors, then penalties, all in basis points."""

import math
from typing import NamedTuple

import numpy as np

from pricing.kernels.fitting.closed_form_fit import Mixture, Parts, mixture_vols, new_memory
from pricing.kernels.jit import Floats, either_way, helper, kernel, pasted

# As in a `Mixture`, but for the alphas: a level, and the log of the first part's over the second's.
RATIO, BETA, NU1, LEVEL, RHO, NU2, P = range(7)
FREE_GROWTH, NORMAL_GROWTH, LOW_WING, HIGH_WING = range(7, 11)
PENALTIES = 11

# Differences for a Hessian come back to a part after it has moved in every direction.
_REMEMBERED = 24


class StableFit(NamedTuple):
    parts: Parts  # at the quoted strikes, and then at one beyond each end
    wanted: Floats
    scales: Floats
    values: Floats  # by RATIO and the rest, with the fixed ones filled in
    places: Floats  # of the searched coordinates among them
    units: Floats
    fixed_alphas: Floats  # 0 for one that follows from the level
    rate: float  # alpha1 is its part's level over this to the power beta
    typical_rate: float  # at which the penalties compare the parts' local vols
    firmness: Floats  # of each penalty
    centres: Floats  # at which each is zero
    allowed_growth: float  # the exponent in the normal part's variance that costs nothing
    leverage: Floats  # of the outermost quotes' vols on the wings beyond them
    matched: int  # the quote that the level is solved for, or -1
    money: Parts  # at its strike


def new_parts(forward: float, expiry: float, strikes: Floats, rough: bool = False) -> Parts:
    return Parts(forward, expiry, strikes, rough, new_memory(strikes.size, _REMEMBERED))


def roughened_stable(fit: StableFit) -> StableFit:
    """The same fit to five digits."""
    parts, money = (new_parts(p.forward, p.expiry, p.strikes, True) for p in (fit.parts, fit.money))
    return fit._replace(parts=parts, money=money)


@either_way
def _log_odds(share: float, margin: float) -> float:
    return math.log((share + margin) / (1.0 - share + margin))


@either_way
def stretched(model: Mixture, expiry: float, typical_rate: float) -> tuple[float, ...]:
    """The parameters on scales on which a unit is a like change of shape anywhere in the range.

    The margins keep the ends finite, so that quotes can still take a parameter to its bound.
    """
    root = math.sqrt(expiry)
    return (
        math.log(model.alpha1 * typical_rate**model.beta1 / model.alpha2),
        _log_odds(2.0 * model.beta1, 0.02),
        math.log(model.nu1 * root + 0.1),
        math.log(model.alpha2),
        0.5 * _log_odds(0.5 + 0.5 * model.rho2, 0.005),
        math.log(model.nu2 * root + 0.1),
        _log_odds(model.p, 0.02),
    )


@either_way
def wing_measures(vols: Floats, leverage: Floats) -> tuple[float, float]:
    """Each vol beyond the quotes, less what the outermost quoted strike's accounts for."""
    return vols[-2] - leverage[0] * vols[0], vols[-1] - leverage[1] * vols[-3]


@kernel
def stable_residuals(fit: StableFit, points: Floats) -> Floats:
    """At each point in turn, flat as they are. A call from Python costs as much as one point."""
    size, each = fit.places.size, fit.wanted.size + PENALTIES
    count = points.size // size if size else 1
    residuals = np.full(count * each, np.nan)
    for k in range(count):
        _fill(fit, points[k * size : (k + 1) * size], residuals[k * each : (k + 1) * each])
    return residuals


@pasted
def _fill(fit: StableFit, point: Floats, residuals: Floats) -> None:
    values, count, expiry = fit.values, fit.wanted.size, fit.parts.expiry
    for i in range(point.size):
        place = int(fit.places[i])
        values[place] = math.exp(point[i]) if place == LEVEL else point[i] * fit.units[i]
    if fit.matched >= 0 and not _match_level(fit):
        return
    model = _model(fit, values[LEVEL])
    vols = mixture_vols(fit.parts, model)
    for k in range(count):
        residuals[k] = (vols[k] - fit.wanted[k]) * fit.scales[k]

    measures = residuals[count:]
    for i, value in enumerate(stretched(model, expiry, fit.typical_rate)):
        measures[i] = value
    power = 2.0 / (1.0 - model.beta1)  # The free part's variance goes like this moment of its vol.
    measures[FREE_GROWTH] = (0.5 * power * (power - 1.0) * model.nu1**2 * expiry) ** 2
    # A normal part whose level is above the mixture's has that much less room to grow.
    mean_level = model.p * math.exp(measures[RATIO]) + 1.0 - model.p
    growth = model.nu2**2 * expiry - 2.0 * math.log(mean_level)
    measures[NORMAL_GROWTH] = max(growth - fit.allowed_growth, 0.0) ** 2
    measures[LOW_WING], measures[HIGH_WING] = wing_measures(vols, fit.leverage)
    for i in range(PENALTIES):
        firmness = fit.firmness[i]
        measures[i] = firmness * (measures[i] - fit.centres[i]) if firmness > 0.0 else 0.0


@helper
def _model(fit: StableFit, level: float) -> Mixture:
    values, alpha1, alpha2 = fit.values, fit.fixed_alphas[0], fit.fixed_alphas[1]
    if alpha1 == 0.0:
        alpha1 = level * math.exp(values[RATIO]) / fit.rate ** values[BETA]
    if alpha2 == 0.0:
        alpha2 = level
    return Mixture(alpha1, values[BETA], values[NU1], alpha2, values[RHO], values[NU2], values[P])


@pasted
def _match_level(fit: StableFit) -> bool:
    """Move the level from the last one found to where it gives the matched quote, if any does."""
    level, slope, step, last_error = fit.values[LEVEL], 1.0, 0.0, 0.0
    for _ in range(30):
        error = math.log(mixture_vols(fit.money, _model(fit, level))[0] / fit.wanted[fit.matched])
        if abs(error) < 1e-12:
            fit.values[LEVEL] = level * math.exp(-error / slope)
            return True
        if step != 0.0:
            slope = (error - last_error) / step
        if not (slope > 1e-6 and math.isfinite(error)):
            break
        step, last_error = min(max(-error / slope, -1.0), 1.0), error
        level *= math.exp(step)
    return False
