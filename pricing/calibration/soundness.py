"""Telling whether the quotes allow arbitrage, and whether a fit does."""

import numpy as np

from pricing.calibration.result import Calibration
from pricing.core.errors import Notice
from pricing.kernels.jit import Floats
from pricing.risk.arbitrage import Violation, check_smile
from pricing.smiles.smile import Smile


def add_floor(fit: Calibration, floor_bp: float, repaired: Floats) -> None:
    """For a floor above 0."""
    fit.arbitrage_floor_bp, fit.repaired_normal_vols = floor_bp, repaired
    message = (
        f"The quotes allow arbitrage, so no sound model fits them to under {floor_bp:.3g} bp RMS. "
        "Check them against repaired_normal_vols, the nearest that do not."
    )
    fit.warnings.append(Notice("quotes_allow_arbitrage", message))


def arbitrage_among(smile: Smile, strikes: Floats) -> list[Violation]:
    """From the lowest of the strikes to the highest. One strike has nothing to be compared with."""
    pricer = smile.pricer
    if (pricer.is_exact and pricer.is_martingale) or not np.ptp(strikes) > 0:
        return []
    # A formula fails first at an end, in a sliver that the check's own grid could step over.
    ends = strikes.min() + np.ptp(strikes) * np.array([1e-4, 2e-4, 1 - 2e-4, 1 - 1e-4])
    return check_smile(smile, np.append(strikes, ends)).violations


def unsound_fit(low: float, high: float) -> Notice:
    message = (
        f"The fitted smile allows arbitrage among the quoted strikes, from {low:.4g} to "
        f"{high:.4g}. Use exact_fit, or the mixture or normal model."
    )
    return Notice("fit_allows_arbitrage", message)
