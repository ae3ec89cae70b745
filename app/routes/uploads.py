"""What the routes that take files, or give them, share."""

from typing import Any

import orjson
from fastapi import Request, Response
from pydantic import BaseModel
from python_multipart import FormParser
from python_multipart.multipart import parse_options_header

from app.cubes.files import Files
from app.cubes.write_csv import result_csv
from app.http.errors import Json, ServiceError
from app.http.scheduler import SECONDS_PER_BYTE
from app.http.wire import to_json
from app.routes.common import body_of
from pricing import Cube
from pricing.market.reading.source import MAX_SOURCES

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
AS_FILES: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}, XLSX: {}}}}
_MULTIPART = "multipart/form-data"
_FILE_TYPES = (
    "text/csv", "application/csv", "text/tab-separated-values", "application/vnd.ms-excel", XLSX,
    _MULTIPART,
)  # fmt: skip
_PACKING = 50  # A workbook takes so much longer to read than JSON of its size.


def takes_files(schema: str | None, query: type[BaseModel], csv_example: str) -> Json:
    """For the OpenAPI document. `schema` is that of the JSON that the route takes too."""
    described: Json = (
        body_of(schema) if schema else {"requestBody": {"required": True, "content": {}}}
    )
    file = {"type": "string", "format": "binary"}
    files = {"type": "object", "properties": {"files": {"type": "array", "items": file}}}
    described["requestBody"]["content"] |= {
        "text/csv": {"schema": {"type": "string"}, "example": csv_example},
        XLSX: {"schema": file},
        _MULTIPART: {"schema": files},
    }
    note = {"description": "Only with a file."} if schema else {}
    described["parameters"] = [
        {"name": name, "in": "query", **note, "schema": field}
        for name, field in query.model_json_schema()["properties"].items()
    ]
    return described


def query_of(request: Request) -> Json:
    query = request.query_params
    if repeated := [name for name in query if len(query.getlist(name)) > 1 and name != "sheet"]:
        message = "This is given twice. Keep one."
        raise ServiceError.of(422, "invalid_input", message, "query", repeated[0][:60])
    return {name: query.getlist(name) if name == "sheet" else query[name] for name in query}


def file_query(request: Request, schema: type[BaseModel]) -> Json | None:
    """The query, if the body is a file. Beside JSON it may hold defaults, as /docs sends them."""
    kind = request.headers.get("content-type", "").split(";")[0].strip().lower()
    query = query_of(request)
    if kind in _FILE_TYPES or (query and kind != "application/json"):
        return query
    defaults = {name: field.default for name, field in schema.model_fields.items()}
    if any(
        text != str(defaults.get(name)).lower() or text == "none" for name, text in query.items()
    ):
        message = "With JSON, the options go in the body. For CSV, send Content-Type: text/csv."
        raise ServiceError.of(422, "invalid_input", message, "query")
    return None


def reading_seconds(body: bytes) -> float:
    return SECONDS_PER_BYTE * len(body) * (_PACKING if b"PK\x03\x04" in body else 1)


def files_in(request: Request, body: bytes) -> Files:
    kind, parameters = parse_options_header(request.headers.get("content-type"))
    if kind.decode("latin-1").lower() != _MULTIPART:
        return body
    files: dict[str, bytes] = {}

    def keep(file: Any) -> None:
        name = (file.file_name or b"file").decode(errors="replace")[:100]
        files[f"{name} ({len(files) + 1})" if name in files else name] = file.file_object.getvalue()
        if len(files) > MAX_SOURCES:
            raise ValueError(f"It has over {MAX_SOURCES} files")

    def refuse(field: Any) -> None:
        raise ValueError("A part has no file name, and options go in the query")

    try:
        in_memory = {"MAX_MEMORY_FILE_SIZE": len(body) + 1}
        parser = FormParser(
            _MULTIPART, refuse, keep, boundary=parameters.get(b"boundary"), config=in_memory
        )
        parser.write(body)
        parser.finalize()
        if not (files and body.rstrip().endswith(b"--")):
            raise ValueError("It has no file, or is cut short")
    except (AttributeError, ValueError) as error:
        message = f"The form cannot be read. {str(error)[:200]}."
        raise ServiceError.of(422, "invalid_input", message, "body") from None
    return files


async def cube_file(request: Request, result: Any, format: str, name: str) -> Response:
    """A job's result as csv or xlsx."""
    state = request.app.state
    if format == "xlsx":  # Its ATM vols are priced.
        await state.readiness.wait()

    def written() -> bytes | str:
        document = orjson.loads(to_json(result))
        return result_csv(document) if format == "csv" else Cube.from_json(document).to_xlsx()

    content = await state.scheduler.in_thread(1.0 if format == "xlsx" else 0.05, written)
    saved_as = {"Content-Disposition": f'attachment; filename="{name}.{format}"'}
    return Response(content, media_type="text/csv" if format == "csv" else XLSX, headers=saved_as)
