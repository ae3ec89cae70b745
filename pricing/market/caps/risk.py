"""From a book's exposure to each caplet's model, to its risk to the quotes of the caps."""

from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from pricing.calibration.pull_back import by_parameter
from pricing.core.errors import PricingError
from pricing.core.periods import checked_years
from pricing.core.quotes import BASIS_POINT
from pricing.kernels.jit import Floats
from pricing.market.caps.fitting import CapFitter
from pricing.market.caps.objective import Objective
from pricing.market.caps.quotes import CapQuotes
from pricing.market.caps.search import corrected_draft, located
from pricing.market.caps.surface import Surface
from pricing.market.cube import Cube
from pricing.market.exposure import AnyExposure, change_of
from pricing.market.fitting import CubeFitter

_STEP, _QUOTE_STEP, _ON_BOUND = 1e-4, 1e-9, 1e-9
_FLAT = 1e-11  # a curvature, as a share of the largest, that counts as none
_KNOWN: WeakKeyDictionary[Cube, list[Floats]] = WeakKeyDictionary()


def by_cap_quotes(cube: Cube, exposures: dict[int, list[AnyExposure]]) -> list[Floats]:
    """By cap, the derivative to each flat normal vol. The cube must have `options` and `caps`."""
    nodes = [placed.node for placed in cube.grid.placed]
    slopes = np.zeros((len(nodes), len(nodes[0].model.ranges)))
    for place, own in exposures.items():
        slopes[place] = list(by_parameter(partial(change_of, own), nodes[place].model).values())
    if cube not in _KNOWN:  # It takes as long as the fit, and is the same for every book.
        _KNOWN[cube] = _parameters_by_quote(cube)
    return [np.tensordot(slopes, moves, 2) for moves in _KNOWN[cube]]


def why_no_vega(cube: Cube) -> str | None:
    """None if its nodes are the fit to its caps, and those determine them."""
    if cube in _KNOWN:
        return None
    if not (cube.options and cube.caps):
        return "The cube does not hold its quotes, so there is no vega. Fit it again."
    edited = "The cube's nodes are not the fit to its caps, so there is no vega. Fit it again."
    try:
        fitter = _fitter(cube)
    except PricingError:
        return edited
    expiries = fitter.strip.expiries[: fitter.caps[-1].caplet_count].tolist()
    expected = [(expiry, fitter.fitter.model_type.type) for expiry in expiries]
    if [(p.node.expiry, p.node.model.type) for p in cube.grid.placed] != expected:
        return edited
    surface = Surface(fitter.fitter, fitter.strip, fitter.caps)
    if not surface.is_determined:
        return "The caps have too few strikes to give a vega. Fix rho and nu, and fit again."
    models = [placed.node.model for placed in cube.grid.placed]
    errors = (surface.flat_vols_of(models) - surface.quotes) / BASIS_POINT
    stored = [
        cap.errors_bp for cap in sorted(cube.caps, key=lambda c: checked_years(c.term, "term"))
    ]
    known = np.concatenate([own[~np.isnan(own)] for own in stored])
    return None if known.shape == errors.shape and np.allclose(errors, known, atol=0.1) else edited


def _fitter(cube: Cube) -> CapFitter:
    assert cube.options is not None
    assert cube.caps is not None
    assert cube.caplets is not None
    assert cube.curves is not None
    caps = [{"term": c.term, "strikes": c.strikes, "normal_vols": c.normal_vols} for c in cube.caps]
    options = CubeFitter.from_options(cube.options)
    return CapFitter(options, CapQuotes(caps), cube.curves, cube.caplets)


def _parameters_by_quote(cube: Cube) -> list[Floats]:
    """For each cap: by caplet, parameter and quote. The cost's gradient stays zero as one moves."""
    fitter, nodes = _fitter(cube), [placed.node for placed in cube.grid.placed]
    surface = Surface(fitter.fitter, fitter.strip, fitter.caps)
    knots = zip(surface.forms, surface.knots.tolist(), strict=True)
    point = located(surface, [f.searched_values(nodes[j].model.parameters) for f, j in knots])
    objective = Objective(surface, fitter.by_vega)
    if fitter.fitter.method.traits.has_draft:
        draft = Surface(fitter.fitter, fitter.strip, fitter.caps, draft=True)
        objective = corrected_draft(surface, draft, point, fitter.by_vega)
    moves = _point_by_quote(objective, point).reshape(surface.knots.size, -1, surface.quotes.size)
    by_quote = np.tensordot(surface.shares, surface.by_coordinate(point) @ moves, 1)
    found = []
    for cap in fitter.usable:
        found.append(own := np.zeros((*by_quote.shape[:2], cap.strikes.size)))
        own[:, :, cap.normal_vols > 0] = by_quote[:, :, surface.counts == cap.caplet_count]
    return found


def _point_by_quote(objective: Objective, point: Floats) -> Floats:
    """A coordinate on a bound stays there."""
    surface, quotes = objective.surface, objective.surface.quotes
    state = objective.at(point)
    jacobian = surface.jacobian(point, state.flat_vols)
    own = objective.gradient(state, jacobian, quotes)
    free = np.flatnonzero((point > surface.lower + _ON_BOUND) & (point < surface.upper - _ON_BOUND))
    hessian = np.empty((free.size, free.size))
    for column, index in enumerate(free.tolist()):
        step = _STEP if point[index] + _STEP < surface.upper[index] else -_STEP
        beside = objective.at(point + step * (np.arange(point.size) == index))
        # The Jacobian's noise would swamp the pulls, so it is differenced only against the errors.
        moved = surface.jacobian(beside.point, beside.flat_vols)
        bent = objective.gradient(state, moved, quotes) - own
        up, down = (
            objective.gradient(objective.along(state, jacobian, index, side), jacobian, quotes)
            for side in (step, -step)
        )
        hessian[:, column] = (bent + 0.5 * (up - down))[free] / step
    bumps = quotes + _QUOTE_STEP * np.eye(quotes.size)
    forces = np.array([own - objective.gradient(state, jacobian, row) for row in bumps])
    found = np.zeros((point.size, quotes.size))
    if not np.isfinite(hessian).all():
        return found * np.nan
    found[free] = np.linalg.pinv(hessian, _FLAT) @ forces.T[free] / _QUOTE_STEP
    return found
