"""JSON in and out."""

import json
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import orjson
import pydantic_core
from pydantic import BaseModel, ValidationError
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from app.http.errors import Location, ServiceError, from_validation

Schema = TypeVar("Schema", bound=BaseModel)

MAX_BODY_BYTES = 16 * 2**20
# Once parsed, a value can take fifty times the bytes that it came in.
MAX_VALUES, MAX_FIELDS = 1_200_000, 400_000


async def read_body(request: Request, reserve: Callable[[int], None]) -> bytes:
    """`reserve` hears of each chunk's size, and raises if there is no room for it."""
    too_large = int(request.headers.get("content-length", 0)) > MAX_BODY_BYTES
    chunks, size = [], 0
    try:
        if not too_large:
            async for chunk in request.stream():
                if too_large := (size := size + len(chunk)) > MAX_BODY_BYTES:
                    break
                reserve(len(chunk))
                chunks.append(chunk)
    except ClientDisconnect:
        raise ServiceError.of(400, "incomplete_body", "The body was cut short.", "body") from None
    if too_large:
        message = f"The body is over {MAX_BODY_BYTES // 2**20} MB. Split the request."
        raise ServiceError.of(413, "body_too_large", message, "body")
    return b"".join(chunks)


def parse_json(body: bytes) -> Any:
    """Takes UTF-16 and a byte-order mark too, as Windows tools write them.

    NaN and Infinity pass, so that validation can name their field. Nesting stops at 200 levels.
    """
    if len(body) > MAX_FIELDS and (
        body.count(b",") + body.count(b"[") > MAX_VALUES
        or body.count(b":") + body.count(b"{") > MAX_FIELDS
    ):
        message = (
            f"The body has over {MAX_VALUES} values or {MAX_FIELDS} fields. Split the request."
        )
        raise ServiceError.of(413, "body_too_large", message, "body")
    try:
        encoding = json.detect_encoding(body)
        return pydantic_core.from_json(body if encoding == "utf-8" else body.decode(encoding))
    except ValueError as error:
        message = f"The body is not valid JSON: {error}. /docs has an example for each route."
        raise ServiceError.of(422, "json_invalid", message, "body") from None


def validate(schema: type[Schema], data: Any, where: Location = ("body",)) -> Schema:
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        raise from_validation(error, data, where) from None


def to_json(content: Any) -> bytes:
    """NumPy arrays and dataclasses are written directly, and NaN as null."""
    return orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY)


def json_response(
    content: Any, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    return Response(to_json(content), status, headers, media_type="application/json")
