"""The calibration of one smile."""

from fastapi import APIRouter

from app.http.errors import Json, ServiceError
from app.http.work import Work, WorkRoute
from app.translate import core_numerics, model_to_fit, result_json
from pricing import PricingError, calibrate
from pricing.calibration.fitter import Fitter
from schemas.calibration import CalibrationRequest, CalibrationResponse, FitRequest
from schemas.models import ModelToFit

router = APIRouter(prefix="/v1", route_class=WorkRoute, tags=["calibration"])


@router.post("/calibrate", response_model=CalibrationResponse, name="calibrate")
def calibrate_smile(request: CalibrationRequest) -> Work:
    """Fit a model to one smile. The parameters that `model` gives are held fixed."""
    arguments: Json = vars(request) | {"numerics": core_numerics(request.numerics)}
    model_type, fixed = model_to_fit(arguments.pop("model"))
    if initial := request.initial:
        if initial.type not in (None, model_type.type):
            message = f"initial is a {initial.type} model, but a {model_type.type} one is fitted."
            raise ServiceError.of(422, "invalid_input", message, "body", "initial", "type")
        not_numbers = {"type", "method", "boundary", "correction", "tails"}
        arguments["initial"] = initial.model_dump(exclude_none=True, exclude=not_numbers)

    # Risk to quotes takes a Jacobian for each of them.
    seconds = fit_seconds(request, request.model) * (
        1 + request.quote_sensitivities * _quote_count(request) / 50
    )
    return Work(seconds, lambda: result_json(calibrate(model_type, fixed=fixed, **arguments)))


def fit_seconds(request: FitRequest, model: ModelToFit) -> float:
    """Zero for a model that will be refused."""
    model_type, fixed = model_to_fit(model)
    numerics = core_numerics(request.numerics)
    try:
        fitter = Fitter(model_type, fixed=fixed, match_atm=request.match_atm, numerics=numerics)
    except PricingError:
        return 0.0
    return fitter.estimated_seconds(_quote_count(request) + (200 if request.cms_vol else 0))


def _quote_count(request: FitRequest) -> int:
    return len(request.strikes or request.offsets or ()) + (request.atm_vol is not None)
