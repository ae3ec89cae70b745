"""Greeks, CMS, arbitrage checks and the comparison of models."""

from typing import get_args

from fastapi import APIRouter

import pricing
from app.http.errors import Json, ServiceError, from_pricing
from app.http.held import Cubes
from app.http.work import Work, WorkRoute
from app.routes.calibration import fit_seconds
from app.routes.common import takes_a_cube
from app.translate import core_numerics, model_to_fit, result_json, smile_of
from pricing.calibration.comparison import appraise
from schemas import examples
from schemas.points import ArbitrageAtPoint, CmsAtPoint, GreeksAtPoint, PointCms, PointGreeks
from schemas.risk import (
    ArbitrageRequest,
    ArbitrageResponse,
    Candidate,
    CmsRequest,
    CmsResponse,
    ComparisonRequest,
    ComparisonResponse,
    GreeksRequest,
    GreeksResponse,
    StandardCandidate,
)

router = APIRouter(prefix="/v1", route_class=WorkRoute, tags=["risk"])


@router.post("/greeks", response_model=GreeksResponse | PointGreeks, **takes_a_cube(examples.SMILE))
def greeks(request: GreeksRequest | GreeksAtPoint, cubes: Cubes) -> Work:
    """Delta, gamma, vega and the rest, and the sensitivity to each parameter."""
    smile, how = smile_of(request, cubes)
    names = ("strikes", "option_type", "annuity", "forward_bump")
    arguments = {name: getattr(request, name) for name in names}
    smiles = (
        25 if smile.numerics else 150
    )  # Bumped formulas skip the checks that make the estimate.
    return Work(
        smiles * smile.estimated_seconds(len(request.strikes) + 10),
        lambda: how | result_json(pricing.greeks(smile, **arguments)),
    )


@router.post("/cms", response_model=CmsResponse | PointCms, **takes_a_cube(examples.CMS))
def cms(request: CmsRequest | CmsAtPoint, cubes: Cubes) -> Work:
    """The variance by static replication, and with `swap` the CMS rate, caplets and floorlets."""
    smile, how = smile_of(request, cubes)
    swap = pricing.SwapTerms(**vars(request.swap)) if request.swap else None
    limits = (request.limits[0], request.limits[1]) if request.limits else None

    def run() -> Json:
        return how | result_json(
            pricing.cms(smile, limits=limits, swap=swap, strikes=request.strikes)
        )

    return Work(4 * smile.estimated_seconds(2000), run)


@router.post("/arbitrage", response_model=ArbitrageResponse, **takes_a_cube(examples.ARBITRAGE))
def arbitrage(request: ArbitrageRequest | ArbitrageAtPoint, cubes: Cubes) -> Work:
    """Negative densities, call spreads, parity, mass and mean, of a model or of raw quotes."""
    quoted = any(
        vars(request).get(kind) is not None for kind in ("prices", "normal_vols", "black_vols")
    )
    count = len(request.strikes or ())
    if isinstance(request, ArbitrageAtPoint) or (request.model is not None and not quoted):
        smile, how = smile_of(request, cubes)
        return Work(
            3 * smile.estimated_seconds(count + 600),
            lambda: how | result_json(pricing.check_smile(smile, request.strikes)),
        )
    if request.model is not None or not (quoted and count):
        message = "Give either a model, or strikes with one of prices, normal_vols and black_vols."
        raise ServiceError.of(422, "invalid_input", message, "body")
    arguments = request.model_dump(exclude={"model", "numerics"})
    return Work(5e-6 * count, lambda: result_json(pricing.check_quotes(**arguments)))


@router.post("/compare", response_model=ComparisonResponse)
def compare(request: ComparisonRequest) -> Work:
    """Fit several models to one smile. One that fails has an `error`, and spoils no other."""
    arguments: Json = vars(request) | {"numerics": core_numerics(request.numerics)}
    chosen = arguments.pop("models") or get_args(StandardCandidate)
    candidates = [_standard(c, request) if isinstance(c, str) else c for c in chosen]

    def run() -> Json:
        results, faults = [], []
        for candidate in candidates:
            model_type, fixed = model_to_fit(candidate)
            try:
                result = result_json(
                    appraise(
                        model_type,
                        fixed=fixed,
                        parametrization=candidate.parametrization,
                        **arguments,
                    )
                )
            except pricing.PricingError as error:
                result = {"error": from_pricing(error).body}
                faults.append(error)
            results.append({"name": candidate.name or candidate.type} | result)
        # When every model fails for one reason that is not of the model, the quotes are at fault.
        if (
            len(faults) == len(results)
            and len(set(map(str, faults))) == 1
            and faults[0].field[:1] not in (("model",), ("strikes",))
        ):
            raise faults[0]
        return {"results": results}

    return Work(4 * sum(fit_seconds(request, candidate) for candidate in candidates), run)


def _standard(name: str, request: ComparisonRequest) -> Candidate:
    if name == "shifted":  # The market's 3%, or enough to keep every rate 1% clear of the barrier.
        strikes = request.strikes or [request.forward + offset for offset in request.offsets or ()]
        shift = max(0.03, round(0.01 - min([*strikes, request.forward]), 4))
        return Candidate(name=name, type="shifted", shift=min(shift, 1e6))
    if name == "reduced_mixture":
        return Candidate(name=name, type="mixture", parametrization="reduced")
    return Candidate.model_validate({"name": name, "type": name})
