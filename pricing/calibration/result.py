"""The result of a fit."""

from dataclasses import dataclass

from pricing.core.errors import Notice
from pricing.kernels.jit import Floats
from pricing.models.base import Model


@dataclass(slots=True)
class Calibration:
    """Arrays follow the caller's strikes. Errors are model less market, NaN with no quote.

    Vols are normal, and decimals. Fields that end in _bp are in basis points.
    """

    model: Model
    normal_vols: Floats
    errors_bp: Floats
    rms_bp: float  # unweighted, over the quotes that were fitted and any CMS vol
    converged: bool
    fitted: list[str]  # the parameters that were searched; the rest are fixed or tied to them
    at_bounds: list[str]
    warnings: list[Notice]
    cms_vol: float | None = None  # the model's
    cms_error_bp: float | None = None
    # By parameter: its derivative to each quote, in the quote's own kind, and to the CMS vol.
    quote_sensitivities: dict[str, Floats] | None = None
    cms_sensitivities: dict[str, float] | None = None
    # The least RMS of any smile that is free of arbitrage; above 0, the nearest such vols too.
    arbitrage_floor_bp: float = 0.0
    repaired_normal_vols: Floats | None = None
    rebased_by_bp: float | None = None  # how far the other quotes were moved to the ATM quote
    # What the arrays would hold for `atm_vol`, which has no strike.
    atm_error_bp: float | None = None
    repaired_atm_vol: float | None = None
    atm_sensitivities: dict[str, float] | None = None


def set_atm_apart(fit: Calibration) -> None:
    """Move the arrays' last entries, which are those of `atm_vol`, to their own fields."""
    fit.atm_error_bp = float(fit.errors_bp[-1])
    fit.normal_vols, fit.errors_bp = fit.normal_vols[:-1], fit.errors_bp[:-1]
    if (repaired := fit.repaired_normal_vols) is not None:
        fit.repaired_normal_vols, fit.repaired_atm_vol = repaired[:-1], float(repaired[-1])
    if rows := fit.quote_sensitivities:
        fit.quote_sensitivities = {name: row[:-1] for name, row in rows.items()}
        fit.atm_sensitivities = {name: float(row[-1]) for name, row in rows.items()}
