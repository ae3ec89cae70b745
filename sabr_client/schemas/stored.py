"""Cubes that the service keeps by name."""

from pydantic import Field

from sabr_client.schemas.common import Notice, Response
from sabr_client.schemas.cubes import CubeResult


class CubeVersion(Response):
    """One version of a stored cube, which never changes."""

    cube: str = Field(description="name@version.")
    name: str
    version: int
    created_at: str
    smile_count: int
    failed: int = Field(description="The smiles that have no model.")
    warnings: list[Notice] = Field(default_factory=list)


class CubeList(Response):
    """Stored cubes by name, each with its newest version first."""

    cubes: list[CubeVersion]


class StoredCube(CubeResult):
    """A job's result, with the name that it is stored under."""

    cube: str = Field(description="name@version.")
    name: str
    version: int
    created_at: str
