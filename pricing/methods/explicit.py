"""Smiles given by an explicit formula for the implied vol."""

from functools import partial

import numpy as np

from pricing.core.errors import MethodUndefinedError, Notice
from pricing.kernels.jit import Floats
from pricing.kernels.vols import bachelier, black, expansions
from pricing.smiles.dynamics import Dynamics, Setting
from pricing.smiles.smile import Smile


class _ExplicitSmile(Smile):
    def __init__(self, formula: int, dynamics: Dynamics, setting: Setting) -> None:
        self.forward, self.expiry, self._shift = setting.forward, setting.expiry, dynamics.shift
        free = dynamics.boundary == "free"
        self._arguments = (formula, *dynamics[:4], self._shift, free, self.forward, self.expiry)
        self._place_singularity(dynamics)
        if self.forward in self._singular_rates:
            message = "Hagan's expansion divides by the forward, which is zero. Use pde."
            raise MethodUndefinedError(message, "model", "method")

    def _vols(self, strikes: Floats) -> Floats:
        return expansions.explicit_vols(*self._arguments, strikes)

    def _why_no_price(self, strike: float) -> Notice:
        if strike <= self._lowest_rate:
            return Notice(
                "strike_below_shift",
                "The formula needs strike + shift > 0. Raise the shift, or use method analytic.",
            )
        return Notice("no_positive_vol", "The expansion gives no positive vol. Try another method.")


class NormalVolSmile(_ExplicitSmile):
    def _normal_vols(self, strikes: Floats) -> Floats:
        return self._vols(strikes)

    def _price(self, strikes: Floats, vols: Floats, as_log: bool) -> Floats:
        return bachelier.bachelier_time_values(self.forward, self.expiry, strikes, vols, as_log)

    def _log_time_values(self, strikes: Floats) -> Floats:
        return self._price(strikes, self._vols(strikes), True)

    def _values_and_vols(self, strikes: Floats, sign: float) -> tuple[Floats, Floats, Floats]:
        vols = self._vols(strikes)
        logs = self._price(strikes, vols, True)
        return np.exp(logs), logs, vols


class BlackVolSmile(_ExplicitSmile):
    def _log_time_values(self, strikes: Floats) -> Floats:
        vols = self._vols(strikes)
        return black.black_time_values(self.forward, self.expiry, self._shift, strikes, vols, True)

    def _black_vols(self, strikes: Floats, logs: Floats | None, shift: float) -> Floats:
        if shift == self._shift:
            return self._vols(strikes)
        return super()._black_vols(strikes, logs, shift)


hagan = partial(NormalVolSmile, expansions.HAGAN)
hagan_lognormal = partial(BlackVolSmile, expansions.HAGAN_LOGNORMAL)
lesniewski_normal = partial(NormalVolSmile, expansions.LESNIEWSKI_NORMAL)
lesniewski_lognormal = partial(BlackVolSmile, expansions.LESNIEWSKI_LOGNORMAL)
floch_kennedy = partial(BlackVolSmile, expansions.FLOCH_KENNEDY)
