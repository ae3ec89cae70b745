"""`match_atm="rebase"`: the shape of the other quotes, moved in parallel to the ATM quote."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pricing.calibration.result import Calibration
from pricing.calibration.smile_quotes import SmileQuotes
from pricing.calibration.targets import Targets
from pricing.core.errors import InvalidInputError
from pricing.core.numerics import Numerics
from pricing.core.quotes import BASIS_POINT
from pricing.kernels.jit import Floats
from pricing.risk.greeks import greeks

Fit = Callable[[SmileQuotes], Calibration]


def rebased_fit(
    fit_shape: Fit, fit_matching: Fit, smile: SmileQuotes, targets: Targets,
    numerics: Numerics | None,
) -> Calibration:  # fmt: skip
    """Any risk to the quotes is to their normal vols, as they were before the move."""
    atm = targets.positions[targets.at_the_money()]
    weights = np.zeros(targets.all_vols.size)
    weights[targets.positions] = targets.weights
    vols = np.where(weights > 0, targets.all_vols, np.nan)
    is_other = np.arange(vols.size) != atm

    def quoted(normal_vols: Floats) -> SmileQuotes:
        return SmileQuotes(
            forward=targets.forward, expiry=targets.expiry, strikes=targets.all_strikes,
            normal_vols=normal_vols, initial=smile.initial,
            weights=smile.weights if isinstance(smile.weights, str) else weights,
        )  # fmt: skip

    shape = fit_shape(quoted(np.where(is_other, vols, np.nan))) if targets.vols.size > 1 else None
    gap = float(vols[atm] - shape.normal_vols[atm]) if shape else 0.0
    if not np.nanmin(moved := vols + gap * is_other) > 0:
        message = f"The other quotes lie {-gap / BASIS_POINT:.3g} bp above the one at the money,"
        raise InvalidInputError(f"{message} too far to be moved to it. Check it.", "match_atm")
    fit = fit_matching(replace(quoted(moved), cms_vol=smile.cms_vol, cms_limits=smile.cms_limits))
    fit.rebased_by_bp, market = gap / BASIS_POINT, targets.all_vols
    fit.errors_bp = np.where(market > 0, fit.normal_vols - market, np.nan) / BASIS_POINT
    doubts = [w for w in shape.warnings if w.code == "too_few_quotes"] if shape else []
    fit.warnings = list(dict.fromkeys([*targets.warnings, *doubts, *fit.warnings]))
    if shape and shape.quote_sensitivities and fit.quote_sensitivities:
        by_parameter = _vol_sensitivities(shape, targets, atm, numerics)
        by_gap = ~is_other - sum(
            by_parameter[n] * row for n, row in shape.quote_sensitivities.items()
        )
        for row in fit.quote_sensitivities.values():
            row += row[is_other].sum() * by_gap
    return fit


def _vol_sensitivities(
    fit: Calibration, targets: Targets, atm: int, numerics: Numerics | None
) -> dict[str, float]:
    """Of the vol at the money, which is in proportion to the price there."""
    found = greeks(
        fit.model, forward=targets.forward, expiry=targets.expiry, strikes=targets.forward,
        numerics=numerics,
    )  # fmt: skip
    per_price = fit.normal_vols[atm] / found.prices[0]
    return {name: float(per_price * row[0]) for name, row in found.sensitivities.items()}
