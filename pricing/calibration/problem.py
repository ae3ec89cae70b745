"""The least-squares problem of one fit."""

import copy
import math

import numpy as np

from pricing.calibration.cms_quote import quick_cms_vol
from pricing.calibration.minimise import Objective
from pricing.calibration.spaces.base import LEVEL, Form
from pricing.calibration.targets import Targets
from pricing.core.errors import InvalidInputError, PricingError
from pricing.core.quotes import BASIS_POINT
from pricing.core.stopping import stop_if_asked
from pricing.kernels.fitting import closed_form_fit as compiled
from pricing.kernels.fitting.stable_fit import LEVEL as LEVEL_PLACE
from pricing.kernels.fitting.stable_fit import stable_residuals
from pricing.kernels.jit import Floats
from pricing.models.base import Model
from pricing.smiles.dynamics import Setting

_PLACES = {
    LEVEL: compiled.LEVEL, "beta": compiled.BETA, "beta1": compiled.BETA, "rho": compiled.RHO,
    "rho2": compiled.RHO, "nu": compiled.NU, "nu2": compiled.NU, "nu1": compiled.NU1,
    "p": compiled.P, "shift": compiled.SHIFT,
}  # fmt: skip


class Problem:
    """Weighted errors in bp, whose norm is their RMS, as a function of the searched coordinates.

    With `match_atm` the level is not searched: it is solved for at every point. The stable
    mixture's penalties follow the errors, and count in the norm.
    """

    def __init__(self, form: Form, setting: Setting, match_atm: bool) -> None:
        self.form, self.setting, self.match_atm = form, setting, match_atm
        targets = form.targets
        self._first = int(match_atm)
        self._is_bare = not form.fixed.get("correction")  # The compiled searches know of none.
        self.names = form.names[self._first :]
        self.lower, self.upper = form.lower[self._first :], form.upper[self._first :]
        self.matched = self._matched_quote() if match_atm else None
        self.aim(targets, 0.0)

    def _matched_quote(self) -> int:
        form, targets = self.form, self.form.targets
        index = targets.at_the_money()
        if not form.fits_level:
            names = " and ".join(form.level_names)
            raise InvalidInputError(f"match_atm solves for {names}: do not fix it.", "match_atm")
        return index

    def aim(self, targets: Targets, offsets: Floats | float) -> None:
        vols, weights = targets.wanted()
        self._targets, self._offsets = targets, offsets
        self._wanted, self._scales = vols - offsets, np.sqrt(weights) / BASIS_POINT
        self.stable_fit = self.form.stable_fit(targets, self.matched) if self._is_bare else None

    def drafted(self, offsets: Floats | float) -> "Problem":
        """The same problem for the method's rough draft, with `offsets` added to its vols."""
        problem = copy.copy(self)
        problem.setting = self.setting._replace(draft=True)
        problem.aim(self._targets, offsets)
        return problem

    def drafted_at(self, model: Model) -> "Problem":
        """The draft, corrected to agree with the full method at this model."""
        return self.drafted(self.vols(model) - self.drafted(0.0).vols(model))

    def below(self, name: str, coordinate: float) -> "Problem":
        """With a lower upper bound on one coordinate."""
        problem = copy.copy(self)
        problem.upper = np.where(np.array(self.names) == name, coordinate, self.upper)
        return problem

    def bumped(self, index: int, move: float) -> "Problem":
        problem = copy.copy(self)
        problem.aim(self._targets.bumped(index, move), self._offsets)
        return problem

    def locate(self, values: dict[str, float]) -> Floats:
        return self.form.locate(values)[self._first :].clip(max=self.upper)

    def model(self, point: Floats) -> Model:
        return self._matching_model(point) if self.match_atm else self.form.model(point)

    def vols(self, model: Model) -> Floats:
        stop_if_asked()
        pricer, targets = model.pricer(self.setting, self.form.method), self._targets
        vols = pricer.normal_vols(targets.strikes)
        return (
            vols
            if targets.cms is None
            else np.append(vols, quick_cms_vol(pricer, self.form.targets))
        )

    def residuals(self, point: Floats) -> Floats:
        if self.stable_fit is not None:
            found = stable_residuals(self.stable_fit, point)
            return np.append(found, self._cms_residual(point)) if self._targets.cms else found
        try:
            return (self.vols(self.model(point)) - self._wanted) * self._scales
        except PricingError:
            return np.full(self._scales.size, np.nan)

    def _cms_residual(self, point: Floats) -> float:
        try:
            pricer = self.model(point).pricer(self.setting, self.form.method)
            vol = quick_cms_vol(pricer, self.form.targets)
        except PricingError:
            return math.nan
        return float((vol - self._wanted[-1]) * self._scales[-1])

    def fastest_residuals(self) -> Objective:
        """`residuals`, or the same as data for the compiled search."""
        form, targets = self.form, self._targets
        if self.stable_fit is not None and not targets.cms:
            return self.stable_fit
        kind = form.closed_form() if self._is_bare else None
        if kind is None or self.match_atm or targets.cms:
            return self.residuals
        values = np.zeros(compiled.SHIFT + 1)
        for name in form.fixed.keys() & _PLACES.keys():
            values[_PLACES[name]] = form.fixed[name]
        places = np.array([_PLACES[name] for name in form.names], dtype=float)
        return compiled.ClosedFormFit(
            kind, values, places, np.array(form.units), form.rate(form.fixed), targets.forward,
            targets.expiry, targets.strikes, self._wanted, self._scales, False,
            compiled.new_memory(targets.strikes.size),
        )  # fmt: skip

    def _matching_model(self, point: Floats) -> Model:
        """The secant method on the logarithms of level and vol, which are nearly in proportion."""
        assert self.matched is not None
        strike, wanted = (
            self._targets.strikes[self.matched : self.matched + 1],
            self._wanted[self.matched],
        )
        level = self.form.targets.vols[self.matched]
        if self.stable_fit is not None:  # Its kernel solves for the level, and leaves it behind.
            stable_residuals(self.stable_fit, point)
            level = self.stable_fit.values[LEVEL_PLACE]
        coordinates = np.concatenate([[math.log(level)], point])
        slope, step, last_error = 1.0, 0.0, 0.0
        for _ in range(30):
            model = self.form.model(coordinates)
            vol = model.pricer(self.setting, self.form.method).normal_vols(strike)[0]
            error = math.log(vol / wanted) if vol > 0 < wanted else math.nan
            if abs(error) < 1e-12:
                return model
            if step:
                slope = (error - last_error) / step
            if not slope * 1e6 > 1 or math.isnan(error):
                break
            step, last_error = min(max(-error / slope, -1.0), 1.0), error
            coordinates[0] += step
        raise InvalidInputError("No level gives the at-the-money quote.", "match_atm")
