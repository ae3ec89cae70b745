"""The `sabr` command. Each subcommand imports what it needs, so that --help answers at once."""

import gc
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import click

from app import __version__

_PARAMETERS = "alpha beta rho nu shift kappa theta alpha1 beta1 nu1 alpha2 rho2 nu2 p"
_UNITS = click.Choice(["decimal", "percent", "bp"])
_OUTPUT = click.Path(dir_okay=False, writable=True, path_type=Path)
_INTERPOLATIONS = click.Choice(["laws", "vols"])
_OPTION_TYPES = click.Choice(["call", "put", "payer", "receiver", "straddle", "otm"])
_URL = click.option("--url", envvar="SABR_URL", help="Use this service, and not this process.")
_KEY = click.option("--api-key", envvar="SABR_API_KEY", help="For --url. Safer in SABR_API_KEY.")
_CURVES = click.option("--curves", type=click.File("rb"), help="A JSON file of curves.")


class Period(click.types.FloatParamType):
    """A number, or else text that the request's check will judge."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        try:
            return float(value)
        except ValueError:
            return value


def _shared_options(command: Callable[..., None]) -> Callable[..., None]:
    options = [
        click.option(
            "--type", "--model", "type", help="free, normal, mixture, shifted, cev or lambda."
        ),
        click.option("--method", help="Such as analytic, hagan or pde."),
        *(click.option(f"--{name}", type=float) for name in _PARAMETERS.split()),
        click.option("--boundary", help="For cev: free, absorbing or reflecting."),
        click.option("--json", "as_json", is_flag=True, help="Print JSON, not a table."),
        click.option("--out", type=_OUTPUT, help="Save the result as .json or .csv."),
        click.option("--plot", type=_OUTPUT, help="Save a chart as .png, .svg or .pdf."),
        _URL,
        _KEY,
    ]
    for option in reversed(options):
        command = option(command)
    return command


@click.group(name="sabr", context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """Price and calibrate interest-rate options with SABR models."""
    gc.set_threshold(50_000)  # By default the collector takes a fifth of the time to start.


@main.command()
@click.option("--host", help="Default 127.0.0.1.")
@click.option("--port", type=int, help="Default 8000.")
@click.option("--workers", type=int, help="HTTP processes. Default 1.")
@click.option("--job-workers", type=int, help="Default one for each core, up to 4.")
def serve(**overrides: object) -> None:
    """Start the HTTP service, and workers for its jobs."""
    from app.cli.serve import run_service

    run_service(overrides)


@main.command()
@click.option("--supervised", is_flag=True, hidden=True)
def worker(supervised: bool) -> None:
    """Fit the jobs in SABR_DATABASE_URL."""
    from app.jobs.worker import run_worker
    from app.operations.logs import configure_logging
    from app.settings import load_settings

    configure_logging()
    run_worker(load_settings(), supervised)


@main.command()
def warm() -> None:
    """Compile the kernels and cache them, so that every later start is quick."""
    from app.operations.kernel_cache import load_kernels

    load_kernels()


@main.command()
@click.argument("request", type=click.File("rb"), required=False)
@click.option("--forward", type=float, help="A decimal: 0.005 is 50 bp.")
@click.option("--expiry", type=Period(), help="Years. With --cube, also a label or a date.")
@click.option("--cube", help="In place of a model: a saved result, or with --url a stored cube.")
@click.option("--tenor", type=Period(), help="With --cube: years, or a label such as 10Y.")
@click.option("--interpolation", type=_INTERPOLATIONS)
@click.option("--strikes", "--strike", multiple=True, help="Decimals, with commas between them.")
@click.option("--looks-back/--looks-forward", default=None, help="With --cube: the rate.")
@click.option("--option-type", type=_OPTION_TYPES)
@click.option("--annuity", type=float)
@click.option("--black-shift", type=float, help="Also give Black vols with this shift.")
@_shared_options
def price(request: IO[bytes] | None, **options: Any) -> None:
    """Price a smile, from options or from REQUEST, a JSON body for /v1/price. Options win.

    \b
    sabr price --type normal --alpha 0.0057 --rho 0.6 --nu 0.9 \\
        --forward -0.0011 --expiry 1 --strikes -0.003,0,0.01
    """
    from app.cli.commands import price_command

    price_command(request, options)


@main.command()
@click.argument("file", type=click.File("rb"))
@click.option("--parametrization", type=click.Choice(["stable", "full", "reduced"]))
@click.option("--weights", type=click.Choice(["uniform", "vega"]))
@click.option("--match-atm", is_flag=True, default=None)
@click.option("--rebase", is_flag=True, help="Move the other quotes to the ATM one, and match it.")
@click.option("--exact-fit", is_flag=True, default=None, help="Reprice every quote.")
@_CURVES
@click.option("--save-as", help="With --url: store the result under this name.")
@click.option("--initial", help="With --url: the stored cube to stay near.")
@click.option("--vol-unit", type=_UNITS)
@click.option("--strike-unit", type=_UNITS)
@click.option("--forward-unit", type=_UNITS)
@click.option("--offset-unit", type=_UNITS)
@click.option("--spreads", is_flag=True, default=None, help="Wing vols are over the ATM vol.")
@click.option("--cap-quotes", type=click.Choice(["normal_vols", "black_vols", "prices"]))
@click.option("--black-shift", type=float, help="Of the caps' Black vols.")
@click.option("--option-type", type=_OPTION_TYPES, help="Of the caps' prices.")
@click.option("--caplet-tenor", help="Such as 3M.")
@click.option("--looks-back/--looks-forward", default=None, help="The caplets' rate.")
@click.option("--fade", type=float, help="How a vol falls within its period. Default 1.")
@click.option("--flat-vols-fade", is_flag=True, default=None, help="The caps' flat vols do too.")
@_shared_options
def calibrate(file: IO[bytes], **options: Any) -> None:
    """Fit the cube or the caps in FILE: CSV, or a job's JSON body. Given parameters are held.

    The model is the mixture unless --type says otherwise. The exit status is 3 if a smile failed.
    """
    from app.cli.commands import calibrate_command

    calibrate_command(file, options)


@main.command()
@click.argument("file", type=click.File("rb"))
@click.option(
    "--cube",
    multiple=True,
    help="A saved result, or with --url a stored cube. NAME=CUBE is for the trades that name it.",
)
@click.option("--fixings", type=click.File("rb"), help="A JSON file of past rates.")
@click.option("--cms-limits", type=float, nargs=2, help="The lowest and highest rate, as decimals.")
@click.option("--risk", is_flag=True, help="Also give delta by pillar and vega by quote.")
@click.option("--curve-bp", type=float, multiple=True, help="A scenario: every rate moves so much.")
@click.option("--vol-bp", type=float, multiple=True, help="A scenario: every vol moves so much.")
@click.option("--interpolation", type=_INTERPOLATIONS)
@_CURVES
@click.option("--json", "as_json", is_flag=True, help="Print JSON, not tables.")
@click.option("--out", type=_OUTPUT, help="Save the result as .json or .csv.")
@_URL
@_KEY
def portfolio(file: IO[bytes], cube: tuple[str, ...], **options: Any) -> None:
    """Value the trades in FILE: CSV, or JSON with `trades`. The exit status is 3 if one is bad."""
    from app.cli.market import portfolio_command

    portfolio_command(file, cube, options)


@main.command()
@click.argument("action", type=click.Choice(["list", "get", "put", "delete"]))
@click.argument("name", required=False)
@click.argument("file", type=click.File("rb"), required=False)
@click.option("--url", envvar="SABR_URL", default="http://127.0.0.1:8000", show_default=True)
@_KEY
def cubes(
    action: str, name: str | None, file: IO[bytes] | None, url: str, api_key: str | None
) -> None:
    """A service's stored cubes: list, get NAME, put NAME FILE, or delete NAME."""
    from app.cli.market import cubes_command

    if (name is None) != (action == "list") or (file is None) == (action == "put"):
        raise click.UsageError("Give list, get NAME, put NAME FILE, or delete NAME.")
    cubes_command(action, name or "", file, url, api_key)
