"""A checked cube request, as the JSON document that a job stores and its workers read."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict

from app.cubes.caps import plan_caps
from app.http.errors import Json, ServiceError, from_pricing
from app.http.wire import json_field, validate
from app.translate import core_cube
from pricing import (
    Cube,
    CubeQuotes,
    Curves,
    FailedNode,
    Notice,
    PricingError,
    read_caps,
    read_quotes,
)
from pricing.market.fitting import CubeFitter, node_quotes, seeded
from pricing.market.forwards import with_curves
from pricing.market.nodes import NodeQuotes
from pricing.market.reading.cap_quotes import holds_caps
from pricing.market.stored import FORMAT_VERSION, node_from_json, node_json
from schemas.caps import CapletTerms
from schemas.cubes import (
    CapFile,
    CsvQuery,
    CsvUnits,
    CubeOptions,
    CubeRequest,
    CubeResult,
    FitOptions,
    QuotedSmile,
)
from schemas.models import ModelToFit

MAX_QUOTES_IN_A_CUBE = 200_000


def plan_from_csv(data: bytes, query: Mapping[str, object]) -> Json:
    return plan_from_request(*request_from_csv(data, query))


def request_from_csv(data: bytes, query: Mapping[str, object]) -> tuple[CubeRequest, list[Notice]]:
    """The same request as JSON would make it, and what was assumed or passed over in the file."""
    options = validate(CsvQuery, dict(query), ("query",))
    fields = options.model_dump(include=set(FitOptions.model_fields))
    fields["model"] = options.model_dump(include=set(ModelToFit.model_fields), exclude_none=True)
    try:
        CubeFitter.from_options(fields)
    except PricingError as error:
        error.field = error.field[-1:]
        raise from_pricing(error, ("query",)) from None
    fields |= {"initial": options.initial, "save_as": options.save_as}
    if options.curves:
        fields["curves"] = json_field(vars(options), "curves")
    if options.model_dump(include=set(CapFile.model_fields), exclude_none=True) or holds_caps(data):
        return _caps_from_csv(data, options, fields)
    quotes = read_quotes(data, **options.model_dump(include=set(CsvUnits.model_fields)))
    smiles = [_as_requested(smile) for smile in quotes.smiles if isinstance(smile, NodeQuotes)]
    if not options.curves and smiles[0]["forward"] is None:
        message = "The header has no forward column. Add each smile's forward, or give curves."
        raise ServiceError.of(422, "invalid_csv", message, "body")
    return validate(CubeRequest, fields | {"smiles": smiles}), quotes.warnings


def _caps_from_csv(data: bytes, query: CsvQuery, fields: Json) -> tuple[CubeRequest, list[Notice]]:
    quotes = read_caps(
        data, kind=query.cap_quotes, vol_unit=query.vol_unit, strike_unit=query.strike_unit,
        black_shift=query.black_shift, option_type=query.option_type or "call",
    )  # fmt: skip
    caplets = query.model_dump(include=set(CapletTerms.model_fields), exclude_none=True)
    fields |= {"caps": quotes.caps, "caplets": caplets | {"tenor": query.caplet_tenor}}
    return validate(CubeRequest, fields), quotes.warnings


def plan_from_request(
    request: CubeRequest, warnings: Sequence[Notice] = (), earlier: Cube | None = None
) -> Json:
    """`earlier` is the stored cube that the request's `initial` names, if it names one."""
    if isinstance(request.initial, CubeResult):
        earlier = core_cube(request.initial)
    if request.caps:
        return plan_caps(request, warnings, earlier)
    options = request.model_dump(include=set(CubeOptions.model_fields), exclude_none=True)
    model_type = CubeFitter.from_options(options).fitter.model_type
    checked = [_checked_smile(item, index) for index, item in enumerate(request.smiles)]
    if sum(len(s.get("strikes") or s.get("offsets") or ()) for s in checked) > MAX_QUOTES_IN_A_CUBE:
        message = f"The cube has over {MAX_QUOTES_IN_A_CUBE} quotes. Split it."
        raise ServiceError.of(422, "work_limit", message, "body", "smiles")
    smiles = [_failed(s) or node_quotes(s, index) for index, s in enumerate(checked)]
    given = request.curves
    curves = Curves.from_json(given.model_dump(exclude_none=True)) if given else None
    quotes = with_curves(CubeQuotes(smiles, list(warnings)), curves)
    if earlier:
        quotes = seeded(quotes, earlier, model_type)
    plan: Json = {
        "format_version": FORMAT_VERSION,
        "options": options,
        "smiles": [_planned(*pair) for pair in zip(checked, quotes.smiles, strict=True)],
        "warnings": [asdict(warning) for warning in quotes.warnings],
    }
    extras = {"curves": curves and curves.to_json(), "save_as": request.save_as}
    return plan | {name: value for name, value in extras.items() if value}


def as_format_1(plan: Json) -> Json:
    """What the first release would have planned for the same request, to know a retry of it."""
    if "smiles" not in plan:
        return plan
    options = {"parametrization": "full"} | plan["options"]
    if not options["exact_fit"]:
        del options["exact_fit"]
    smiles = [{n: v for n, v in smile.items() if n != "expiry_label"} for smile in plan["smiles"]]
    return plan | {"format_version": 1, "options": options, "smiles": smiles}


def cube_quotes(plan: Json) -> CubeQuotes:
    smiles = [_failed(smile) or NodeQuotes(**smile) for smile in plan["smiles"]]
    curves = Curves.from_json(plan["curves"]) if "curves" in plan else None
    return CubeQuotes(smiles, [Notice(**warning) for warning in plan["warnings"]], curves)


def _failed(smile: Json) -> FailedNode | None:
    node = node_from_json(smile) if "error" in smile else None
    return node if isinstance(node, FailedNode) else None


def _as_requested(smile: NodeQuotes) -> Json:
    fields = {name: getattr(smile, name) for name in QuotedSmile.model_fields}
    fields["expiry"] = smile.expiry_label or smile.expiry
    fields["forward"] = None if math.isnan(smile.forward) else smile.forward
    return fields | {"normal_vols": [None if math.isnan(v) else v for v in fields["normal_vols"]]}


def _checked_smile(item: object, index: int) -> Json:
    try:
        smile = validate(QuotedSmile, item, ("body", "smiles", index))
    except ServiceError as error:
        given = item if isinstance(item, dict) else {}
        return {n: _echo(given.get(n)) for n in ("expiry", "tenor")} | {"error": error.body}
    return smile.model_dump(exclude_defaults=True)


def _planned(checked: Json, smile: NodeQuotes | FailedNode) -> Json:
    if isinstance(smile, FailedNode):
        return node_json(smile)
    found = {
        name: getattr(smile, name) for name in ("expiry", "forward", "expiry_label", "initial")
    }
    return checked | {name: value for name, value in found.items() if value is not None}


def _echo(value: object) -> float | str | None:
    if isinstance(value, str):
        return value[:100]
    return float(value) if isinstance(value, int | float) and abs(value) < 1e300 else None
