"""`hagan_2016_barrier`: Bachelier's price at Hagan's vol, less its image in the barrier.

The image is a put at the reflected strike. The thesis prints a call, which can exceed the price.
"""

import numpy as np

from pricing.core.errors import Notice
from pricing.kernels.jit import Floats
from pricing.kernels.vols.bachelier import bachelier_time_values
from pricing.methods.formulas.expansions import HAGAN_2016
from pricing.smiles.dynamics import Dynamics, Setting
from pricing.smiles.pricer import Method, Pricer


class BarrierPricer(Pricer):
    def __init__(self, dynamics: Dynamics, setting: Setting) -> None:
        self.forward, self.expiry = setting.forward, setting.expiry
        self._formula = HAGAN_2016.pricer(dynamics, setting)
        self.place_singularity(dynamics)

    @np.errstate(divide="ignore", invalid="ignore")
    def log_time_values(self, strikes: Floats) -> Floats:
        vols = self._formula.normal_vols(strikes)
        own, image = (
            bachelier_time_values(self.forward, self.expiry, rates, vols, True)
            for rates in (strikes, 2 * self.lowest_rate - strikes)
        )
        logs: Floats = own + np.log(-np.expm1(np.where(own == -np.inf, own, image - own)))
        return logs

    def why_no_price(self, strike: float) -> Notice:
        return self._formula.why_no_price(strike)


HAGAN_2016_BARRIER = Method(
    "hagan_2016_barrier", BarrierPricer, sound_version=HAGAN_2016.sound_version
)
