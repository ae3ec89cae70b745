"""What the routes that use the database, or take files, share."""

import hashlib
from typing import Annotated, Any

from fastapi import Header, Request

from app.http.errors import Json
from app.http.held import Held, held
from app.jobs.access import StoreAccess
from schemas.common import ErrorResponse

IdempotencyKey = Annotated[
    str | None,
    Header(pattern=r"^[ -~]{1,255}$", description="A retry with the same key does nothing twice."),
]


def refusals(**descriptions: str) -> dict[int | str, dict[str, Any]]:
    return {
        int(code[1:]): {"model": ErrorResponse, "description": text}
        for code, text in descriptions.items()
    }


def example_of(body: Json) -> Json:
    """For a route whose body is one of two kinds, of which the explorer would show neither."""
    return {"requestBody": {"content": {"application/json": {"example": body}}}}


def takes_a_cube(example: Json) -> Json:
    """The arguments of a route that takes a model, or else a point of a stored cube."""
    return {
        "openapi_extra": example_of(example),
        "responses": refusals(_404="There is no such cube."),
    }


def body_of(schema: str, example: Json | None = None) -> Json:
    """For a route that reads its own body."""
    content = {"schema": {"$ref": f"#/components/schemas/{schema}"}}
    json = content | {"example": example} if example else content
    return {"requestBody": {"required": True, "content": {"application/json": json}}}


def request_digest(request: Request, body: bytes) -> str:
    """To know a retry by, where a name in it may come to mean another cube."""
    return hashlib.sha256(request.url.query.encode() + b"\n" + body).hexdigest()


def store_of(request: Request) -> StoreAccess:
    access: StoreAccess = request.app.state.store
    return access


def owner_of(request: Request) -> str:
    return str(request.scope.get("sabr.owner", ""))


async def stored_cube(request: Request, reference: str) -> Held:
    return held(await request.app.state.shelf.gather(owner_of(request), [reference]), reference)
