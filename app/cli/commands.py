"""`sabr price` and `sabr calibrate`, in this process or against a service."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import click
import orjson
from rich.console import Console
from rich.progress import Progress

import sabr_client
from app.cli.output import Output
from sabr_client import SabrError
from sabr_client.errors import describe
from schemas.common import ErrorDetail
from schemas.models import PartialModel

Json = dict[str, Any]


@contextmanager
def plain_errors(remote: bool) -> Iterator[None]:
    try:
        yield
    except (SabrError, OSError) as error:
        raise click.ClickException(str(error)) from None
    except Exception as error:
        if remote:
            raise
        from app.http.errors import ServiceError, as_refusal
        from pricing import PricingError

        if not isinstance(error, ServiceError | PricingError):
            raise
        refusal = as_refusal(error)
        raise click.ClickException(describe([ErrorDetail(**d) for d in refusal.details])) from None


def read_json(data: bytes) -> Json:
    try:
        request = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise click.ClickException(f"The file is not valid JSON: {error}.") from None
    if not (isinstance(request, dict) and isinstance(request.get("model", {}), dict)):
        raise click.ClickException("The file must hold a JSON object, with the model as another.")
    return request


def _merged(request: Json, given: Json) -> Json:
    model = {name: value for name, value in given.items() if name in PartialModel.model_fields}
    rest = {name: value for name, value in given.items() if name not in model}
    return request | rest | {"model": request.get("model", {}) | model}


def connect(url: str | None, key: str | None) -> "sabr_client.Client | None":
    if url and not url.startswith(("http://", "https://")):
        raise click.BadParameter("must start with http:// or https://", param_hint="--url")
    return sabr_client.Client(url, api_key=key, retries=3) if url else None


def _split(options: Json) -> tuple[Output, "sabr_client.Client | None", Json]:
    output = Output(options.pop("as_json"), options.pop("out"), options.pop("plot"))
    client = connect(options.pop("url"), options.pop("api_key"))
    given = {name: value for name, value in options.items() if value not in (None, ())}
    return output, client, given


def price_command(file: IO[bytes] | None, options: Json) -> None:
    output, client, given = _split(options)
    if "strikes" in given:
        parts = " ".join(given["strikes"]).replace(",", " ").split()
        given["strikes"] = [click.FLOAT(part) for part in parts]
    request = _merged(read_json(file.read()) if file else {}, given)
    if "cube" in request and not request["model"]:
        del request["model"]
    if client and os.path.isfile(str(request.get("cube", ""))):
        client.close()  # /v1/price takes only names, and SABR_URL may be set for other commands.
        client = None
    with plain_errors(bool(client)):
        if client:
            with client:
                result = client.price(request).model_dump(exclude_unset=True)
        else:
            result = _price_here(request)
        output.prices(request["strikes"], result)


def _price_here(request: Json) -> Json:
    """Here, `cube` is the path of a saved result."""
    from app.http.held import Held, LoadedCube
    from app.http.wire import to_json, validate
    from app.http.work import schema_for
    from app.routes.prices import price
    from schemas.points import PriceAtPoint
    from schemas.prices import PriceRequest

    cubes = {}
    if path := request.get("cube"):
        document = orjson.dumps(read_json(Path(str(path)).read_bytes())).decode()
        cubes, request = {"file": Held(LoadedCube(str(path), document))}, request | {"cube": "file"}
    checked = validate(schema_for(request, PriceRequest, PriceAtPoint), request)
    result: Json = orjson.loads(to_json(price(checked, cubes).run()))
    return result


def calibrate_command(file: IO[bytes], options: Json) -> None:
    if options.pop("rebase"):
        options["match_atm"] = "rebase"
    output, client, given = _split(options)
    if not client and given.keys() & {"save_as", "initial"}:
        raise click.UsageError("--save-as and --initial name stored cubes, so they need --url.")
    if "curves" in given:
        given["curves"] = read_json(given["curves"].read())
    data, query = file.read(), {"type": "mixture"} | given
    if "curves" in query:
        query["curves"] = json.dumps(query["curves"])
    is_json = data.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")
    request = _merged({"model": {"type": "mixture"}} | read_json(data), given) if is_json else None
    console = Console(stderr=True)
    # A process that forks must have no thread that draws.
    progress = Progress(
        console=console, transient=True, auto_refresh=bool(client), disable=not console.is_terminal
    )
    with plain_errors(bool(client)):
        with progress:
            bar = progress.add_task("Fitting", total=None)
            if client:
                with client:
                    job = client.post_job(request) if request else client.post_csv_job(data, query)
                    console.print(f"Job {job.id}", markup=False, highlight=False)
                    fitted = client.wait_for_job(
                        job.id,
                        on_progress=lambda job: progress.update(
                            bar, total=1, completed=job.progress
                        ),
                    )
                    if "save_as" in given:
                        console.print(f"Stored as {client.get_job(job.id).cube}", highlight=False)
                result = fitted.model_dump(exclude_unset=True)
            else:
                from app.cubes.cores import fit_on_all_cores
                from app.cubes.plan import plan_from_csv, plan_from_request
                from app.http.wire import validate
                from schemas.cubes import CubeRequest

                if request and (request.get("save_as") or isinstance(request.get("initial"), str)):
                    raise click.UsageError("The file names a stored cube, so it needs --url.")
                plan = (
                    plan_from_request(validate(CubeRequest, request))
                    if request
                    else plan_from_csv(data, query)
                )
                progress.update(bar, total=len(plan.get("smiles", ())) or None)
                result = fit_on_all_cores(
                    plan, lambda done: progress.update(bar, completed=done, refresh=True)
                )
        output.cube(result)
    if result["summary"]["failed"]:
        raise SystemExit(3)
