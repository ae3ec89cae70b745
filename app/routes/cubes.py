"""Prices from a fitted cube."""

from collections import defaultdict

import numpy as np
from fastapi import APIRouter

from app.http.errors import Json, ServiceError
from app.http.work import Work, WorkRoute
from app.translate import core_model
from pricing import Notice, PricingError, Smile, convert_quotes
from pricing.core.checks import EXPIRY
from pricing.market.interpolation import Cube, years
from schemas.cubes import CubePriceRequest, CubePriceResponse, CubeResult, FittedSmile, Swaption

router = APIRouter(prefix="/v1", route_class=WorkRoute, tags=["jobs"])

Point = tuple[float, float, float | None]  # expiry, tenor and forward


@router.post("/cube/price", response_model=CubePriceResponse)
def price_from_cube(request: CubePriceRequest) -> Work:
    """Swaptions at any expiry, tenor and strike. Vols are flat beyond the outermost nodes."""
    nodes = _nodes(request.cube)
    cube, points = Cube(nodes), defaultdict(list)
    for index, swaption in enumerate(request.swaptions):
        points[_point(swaption, index)].append(index)
    # A grid is solved once however often it is read, but paths are run again each time.
    reads = [
        (smile, len(group))
        for point, group in points.items()
        for _, smile in cube.neighbours(*point[:2])
    ]
    once = {smile: count for smile, count in reads if smile.method != "monte_carlo"}
    again = [read for read in reads if read[0] not in once]
    seconds = sum(smile.estimated_seconds(count) for smile, count in [*once.items(), *again])
    skipped = len(request.cube.smiles) - len(nodes)
    return Work(
        seconds + 2e-4 * len(request.swaptions),
        lambda: _price(cube, points, request.swaptions, skipped),
    )


def _nodes(result: CubeResult) -> list[tuple[float, Smile]]:
    nodes = []
    for index, node in enumerate(result.smiles):
        if isinstance(node, FittedSmile) and (tenor := years(node.tenor)):
            try:
                nodes.append(
                    (tenor, core_model(node.model).smile(forward=node.forward, expiry=node.expiry))
                )
            except PricingError as error:
                error.field = ("cube", "smiles", index, *error.field)
                raise
    return nodes


def _point(swaption: Swaption, index: int) -> Point:
    expiry, tenor = years(swaption.expiry), years(swaption.tenor)
    if expiry is None or tenor is None:
        message = "Give a positive number of years, or a label such as 6M or 10Y."
        raise ServiceError.of(
            422,
            "invalid_input",
            message,
            "body",
            "swaptions",
            index,
            "tenor" if expiry else "expiry",
        )
    return EXPIRY.check(expiry, "swaptions", index, "expiry"), tenor, swaption.forward


def _price(
    cube: Cube, points: dict[Point, list[int]], swaptions: list[Swaption], skipped: int
) -> Json:
    strikes = np.array([swaption.strike for swaption in swaptions])
    forwards, vols, values = np.empty((3, strikes.size))
    outside = []
    for (expiry, tenor, given), group in points.items():
        forwards[group] = forward = cube.forward(expiry, tenor) if given is None else given
        found = cube.normal_vols(expiry, tenor, strikes[group], forward=forward)
        vols[group] = found = np.where(found < 1e6, found, np.nan)
        values[group] = convert_quotes(
            forward=forward, expiry=expiry, strikes=strikes[group], normal_vols=found
        ).time_values
        outside += [] if cube.covers(expiry, tenor) else group
    signs = np.array([1.0 if swaption.option_type == "call" else -1.0 for swaption in swaptions])
    prices = [s.annuity for s in swaptions] * (
        values + np.maximum(signs * (forwards - strikes), 0.0)
    )

    warnings = [
        Notice(code, f"{len(affected)} swaption(s), the first at index {min(affected)}: {reason}")
        for code, affected, reason in (
            ("extrapolated", outside, "beyond the outermost nodes, whose vols are held flat."),
            (
                "no_vol",
                np.flatnonzero(np.isnan(vols)).tolist(),
                "a nearby node's model has no vol so far from its forward.",
            ),
        )
        if affected
    ]
    if skipped:
        warnings.append(
            Notice(
                "missing_nodes",
                f"{skipped} smile(s) have no model or no tenor, and are passed over.",
            )
        )
    return {
        "forwards": forwards,
        "normal_vols": vols,
        "time_values": values,
        "prices": prices,
        "warnings": warnings,
    }
