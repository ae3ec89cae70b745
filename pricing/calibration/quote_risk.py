"""How the fitted parameters move with the quotes."""

import numpy as np

from pricing.calibration.minimise import Search
from pricing.calibration.problem import Problem
from pricing.calibration.result import Calibration
from pricing.calibration.smile_quotes import SmileQuotes
from pricing.calibration.stationarity import Stationarity
from pricing.calibration.targets import Targets
from pricing.core.errors import Notice
from pricing.core.quotes import convert_quotes
from pricing.kernels.jit import Floats


def add_quote_risk(result: Calibration, problem: Problem, search: Search) -> None:
    """Each parameter's derivative to each normal vol, in the caller's order."""
    targets = problem.form.targets
    risk, warnings = _quote_risk(problem, search)
    result.warnings += warnings
    result.quote_sensitivities = {
        name: _in_callers_order(targets, row[: targets.vols.size]) for name, row in risk.items()
    }
    if targets.cms:
        result.cms_sensitivities = {name: float(row[-1]) for name, row in risk.items()}


def in_the_quotes_kind(result: Calibration, smile: SmileQuotes, targets: Targets) -> None:
    """From derivatives to the normal vols to those to the quotes as they were given."""
    if (name := smile.given()[0]) == "normal_vols" or not result.quote_sensitivities:
        return
    strikes = smile.checked_strikes()
    vols = targets.all_vols[: strikes.size]
    up, down = (
        convert_quotes(
            forward=targets.forward, expiry=targets.expiry, strikes=strikes,
            normal_vols=vols * (1 + move), option_type=smile.option_type,
            black_shift=smile.black_shift if name == "black_vols" else None,
        )
        for move in (1e-6, -1e-6)
    )  # fmt: skip
    kind, scale = ("time_values", smile.annuity) if name == "prices" else (name, 1.0)
    used = targets.positions[targets.positions < strikes.size]
    per_quote = 2e-6 * vols[used] / (scale * (getattr(up, kind) - getattr(down, kind))[used])
    for row in result.quote_sensitivities.values():
        row[used] *= per_quote


def _in_callers_order(targets: Targets, values: Floats) -> Floats:
    """A quote that was left out moves nothing."""
    ordered = np.zeros(targets.all_strikes.size)
    ordered[targets.positions] = values
    return ordered


def _quote_risk(problem: Problem, search: Search) -> tuple[dict[str, Floats], list[Notice]]:
    """The derivative of each parameter to each of the wanted vols."""
    local, names = Stationarity(problem, search.point, search.pull), problem.form.model_type.ranges
    rows = dict(zip(names, local.by_quote(np.eye(len(names))), strict=True))
    if not local.is_defined:
        message = "The method is undefined beside the fit, so it has no derivative to the quotes."
    elif not local.is_determined:
        message = (
            "The quotes leave some mix of the parameters free. Its derivative is given as zero."
        )
    else:
        return rows, []
    return rows, [Notice("quote_risk_undefined", message)]
