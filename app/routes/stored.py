"""Stored cubes."""

from typing import Annotated, Literal

import orjson
from fastapi import APIRouter, Path, Request, Response
from fastapi.openapi.models import Example

from app.cubes.fitting import storable
from app.http.errors import Json
from app.http.scheduler import SECONDS_PER_BYTE
from app.http.wire import LARGE_ROOM, json_response, parse_json, read_body, validate
from app.routes.common import IdempotencyKey, body_of, owner_of, refusals, store_of, stored_cube
from app.routes.uploads import AS_FILES, cube_file
from pricing.market.cube_tables import node_rows
from schemas import examples
from schemas.common import CUBE_NAME, CUBE_REFERENCE
from schemas.cubes import CubeResult
from schemas.stored import CubeList, CubeTable, CubeVersion, StoredCube

router = APIRouter(prefix="/v1/cubes", tags=["cubes"])

_EXAMPLE = {"example": Example(value="example")}
Name = Annotated[str, Path(pattern=CUBE_NAME, openapi_examples=_EXAMPLE)]
Reference = Annotated[
    str,
    Path(
        pattern=CUBE_REFERENCE, openapi_examples=_EXAMPLE, description="`name`, or `name@version`."
    ),
]
_NO_CUBE = refusals(_404="There is no such cube.")


@router.put(
    "/{name}",
    status_code=201,
    response_model=CubeVersion,
    openapi_extra=body_of("CubeResult", examples.CUBE_PRICE["cube"]),
    responses=refusals(_409="The limit on versions is reached, or the key was used before."),
)
async def put_cube(
    request: Request, name: Name, idempotency_key: IdempotencyKey = None
) -> Response:
    """Store a job's result as the next version of this cube."""
    state, owner = request.app.state, owner_of(request)
    await state.readiness.wait()

    def checked() -> tuple[Json, list[Json]]:
        return storable(
            validate(CubeResult, parse_json(body, LARGE_ROOM)).model_dump(exclude_unset=True)
        )

    with state.scheduler.room_for_body() as reserve:
        body = await read_body(request, reserve, LARGE_ROOM)
        result, warnings = await state.scheduler.in_thread(SECONDS_PER_BYTE * len(body), checked)
    stored = await store_of(request).use(
        lambda s: s.cubes.put(owner, name, result, idempotency_key)
    )
    await state.shelf.refresh(owner, name)
    location = {"Location": f"{request.url.path}@{stored['version']}"}
    return json_response(stored | {"warnings": warnings}, 201, location)


@router.get("", response_model=CubeList)
async def list_cubes(request: Request) -> Response:
    """Every version that this API key has."""
    found = await store_of(request).use(lambda store: store.cubes.list_all(owner_of(request)))
    return json_response({"cubes": found})


@router.get("/{name}", response_model=StoredCube, responses=_NO_CUBE | AS_FILES)
async def get_cube(
    request: Request, name: Reference, format: Literal["json", "csv", "xlsx"] = "json"
) -> Response:
    """The result as it was stored, with its name and version; or as CSV or a workbook."""

    def answer(version: Json, document: str) -> Json:
        named = {field: version[field] for field in ("cube", "name", "version", "created_at")}
        return named | dict(orjson.loads(document))

    found = await store_of(request).use(lambda s: answer(*s.cubes.read(owner_of(request), name)))
    if format == "json":
        return json_response(found)
    return await cube_file(request, found, format, f"{found['name']}-{found['version']}")


@router.get("/{name}/table", response_model=CubeTable, responses=_NO_CUBE)
async def get_cube_table(request: Request, name: Reference) -> Response:
    """Each node's ATM vol, parameters, RMS and floor, in rows for a data frame."""
    await request.app.state.readiness.wait()
    loaded = (await stored_cube(request, name)).loaded
    nodes, numerics = loaded.cube.nodes, loaded.cube.numerics
    rows = await request.app.state.scheduler.in_thread(
        1e-3 * len(nodes), lambda: node_rows(nodes, numerics)
    )
    return json_response({"cube": loaded.reference, "nodes": rows})


@router.delete("/{name}", response_model=CubeList, responses=_NO_CUBE)
async def delete_cube(request: Request, name: Reference) -> Response:
    """Delete one version, or under a bare name all of them. The answer lists them."""
    gone = await store_of(request).use(lambda store: store.cubes.delete(owner_of(request), name))
    await request.app.state.shelf.refresh(owner_of(request), name)
    return json_response({"cubes": gone})
