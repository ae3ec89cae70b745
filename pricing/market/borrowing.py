"""The shape that a node with only its ATM quote takes from its neighbours."""

import math

import numpy as np

from pricing.calibration.batch import Batch
from pricing.calibration.fitter import Fitter, lowest_rate
from pricing.calibration.result import Calibration
from pricing.calibration.smile_quotes import SmileQuotes
from pricing.calibration.targets import ATM_ROUNDING
from pricing.core.errors import Notice
from pricing.core.quotes import BASIS_POINT
from pricing.market.grid import Grid
from pricing.market.interpolation import InterpolatedVols
from pricing.market.nodes import NodeQuotes

_PASSES = 5
_OF_THE_QUOTES = ("quotes_allow_arbitrage", "fit_allows_arbitrage", "not_exact", "doubtful_units")


def borrow_shape(fitter: Fitter, quotes: NodeQuotes, tenor: float, lenders: Grid) -> Calibration:
    """A fit to the neighbours' smile, over their quoted range, scaled to the one quote."""
    targets = fitter.targets(Batch([quotes]), 0)
    own = targets.all_vols
    forward, expiry, fixed = quotes.forward, quotes.expiry, fitter.fixed
    neighbours = lenders.neighbours(expiry, tenor)
    nearest = max(neighbours, key=lambda pair: pair[0])[1].node
    assert nearest.strikes is not None
    offsets = nearest.strikes - nearest.forward
    strikes = forward + np.append(0.0, offsets[np.abs(offsets) > ATM_ROUNDING])
    if -math.inf < (barrier := lowest_rate(fixed)) < forward:
        strikes = strikes[strikes - barrier > 0.05 * (forward - barrier)]
    shape = InterpolatedVols(neighbours, forward, expiry).normal_vols(strikes)
    vols = np.where(shape > 0, shape * np.nanmax(own) / shape[0], np.nan)

    # With the level fixed, nothing is left to solve for, and the quote is only fitted.
    fitter = fitter.but(match_atm=fixed.keys().isdisjoint(fitter.form.level_names))
    initial = quotes.initial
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
