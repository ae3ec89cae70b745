"""Prices from a fitted cube."""

from fastapi import APIRouter

from app.http.work import Work, WorkRoute
from app.translate import core_cube, result_json
from pricing.products.swaptions import SwaptionPricing
from schemas.cubes import CubePriceRequest, CubePriceResponse

router = APIRouter(prefix="/v1", route_class=WorkRoute, tags=["jobs"])


@router.post("/cube/price", response_model=CubePriceResponse)
def price_from_cube(request: CubePriceRequest) -> Work:
    """Swaptions at any expiry, tenor and strike. Vols are flat beyond the outermost nodes."""
    pricing = SwaptionPricing(core_cube(request.cube), request.swaptions)
    return Work(pricing.estimated_seconds(), lambda: result_json(pricing.prices()))
