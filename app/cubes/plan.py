"""A checked cube request, as the JSON document that a job stores and its workers read."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict

from app.http.errors import Json, ServiceError, from_pricing
from app.http.wire import validate
from app.translate import core_cube, model_to_fit
from pricing import CubeQuotes, FailedNode, Notice, Numerics, PricingError, read_quotes
from pricing.market.fitting import CubeFitter, node_quotes, seeded
from pricing.market.nodes import NodeQuotes
from pricing.market.stored import FORMAT_VERSION, node_from_json, node_json
from schemas.cubes import CsvQuery, CsvUnits, CubeRequest, FitOptions, QuotedSmile
from schemas.models import ModelToFit

MAX_QUOTES_IN_A_CUBE = 200_000


def plan_from_csv(data: bytes, query: Mapping[str, object]) -> Json:
    options = validate(CsvQuery, dict(query), ("query",))
    fit = options.model_dump(include=set(FitOptions.model_fields))
    fit["model"] = options.model_dump(include=set(ModelToFit.model_fields), exclude_none=True)
    try:
        cube_fitter(fit)
    except PricingError as error:
        error.field = error.field[-1:]
        raise from_pricing(error, ("query",)) from None
    quotes = read_quotes(data, **options.model_dump(include=set(CsvUnits.model_fields)))
    smiles = [_as_requested(smile) for smile in quotes.smiles if isinstance(smile, NodeQuotes)]
    return plan_from_request(validate(CubeRequest, fit | {"smiles": smiles}), quotes.warnings)


def plan_from_request(request: CubeRequest, warnings: Sequence[Notice] = ()) -> Json:
    options = request.model_dump(exclude={"smiles", "initial"}, exclude_none=True)
    model_type = cube_fitter(options).fitter.model_type
    smiles = [_planned_smile(item, index) for index, item in enumerate(request.smiles)]
    if sum(len(s.get("strikes") or s.get("offsets") or ()) for s in smiles) > MAX_QUOTES_IN_A_CUBE:
        message = f"The cube has over {MAX_QUOTES_IN_A_CUBE} quotes. Split it."
        raise ServiceError.of(422, "work_limit", message, "body", "smiles")
    plan: Json = {
        "format_version": FORMAT_VERSION,
        "options": options,
        "smiles": smiles,
        "warnings": [asdict(warning) for warning in warnings],
    }
    if request.initial:
        quotes = seeded(cube_quotes(plan), core_cube(request.initial), model_type)
        plan["warnings"] = [asdict(warning) for warning in quotes.warnings]
        for planned, smile in zip(smiles, quotes.smiles, strict=True):
            if isinstance(smile, NodeQuotes) and smile.initial:
                planned["initial"] = smile.initial
    return plan


def as_format_1(plan: Json) -> Json:
    """What the first release would have planned for the same request, to know a retry of it."""
    options = {"parametrization": "full"} | plan["options"]
    if not options["exact_fit"]:
        del options["exact_fit"]
    smiles = [{n: v for n, v in smile.items() if n != "expiry_label"} for smile in plan["smiles"]]
    return plan | {"format_version": 1, "options": options, "smiles": smiles}


def cube_fitter(options: Json) -> CubeFitter:
    """From a plan's options. A fault in them would fail every smile, so it is raised."""
    model_type, fixed = model_to_fit(ModelToFit.model_validate(options["model"]))
    numerics = Numerics(**options["numerics"]) if "numerics" in options else None
    how = {name: options[name] for name in options.keys() & FitOptions.model_fields.keys()}
    return CubeFitter(model_type, fixed=fixed, numerics=numerics, **how)


def cube_quotes(plan: Json) -> CubeQuotes:
    smiles: list[NodeQuotes | FailedNode] = []
    for smile in plan["smiles"]:
        failed = node_from_json(smile) if "error" in smile else None
        smiles.append(failed if isinstance(failed, FailedNode) else NodeQuotes(**smile))
    return CubeQuotes(smiles, [Notice(**warning) for warning in plan["warnings"]])


def _as_requested(smile: NodeQuotes) -> Json:
    fields = {name: getattr(smile, name) for name in QuotedSmile.model_fields}
    fields["expiry"] = smile.expiry_label or smile.expiry
    return fields | {"normal_vols": [None if math.isnan(v) else v for v in fields["normal_vols"]]}


def _planned_smile(item: object, index: int) -> Json:
    try:
        fields = validate(QuotedSmile, item, ("body", "smiles", index)).model_dump(
            exclude_defaults=True
        )
    except ServiceError as error:
        given = item if isinstance(item, dict) else {}
        return {n: _echo(given.get(n)) for n in ("expiry", "tenor")} | {"error": error.body}
    smile = node_quotes(fields, index)
    if isinstance(smile, FailedNode):
        return node_json(smile)
    labelled = {"expiry_label": smile.expiry_label} if smile.expiry_label else {}
    return fields | {"expiry": smile.expiry} | labelled


def _echo(value: object) -> float | str | None:
    if isinstance(value, str):
        return value[:100]
    return float(value) if isinstance(value, int | float) and abs(value) < 1e300 else None
