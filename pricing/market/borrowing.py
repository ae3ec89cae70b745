"""The shape that a node with only its ATM quote takes from its neighbours."""

import copy
import math

import numpy as np

from pricing.calibration.batch import Batch, SmileQuotes
from pricing.calibration.fitter import Fitter, lowest_rate
from pricing.calibration.result import Calibration
from pricing.core.errors import Notice
from pricing.core.quotes import BASIS_POINT
from pricing.market.grid import Grid
from pricing.market.interpolation import InterpolatedVols
from pricing.market.nodes import ROUNDING, NodeQuotes

_PASSES = 5


def borrow_shape(fitter: Fitter, quotes: NodeQuotes, tenor: float, lenders: Grid) -> Calibration:
    """A fit to the neighbours' smile, over their quoted range, scaled to the one quote."""
    own = fitter.targets(Batch([quotes]), 0).all_vols
    forward, expiry, fixed = quotes.forward, quotes.expiry, fitter.fixed
    neighbours = lenders.neighbours(expiry, tenor)
    nearest = max(neighbours, key=lambda pair: pair[0])[1].node
    assert nearest.strikes is not None
    offsets = nearest.strikes - nearest.forward
    strikes = forward + np.append(0.0, offsets[np.abs(offsets) > ROUNDING])
    if -math.inf < (barrier := lowest_rate(fixed)) < forward:
        strikes = strikes[strikes - barrier > 0.05 * (forward - barrier)]
    shape = InterpolatedVols(neighbours, forward, expiry).normal_vols(strikes)
    vols = np.where(shape > 0, shape * np.nanmax(own) / shape[0], np.nan)

    # With the level fixed, nothing is left to solve for, and the quote is only fitted.
    fitter, initial = copy.copy(fitter), quotes.initial
    fitter.match_atm = fixed.keys().isdisjoint(fitter.form.level_names)
    for _ in range(_PASSES):  # One is enough, unless the quote's strike is a rounded forward.
        fit = fitter.fit(
            SmileQuotes(
                forward=forward, expiry=expiry, strikes=strikes, normal_vols=vols,
                weights=quotes.weights if isinstance(quotes.weights, str) else "uniform",
                initial=initial,
            )
        )  # fmt: skip
        smile = fit.model.smile(forward=forward, expiry=expiry, numerics=fitter.numerics)
        found = smile.normal_vols(quotes.strikes)
        ratio = float(np.nanmax(own / found))
        if not fitter.match_atm or abs(ratio - 1) < 1e-11:
            break
        vols, initial = vols * ratio, fit.model
    message = f"Only the money is quoted. The neighbours' shape is fitted to {fit.rms_bp:.2g} bp."
    fit.warnings.append(Notice("borrowed_shape", message))
    fit.errors_bp = (found - own) / BASIS_POINT
    fit.rms_bp = float(np.nanmax(np.abs(fit.errors_bp)))
    return fit
