"""An approximation that measures itself against the true model, and says where it is off."""

import numpy as np

from pricing.core.errors import MethodUndefinedError, Notice
from pricing.core.lazy import Lazy
from pricing.core.numerics import Numerics
from pricing.core.quotes import BASIS_POINT, Quotes, name_strikes
from pricing.kernels.jit import Floats
from pricing.methods.combinations import WeightedSum
from pricing.methods.grids.pde import PdePricer
from pricing.smiles.dynamics import Dynamics, Setting
from pricing.smiles.pricer import Pricer

_COARSE = Numerics(points=64, steps=40, std_devs=5.0)
_TOLERANCE_BP = 0.9  # 1 bp, less the coarse solve's usual error
_CHECKED_DEVIATIONS = 3.0
_UNCHECKED = Notice(
    "inaccurate_approximation",
    "These inputs are beyond the pde method, so the map's error is unknown.",
)


class CheckedSum(WeightedSum):
    """No rule on the parameters tells the map's good cases from its bad ones, so a `Smile`
    spends one coarse solve on it. The steps of a fit or a greek do not."""

    def __init__(
        self, parts: list[tuple[float, Pricer]], dynamics: Dynamics, setting: Setting
    ) -> None:
        super().__init__(parts)
        self._dynamics, self._setting = dynamics, setting

    def estimated_seconds(self, strike_count: int) -> float:
        return 2 * super().estimated_seconds(strike_count) + 3e-3

    def qualify(self, quotes: Quotes, strikes: Floats) -> None:
        quotes.warnings += self.doubts(strikes)

    @Lazy
    def _truth(self) -> PdePricer:
        return PdePricer(self._dynamics, self._setting._replace(numerics=_COARSE, draft=False))

    def doubts(self, strikes: Floats) -> list[Notice]:
        try:
            truth = self._truth
            # The solve cannot judge a far strike, which takes the verdict on the last that it can.
            probes = np.clip(strikes, *truth.central_strikes(_CHECKED_DEVIATIONS))
            true_vols = truth.normal_vols(probes)
        except MethodUndefinedError:
            return [_UNCHECKED]
        if true_vols.size and np.isnan(true_vols).all():
            return [_UNCHECKED]
        errors = np.abs(self.normal_vols(probes) - true_vols) / BASIS_POINT
        if not (off := errors > _TOLERANCE_BP).any():
            return []
        message = (
            f"At {name_strikes(strikes[off].tolist())}: the map's normal vol is up to about "
            f"{errors[off].max():.1f} bp from the true model's. Use pde."
        )
        return [Notice("inaccurate_approximation", message)]
