"""Between the wire's objects and the core's."""

from app.errors import Json
from pricing import Model, Numerics, Quotes, Smile
from pricing.models import MODEL_TYPES
from schemas import models
from schemas.prices import SmileRequest


def core_model(model: models.Model) -> Model:
    fields = dict(vars(model))
    return MODEL_TYPES[fields.pop("type")](**fields)


def model_json(model: Model, method: str | None = None) -> Json:
    return {"type": model.type, **vars(model), "method": method or model.method}


def core_numerics(numerics: models.Numerics | None) -> Numerics | None:
    return Numerics(**vars(numerics)) if numerics else None


def smile_of(request: SmileRequest) -> tuple[Smile, Json]:
    """The smile, and the fields in which a response says how it was priced."""
    model = core_model(request.model)
    smile = model.smile(
        forward=request.forward,
        expiry=request.expiry,
        numerics=core_numerics(request.numerics),
        strikes=request.strikes,
    )
    how = {"model": model_json(model, smile.method)}
    if smile.numerics and (
        used := {n: v for n, v in vars(smile.numerics).items() if v is not None}
    ):
        how["numerics"] = used
    return smile, how


def quotes_json(quotes: Quotes) -> Json:
    return {
        name: value for name in quotes.__slots__ if (value := getattr(quotes, name)) is not None
    }
