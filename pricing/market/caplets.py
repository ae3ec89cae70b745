"""What a cube that was fitted to caps says of them, and of its caplets."""

from dataclasses import dataclass

from pricing.kernels.jit import Floats
from pricing.market.periods import Period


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
