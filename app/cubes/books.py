"""A book to value: at once, or in pieces as a job."""

import math
from collections.abc import Iterable
from typing import Any

import orjson
import pydantic_core
from pydantic import TypeAdapter

from app.cubes.files import Files
from app.cubes.piece import Piece
from app.http.errors import Json, ServiceError
from app.http.wire import json_field, validate
from app.translate import result_json
from pricing import Cube, Curves, Scenario, read_trades
from pricing.market.stored import FORMAT_VERSION
from pricing.products.parts import joined
from pricing.products.portfolio import Valuation
from schemas.common import CubeReference
from schemas.portfolio import MAX_CUBES, PortfolioQuery, PortfolioRequest

BookCubes = dict[str | None, Cube]  # by the names that trades use, with the book's own under None

_REFERENCE: TypeAdapter[str] = TypeAdapter(CubeReference)
_JSON_IN_A_QUERY = {"scenarios", "curves", "fixings", "cms_limits"}
MAX_PNLS = 5_000_000
_PIECE_SECONDS, _MOST_PIECES = 3.0, 256


def request_from_csv(files: Files, query: Json) -> PortfolioRequest:
    fields = validate(PortfolioQuery, query, ("query",)).model_dump(exclude_none=True)
    fields |= {name: json_field(fields, name) for name in fields.keys() & _JSON_IN_A_QUERY}
    trades = read_trades(files, sheet=fields.pop("sheet", None))
    return validate(PortfolioRequest, fields | {"trades": trades})


def options_of(request: PortfolioRequest) -> Json:
    if len(request.trades) * len(request.scenarios) > MAX_PNLS:
        message = f"Trades times scenarios are over {MAX_PNLS}. Split the request."
        raise ServiceError.of(422, "work_limit", message, "body", "scenarios")
    names = {"risk", "interpolation", *_JSON_IN_A_QUERY}
    return request.model_dump(include=names, exclude_none=True)


def names_in(request: PortfolioRequest) -> list[str]:
    """Those of the stored cubes that its trades name themselves."""
    trades: list[Any] = request.trades
    given = (trade.get("cube") for trade in trades if isinstance(trade, dict) and "cube" in trade)
    names = {name: None for name in given if isinstance(name, str) and name not in request.cubes}
    if len(names) > MAX_CUBES:
        message = f"The trades name {len(names)} cubes, and a book may have {MAX_CUBES}."
        raise ServiceError.of(422, "work_limit", message, "body", "trades")
    return [name for name in names if _REFERENCE.validator.isinstance_python(name)]


def valuation(cubes: BookCubes, options: Json) -> Valuation:
    named = {name: cube for name, cube in cubes.items() if name is not None}
    built = {"scenarios": [Scenario(**scenario) for scenario in options["scenarios"]]}
    curves = Curves.from_json(options["curves"]) if "curves" in options else None
    return Valuation(cubes.get(None), cubes=named, **{**options, **built, "curves": curves})


def plan_book(cubes: BookCubes, options: Json, trades: list[Any], answer: Json) -> Json:
    """It holds the cubes themselves, which may be deleted meanwhile. `answer` starts the result."""
    seconds = valuation(cubes, options).estimated_seconds(trades)
    distinct = list(dict.fromkeys(cubes.values()))
    count = min(max(math.ceil(seconds / _PIECE_SECONDS), 2), _MOST_PIECES)
    return {
        "format_version": FORMAT_VERSION,
        "kind": "portfolio",
        "cubes": [orjson.loads(cube.to_json()) for cube in distinct],
        "names": [[name, distinct.index(cube)] for name, cube in cubes.items()],
        "options": options,
        # Unchecked trades may hold integers that orjson cannot write.
        "trades": orjson.loads(pydantic_core.to_json(trades, inf_nan_mode="strings")),
        "piece_size": max(math.ceil(len(trades) / count), 1),
        "answer": answer,
        "seconds": seconds,
    }


class PlannedBook:
    """As `PlannedCube`. A piece has one index: that of its first trade."""

    def __init__(self, plan: Json) -> None:
        self._plan, self._size = plan, plan["piece_size"]
        self.save_as = None

    def pieces(self) -> list[Piece]:
        firsts = range(0, max(len(self._plan["trades"]), 1), self._size)
        return [Piece(False, [first]) for first in firsts]

    def seconds(self) -> float:
        return float(self._plan["seconds"])

    def run_piece(self, indices: Iterable[int], lent: Iterable[Json]) -> list[Json]:
        distinct = [Cube.from_json(cube) for cube in self._plan["cubes"]]
        cubes = {name: distinct[place] for name, place in self._plan["names"]}
        own, trades = valuation(cubes, self._plan["options"]), self._plan["trades"]
        return [result_json(own.of(trades[first : first + self._size], first)) for first in indices]

    def result(self, parts: Iterable[Json]) -> Json:
        return {**self._plan["answer"], **joined(list(parts))}
