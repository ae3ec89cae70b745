"""Smiles given by an explicit formula for the implied vol."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np

from pricing.core.errors import MethodUndefinedError, Notice
from pricing.kernels.cases import EXPIRY, FORWARD
from pricing.kernels.jit import Floats
from pricing.kernels.vols import bachelier, black
from pricing.methods.grids.density_pde import DENSITY_PDE
from pricing.smiles.dynamics import Boundary, Dynamics, Setting
from pricing.smiles.pricer import Method, Pricer, Together
from pricing.smiles.traits import FORMULA, Traits

# From whether the boundary is free, cases and their strikes, to vols. A missing one is NaN.
Formula = Callable[[bool, Floats, Floats], Floats]


class _ExplicitPricer(Pricer):
    def __init__(self, formula: Formula, dynamics: Dynamics, setting: Setting) -> None:
        self.forward, self.expiry, self._shift = setting.forward, setting.expiry, dynamics.shift
        free = dynamics.boundary == "free"
        self._formula, self._free = formula, free
        self._case = dynamics.case(self.forward, self.expiry)
        self.place_singularity(dynamics)
        if self.forward in self.singular_rates:
            message = "The expansion divides by the forward, which is zero. Use a method on a grid."
            raise MethodUndefinedError(message, "model", "method")

    def _vols(self, strikes: Floats) -> Floats:
        return self._formula(self._free, self._case, strikes)

    def why_no_price(self, strike: float) -> Notice:
        if strike <= self.lowest_rate:
            return Notice(
                "strike_below_shift",
                "The formula needs strike + shift > 0. Raise the shift, or use method analytic.",
            )
        return Notice("no_positive_vol", "The expansion gives no positive vol. Try another method.")


class NormalVolFormula(Pricer):
    """A pricer that has its normal vols first, and its prices from them."""

    @abstractmethod
    def normal_vols(self, strikes: Floats) -> Floats: ...

    def log_time_values(self, strikes: Floats) -> Floats:
        return self._logs(strikes, self.normal_vols(strikes))

    def values_and_vols(self, strikes: Floats, sign: float) -> tuple[Floats, Floats, Floats]:
        vols = self.normal_vols(strikes)
        logs = self._logs(strikes, vols)
        return np.exp(logs), logs, vols

    def _logs(self, strikes: Floats, vols: Floats) -> Floats:
        return _normal_logs(strikes - self.forward, vols * math.sqrt(self.expiry))


class NormalVolPricer(_ExplicitPricer, NormalVolFormula):
    def normal_vols(self, strikes: Floats) -> Floats:
        return self._vols(strikes)


class BlackVolPricer(_ExplicitPricer):
    def log_time_values(self, strikes: Floats) -> Floats:
        return black.black_time_values(self._case, strikes, self._vols(strikes), True)

    def black_vols(self, strikes: Floats, logs: Floats | None, shift: float) -> Floats:
        if shift == self._shift:
            return self._vols(strikes)
        return super().black_vols(strikes, logs, shift)


def _normal_logs(moves: Floats, std_devs: Floats) -> Floats:
    return bachelier.bachelier_time_values(0.0, 1.0, moves, std_devs, True)


def _together(
    formula: Formula, is_black: bool, boundary: Boundary, cases: Floats, strikes: Floats
) -> Together:
    flat = strikes.ravel()
    vols = formula(boundary == "free", cases, flat)
    if is_black:
        return Together(black.black_time_values(cases, flat, vols, True).reshape(strikes.shape))
    moves, vols = strikes - cases[:, FORWARD, None], vols.reshape(strikes.shape)
    std_devs = vols * np.sqrt(cases[:, EXPIRY, None])
    return Together(_normal_logs(moves.ravel(), std_devs.ravel()).reshape(strikes.shape), vols)


def formula_method(
    name: str, kind: type[_ExplicitPricer], formula: Formula, traits: Traits = FORMULA
) -> Method:
    """`kind` says whether the formula gives normal vols or Black vols."""
    together = partial(_together, formula, kind is BlackVolPricer)
    return Method(name, partial(kind, formula), traits, DENSITY_PDE, together)
