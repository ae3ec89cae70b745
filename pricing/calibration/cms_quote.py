"""A CMS vol as one more quote to fit: Mixing SABR models, section 7.3."""

import math
from dataclasses import replace

import numpy as np

from pricing.calibration.targets import CmsQuote, Targets
from pricing.core import checks
from pricing.core.errors import InvalidInputError, Notice
from pricing.core.quotes import BASIS_POINT
from pricing.kernels.vols.bachelier import bachelier_time_values
from pricing.risk.cms import check_limits, variance_of
from pricing.risk.replication import Limits, replicate
from pricing.smiles.pricer import Pricer


def with_cms_quote(targets: Targets, vol: float | None, limits: Limits | None) -> Targets:
    if vol is None:
        if limits is not None:
            raise InvalidInputError("cms_limits go with a cms_vol. Give that too.", "cms_limits")
        return targets
    vol = checks.VOL._replace(open_low=True).check(vol, "cms_vol")
    if vol > max(0.05, 10 * targets.vols.max()):
        message = f"cms_vol is {vol:g}, which looks like basis points or percent. 80 bp is 0.008."
        raise InvalidInputError(message, "cms_vol")
    quote = CmsQuote(vol, check_limits(limits, targets.forward, "cms_limits"))
    warnings = targets.warnings
    if vol < (least := least_cms_vol(targets, quote.limits)):
        message = (
            f"The quoted strikes alone give a CMS vol of {least / BASIS_POINT:.1f} bp, so no model "
            f"free of arbitrage can fit both them and {vol / BASIS_POINT:.1f} bp."
        )
        warnings += (Notice("cms_below_floor", message),)
    return replace(targets, cms=quote, warnings=warnings)


def least_cms_vol(targets: Targets, limits: Limits) -> float:
    """Equation (22): the integral between the outermost quotes, with vols linear between them."""
    low, high = max(limits[0], targets.strikes[0]), min(limits[1], targets.strikes[-1])
    edges = np.unique(np.clip(np.append(targets.strikes, targets.forward), low, max(low, high)))
    nodes, weights = np.polynomial.legendre.leggauss(32)
    halves = 0.5 * np.diff(edges)[:, None]
    strikes = (edges[:-1, None] + halves * (nodes + 1)).ravel()
    vols = np.interp(strikes, targets.strikes, targets.vols)
    values = bachelier_time_values(targets.forward, targets.expiry, strikes, vols, False)
    return math.sqrt(2 * float((values * (halves * weights).ravel()).sum()) / targets.expiry)


def quick_cms_vol(pricer: Pricer, targets: Targets) -> float:
    """On wide intervals, which are good to about 1e-4 bp, and stay put as the parameters move."""
    assert targets.cms is not None
    scale = float(np.interp(targets.forward, targets.strikes, targets.vols)) * math.sqrt(
        targets.expiry
    )
    found = replicate(pricer, 0.5 * scale, targets.cms.limits, np.zeros(0), width=1.0)
    return math.sqrt(variance_of(pricer, targets.cms.limits, found) / targets.expiry)
