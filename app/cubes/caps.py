"""A fit to caps, as a job: its plan, and its one piece."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict

import orjson

from app.cubes.piece import Piece
from app.http.errors import Json, ServiceError
from pricing import Cube, Curves, Notice
from pricing.market.caps.fitting import CapFitter, caplets_of
from pricing.market.caps.quotes import CapQuotes
from pricing.market.fitting import CubeFitter
from pricing.market.stored import FORMAT_VERSION
from schemas.cubes import CubeOptions, CubeRequest


def plan_caps(request: CubeRequest, warnings: Sequence[Notice], earlier: Cube | None) -> Json:
    """All that can be refused without a fit is refused here."""
    if request.curves is None:
        message = "Caps need curves, for their caplets' forwards."
        raise ServiceError.of(422, "invalid_input", message, "body", "curves")
    plan = request.model_dump(include={"caps", "caplets", "curves", "save_as"}, exclude_none=True)
    plan |= {
        "format_version": FORMAT_VERSION,
        "options": request.model_dump(include=set(CubeOptions.model_fields), exclude_none=True),
        "warnings": [asdict(warning) for warning in warnings],
    }
    fitter = _fitter(plan)
    return plan | ({"seeds": fitter.seeds(earlier)} if earlier else {})


class PlannedCaps:
    """As `PlannedCube`. All the caps are fitted together."""

    def __init__(self, plan: Json) -> None:
        self._plan = plan
        self.save_as: str | None = plan.get("save_as")

    def pieces(self) -> list[Piece]:
        return [Piece(False, [0])]

    def seconds(self) -> float:
        fitter = CubeFitter.from_options(self._plan["options"]).fitter
        return len(self._plan["caps"]) * (0.1 + fitter.solve_seconds)

    def run_piece(self, indices: Iterable[int], lent: Iterable[Json]) -> list[Json]:
        return [self.fit()]

    def result(self, parts: Iterable[Json]) -> Json:
        (result,) = parts
        return result

    def fit(self, on_progress: Callable[[int], object] | None = None) -> Json:
        result: Json = orjson.loads(_fitter(self._plan).fit(self._plan.get("seeds")).to_json())
        return result


def _fitter(plan: Json) -> CapFitter:
    curves = Curves.from_json(plan["curves"])
    quotes = CapQuotes(plan["caps"], [Notice(**warning) for warning in plan["warnings"]])
    caplets = caplets_of(curves, **plan.get("caplets", {}))
    return CapFitter(CubeFitter.from_options(plan["options"]), quotes, curves, caplets)
