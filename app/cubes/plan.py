"""A checked cube request, as the JSON document that a job stores and its workers read."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

from app.cubes.caps import plan_caps
from app.cubes.files import Files, upload_of
from app.http.errors import Json, ServiceError, from_pricing
from app.http.wire import validate
from app.translate import core_cube
from pricing import (
    Cube,
    CubeQuotes,
    Curves,
    FailedNode,
    Notice,
    PricingError,
)
from pricing.core.periods import is_date
from pricing.market.fitting import CubeFitter, node_quotes, seeded
from pricing.market.forwards import with_curves
from pricing.market.nodes import NodeQuotes
from pricing.market.reading.cap_quotes import holds_caps
from pricing.market.stored import FORMAT_VERSION, node_from_json, node_json
from schemas.cubes import (
    CapFile,
    CsvQuery,
    CubeOptions,
    CubeRequest,
    CubeResult,
    FitOptions,
    QuotedSmile,
)
from schemas.models import ModelToFit

MAX_QUOTES_IN_A_CUBE = 200_000


def plan_from_csv(files: Files, query: Mapping[str, object]) -> Json:
    return plan_from_request(*request_from_csv(files, query))


def request_from_csv(files: Files, query: Mapping[str, object]) -> tuple[CubeRequest, list[Notice]]:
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
    upload = upload_of(files, options)
    fields["curves"] = upload.curves and upload.curves.to_json()
    caplets = options.model_dump(include=set(CapFile.model_fields), exclude_none=True)
    if caplets or holds_caps(upload.sheets):
        caps, tenor = upload.caps(), caplets.pop("caplet_tenor", None)
        fields |= {"caps": caps.caps, "caplets": caplets | {"tenor": tenor}}
        return validate(CubeRequest, fields), [*upload.warnings, *caps.warnings]
    quotes = upload.cube()
    smiles = quotes.to_json()
    if not upload.curves:
        _check_needs_no_curves(smiles)
    return validate(CubeRequest, fields | {"smiles": smiles}), [*upload.warnings, *quotes.warnings]


def _check_needs_no_curves(smiles: list[Json]) -> None:
    remedy = "give curves: as JSON, or as a sheet or a file with valuation_date and convention."
    if all(smile["forward"] is None for smile in smiles):
        message = f"The header has no forward column. Add each smile's forward, or {remedy}"
        raise ServiceError.of(422, "invalid_csv", message, "body")
    if all(is_date(smile["expiry"]) for smile in smiles):
        message = f"The expiries are dates. Write them as labels, or {remedy}"
        raise ServiceError.of(422, "invalid_csv", message, "body")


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
