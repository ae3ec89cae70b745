"""The commands that price, fit and list. Each imports what it needs, so --help answers at once."""

from typing import IO, Any

import click

from app.cli import options as flags
from app.cli.options import FILE, RATE, rates, together

File = IO[bytes]

_OF_A_SMILE = together(
    click.argument("request", type=FILE, required=False),
    flags.MODEL, flags.MARKET, flags.POINT, flags.OUTPUT, flags.REMOTE,
)  # fmt: skip
_OF_QUOTES = together(
    flags.MARKET, flags.QUOTES, flags.TERMS, flags.ANNUITY, flags.FITTING, flags.READING,
    flags.OUTPUT, flags.PLOT, flags.REMOTE,
)  # fmt: skip


def _ask(route: str, request: File | None, options: dict[str, Any]) -> None:
    from app.cli.smiles import smile_command

    smile_command(route, request, options)


@click.command()
@together(_OF_A_SMILE, flags.TERMS, flags.ANNUITY, flags.PLOT)
def price(request: File | None, **options: Any) -> None:
    """Price a smile, from options or from REQUEST, a JSON body for /v1/price. Options win.

    \b
    sabr price --type normal --alpha 57bp --rho 0.6 --nu 0.9 \\
        --forward -0.11% --expiry 6M --strikes -30bp,0,1%
    """
    _ask("price", request, options)


@click.command()
@together(_OF_A_SMILE, flags.TERMS, flags.ANNUITY, flags.PLOT)
@click.option("--forward-bump", type=RATE, help="Take delta and gamma from a move of this size.")
def greeks(request: File | None, **options: Any) -> None:
    """The greeks of a smile, for a unit move. It takes the options of price."""
    _ask("greeks", request, options)


@click.command()
@together(_OF_A_SMILE, flags.PLOT)
def density(request: File | None, **options: Any) -> None:
    """The density and the CDF of a smile at its strikes."""
    _ask("density", request, options)


@click.command()
@together(_OF_A_SMILE, rates("--limits", help="The lowest and the highest rate."))
def cms(request: File | None, **options: Any) -> None:
    """The CMS vol of a smile. For the CMS rate, REQUEST gives the `swap` of /v1/cms."""
    _ask("cms", request, options)


@click.command()
@together(_OF_A_SMILE, flags.QUOTES, flags.TERMS, flags.ANNUITY)
def arbitrage(request: File | None, **options: Any) -> None:
    """Look for arbitrage in a smile, or among quotes."""
    _ask("arbitrage", request, options)


@click.command("implied-vol")
@click.argument("request", type=FILE, required=False)
@together(flags.MARKET, flags.QUOTES, flags.TERMS, flags.ANNUITY, flags.OUTPUT, flags.REMOTE)
def implied_vol(request: File | None, **options: Any) -> None:
    """From prices, normal vols or Black vols to the others."""
    _ask("implied_vol", request, options)


@click.command()
@click.argument("file", type=FILE, nargs=-1)
@together(flags.MODEL, _OF_QUOTES)
@click.option("--parametrization", type=click.Choice(["stable", "full", "reduced"]))
@click.option("--save-as", help="With --url: store the result under this name.")
@click.option("--initial", help="With --url: the stored cube to stay near.")
@click.option("--no-wait", is_flag=True, help="With --url: post the job, and print its id.")
@click.option("--caplet-tenor", help="Such as 3M.")
@click.option("--looks-back/--looks-forward", default=None, help="The caplets' rate.")
@click.option("--fade", type=float, help="How a vol falls within its period. Default 1.")
@click.option("--flat-vols-fade", is_flag=True, default=None, help="The caps' flat vols do too.")
def calibrate(file: tuple[File, ...], **options: Any) -> None:
    """Fit a cube, caps or one smile, from CSV, xlsx or JSON. Given parameters are held.

    Several files make one cube, such as an ATM matrix and a skew sheet. With --forward and
    --expiry, FILE has one smile's strikes and vols, or the options give them. The model is the
    mixture unless --type says otherwise. The exit status is 3 if a smile of a cube failed.
    """
    from app.cli.fits import calibrate_command

    calibrate_command(file, options)


@click.command()
@click.argument("file", type=FILE, nargs=-1)
@click.option("--models", help="Some of shifted, normal, free, reduced_mixture and mixture.")
@_OF_QUOTES
def compare(file: tuple[File, ...], **options: Any) -> None:
    """Fit several models to one smile, given as for calibrate."""
    from app.cli.fits import compare_command

    compare_command(file, options)


@click.command()
@click.argument("file", type=FILE, nargs=-1, required=True)
@click.option("--holds", type=click.Choice(["cube", "caps", "curves", "trades"]))
@together(flags.READING, flags.TERMS, flags.OUTPUT, flags.REMOTE)
def read(file: tuple[File, ...], **options: Any) -> None:
    """Say how files of quotes, caps, curves or trades are read, and fit nothing."""
    from app.cli.files import read_command

    read_command(file, options)


@click.command()
@click.argument("file", type=FILE)
@click.option(
    "--cube",
    multiple=True,
    help="A saved result, or with --url a stored cube. NAME=CUBE is for the trades that name it.",
)
@click.option("--fixings", type=FILE, help="A JSON file of past rates.")
@click.option("--cms-limits", type=RATE, nargs=2, help="The lowest and the highest rate.")
@click.option("--risk", is_flag=True, help="Also give delta by pillar and vega by quote.")
@click.option("--curve-bp", type=float, multiple=True, help="A scenario: every rate moves so much.")
@click.option("--vol-bp", type=float, multiple=True, help="A scenario: every vol moves so much.")
@together(flags.INTERPOLATION, flags.SHEET, flags.CURVES, flags.OUTPUT, flags.REMOTE)
def portfolio(file: File, cube: tuple[str, ...], **options: Any) -> None:
    """Value the trades in FILE: CSV, xlsx, or JSON. The exit status is 3 if one is bad."""
    from app.cli.books import portfolio_command

    portfolio_command(file, cube, options)


@click.command()
@click.argument("action", type=click.Choice(["list", "show", "get", "put", "delete"]))
@click.argument("name", required=False)
@click.argument("file", type=FILE, required=False)
@together(flags.OUTPUT, flags.PLOT, flags.SERVICE)
def cubes(action: str, name: str | None, file: File | None, **options: Any) -> None:
    """A service's stored cubes: list, show NAME, get NAME (as JSON), put NAME FILE, delete NAME."""
    from app.cli.stored import cubes_command

    if (name is None) != (action == "list") or (file is None) == (action == "put"):
        raise click.UsageError("Give list, show NAME, get NAME, put NAME FILE, or delete NAME.")
    cubes_command(action, name or "", file, options)


@click.command()
@click.argument("action", type=click.Choice(["list", "show", "wait", "cancel"]))
@click.argument("job_id", required=False)
@together(flags.OUTPUT, flags.PLOT, flags.SERVICE)
def jobs(action: str, job_id: str | None, **options: Any) -> None:
    """A service's calibration jobs: list, show ID, wait ID (for its result), or cancel ID."""
    from app.cli.stored import jobs_command

    if (job_id is None) != (action == "list"):
        raise click.UsageError("Give list, show ID, wait ID, or cancel ID.")
    jobs_command(action, job_id or "", options)


COMMANDS = (
    price, greeks, density, cms, arbitrage, implied_vol, calibrate, compare, read, portfolio, cubes,
    jobs,
)  # fmt: skip
