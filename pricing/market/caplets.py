"""What a cube that was fitted to caps says of them, and of its caplets."""

from dataclasses import dataclass

from pricing.core.errors import InvalidInputError
from pricing.core.periods import Period
from pricing.kernels.jit import Floats
from pricing.market.curves.coupons import PERIOD_MONTHS
from pricing.models.looking_back import FADE


@dataclass(frozen=True, slots=True)
class Caplets:
    """Each is on a rate for `months`, which is compounded over its period if it `looks_back`.

    Its vol then falls as the share of the period that is left, to the power `fade`. A cap's flat
    vol runs to each last fixing, unless `flat_vols_fade`.
    """

    months: int
    looks_back: bool
    fade: float = 1.0
    flat_vols_fade: bool = False

    def __post_init__(self) -> None:
        if self.months not in PERIOD_MONTHS:
            message = f"A caplet's months are 1, 3, 6 or 12, not {self.months!r}."
            raise InvalidInputError(message, "caplets", "months")
        FADE.check(self.fade, "caplets", "fade")


@dataclass(frozen=True, slots=True)
class FittedCap:
    """One cap's flat normal vols, as decimals, and the model's less those, in basis points.

    Arrays follow its strikes, with NaN for a gap. An `atm_vol` comes last.
    """

    term: Period
    strikes: Floats
    normal_vols: Floats
    errors_bp: Floats
    rms_bp: float | None
