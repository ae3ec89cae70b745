"""The shape that a node with only its ATM quote takes from its neighbours."""

import math
from typing import NamedTuple

import numpy as np

from pricing.calibration.batch import Batch
from pricing.calibration.fitter import Fitter
from pricing.calibration.result import Calibration
from pricing.calibration.smile_quotes import SmileQuotes
from pricing.calibration.spaces.mixture import MixtureForm
from pricing.calibration.spaces.stable import StableMixtureForm
from pricing.calibration.targets import ATM_ROUNDING
from pricing.core.errors import MethodUndefinedError, Notice, PricingError
from pricing.core.lazy import Lazy
from pricing.core.numerics import DEFAULT_NUMERICS
from pricing.core.quotes import BASIS_POINT
from pricing.kernels.jit import Floats
from pricing.market.grid import Grid, PlacedNode
from pricing.market.interpolation import InterpolatedVols
from pricing.models.base import Model, with_valid
from pricing.smiles.dynamics import Setting
from pricing.smiles.g_cache import GCache

_MOST_STEPS = 12
_CLOSE_BP = 0.5  # A worse fit from the neighbours' parameters is tried afresh too.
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
    if -math.inf < (barrier := fitter.lowest_rate) < forward:
        strikes = strikes[strikes - barrier > 0.05 * (forward - barrier)]
    parts = [(weight, near.smile.pricer) for weight, near in neighbours]
    vols = InterpolatedVols(parts, forward, expiry).normal_vols(strikes)
    return Shape(neighbours, strikes, np.where(vols > 0, vols, np.nan))


class Borrowing:
    """A fit to the neighbours' shape, whose vols are then scaled to give the node's one quote."""

    def __init__(self, fitter: Fitter, quotes: SmileQuotes, tenor: float, lenders: Grid) -> None:
        self.targets = targets = fitter.targets(Batch([quotes]), 0)
        self._fitter, self.own_vol = fitter.but(match_atm=False), float(np.nanmax(targets.all_vols))
        self._strike = targets.all_strikes[[np.nanargmax(targets.all_vols)]]
        self._setting = Setting(
            quotes.forward, quotes.expiry, GCache(4), fitter.numerics or DEFAULT_NUMERICS
        )
        self.shape = shape = shape_at(fitter, quotes.forward, quotes.expiry, tenor, lenders)
        self.quotes = SmileQuotes(
            forward=quotes.forward, expiry=quotes.expiry, strikes=shape.strikes,
            normal_vols=shape.vols * self.own_vol / shape.vols[0], initial=quotes.initial,
            weights=quotes.weights if isinstance(quotes.weights, str) else "uniform",
        )  # fmt: skip

    @Lazy
    def fitter(self) -> Fitter:
        """It starts from the mean of the neighbours' parameters.

        Not so a mixture without pulls, whose many equal fits would then depend on its neighbours'.
        """
        form = self._fitter.form
        if issubclass(form, MixtureForm) and not issubclass(form, StableMixtureForm):
            return self._fitter.but(
                match_atm=self._fitter.fixed.keys().isdisjoint(form.level_names)
            )
        weights, nodes = zip(
            *((weight, near.node) for weight, near in self.shape.neighbours), strict=True
        )
        first, found = nodes[0].model, {}
        for name in first.ranges.keys() - self._fitter.fixed.keys():
            values = np.array([getattr(node.model, name) for node in nodes])
            is_vol = name in first.vol_names and values.all()
            found[name] = float(np.exp(np.log(values) @ weights) if is_vol else values @ weights)
        try:
            near = self.scaled(with_valid(first, {**found, "correction": None}), within=1e-3)  # type: ignore[dict-item]
        except PricingError:
            return self._fitter
        return self._fitter.starting_from(near)

    def unscaled(self) -> Calibration:
        fit = self.fitter.fit(self.quotes)
        if self.fitter.match_atm or (fit.rms_bp < _CLOSE_BP and fit.converged):
            return fit
        return min(fit, self._fitter.fit(self.quotes), key=lambda found: found.rms_bp)

    def scaled(self, model: Model, factor: float = 1.0, within: float = 1e-12) -> Model:
        """To `factor` times the quote, by the secant method on logarithms.

        With the level fixed, nothing is left to solve for, and the quote is only fitted.
        """
        names = [name for name in model.vol_names if name not in self._fitter.fixed]
        slope, step, last_error = 1.0, 0.0, 0.0
        for _ in range(_MOST_STEPS if set(names) & set(self._fitter.form.level_names) else 0):
            error = math.log(self.vol(model) / (factor * self.own_vol))
            slope = (error - last_error) / step if step else slope
            if not (abs(error) > within and slope > 1e-3):
                break
            step, last_error = min(max(-error / slope, -1.0), 1.0), error
            model = with_valid(model, {n: getattr(model, n) * math.exp(step) for n in names})
        return model

    def vol(self, model: Model) -> float:
        """At the quote's strike, which may be a rounded forward."""
        vol = model.pricer(self._setting, model.chosen_method()).normal_vols(self._strike)[0]
        if not vol > 0:
            raise MethodUndefinedError("The method gives no vol at the money.", "model", "method")
        return float(vol)

    def fit(self) -> Calibration:
        fit, targets = self.unscaled(), self.targets
        message = (
            f"Only the money is quoted. The neighbours' shape is fitted to {fit.rms_bp:.2g} bp."
        )
        # Nobody quoted the borrowed vols, so they have no arbitrage to tell of.
        kept = [w for w in fit.warnings if w.code not in _OF_THE_QUOTES]
        fit.warnings = [*targets.warnings, *kept, Notice("borrowed_shape", message)]
        fit.arbitrage_floor_bp, fit.repaired_normal_vols = 0.0, None
        fit.model = self.scaled(fit.model)
        fit.errors_bp = (self.vol(fit.model) - targets.all_vols) / BASIS_POINT
        fit.rms_bp = float(np.nanmax(np.abs(fit.errors_bp)))
        return fit
