"""Calibration jobs."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from sabr_client.schemas.common import ErrorResponse, Notice, Request, Response
from sabr_client.schemas.cubes import CubeResult

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED: tuple[Status, ...] = ("queued", "running")
SecondsLeft = Annotated[
    float | None, Field(description="An estimate, which is rough until some of the job is done.")
]


class Job(Response):
    """The fit of a cube, queued, running or ended.

    `progress` runs from 0 to 1, and the times are ISO 8601, in UTC.
    """

    id: str
    status: Status
    progress: float = Field(description="From 0 to 1: the share of the smiles that are done.")
    smile_count: int
    created_at: str
    finished_at: str | None = None
    expires_at: str | None = Field(default=None, description="When the job will be deleted.")
    cube: str | None = Field(default=None, description="The name@version that it stored.")
    result: CubeResult | None = None
    error: ErrorResponse | None = None
    seconds_left: SecondsLeft = None
    warnings: list[Notice] = Field(default_factory=list)


class JobQuery(Request):
    """Which jobs to list: up to `limit` of them, after the first `offset`."""

    model_config = ConfigDict(strict=False)

    status: Status | None = None
    limit: int = Field(default=100, ge=1, le=1000)
    offset: int = Field(default=0, ge=0, le=10**9)


class JobList(Response):
    """A page of jobs."""

    jobs: list[Job] = Field(description="The newest first, without their results.")
