"""How well a model suits a smile: its fit, its soundness and its stability."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from pricing.calibration.fit import calibrate
from pricing.core.errors import Notice
from pricing.core.quotes import BASIS_POINT
from pricing.models.base import Model
from pricing.risk.arbitrage import Violation, check_smile
from pricing.risk.cms import cms
from pricing.risk.replication import Limits

_NUDGE = 0.1 * BASIS_POINT


@dataclass(frozen=True, slots=True)
class Appraisal:
    model: Model
    rms_bp: float
    converged: bool
    parameter_count: int
    arbitrage_free: bool
    violations: list[Violation]
    cms_vol: float
    seconds: float  # of the fit alone
    parameter_moves: dict[str, float]  # the most that each moves as the quotes move by 0.1 bp
    warnings: list[Notice]
    arbitrage_floor_bp: float


def appraise(
    model_type: type[Model], *, cms_limits: Limits | None = None, **arguments: Any
) -> Appraisal:
    """Takes the arguments of `calibrate`. `cms_limits` bound the reported CMS vol too."""
    if arguments.get("cms_vol") is not None:
        arguments["cms_limits"] = cms_limits
    started = time.perf_counter()
    fit = calibrate(model_type, **arguments)
    seconds = time.perf_counter() - started
    market = {name: arguments[name] for name in ("forward", "expiry")}
    smile = fit.model.smile(**market, numerics=arguments.get("numerics"))
    verdict, replicated = check_smile(smile), cms(smile, limits=cms_limits)

    # Fresh fits to quotes that move together, tilt, and zigzag.
    vols = fit.normal_vols - fit.errors_bp * BASIS_POINT
    places = [arguments.get(name) for name in ("strikes", "offsets")]
    ranks = np.argsort(np.argsort(next((given for given in places if given is not None), [])))
    moves = dict.fromkeys(fit.model.parameters, 0.0)
    for pattern in (np.ones(ranks.size), np.sign(2 * ranks + 1 - ranks.size), (-1.0) ** ranks):
        nudged: dict[str, Any] = {
            "prices": None,
            "black_vols": None,
            "normal_vols": vols + _NUDGE * pattern if ranks.size else None,
            "exact_fit": False,
        }
        for name, value in calibrate(model_type, **arguments | nudged).model.parameters.items():
            moves[name] = max(moves[name], abs(value - fit.model.parameters[name]))

    warnings = [
        *fit.warnings,
        *verdict.warnings,
        *(w for w in replicated.warnings if w.code.startswith("cms_")),
    ]
    return Appraisal(
        fit.model, fit.rms_bp, fit.converged, len(fit.fitted), verdict.arbitrage_free,
        verdict.violations, replicated.cms_vol, seconds, moves, list(dict.fromkeys(warnings)),
        fit.arbitrage_floor_bp,
    )  # fmt: skip
