"""Between the wire's objects and the core's."""

import copy
from typing import Any

from app.http.errors import Json
from app.http.held import Cubes, Held, held
from pricing import Cube, Model, Numerics, Smile
from pricing.models.base import MODEL_TYPES
from schemas import models
from schemas.cubes import CubeResult
from schemas.points import CubePoint
from schemas.prices import ModelRequest
from schemas.risk import ArbitrageRequest

_ECHOES = frozenset(("quotes", "strikes", "ids"))  # what a result keeps of its request


def core_model(model: models.Model) -> Model:
    return Model.from_json(vars(model))


def core_cube(result: CubeResult) -> Cube:
    return Cube.from_json(result.model_dump(exclude={"summary"}, exclude_unset=True))


def core_numerics(numerics: models.Numerics | None) -> Numerics | None:
    return Numerics(**vars(numerics)) if numerics else None


def smile_of(
    request: ModelRequest | ArbitrageRequest | CubePoint, cubes: Cubes
) -> tuple[Smile, Json]:
    """The smile, and the fields in which a response says how it was priced."""
    if isinstance(request, CubePoint):
        smile, how = _smile_at(request, held(cubes, request.cube))
    else:
        assert request.model is not None
        numerics = core_numerics(request.numerics)
        model = core_model(request.model)
        smile, how = (
            model.smile(forward=request.forward, expiry=request.expiry, numerics=numerics),
            {},
        )
    if smile.model and smile.model.type in MODEL_TYPES:
        how["model"] = smile.model.to_json() | {"method": smile.method}
    if smile.numerics and (
        used := {n: v for n, v in vars(smile.numerics).items() if v is not None}
    ):
        how["numerics"] = used
    return smile, how


def _smile_at(point: CubePoint, found: Held) -> tuple[Smile, Json]:
    loaded = found.loaded
    located = loaded.locate(point.expiry, point.tenor, point.interpolation, point.looks_back)
    smile = loaded.smile(located, point.forward)
    if found.warnings:
        smile = copy.copy(smile)
        smile.warnings += found.warnings
    how: Json = {"cube": loaded.reference, "forward": smile.forward}
    if point.looks_back:
        how["expiry"] = smile.expiry
    if located.annuity is not None:
        how["curve_annuity"] = located.annuity
    return smile, how


def model_to_fit(model: models.ModelToFit) -> tuple[type[Model], Json]:
    """The type, and the arguments to hold fixed."""
    given = vars(model)
    fixed = {
        name: given[name] for name in models.ModelToFit.model_fields if given[name] is not None
    }
    return MODEL_TYPES[fixed.pop("type")], fixed


def result_json(result: Any) -> Json:
    """The fields of one of the core's results, without those that were not asked for."""
    fields = {
        name: value
        for name in result.__slots__
        if (value := getattr(result, name)) is not None and name not in _ECHOES
    }
    if "model" in fields:
        fields["model"] = fields["model"].to_json()
    return fields
