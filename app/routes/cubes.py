"""Prices from a fitted cube."""

from fastapi import APIRouter

from app.http.errors import Json
from app.http.held import Cubes, held
from app.http.work import RoomyWorkRoute, Work
from app.routes.common import refusals
from app.translate import core_cube, result_json
from pricing.products.swaptions import SwaptionPricing
from schemas.cubes import CubePriceRequest, CubePriceResponse

router = APIRouter(prefix="/v1", route_class=RoomyWorkRoute, tags=["cubes"])


@router.post(
    "/cube/price",
    response_model=CubePriceResponse,
    responses=refusals(_404="There is no such cube."),
)
def price_from_cube(request: CubePriceRequest, cubes: Cubes) -> Work:
    """Swaptions at any expiry, tenor and strike. Vols are flat beyond the outermost nodes."""
    if isinstance(request.cube, str):
        loaded, doubts = held(cubes, request.cube)
        cube, answer = loaded.cube, {"cube": loaded.reference}
    else:
        cube, answer, doubts = core_cube(request.cube), {}, ()
    pricing = SwaptionPricing(cube, request.swaptions, request.interpolation)

    def run() -> Json:
        prices = pricing.prices()
        prices.warnings.extend(doubts)
        return answer | result_json(prices)

    return Work(pricing.estimated_seconds(), run)
