"""The search for the parameters that fit all caps at once."""

import math
from typing import NamedTuple

import numpy as np

from pricing.calibration.fitter import Fitter
from pricing.calibration.spaces.base import LEVEL, Form, Values
from pricing.core.errors import MethodUndefinedError, PricingError
from pricing.core.quotes import BASIS_POINT
from pricing.kernels.jit import Floats
from pricing.market.caps.objective import CENTRES, NU_RATIO, Objective, State
from pricing.market.caps.quotes import CapletStrip, FlatCap
from pricing.market.caps.surface import Surface
from pricing.models.catalogue import NormalSabr
from pricing.smiles.smile import Smile

_MOST_CORRECTIONS, _SETTLED = 6, 0.02 * BASIS_POINT
_ROUGH_GAIN, _BETTER = 5.0, 0.1  # in the cost
_FIRST_RHOS = (-0.7, 0.0, 0.6)


class CapFit(NamedTuple):
    surface: Surface
    point: Floats
    flat_vols: Floats
    converged: bool


def fit_surface(
    fitter: Fitter, strip: CapletStrip, caps: list[FlatCap], by_vega: bool,
    initial: list[Values] | None = None,
) -> CapFit:  # fmt: skip
    """`initial` has parameters for each caplet.

    A slow method is searched in its rough draft, which a few full solves then correct.
    """
    full = Surface(fitter, strip, caps)
    has_draft = fitter.method.traits.has_draft
    surface = Surface(fitter, strip, caps, draft=True) if has_draft else full
    guesses = _guesses(full, by_vega)
    if initial:
        parts = zip(full.forms, guesses, [initial[j] for j in full.knots], strict=True)
        guesses = [guess | form.searched_values(own) for form, guess, own in parts]
    objective = Objective(surface, by_vega)
    state, converged = objective.minimise(_defined_start(objective, guesses))
    for start in () if initial else _other_starts(objective, state):
        if (other := objective.minimise(start))[0].cost < state.cost - _BETTER:
            state, converged = other
    for _ in range(_MOST_CORRECTIONS if has_draft else 0):
        objective, before = corrected_draft(full, surface, state.point, by_vega), state.flat_vols
        state, converged = objective.minimise(objective.at(state.point))
        if not np.abs(state.flat_vols - before).max() > _SETTLED:
            break
        converged = False
    flat_vols = full.flat_vols(state.point)
    if np.isnan(flat_vols).any():
        raise _no_vols(full, state.point)
    return CapFit(full, state.point, flat_vols, converged)


def corrected_draft(full: Surface, draft: Surface, point: Floats, by_vega: bool) -> Objective:
    """It agrees with the full method at this point."""
    return Objective(draft, by_vega, full.flat_vols(point) - draft.flat_vols(point))


def located(surface: Surface, values: list[Values]) -> Floats:
    pairs = zip(surface.forms, values, strict=True)
    return np.concatenate([form.locate(own) for form, own in pairs])


def _guesses(surface: Surface, by_vega: bool) -> list[Values]:
    """From a rough fit of Hagan's normal formula, which is quick and is defined everywhere."""
    quick = Fitter(NormalSabr, fixed={"method": "hagan"})
    objective = Objective(Surface(quick, surface.strip, surface.caps), by_vega)
    flat = []
    for form in surface.forms:
        targets = form.targets
        level = float(np.interp(targets.forward, targets.strikes, targets.vols))
        flat.append({LEVEL: level, "rho": 0.0, "nu": 0.4 * targets.expiry**-0.25})
    state, _ = objective.minimise(objective.at(located(objective.surface, flat)), _ROUGH_GAIN)
    rows = objective.surface.at_knots(state.point).tolist()
    return [_near_normal(form, *row) for form, row in zip(surface.forms, rows, strict=True)]


def _near_normal(form: Form, level: float, rho: float, nu: float) -> Values:
    rates = form.targets.strikes[0], form.targets.forward
    others = {"beta": 0.2, "shift": max(0.03 - min(rates), 0.03), "theta": 1.0, "gamma": 1.0}
    others |= {"kappa": 1 / form.targets.expiry, "nu1": NU_RATIO * nu, **CENTRES}
    return others | {LEVEL: level, "rho": rho, "rho2": rho, "nu": nu, "nu2": nu}


def _defined_start(objective: Objective, guesses: list[Values]) -> State:
    """The guess, or else the nearest tamer one at which the method gives every quote."""
    for taming in (1.0, 0.6, 0.3, 0.0):
        tamed = [g | {name: taming * g[name] for name in ("rho", "nu", "beta")} for g in guesses]
        if math.isfinite((state := objective.at(located(objective.surface, tamed))).cost):
            return state
    raise _no_vols(objective.surface, located(objective.surface, guesses))


def _other_starts(objective: Objective, state: State) -> list[State]:
    """Few quotes bear on the first caplet, so a knot there may have two minima in rho."""
    surface, names = objective.surface, objective.surface.forms[0].names
    if "rho" not in names or surface.knots.size == len(surface.caps):
        return []
    is_rho = np.arange(state.point.size) == names.index("rho")
    others = sorted(_FIRST_RHOS, key=lambda rho: abs(rho - state.point[is_rho][0]))[1:]
    points = (
        np.where(is_rho, rho, state.point).clip(surface.lower, surface.upper) for rho in others
    )
    return [start for start in map(objective.at, points) if math.isfinite(start.cost)]


def _no_vols(surface: Surface, point: Floats) -> PricingError:
    """Why the method leaves a quote without a price. Most causes raise of themselves."""
    name, cause = surface.fitter.method.name, ""
    for caplet, model in enumerate(surface.models(point)):
        if warnings := Smile(surface.pricer(caplet, model), name).quote(surface.strikes).warnings:
            cause = cause or f" {warnings[-1].message}"
    return MethodUndefinedError(f"The {name} method cannot price every caplet.{cause}", "model")
