"""JSON in and out."""

import json
import zlib
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from typing import Any, TypeVar

import orjson
import pydantic_core
from pydantic import BaseModel, ValidationError
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from app.http.callers import after_body
from app.http.errors import Location, ServiceError, from_validation

Schema = TypeVar("Schema", bound=BaseModel)

MAX_BODY_BYTES = 16 * 2**20
# Once parsed, a value can take fifty times the bytes that it came in.
MAX_VALUES, MAX_FIELDS = 1_200_000, 400_000
LARGE_ROOM = 3  # times those limits, for a body that may hold a whole fitted cube or book


async def read_body(request: Request, reserve: Callable[[int], None], room: int = 1) -> bytes:
    """`reserve` hears each chunk's size, and raises if it cannot fit. `room` scales the limit."""
    most = room * MAX_BODY_BYTES
    too_large = int(request.headers.get("content-length", 0)) > most
    chunks, size = [], 0
    try:
        if not too_large:
            async for chunk in request.stream():
                if too_large := (size := size + len(chunk)) > most:
                    break
                reserve(len(chunk))
                chunks.append(chunk)
    except ClientDisconnect:
        raise ServiceError.of(400, "incomplete_body", "The body was cut short.", "body") from None
    if too_large:
        message = f"The body is over {most // 2**20} MB. Split the request."
        raise ServiceError.of(413, "body_too_large", message, "body")
    after_body.set(request.receive)
    encoding = request.headers.get("content-encoding", "identity").strip().lower()
    if encoding in ("gzip", "x-gzip"):
        return _unzipped(b"".join(chunks), reserve, most)
    if encoding not in ("identity", ""):
        message = "A body may be plain, or packed with gzip."
        raise ServiceError.of(415, "unsupported_encoding", message, "header", "content-encoding")
    return b"".join(chunks)


def _unzipped(packed: bytes, reserve: Callable[[int], None], most: int) -> bytes:
    unpacker = zlib.decompressobj(wbits=31)  # with gzip's header
    try:
        body = unpacker.decompress(packed, most + 1)
    except zlib.error:
        body = b""
    if len(body) > most:
        message = f"The body unpacks to over {most // 2**20} MB. Split the request."
        raise ServiceError.of(413, "body_too_large", message, "body")
    if not unpacker.eof or unpacker.unused_data:
        message = "The body is not one whole gzip stream, as Content-Encoding says."
        raise ServiceError.of(422, "invalid_input", message, "body")
    reserve(len(body))
    return body


def parse_json(body: bytes, room: int = 1) -> Any:
    """Takes UTF-16 and a byte-order mark too, as Windows tools write them.

    NaN and Infinity pass, so that validation can name their field. Nesting stops at 200 levels.
    """
    # A route with more room is for many small objects, whose values are all fields.
    most_values = room * MAX_VALUES
    most_fields = MAX_FIELDS if room == 1 else most_values
    if len(body) > most_fields and (
        body.count(b",") + body.count(b"[") > most_values
        or body.count(b":") + body.count(b"{") > most_fields
    ):
        message = (
            f"The body has over {most_values} values or {most_fields} fields. Split the request."
        )
        raise ServiceError.of(413, "body_too_large", message, "body")
    try:
        encoding = json.detect_encoding(body)
        return pydantic_core.from_json(body if encoding == "utf-8" else body.decode(encoding))
    except ValueError as error:
        message = f"The body is not valid JSON: {error}. /docs has an example for each route."
        raise ServiceError.of(422, "json_invalid", message, "body") from None


def json_field(query: Mapping[str, Any], name: str) -> Any:
    """A query's parameter that holds JSON."""
    try:
        return pydantic_core.from_json(query[name])
    except ValueError as error:
        message = f"This must be JSON, but is not: {error}."
        raise ServiceError.of(422, "json_invalid", message, "query", name) from None


def timestamp(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds")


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
