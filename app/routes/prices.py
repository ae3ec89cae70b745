"""Prices, densities and implied vols."""

from fastapi import APIRouter

from app.http.errors import Json
from app.http.held import Cubes
from app.http.work import Work, WorkRoute
from app.routes.common import takes_a_cube
from app.translate import core_model, result_json, smile_of
from pricing import convert_quotes, looking_back
from schemas import examples
from schemas.caps import LookingBackRequest, LookingBackResponse
from schemas.points import (
    PointDensity,
    PointPrices,
    PriceAtPoint,
    SmileAtPoint,
)
from schemas.prices import (
    DensityResponse,
    ImpliedVolRequest,
    PriceRequest,
    PriceResponse,
    QuotesResponse,
    SmileRequest,
)

router = APIRouter(prefix="/v1", route_class=WorkRoute, tags=["prices"])


@router.post("/price", response_model=PriceResponse | PointPrices, **takes_a_cube(examples.SMILE))
def price(request: PriceRequest | PriceAtPoint, cubes: Cubes) -> Work:
    """Prices and implied vols of options from a model, or from a point of a stored cube."""
    smile, how = smile_of(request, cubes)

    def run() -> Json:
        quotes = smile.quote(
            request.strikes,
            option_type=request.option_type,
            annuity=request.annuity,
            black_shift=request.black_shift,
        )
        return how | result_json(quotes)

    return Work(2e-5 + smile.estimated_seconds(len(request.strikes)), run)


@router.post(
    "/density", response_model=DensityResponse | PointDensity, **takes_a_cube(examples.SMILE)
)
def density(request: SmileRequest | SmileAtPoint, cubes: Cubes) -> Work:
    """The density, the CDF and the point masses of the rate at expiry."""
    smile, how = smile_of(request, cubes)
    # Differences take seven prices for each strike, and a point mass about as long as a thousand.
    seconds = smile.pricer.for_densities().estimated_seconds(8 * len(request.strikes) + 1000)
    return Work(seconds, lambda: how | result_json(smile.distribution(request.strikes)))


@router.post("/implied-vol", response_model=QuotesResponse)
def implied_vol(request: ImpliedVolRequest) -> Work:
    """From prices, normal vols or shifted Black vols to the others."""
    return Work(3e-6 * len(request.strikes), lambda: result_json(convert_quotes(**vars(request))))


@router.post("/looking-back", response_model=LookingBackResponse)
def effective_model(request: LookingBackRequest) -> Work:
    """Willems' effective parameters, for an overnight rate that is compounded over its period."""
    period = request.model_dump(exclude={"model"})
    model = looking_back(core_model(request.model), **period)
    found = {
        "model": model.to_json() | {"method": model.chosen_method().name},
        "expiry": request.end,
    }
    return Work(0.0, lambda: found)
