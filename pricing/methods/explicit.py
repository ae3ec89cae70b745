"""Smiles given by an explicit formula for the implied vol."""

from abc import abstractmethod
from functools import partial

import numpy as np

from pricing.core.errors import MethodUndefinedError, Notice
from pricing.kernels.fitting import closed_form_fit, hagan_jacobian
from pricing.kernels.jit import Floats
from pricing.kernels.vols import bachelier, black, expansions
from pricing.methods.grids.density_pde import DENSITY_PDE
from pricing.smiles.dynamics import Dynamics, Setting
from pricing.smiles.pricer import Method, Pricer
from pricing.smiles.traits import FORMULA, Traits


class _ExplicitPricer(Pricer):
    def __init__(self, formula: int, dynamics: Dynamics, setting: Setting) -> None:
        self.forward, self.expiry, self._shift = setting.forward, setting.expiry, dynamics.shift
        free = dynamics.boundary == "free"
        self._arguments = (formula, *dynamics[:4], self._shift, free, self.forward, self.expiry)
        self.place_singularity(dynamics)
        if self.forward in self.singular_rates:
            message = "Hagan's expansion divides by the forward, which is zero. Use pde."
            raise MethodUndefinedError(message, "model", "method")

    def _vols(self, strikes: Floats) -> Floats:
        return expansions.explicit_vols(*self._arguments, strikes)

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
        return bachelier.bachelier_time_values(self.forward, self.expiry, strikes, vols, True)


class NormalVolPricer(_ExplicitPricer, NormalVolFormula):
    def normal_vols(self, strikes: Floats) -> Floats:
        return self._vols(strikes)


class BlackVolPricer(_ExplicitPricer):
    def log_time_values(self, strikes: Floats) -> Floats:
        vols = self._vols(strikes)
        return black.black_time_values(self.forward, self.expiry, self._shift, strikes, vols, True)

    def black_vols(self, strikes: Floats, logs: Floats | None, shift: float) -> Floats:
        if shift == self._shift:
            return self._vols(strikes)
        return super().black_vols(strikes, logs, shift)


def _method(
    name: str, kind: type[_ExplicitPricer], formula: int, traits: Traits = FORMULA
) -> Method:
    return Method(name, partial(kind, formula), traits, sound_version=DENSITY_PDE)


FREE_HAGAN = _method(
    "hagan", NormalVolPricer, expansions.HAGAN, Traits(closed_form=closed_form_fit.HAGAN_FREE)
)
HAGAN = _method(
    "hagan",
    NormalVolPricer,
    expansions.HAGAN,
    Traits(closed_form=closed_form_fit.HAGAN_SHIFTED, jacobian=hagan_jacobian.HAGAN_JACOBIAN),
)
HAGAN_LOGNORMAL = _method("hagan_lognormal", BlackVolPricer, expansions.HAGAN_LOGNORMAL)
LESNIEWSKI_NORMAL = _method("lesniewski_normal", NormalVolPricer, expansions.LESNIEWSKI_NORMAL)
LESNIEWSKI_LOGNORMAL = _method(
    "lesniewski_lognormal", BlackVolPricer, expansions.LESNIEWSKI_LOGNORMAL
)
FLOCH_KENNEDY = _method("floch_kennedy", BlackVolPricer, expansions.FLOCH_KENNEDY)
