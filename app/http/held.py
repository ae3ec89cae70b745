"""Stored cubes as a route gets them."""

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Annotated, NamedTuple

from fastapi import Depends

from app.http.errors import ServiceError
from pricing import Cube, Notice
from pricing.market.cube import locate
from pricing.market.located import Located

Key = tuple[str, str]  # an owner, and `name` or `name@version`

_REMEMBERED_POINTS = 512


class LoadedCube:
    """One version, ready to price. A point and its smile take longer to make than to use."""

    def __init__(self, reference: str, document: str) -> None:
        self.reference, self.size, self.cube = reference, len(document), Cube.from_json(document)
        self.cube.grid.check_can_price()
        self.locate = lru_cache(_REMEMBERED_POINTS)(partial(locate, self.cube))
        self.smile = lru_cache(_REMEMBERED_POINTS)(Located.smile)


class Held(NamedTuple):
    loaded: LoadedCube
    warnings: tuple[Notice, ...] = ()


def _given_by_the_route() -> None:
    """`WorkRoute` passes the cubes itself. This only keeps them out of the OpenAPI document."""


# By the reference in the request. In a batch, one that is missing spoils only its own items.
Cubes = Annotated[Mapping[str, Held | ServiceError], Depends(_given_by_the_route)]


def held(cubes: Cubes, reference: str) -> Held:
    if isinstance(found := cubes[reference], ServiceError):
        raise ServiceError(found.status, found.details, found.headers)
    return found
