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
