"""The least-squares problem of one fit."""

import copy
import math

import numpy as np

from pricing.calibration.forms import Form
from pricing.dynamics import Setting
from pricing.errors import InvalidInputError, PricingError
from pricing.kernels.jit import Floats
from pricing.models import Model
from pricing.quotes import BASIS_POINT


class Problem:
    """Weighted errors in bp, whose norm is their RMS, as a function of the searched coordinates.

    With `match_atm` the level is not searched: it is solved for at every point.
    """

    def __init__(self, form: Form, setting: Setting, match_atm: bool) -> None:
        self.form, self.setting, self.match_atm = form, setting, match_atm
        self._targets = targets = form.targets
        self._wanted = targets.vols
        self._scales = np.sqrt(targets.weights) / BASIS_POINT
        self._first = int(match_atm)
        self.names = form.names[self._first :]
        self.lower, self.upper = form.lower[self._first :], form.upper[self._first :]
        if not match_atm:
            return
        index = targets.at_the_money()
        if index is None:
            raise InvalidInputError(
                f"match_atm needs a quote, with a weight, at the forward ({targets.forward:g}).",
                "match_atm",
            )
        if not form.fits_level:
            names = " and ".join(form.level_names)
            raise InvalidInputError(f"match_atm solves for {names}: do not fix it.", "match_atm")
        self._atm = slice(index, index + 1)

    def corrected(self, setting: Setting, offsets: Floats) -> "Problem":
        """The same problem in another setting, with `offsets` added to the model's vols."""
        problem = copy.copy(self)
        problem.setting, problem._wanted = setting, self._targets.vols - offsets
        return problem

    def locate(self, values: dict[str, float]) -> Floats:
        return self.form.locate(values)[self._first :]

    def model(self, point: Floats) -> Model:
        return self._matching_model(point) if self.match_atm else self.form.model(point)

    def vols(self, model: Model) -> Floats:
        return model._smile(self.setting)._normal_vols(self._targets.strikes)

    def residuals(self, point: Floats) -> Floats:
        try:
            return (self.vols(self.model(point)) - self._wanted) * self._scales
        except PricingError:
            return np.full(self._scales.size, np.nan)

    def _matching_model(self, point: Floats) -> Model:
        """The secant method on the logarithms of level and vol, which are nearly in proportion."""
        strike, wanted = self._targets.strikes[self._atm], self._wanted[self._atm][0]
        coordinates = np.concatenate([[math.log(self._targets.vols[self._atm][0])], point])
        slope, step, last_error = 1.0, 0.0, 0.0
        for _ in range(30):
            model = self.form.model(coordinates)
            vol = model._smile(self.setting)._normal_vols(strike)[0]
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
