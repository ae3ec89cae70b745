"""Running a plan: in pieces for a job, or whole for the command line."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import asdict

import orjson

from app.cubes.caps import PlannedCaps
from app.cubes.piece import Piece
from app.cubes.plan import cube_quotes
from app.http.errors import Json
from pricing import Cube, FailedNode
from pricing.market.fitting import CubeFitter, stages
from pricing.market.grid import Grid
from pricing.market.nodes import Fault
from pricing.market.stored import node_from_json, node_json

_log = logging.getLogger("sabr.jobs")


class PlannedCube:
    def __init__(self, plan: Json) -> None:
        self._fitter, self._quotes = CubeFitter.from_options(plan["options"]), cube_quotes(plan)
        self.save_as: str | None = plan.get("save_as")

    def pieces(self) -> list[Piece]:
        """Of a second or so each, and enough of them to share out."""
        pieces, solve = [], self._fitter.fitter.solve_seconds
        for borrows, indices in zip((False, True), stages(self._quotes.smiles), strict=True):
            size = (1 if solve > 2 else 2) if solve else min(max(len(indices) // 8, 4), 16)
            pieces += [Piece(borrows, indices[i : i + size]) for i in range(0, len(indices), size)]
        return pieces

    def seconds(self) -> float:
        """About how long one worker takes."""
        fitted = [smile for smile in self._quotes.smiles if not isinstance(smile, FailedNode)]
        return len(fitted) * self._fitter.fitter.usual_seconds()

    def run_piece(self, indices: Iterable[int], lent: Iterable[Json]) -> list[Json]:
        """`lent` are the nodes whose shapes a smile with only its ATM quote may borrow."""
        lenders, nodes = Grid(map(node_from_json, lent)), []
        for index in indices:
            quotes = self._quotes.smiles[index]
            try:
                nodes.append(self._fitter.fit_node(quotes, index, lenders))
            except Exception:
                _log.exception("A smile could not be fitted.")
                message = "The fit failed unexpectedly; the worker's log has the cause."
                fault = Fault("internal_error", f"{message} Try another method.", ("smiles", index))
                nodes.append(FailedNode(quotes.expiry, quotes.tenor, [fault]))
        return [node_json(node) for node in nodes]

    def result(self, nodes: Iterable[Json]) -> Json:
        """From every piece's nodes, in the order of the request."""
        cube = self._fitter.assemble([node_from_json(node) for node in nodes], self._quotes)
        result: Json = orjson.loads(cube.to_json())
        return result

    def fit(self, on_progress: Callable[[int], object] | None = None) -> Json:
        """The result that a job would give, in this process."""
        result: Json = orjson.loads(self._fitter.fit_cube(self._quotes, on_progress).to_json())
        return result


def planned_fit(plan: Json) -> PlannedCube | PlannedCaps:
    return PlannedCaps(plan) if "caps" in plan else PlannedCube(plan)


def storable(result: Json) -> tuple[Json, list[Json]]:
    """A result with its format stated, and a warning of failed nodes. Raises if none can price."""
    cube = Cube.from_json(result)
    cube.grid.check_can_price()
    return result | {"format_version": cube.format_version}, [asdict(gap) for gap in cube.gaps]
