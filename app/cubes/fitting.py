"""Fitting a planned cube, a few smiles at a time, and putting the results together."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable
from statistics import fmean
from typing import NamedTuple

import numpy as np
import orjson

from app.cubes.plan import node_key
from app.errors import Json, ServiceError, from_pricing
from app.translate import model_from_json, model_to_fit, result_json
from app.wire import to_json
from pricing import (
    Calibration,
    Notice,
    Numerics,
    PricingError,
    Smile,
    calibrate,
    check_smile,
    convert_quotes,
)
from pricing.cube import Cube, years
from schemas.cubes import FORMAT_VERSION
from schemas.models import ModelToFit

_WORST_NODES = 5
_BORROWED_DEVIATIONS = np.array([-2.0, -1.25, -0.6, 0.0, 0.6, 1.25, 2.0])
_log = logging.getLogger("sabr.jobs")


class Piece(NamedTuple):
    """Smiles, by their place in the cube. Those that borrow wait for all that do not."""

    borrows: bool
    indices: list[int]


def _is_lone_quote_at_the_money(smile: Json) -> bool:
    quotes = smile.get("normal_vols") or smile.get("black_vols") or smile.get("prices") or []
    quoted = [
        k for k, quote in zip(smile.get("strikes", ()), quotes, strict=False) if quote is not None
    ]
    return len(quoted) == 1 and abs(quoted[0] - smile["forward"]) <= 1e-9


def split(plan: Json) -> list[Piece]:
    """Into pieces of a second or so, and enough of them to share out."""
    model, smiles = plan["options"]["model"], plan["smiles"]
    slow = ModelToFit.model_validate(model).may_use_a_grid
    pieces = []
    for borrows in (False, True):
        indices = [
            i for i, smile in enumerate(smiles) if _is_lone_quote_at_the_money(smile) == borrows
        ]
        size = 2 if slow else min(max(len(indices) // 8, 4), 32)
        pieces += [Piece(borrows, indices[i : i + size]) for i in range(0, len(indices), size)]
    return pieces


def fit_smiles(plan: Json, indices: Iterable[int], fitted: Iterable[Json] = ()) -> list[Json]:
    """`fitted` are the results whose shapes a smile with only its ATM quote may borrow."""
    lenders = cube_of(fitted)
    return [_fit_or_fail(plan["options"], plan["smiles"][i], i, lenders) for i in indices]


def cube_of(results: Iterable[Json]) -> Cube | None:
    """Of the fitted smiles whose tenor is a period. The first of two at one node counts."""
    nodes: dict[tuple[float, float], tuple[float, Smile]] = {}
    for result in results:
        if "model" in result and (tenor := years(result["tenor"])):
            smile = model_from_json(result["model"]).smile(
                forward=result["forward"], expiry=result["expiry"]
            )
            nodes.setdefault((smile.expiry, tenor), (tenor, smile))
    return Cube(nodes.values()) if nodes else None


def _fit_or_fail(options: Json, smile: Json, index: int, lenders: Cube | None) -> Json:
    if "error" in smile:
        return smile
    node, where = {name: smile[name] for name in ("expiry", "tenor")}, ("body", "smiles", index)
    try:
        return node | _fit(options, smile, lenders)
    except PricingError as error:
        return node | {"error": from_pricing(error, where).body}
    except Exception:
        _log.exception("A smile could not be fitted.")
        message = "The fit failed unexpectedly; the worker's log has the cause. Try another method."
        return node | {"error": ServiceError.of(500, "internal_error", message, *where).body}


def _fit(options: Json, smile: Json, lenders: Cube | None) -> Json:
    model_type, fixed = model_to_fit(ModelToFit.model_validate(options["model"]))
    numerics = Numerics(**options["numerics"]) if "numerics" in options else None
    how: Json = {name: options[name] for name in ("weights", "match_atm", "parametrization")}
    how |= {"fixed": fixed, "numerics": numerics}
    quotes = {name: value for name, value in smile.items() if name != "tenor"}
    lone = _is_lone_quote_at_the_money(smile)
    fit = calibrate(model_type, **quotes, **how)
    if lone and lenders and (tenor := years(smile["tenor"])):
        shape = _borrowed_quotes(quotes, tenor, lenders, fixed.get("shift"))
        how["match_atm"] = True
        borrowed = calibrate(model_type, **shape, **how)
        fit = _measured_on(quotes, borrowed, numerics)
    fitted = fit.model.smile(forward=smile["forward"], expiry=smile["expiry"], numerics=numerics)
    verdict = check_smile(fitted, smile["strikes"])
    kept = ("model", "rms_bp", "converged", "errors_bp", "warnings")
    result = {name: value for name, value in result_json(fit).items() if name in kept}
    return {
        "forward": smile["forward"],
        **result,
        "strikes": smile["strikes"],
        "violations": verdict.violations,
    }


def _market_vols(quotes: Json) -> np.ndarray:
    return convert_quotes(
        **{name: value for name, value in quotes.items() if name != "initial"}
    ).normal_vols


def _borrowed_quotes(quotes: Json, tenor: float, lenders: Cube, shift: float | None) -> Json:
    """The neighbours' smile, scaled to pass through the one quote."""
    forward, expiry, vol = (
        quotes["forward"],
        quotes["expiry"],
        float(np.nanmax(_market_vols(quotes))),
    )
    strikes = forward + _BORROWED_DEVIATIONS * vol * expiry**0.5
    shape = lenders.normal_vols(expiry, tenor, strikes, forward=forward)
    usable = (shape > 0) & (shift is None or strikes + shift > 0.1 * (forward + shift))
    vols = np.where(usable, shape * vol / shape[_BORROWED_DEVIATIONS == 0], np.nan)
    return {
        "forward": forward,
        "expiry": expiry,
        "strikes": strikes,
        "normal_vols": vols,
        "initial": quotes.get("initial"),
    }


def _measured_on(quotes: Json, fit: Calibration, numerics: Numerics | None) -> Calibration:
    """The fit's errors on the node's own quote, and not on the borrowed ones."""
    smile = fit.model.smile(forward=quotes["forward"], expiry=quotes["expiry"], numerics=numerics)
    fit.errors_bp = 1e4 * (smile.normal_vols(quotes["strikes"]) - _market_vols(quotes))
    message = f"Only the money is quoted. The neighbours' shape is fitted to {fit.rms_bp:.2g} bp."
    fit.rms_bp = float(np.nanmax(np.abs(fit.errors_bp)))
    fit.warnings.append(Notice("borrowed_shape", message))
    return fit


def assemble(plan: Json, results: list[Json]) -> Json:
    """The stored result, from each smile's, as JSON and in the order of the request."""
    fitted = [result for result in results if "model" in result]
    errors = [result["rms_bp"] for result in fitted]
    warnings = list(plan["warnings"])
    counts = Counter(node_key(result["expiry"], result["tenor"]) for result in fitted)
    if repeated := sum(count > 1 for count in counts.values()):
        message = (
            f"{repeated} node(s) have several smiles. Keep one of each to price from this cube."
        )
        warnings.append(Notice("duplicate_node", message))
    if unplaced := sum(years(result["tenor"]) is None for result in fitted):
        message = (
            f"{unplaced} tenor(s) are not periods such as 10Y, so no price can use their smiles."
        )
        warnings.append(Notice("unknown_tenor", message))

    def node(result: Json, *more: str) -> Json:
        return {name: result[name] for name in ("expiry", "tenor", *more)}

    cube = cube_of(fitted)
    summary = {
        "fitted": len(fitted),
        "failed": len(results) - len(fitted),
        "not_converged": sum(not result["converged"] for result in fitted),
        "mean_rms_bp": fmean(errors) if errors else None,
        "max_rms_bp": max(errors, default=None),
        "worst": [
            node(r, "rms_bp") for r in sorted(fitted, key=lambda r: -r["rms_bp"])[:_WORST_NODES]
        ],
        "butterfly_arbitrage": [node(result) for result in fitted if result["violations"]],
        "calendar_arbitrage": cube.calendar_spreads() if cube else [],
    }
    return {
        "format_version": FORMAT_VERSION,
        "smiles": results,
        "summary": summary,
        "warnings": warnings,
    }


def fit_cube(plan: Json, advance: Callable[[int], object] = lambda _: None) -> Json:
    """The result that a job would give, in this process. `advance` hears of each few smiles."""
    results: dict[int, Json] = {}
    lenders: list[Json] = []
    for piece in split(plan):
        found = orjson.loads(
            to_json(fit_smiles(plan, piece.indices, lenders if piece.borrows else ()))
        )
        results.update(zip(piece.indices, found, strict=True))
        lenders += [] if piece.borrows else found
        advance(len(found))
    result: Json = orjson.loads(to_json(assemble(plan, [results[i] for i in sorted(results)])))
    return result
