"""`sabr cubes` and `sabr jobs`: what a service keeps."""

from collections.abc import Sequence
from typing import IO

from pydantic import BaseModel

from app.cli.cube_output import show_cube
from app.cli.fits import wait_for
from app.cli.output import Columns, print_columns, warn
from app.cli.running import Json, Run, read_json, running


def cubes_command(action: str, name: str, file: IO[bytes] | None, options: Json) -> None:
    options["as_json"] |= action == "get" and not (options["out"] or options["plot"])
    with running(options) as run:
        client = run.client
        assert client is not None
        if action in ("get", "show"):
            show_cube(run.output, client.get_cube(name).model_dump(exclude_unset=True))
            return
        if file:
            versions = [client.put_cube(name, read_json(file.read()))]
        else:
            versions = client.delete_cube(name) if action == "delete" else client.list_cubes()
        _list(run, "cubes", versions, ("cube", "created_at", "smile_count", "failed"))


def jobs_command(action: str, job_id: str, options: Json) -> None:
    with running(options) as run:
        client = run.client
        assert client is not None
        if action == "wait":
            show_cube(run.output, wait_for(run, job_id))
            return
        if action == "list":
            jobs = client.list_jobs()
        else:
            jobs = [client.cancel_job(job_id) if action == "cancel" else client.get_job(job_id)]
        _list(run, "jobs", jobs, ("id", "status", "progress", "smile_count", "created_at", "cube"))
        for fault in (fault for job in jobs if job.error for fault in job.error.detail):
            warn(fault.msg)


def _list(run: Run, name: str, items: Sequence[BaseModel], fields: tuple[str, ...]) -> None:
    columns: Columns = {field: [getattr(item, field) for item in items] for field in fields}
    if not run.output.as_json:
        print_columns(columns)
    run.output.deliver(
        {name: [item.model_dump(exclude_unset=True) for item in items]}, {name: columns}
    )
