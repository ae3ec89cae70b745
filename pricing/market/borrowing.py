"""The shape that a node with only its ATM quote takes from its neighbours."""

import math
from typing import NamedTuple

import numpy as np

from pricing.calibration.batch import Batch
from pricing.calibration.fitter import Fitter, lowest_rate
from pricing.calibration.result import Calibration
from pricing.calibration.smile_quotes import SmileQuotes
from pricing.calibration.targets import ATM_ROUNDING
from pricing.core.errors import Notice
from pricing.core.quotes import BASIS_POINT
from pricing.kernels.jit import Floats
from pricing.market.grid import Grid, PlacedNode
from pricing.market.interpolation import InterpolatedVols
from pricing.market.nodes import NodeQuotes

_PASSES = 5
_OF_THE_QUOTES = ("quotes_allow_arbitrage", "fit_allows_arbitrage", "not_exact", "doubtful_units")


class Shape(NamedTuple):
    """The neighbours' vols over their quoted range. The first strike is the forward."""

    neighbours: list[tuple[float, PlacedNode]]
    strikes: Floats
    vols: Floats


def shape_at(fitter: Fitter, forward: float, expiry: float, tenor: float, lenders: Grid) -> Shape:
    neighbours = lenders.neighbours(expiry, tenor)
    nearest = max(neighbours, key=lambda pair: pair[0])[1].node
    assert nearest.strikes is not None
    offsets = nearest.strikes - nearest.forward
    strikes = forward + np.append(0.0, offsets[np.abs(offsets) > ATM_ROUNDING])
    if -math.inf < (barrier := lowest_rate(fitter.fixed)) < forward:
        strikes = strikes[strikes - barrier > 0.05 * (forward - barrier)]
    parts = [(weight, near.smile.pricer) for weight, near in neighbours]
    vols = InterpolatedVols(parts, forward, expiry).normal_vols(strikes)
    return Shape(neighbours, strikes, np.where(vols > 0, vols, np.nan))


def borrowing_fitter(fitter: Fitter) -> Fitter:
    """With the level fixed, nothing is left to solve for, and the quote is only fitted."""
    return fitter.but(match_atm=fitter.fixed.keys().isdisjoint(fitter.form.level_names))


def borrow_shape(fitter: Fitter, quotes: NodeQuotes, tenor: float, lenders: Grid) -> Calibration:
    """A fit to the neighbours' shape, scaled to the one quote."""
    targets = fitter.targets(Batch([quotes]), 0)
    forward, expiry, own = quotes.forward, quotes.expiry, targets.all_vols
    _, strikes, shape = shape_at(fitter, forward, expiry, tenor, lenders)
    vols = shape * np.nanmax(own) / shape[0]
    fitter, initial = borrowing_fitter(fitter), quotes.initial
    for _ in range(_PASSES):  # One is enough, unless the quote's strike is a rounded forward.
        fit = fitter.fit(
            SmileQuotes(
                forward=forward, expiry=expiry, strikes=strikes, normal_vols=vols,
                weights=quotes.weights if isinstance(quotes.weights, str) else "uniform",
                initial=initial,
            )
        )  # fmt: skip
        smile = fit.model.smile(forward=forward, expiry=expiry, numerics=fitter.numerics)
        found = smile.pricer.normal_vols(targets.all_strikes)
        ratio = float(np.nanmax(own / found))
        if not fitter.match_atm or abs(ratio - 1) < (1e-7 if fitter.exact_fit else 1e-11):
            break
        vols, initial = vols * ratio, fit.model
    message = f"Only the money is quoted. The neighbours' shape is fitted to {fit.rms_bp:.2g} bp."
    # Nobody quoted the borrowed vols, so they have no arbitrage to tell of.
    kept = [w for w in fit.warnings if w.code not in _OF_THE_QUOTES]
    fit.warnings = [*targets.warnings, *kept, Notice("borrowed_shape", message)]
    fit.arbitrage_floor_bp, fit.repaired_normal_vols = 0.0, None
    fit.errors_bp = (found - own) / BASIS_POINT
    fit.rms_bp = float(np.nanmax(np.abs(fit.errors_bp)))
    return fit
