"""The calibration of one smile."""

from dataclasses import asdict

from fastapi import APIRouter

from app.errors import Json, ServiceError
from app.translate import core_numerics, model_json
from app.work import Work, WorkRoute
from pricing import calibrate
from pricing.models import MODEL_TYPES
from schemas.calibration import CalibrationRequest, CalibrationResponse

router = APIRouter(route_class=WorkRoute, tags=["calibration"])


@router.post("/calibrate", response_model=CalibrationResponse, name="calibrate")
def calibrate_smile(request: CalibrationRequest) -> Work:
    """Fit a model to one smile. The parameters that `model` gives are held fixed."""
    arguments: Json = vars(request) | {"numerics": core_numerics(request.numerics)}
    fixed = arguments.pop("model").model_dump(exclude_none=True)
    model_type = MODEL_TYPES[fixed.pop("type")]
    if initial := request.initial:
        if initial.type not in (None, model_type.type):
            message = f"initial is a {initial.type} model, but a {model_type.type} one is fitted."
            raise ServiceError.of(422, "invalid_input", message, "body", "initial", "type")
        not_numbers = {"type", "method", "boundary"}
        arguments["initial"] = initial.model_dump(exclude_none=True, exclude=not_numbers)

    def run() -> Json:
        fit = calibrate(model_type, fixed=fixed, **arguments)
        return asdict(fit) | {"model": model_json(fit.model)}

    return Work(0.01 * len(request.strikes), run)
