"""One number from a stored cube, as plain text, for a spreadsheet's WEBSERVICE function."""

import math
from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import PlainTextResponse

from app.http.errors import ServiceError, from_pricing
from app.routes.common import refusals, stored_cube
from app.routes.stored import Reference
from pricing import InvalidInputError, Notice, PricingError, Smile
from pricing.market.reading.one_smile import typed_rate
from schemas.stored import CellQuery, PriceQuery, VolQuery

router = APIRouter(prefix="/v1/cubes", tags=["spreadsheets"])

# From the smile, the strike and the curves' annuity, to the number and its warnings.
Answer = Callable[[Smile, float, float | None], tuple[float, list[Notice]]]

_AS_TEXT: dict[str, Any] = {
    "response_class": Response,
    "responses": refusals(_404="There is no such cube.") | {200: {"content": {"text/plain": {}}}},
}


@router.get("/{name}/vol", **_AS_TEXT)
async def get_vol(
    request: Request, name: Reference, query: Annotated[VolQuery, Query()]
) -> Response:
    """One vol, as a decimal. The codes of any warnings are in the header X-Warnings."""

    def answer(smile: Smile, strike: float, annuity: float | None) -> tuple[float, list[Notice]]:
        shift = typed_rate(query.black_shift, "black_shift") if query.black_shift else None
        quotes = smile.quote(strike, black_shift=shift)
        vols = quotes.normal_vols if quotes.black_vols is None else quotes.black_vols
        return float(vols[0]), quotes.warnings

    return await _cell(request, name, query, answer)


@router.get("/{name}/price", **_AS_TEXT)
async def get_price(
    request: Request, name: Reference, query: Annotated[PriceQuery, Query()]
) -> Response:
    """One price, for a unit of notional. The codes of any warnings are in the header X-Warnings."""

    def answer(smile: Smile, strike: float, annuity: float | None) -> tuple[float, list[Notice]]:
        if (factor := annuity if query.annuity == "curves" else query.annuity) is None:
            raise InvalidInputError("The cube has no curves. Give the annuity.", "annuity")
        quotes = smile.quote(strike, option_type=query.option_type, annuity=factor)
        return float(quotes.prices[0]), quotes.warnings

    return await _cell(request, name, query, answer)


async def _cell(request: Request, name: str, query: CellQuery, answer: Answer) -> Response:
    await request.app.state.readiness.wait()
    loaded, doubts = await stored_cube(request, name)

    def work() -> tuple[float, list[Notice]]:
        expiry, tenor = (text.replace(",", ".") for text in (query.expiry, query.tenor))
        located = loaded.locate(expiry, tenor, query.interpolation, None)
        smile = loaded.smile(
            located, typed_rate(query.forward, "forward") if query.forward else None
        )
        return answer(smile, typed_rate(query.strike, "strike", smile.forward), located.annuity)

    try:
        value, warnings = await request.app.state.scheduler.in_thread(0.01, work)
    except PricingError as error:
        raise from_pricing(error, ("query",)) from None
    warnings = [*warnings, *doubts]
    if math.isnan(value) or (query.strict and warnings):
        details = [{"loc": ["query"], "msg": w.message, "type": w.code} for w in warnings]
        raise (
            ServiceError(422, details)
            if details
            else ServiceError.of(422, "no_vol", "There is no such number.", "query")
        )
    headers = {"X-Cube": loaded.reference, "Cache-Control": "no-store"}
    codes = " ".join(dict.fromkeys(warning.code for warning in warnings))
    return PlainTextResponse(
        repr(value), headers=headers | ({"X-Warnings": codes} if codes else {})
    )
