"""The types of the flags, and the flags that several commands share."""

import re
from collections.abc import Callable
from decimal import Decimal, DecimalException
from pathlib import Path
from typing import Any

import click

Command = Callable[..., None]
Decorator = Callable[[Command], Command]


class Rate(click.types.FloatParamType):
    """A decimal, or as in 57bp and 2.5%."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if not (found := re.fullmatch(r"(?i)(.+?) ?(%|bps?)", str(value).strip())):
            return super().convert(value, param, ctx)
        try:
            return float(Decimal(found[1]).scaleb(-2 if found[2] == "%" else -4))
        except DecimalException:
            self.fail(f"{value!r} is not a number such as 0.0057, 0.57% or 57bp.", param, ctx)


class Period(click.types.FloatParamType):
    """A number, or else text that the request's check will judge."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        try:
            return float(value)
        except ValueError:
            return value


def together(*options: Decorator) -> Decorator:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def rates(*names: str, help: str) -> Decorator:
    """A list, with commas or spaces between its items."""

    def parsed(context: click.Context, flag: click.Parameter, texts: tuple[str, ...]) -> Any:
        joined = re.sub(r"(?i) +(?=%|bp)", "", " ".join(texts))
        return [
            RATE.convert(part, flag, context) for part in joined.replace(",", " ").split()
        ] or None

    return click.option(*names, multiple=True, callback=parsed, help=help)


RATE, FILE = Rate(), click.File("rb")
_UNITS = click.Choice(["decimal", "percent", "bp"])
_PATH = click.Path(dir_okay=False, writable=True, path_type=Path)
_PARAMETERS = "alpha beta rho nu shift kappa theta gamma alpha1 beta1 nu1 alpha2 rho2 nu2 p"

KEY = click.option("--api-key", envvar="SABR_API_KEY", help="For --url. Safer in SABR_API_KEY.")
REMOTE = together(
    click.option("--url", envvar="SABR_URL", help="Use this service, and not this process."), KEY
)
SERVICE = together(
    click.option("--url", envvar="SABR_URL", default="http://127.0.0.1:8000", show_default=True),
    KEY,
)
OUTPUT = together(
    click.option("--json", "as_json", is_flag=True, help="Print JSON, not a table."),
    click.option("--out", type=_PATH, help="Save the result as .json, .csv or .xlsx."),
)
PLOT = click.option("--plot", type=_PATH, help="Save a chart as .png, .svg or .pdf.")
MODEL = together(
    click.option(
        "--type", "--model", "type", help="free, normal, mixture, shifted, cev, lambda or zabr."
    ),
    click.option("--method", help="Such as analytic, hagan or pde."),
    *(click.option(f"--{name}", type=RATE) for name in _PARAMETERS.split()),
    click.option(
        "--boundary", help="For cev and zabr: free or absorbing. For cev also reflecting."
    ),
)
MARKET = together(
    click.option("--forward", type=RATE, help="As any rate or vol: 0.025, 2.5% or 250bp."),
    click.option("--expiry", type=Period(), help="Years, or such as 6M. With --cube, also a date."),
    rates("--strikes", "--strike", help="With commas between them."),
)
INTERPOLATION = click.option("--interpolation", type=click.Choice(["laws", "vols"]))
POINT = together(
    click.option(
        "--cube", help="In place of a model: a saved result, or with --url a stored cube."
    ),
    click.option("--tenor", type=Period(), help="With --cube: years, or a label such as 10Y."),
    INTERPOLATION,
    click.option("--looks-back/--looks-forward", default=None, help="With --cube: the rate."),
)
TERMS = together(
    click.option(
        "--option-type", type=click.Choice(["call", "put", "payer", "receiver", "straddle", "otm"])
    ),
    click.option("--black-shift", type=RATE, help="That of the Black vols."),
)
ANNUITY = click.option("--annuity", type=float)
QUOTES = together(
    rates("--normal-vols", "--vols", help="One for each strike, such as 57bp."),
    rates("--black-vols", help="In place of normal vols."),
    rates("--prices", help="In place of vols."),
)
FITTING = together(
    rates("--offsets", help="In place of strikes."),
    click.option("--atm-vol", type=RATE),
    click.option("--weights", type=click.Choice(["uniform", "vega"])),
    click.option("--match-atm", is_flag=True, default=None),
    click.option(
        "--rebase", is_flag=True, help="Move the other quotes to the ATM one, and match it."
    ),
    click.option("--exact-fit", is_flag=True, default=None, help="Reprice every quote."),
)
SHEET = click.option(
    "--sheet", multiple=True, help="A workbook's sheet to read. Default all that fit."
)
CURVES = together(
    click.option("--curves", type=FILE, help="A file of curves: JSON, or else CSV or xlsx."),
    click.option("--valuation-date", help="For curves from CSV or xlsx, such as 2024-03-19."),
    click.option("--convention", help="Likewise, such as USD-SOFR."),
    click.option("--rate-unit", type=_UNITS, help="Likewise."),
)
READING = together(
    *(
        click.option(f"--{name}-unit", type=_UNITS)
        for name in ("vol", "strike", "forward", "offset")
    ),
    click.option("--spreads", is_flag=True, default=None, help="Wing vols are over the ATM vol."),
    click.option("--kind", type=click.Choice(["normal_vols", "black_vols", "prices"])),
    click.option("--premiums", type=click.Choice(["spot", "forward"]), help="When they are paid."),
    click.option("--strikes-are", type=click.Choice(["strikes", "offsets"])),
    SHEET,
    CURVES,
)
