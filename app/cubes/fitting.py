"""Fitting a planned cube, a few smiles at a time, and putting the results together."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable
from statistics import fmean
from typing import NamedTuple

import orjson

from app.cubes.nodes import Lenders, cube_of, is_lone_quote_at_the_money
from app.cubes.plan import node_key
from app.http.errors import Json, ServiceError, from_pricing
from app.http.wire import to_json
from app.translate import model_to_fit, result_json
from pricing import (
    Notice,
    Numerics,
    PricingError,
    calibrate,
    check_smile,
)
from pricing.market.interpolation import years
from schemas.cubes import FORMAT_VERSION
from schemas.models import ModelToFit

_WORST_NODES = 5
_log = logging.getLogger("sabr.jobs")


class Piece(NamedTuple):
    """Smiles, by their place in the cube. Those that borrow wait for all that do not."""

    borrows: bool
    indices: list[int]


def split(plan: Json) -> list[Piece]:
    """Into pieces of a second or so, and enough of them to share out."""
    model, smiles = plan["options"]["model"], plan["smiles"]
    slow = ModelToFit.model_validate(model).may_use_a_grid
    pieces = []
    for borrows in (False, True):
        indices = [
            i for i, smile in enumerate(smiles) if is_lone_quote_at_the_money(smile) == borrows
        ]
        size = 2 if slow else min(max(len(indices) // 8, 4), 16)
        pieces += [Piece(borrows, indices[i : i + size]) for i in range(0, len(indices), size)]
    return pieces


def fit_smiles(plan: Json, indices: Iterable[int], fitted: Iterable[Json] = ()) -> list[Json]:
    """`fitted` are the results whose shapes a smile with only its ATM quote may borrow."""
    lenders = Lenders(fitted)
    return [_fit_or_fail(plan["options"], plan["smiles"][i], i, lenders) for i in indices]


def _fit_or_fail(options: Json, smile: Json, index: int, lenders: Lenders) -> Json:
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


def _fit(options: Json, smile: Json, lenders: Lenders) -> Json:
    model_type, fixed = model_to_fit(ModelToFit.model_validate(options["model"]))
    numerics = Numerics(**options["numerics"]) if "numerics" in options else None
    how: Json = {name: options[name] for name in ("weights", "match_atm", "parametrization")}
    how |= {"fixed": fixed, "numerics": numerics}
    quotes = {name: value for name, value in smile.items() if name != "tenor"}
    if lenders.cube and (tenor := years(smile["tenor"])):
        fit = lenders.lend(model_type, how, quotes, tenor)
    else:
        fit = calibrate(model_type, **quotes, **how)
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
