"""Many requests for prices at once."""

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import Any

from fastapi import APIRouter

from app.http.errors import Json, ServiceError, as_refusal
from app.http.held import Cubes
from app.http.wire import validate
from app.http.work import Work, WorkRoute, schema_for
from app.routes.common import example_of
from app.routes.prices import price
from pricing import PricingError, price_many
from pricing.core.stopping import stop_if_asked
from pricing.kernels.vols.units import LARGEST_USUAL_RATE
from pricing.models.base import MODEL_TYPES
from schemas import examples
from schemas.points import MixedBatchRequest, MixedBatchResponse, PriceAtPoint
from schemas.prices import BatchRequest, BatchResponse, PriceRequest

router = APIRouter(prefix="/v1", route_class=WorkRoute, tags=["prices"])

_LEAST_GROUP, _MOST_IN_A_GROUP = 8, 500  # items. One with a warning sends its group the long way.
# By type and name, the methods that have nothing to say of a smile unless a price is missing.
_QUIET = {
    (kind, name): method.name
    for kind, model_type in MODEL_TYPES.items()
    for name in (None, *model_type.methods)
    if (method := model_type.method_named(name)).together and not method.traits.has_holes
}
_Kind = tuple[str, str, int]  # the model's type, its method, and the count of strikes
_Item = tuple[int, Any]  # its place in the batch, and its checked request


@router.post(
    "/price/batch",
    response_model=BatchResponse | MixedBatchResponse,
    openapi_extra=example_of(examples.BATCH),
)
def price_batch(request: BatchRequest | MixedBatchRequest, cubes: Cubes) -> Work:
    """Many price requests at once. One that fails is `{"error": ...}`, and spoils no other."""
    results: dict[int, Json] = {}
    groups: dict[_Kind | None, list[_Item]] = defaultdict(list)
    for index, item in enumerate(request.requests):
        try:
            schema = schema_for(item, PriceRequest, PriceAtPoint)
            asked = validate(schema, item, ("body", "requests", index))
        except ServiceError as error:
            results[index] = _failed(error, index)
        else:
            groups[_kind_of(asked)].append((index, asked))
    works: deque[tuple[Sequence[_Item], Work]] = deque()
    for kind, group in groups.items():
        if kind is None or len(group) < _LEAST_GROUP:
            works += (([item], _alone(item, cubes)) for item in group)
            continue
        for first in range(0, len(group), _MOST_IN_A_GROUP):
            items = group[first : first + _MOST_IN_A_GROUP]
            works.append((items, _together(kind, items, cubes)))

    def run() -> Json:  # Each smile is let go once priced, with any grid or table that it holds.
        while works:
            stop_if_asked()
            items, work = works.popleft()
            results.update(zip((index for index, _ in items), work.run()["results"], strict=True))
        return {"results": [results[index] for index in range(len(results))]}

    return Work(sum(work.seconds for _, work in works), run)


def _kind_of(asked: PriceRequest | PriceAtPoint) -> _Kind | None:
    """That of the items that `price_many` can answer together with this one."""
    if not isinstance(asked, PriceRequest) or asked.numerics or asked.black_shift is not None:
        return None
    model = asked.model
    rates = abs(asked.forward) + getattr(model, "shift", 0.0)
    is_plain = isinstance(asked.option_type, str) and not (model.correction or model.tails)
    method = _QUIET.get((model.type, model.method))
    if method and is_plain and rates <= LARGEST_USUAL_RATE and abs(asked.strikes[0]) <= 1:
        return model.type, method, len(asked.strikes)
    return None


def _together(kind: _Kind, items: Sequence[_Item], cubes: Cubes) -> Work:
    name, method, count = kind
    model_type, requests = MODEL_TYPES[name], [asked for _, asked in items]

    def run() -> Json:
        models = [{n: getattr(asked.model, n) for n in model_type.ranges} for asked in requests]
        columns: Json = {n: [[model[n]] for model in models] for n in model_type.ranges}
        for field in ("forward", "expiry", "annuity", "option_type"):
            columns[field] = [[getattr(asked, field)] for asked in requests]
        try:
            strikes = [asked.strikes for asked in requests]
            quotes = price_many(model_type, method=method, strike=strikes, **columns)
        except PricingError:
            quotes = None
        if quotes is None or quotes.warnings:
            return {"results": [_alone(item, cubes).run()["results"][0] for item in items]}
        rows = zip(models, quotes.time_values, quotes.prices, quotes.normal_vols, strict=True)
        return {
            "results": [
                {"model": {"type": name, "method": method, **model}, "time_values": values}
                | {"prices": prices, "normal_vols": vols, "warnings": []}
                for model, values, prices, vols in rows
            ]
        }

    return Work(len(items) * (2e-5 + 5e-6 * count * len(model_type.vol_names)), run)


def _alone(item: _Item, cubes: Cubes) -> Work:
    index, asked = item
    try:
        work = price(asked, cubes)
    except (ServiceError, PricingError) as error:
        result = _failed(error, index)
        return Work(0.0, lambda: {"results": [result]})

    def run() -> Json:
        try:
            return {"results": [work.run()]}
        except PricingError as error:
            return {"results": [_failed(error, index)]}

    return Work(work.seconds, run)


def _failed(error: ServiceError | PricingError, index: int) -> Json:
    return {"error": as_refusal(error, ("body", "requests", index)).body}
