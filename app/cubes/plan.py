"""A checked cube request, as the JSON document that a job stores and its workers read."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict

from app.cubes.read_csv import read_cube
from app.http.errors import Json, ServiceError, from_pricing
from app.http.wire import validate
from app.translate import model_to_fit
from pricing import Notice, PricingError
from pricing.calibration.fit import check_setup
from pricing.market.interpolation import years
from schemas.cubes import (
    FORMAT_VERSION,
    CsvQuery,
    CubeRequest,
    FitOptions,
    FittedSmile,
    QuotedSmile,
)
from schemas.models import ModelToFit

MAX_QUOTES_IN_A_CUBE = 200_000
Seeds = dict[float | str, dict[float, Json]]  # by tenor and expiry


def plan_from_csv(data: bytes, query: Mapping[str, object]) -> Json:
    options = validate(CsvQuery, dict(query), ("query",))
    _check_model(options, options, ("query",))
    smiles, warnings = read_cube(data, options)
    model = options.model_dump(include=set(ModelToFit.model_fields), exclude_none=True)
    fit = options.model_dump(include=set(FitOptions.model_fields))
    return plan_from_request(
        validate(CubeRequest, {"model": model, "smiles": smiles} | fit), warnings
    )


def plan_from_request(request: CubeRequest, warnings: Sequence[Notice] = ()) -> Json:
    _check_model(request.model, request, ("body",))
    seeds: Seeds = defaultdict(dict)
    for smile in request.initial.smiles if request.initial else ():
        if isinstance(smile, FittedSmile):
            if smile.model.type != request.model.type:
                message = (
                    f"initial holds {smile.model.type} models, but {request.model.type} is fitted."
                )
                raise ServiceError.of(422, "invalid_input", message, "body", "initial")
            expiry, tenor = node_key(smile.expiry, smile.tenor)
            seeds[tenor][expiry] = smile.model.model_dump(exclude={"type", "method", "boundary"})
    smiles = [_planned_smile(item, index, seeds) for index, item in enumerate(request.smiles)]
    if sum(len(smile.get("strikes", ())) for smile in smiles) > MAX_QUOTES_IN_A_CUBE:
        message = f"The cube has over {MAX_QUOTES_IN_A_CUBE} quotes. Split it."
        raise ServiceError.of(422, "work_limit", message, "body", "smiles")
    notes = list(warnings)
    if request.initial and (
        unseeded := sum("initial" not in s and "error" not in s for s in smiles)
    ):
        notes.append(
            Notice(
                "not_seeded", f"{unseeded} smile(s) have no node in initial, and are fitted afresh."
            )
        )
    return {
        "format_version": FORMAT_VERSION,
        "options": request.model_dump(exclude={"smiles", "initial"}, exclude_none=True),
        "smiles": smiles,
        "warnings": [asdict(note) for note in notes],
    }


def node_key(expiry: float, tenor: float | str) -> tuple[float, float | str]:
    return round(expiry, 6), years(tenor) or tenor


def _check_model(model: ModelToFit, options: FitOptions, where: tuple[str]) -> None:
    """A fault in the model would fail every smile, so it is refused at once."""
    if options.match_atm and (model.alpha or (model.alpha1 and model.alpha2)):
        message = "match_atm solves for alpha: do not fix it."
        raise ServiceError.of(422, "invalid_input", message, *where, "match_atm")
    try:
        check_setup(*model_to_fit(model), options.parametrization)
    except PricingError as error:
        if where == ("query",):
            error.field = error.field[-1:]
        raise from_pricing(error, where) from None


def _planned_smile(item: object, index: int, seeds: Seeds) -> Json:
    where = ("body", "smiles", index)
    try:
        smile = validate(QuotedSmile, item, where)
        if (expiry := years(smile.expiry)) is None:
            message = "The expiry must be a positive number of years, or a label such as 6M or 10Y."
            raise ServiceError.of(422, "invalid_input", message, *where, "expiry")
    except ServiceError as error:
        given = item if isinstance(item, dict) else {}
        return {name: _echo(given.get(name)) for name in ("expiry", "tenor")} | {
            "error": error.body
        }
    planned = smile.model_dump(exclude_defaults=True) | {"expiry": expiry}
    # Expiries that are counts of days drift from one day to the next.
    column = seeds.get(node_key(expiry, smile.tenor)[1], {})
    nearest = min(column, key=lambda other: abs(other - expiry), default=math.inf)
    return (
        planned | {"initial": column[nearest]}
        if abs(nearest - expiry) < 0.02 + 0.1 * expiry
        else planned
    )


def _echo(value: object) -> float | str | None:
    if isinstance(value, str):
        return value[:100]
    return float(value) if isinstance(value, int | float) and abs(value) < 1e300 else None
