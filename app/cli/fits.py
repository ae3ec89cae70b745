"""`sabr calibrate` and `sabr compare`."""

from typing import IO, Any

import click
from rich.console import Console
from rich.progress import Progress

from app.cli.cube_output import show_cube
from app.cli.files import Files, as_query, files_of, read, read_curves
from app.cli.output import Columns, print_columns, shown, warn, warn_of
from app.cli.running import Json, Run, is_json, merged, read_json, running
from app.cli.smiles import curve_of
from schemas.files import ReadQuery

_MIXTURE = {"model": {"type": "mixture"}}


def calibrate_command(handles: tuple[IO[bytes], ...], options: Json) -> None:
    waits = not options.pop("no_wait")
    with running(options) as run:
        files = files_of(handles)
        body = read_json(files) if isinstance(files, bytes) and is_json(files) else None
        if not handles or "expiry" in run.given or "expiry" in (body or ()):
            _fit_one(run, merged(_MIXTURE | _one_smile(run, files), run.given))
            return
        if not run.client and (run.given.keys() & {"save_as", "initial"} or not waits):
            raise click.UsageError("--save-as, --initial and --no-wait need a service: give --url.")
        read_curves(run)
        request = None if body is None else merged(_MIXTURE | body, run.given)
        query = {"type": "mixture"} | as_query(run.given)
        if not run.client:
            result = _fit_here(request, files, query)
        else:
            client = run.client
            job = client.post_job(request) if request else client.post_csv_job(files, query)
            if not waits:
                click.echo(job.id)
                return
            warn(f"Job {job.id}")
            result = wait_for(run, job.id)
        show_cube(run.output, result)
    if result["summary"]["failed"]:
        raise SystemExit(3)


def _progress(is_remote: bool) -> Progress:
    # A process that forks must have no thread that draws.
    console = Console(stderr=True)
    return Progress(
        console=console, transient=True, auto_refresh=is_remote, disable=not console.is_terminal
    )


def wait_for(run: Run, job_id: str) -> Json:
    assert run.client
    with _progress(is_remote=True) as progress:
        bar, seen = progress.add_task("Fitting", total=1), list[str | None]()

        def heard(job: Any) -> None:
            progress.update(bar, completed=job.progress)
            seen[:] = [job.cube]

        fitted = run.client.wait_for_job(job_id, on_progress=heard)
    if seen[0]:
        warn(f"Stored as {seen[0]}")
    return fitted.model_dump(exclude_unset=True)


def _fit_here(request: Json | None, files: Files, query: Json) -> Json:
    from app.cubes.cores import fit_on_all_cores
    from app.cubes.plan import plan_from_csv, plan_from_request
    from app.http.wire import validate
    from schemas.cubes import CubeRequest

    if request and (request.get("save_as") or isinstance(request.get("initial"), str)):
        raise click.UsageError("The file names a stored cube, so it needs --url.")
    plan = (
        plan_from_request(validate(CubeRequest, request))
        if request
        else plan_from_csv(files, query)
    )
    with _progress(is_remote=False) as progress:
        bar = progress.add_task("Fitting", total=len(plan.get("smiles", ())) or None)
        return fit_on_all_cores(
            plan, lambda done: progress.update(bar, completed=done, refresh=True)
        )


def _one_smile(run: Run, files: Files) -> Json:
    """The quotes in the file, if there is one. The options that say how to read it are used up."""
    if not files:
        if not run.given.keys() >= {"forward", "expiry"}:
            raise click.UsageError("Give a FILE, or one smile's --forward, --expiry and quotes.")
        return {}
    if isinstance(files, bytes) and is_json(files):
        return read_json(files)
    query = {name: run.given.pop(name) for name in ReadQuery.model_fields if name in run.given}
    typed = {"forward": f"{query['forward']!r} decimal"} if "forward" in query else {}
    typed["expiry"] = str(query.get("expiry", ""))
    found = read(run, files, as_query(query) | typed | {"holds": "smile"})
    warn_of(found)
    return dict(found["smiles"][0])


def _strikes(request: Json) -> list[float]:
    return request.get("strikes") or [request["forward"] + x for x in request.get("offsets") or ()]


def _fit_one(run: Run, request: Json) -> None:
    fit = run.ask("calibrate", request)
    pairs = zip(fit["normal_vols"], fit["errors_bp"], strict=True)
    quoted = [None if None in (vol, error) else vol - 1e-4 * error for vol, error in pairs]
    columns = {"strike": _strikes(request), "market_vol": quoted, "model_vol": fit["normal_vols"]}
    figures = {name: fit[name] for name in ("rms_bp", "arbitrage_floor_bp")}
    fields = fit["model"] | fit["model"].get("tails", {}) | figures
    model = {name: [x] for name, x in fields.items() if not isinstance(x, dict)}
    tables: dict[str, Columns] = {
        "quotes": columns | {"error_bp": fit["errors_bp"]},
        "model": model,
    }
    if not run.output.as_json:
        print_columns(model, digits=4)
        print_columns(tables["quotes"])
        warn_of(fit)
    title = f"{fit['model']['type'].capitalize()} model: RMS {fit['rms_bp']:.2f} bp"
    run.output.deliver(
        fit, tables, lambda figure: _draw(run, request, [fit], quoted, title, figure)
    )


def _draw(run: Run, request: Json, fits: list[Json], quoted: Any, title: str, figure: Any) -> None:
    from pricing.core.charts import draw_smile

    market = {name: request[name] for name in ("forward", "expiry")}
    forward, strikes = request["forward"], _strikes(request)
    curves = {}
    for fit in fits:
        fine = curve_of(
            run, "price", market | {"model": fit["model"]}, strikes or [forward], forward
        )
        curves[shown(fit.get("name", "Model"))] = fine["strikes"], fine["normal_vols"]
    draw_smile(figure.subplots(), title, forward, curves, (strikes, quoted), "Quotes")


def compare_command(handles: tuple[IO[bytes], ...], options: Json) -> None:
    with running(options) as run:
        if "models" in run.given:
            run.given["models"] = run.given["models"].replace(",", " ").split()
        request = merged(_one_smile(run, files_of(handles)), run.given)
        request.pop("model", None)  # The body of a calibration serves too.
        result = run.ask("compare", request)
        fits = [fit for fit in result["results"] if "model" in fit]
        names = (
            "name",
            "parameter_count",
            "rms_bp",
            "arbitrage_floor_bp",
            "arbitrage_free",
            "cms_vol",
            "seconds",
        )
        columns: Columns = {name: [fit[name] for fit in fits] for name in names}
        if not run.output.as_json:
            print_columns(columns, digits=4)
            for fit in result["results"]:
                for fault in fit.get("error", {}).get("detail", ()):
                    warn(f"{fit['name']} failed: {fault['msg']}")
                for warning in fit.get("warnings", ()):
                    warn(f"{fit['name']}: {warning['message']}")

        def draw(figure: Any) -> None:
            kinds = ("prices", "normal_vols", "black_vols", "option_type", "annuity", "black_shift")
            quotes = {
                name: request[name] for name in ("forward", "expiry", *kinds) if name in request
            }
            vols = run.ask("implied_vol", quotes | {"strikes": _strikes(request)})["normal_vols"]
            _draw(run, request, fits, vols, "Models fitted to one smile", figure)

        run.output.deliver(result, {"models": columns}, draw)
