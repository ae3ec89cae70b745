"""Tails for a fitted smile. They start beyond its quotes, so they leave the fit as it is."""

import math
from dataclasses import replace

import numpy as np

from pricing.calibration.cms_quote import quick_cms_vol
from pricing.calibration.result import Calibration
from pricing.calibration.targets import Targets
from pricing.core.errors import InvalidInputError, MethodUndefinedError, Notice
from pricing.core.numerics import Numerics
from pricing.core.quotes import BASIS_POINT
from pricing.methods.tailed import RIGHT, Tail, TailedPricer, join_at
from pricing.models.base import Model
from pricing.risk.cms import cms
from pricing.risk.replication import NO_LIMITS
from pricing.smiles.pricer import Pricer
from pricing.smiles.smile import Smile
from pricing.smiles.tails import Tails

_INDICES = np.geomspace(
    1.25, 100.0, 80
)  # Nearer 1, the variance converges too slowly to integrate.


def check_tails(tails: Tails, targets: Targets) -> None:
    low, high = targets.strikes[0], targets.strikes[-1]
    for name, is_among in (
        ("left_cutoff", tails.left_cutoff is not None and tails.left_cutoff > low),
        ("right_cutoff", tails.right_cutoff is not None and tails.right_cutoff < high),
    ):
        if is_among:
            message = f"{name} must not lie among the quotes, which run from {low:g} to {high:g}."
            raise InvalidInputError(message, "model", "tails", name)
    if tails.is_open != (targets.cms is not None):
        message = (
            "With tails, a cms_vol fits the right tail's index. Give right_cutoff, and either "
            "right_index or cms_vol."
        )
        raise InvalidInputError(message, "model", "tails", "right_index")


def add_tails(fit: Calibration, tails: Tails, targets: Targets, numerics: Numerics | None) -> None:
    def smile_of(model: Model) -> Smile:
        return model.smile(forward=targets.forward, expiry=targets.expiry, numerics=numerics)

    if targets.cms:
        index, is_met = _fitted_index(smile_of(fit.model).pricer, tails, targets)
        tails, fit.fitted = replace(tails, right_index=index), [*fit.fitted, "right_index"]
        if not is_met:
            message = f"No convex tail meets the CMS quote. The nearest has the index {index:.3g}."
            fit.warnings.append(Notice("at_bound", f"{message} Try another right_cutoff."))
            fit.at_bounds.append("right_index")
    fit.model = replace(fit.model, tails=tails)
    smile = smile_of(fit.model)
    smile.pricer.point_masses()  # A tail that is not convex is refused now, not at its first price.
    if quote := targets.cms:
        replicated = cms(smile, limits=None if quote.limits == NO_LIMITS else quote.limits)
        fit.cms_vol = replicated.cms_vol
        fit.cms_error_bp = (replicated.cms_vol - quote.vol) / BASIS_POINT
        errors = np.append(fit.errors_bp[targets.positions], fit.cms_error_bp)
        fit.rms_bp = math.sqrt(np.nanmean(errors**2))
        # The quote itself now holds the far tail.
        fit.warnings += [n for n in replicated.warnings if n.code in ("cms_diverges", "cms_gaps")]
        fit.warnings += [n for n in targets.warnings if n.code == "cms_below_floor"]


def _fitted_index(core: Pricer, tails: Tails, targets: Targets) -> tuple[float, bool]:
    """And whether it meets the quote. The CMS vol falls as the index rises."""
    from scipy.optimize import brentq  # slow to import

    assert targets.cms
    assert tails.right_cutoff is not None
    join, wanted = join_at(core, RIGHT, tails.right_cutoff), targets.cms.vol
    convex = [index for index in _INDICES.tolist() if Tail(join, index).is_convex()]
    if not convex:
        message = "No index gives a convex right tail. Move right_cutoff."
        raise MethodUndefinedError(message, "model", "tails", "right_cutoff")

    def excess(index: float) -> float:
        return (
            quick_cms_vol(TailedPricer(core, replace(tails, right_index=index)), targets) - wanted
        )

    at_least, at_most = excess(convex[0]), excess(convex[-1])
    if math.isnan(at_least + at_most):
        message = "The CMS vol does not converge on this smile. Give cms_limits."
        raise MethodUndefinedError(message, "cms_limits")
    if at_least < 0 or at_most > 0:
        return convex[0] if at_least < 0 else convex[-1], False
    return brentq(excess, convex[0], convex[-1], xtol=1e-10), True
