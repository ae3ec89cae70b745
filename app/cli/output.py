"""The command line's tables, files and charts."""

import csv
import io
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import orjson
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from app.cubes.write_csv import result_csv

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Json = dict[str, Any]
_MOST_NAMED = 10
_ARRAYS = ("time_values", "prices", "standard_errors", "normal_vols", "black_vols")


def shown(value: object, digits: int = 6) -> str:
    """A user's text must not steer the terminal."""
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    return "" if value is None else "".join(c if c.isprintable() else "?" for c in str(value))


def print_table(names: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in names:
        table.add_column(name, justify="right")
    for row in rows:
        table.add_row(*map(Text, row))
    Console(width=400).print(table)  # wide, so that no number is ever cut short


def warn(text: str) -> None:
    click.echo(shown(text), err=True)


class Output:
    def __init__(self, as_json: bool, out: Path | None, plot: Path | None) -> None:
        """Paths are checked now, so that no long fit is lost to a bad one."""
        for option, path, endings in (
            ("--out", out, ".json .csv"),
            ("--plot", plot, ".png .svg .pdf"),
        ):
            if path and path.suffix.lower() not in endings.split():
                raise click.BadParameter(f"must end in one of {endings}", param_hint=option)
            if path and not path.parent.is_dir():
                raise click.BadParameter(f"there is no folder {path.parent}", param_hint=option)
        self._as_json, self._out, self._plot = as_json, out, plot

    def prices(self, strikes: list[float], result: Json) -> None:
        columns = {"strike": strikes} | {
            name[:-1]: result[name] for name in _ARRAYS if name in result
        }
        rows = list(zip(*columns.values(), strict=True))
        if not self._as_json:
            if "cube" in result:
                click.echo(shown(f"{result['cube']}, at a forward of {result['forward']:.8g}"))
            if model := result.get("model"):
                click.echo(f"{model['type']}, by {model['method']}")
            print_table(columns, ([shown(value, 8) for value in row] for row in rows))
            for warning in result["warnings"]:
                warn(f"Warning: {warning['message']}")
        text = io.StringIO()
        csv.writer(text).writerows([columns, *rows])

        def draw(axes: "Axes") -> None:
            points = sorted(
                (100 * k, 1e4 * v)
                for k, v in zip(strikes, result["normal_vols"], strict=True)
                if v is not None
            )
            axes.plot(*zip(*points, strict=True), marker="o")
            axes.set(xlabel="Strike (%)", ylabel="Normal vol (bp)")

        self.deliver(result, text.getvalue(), draw)

    def cube(self, result: Json) -> None:
        fitted = [smile for smile in result["smiles"] if "model" in smile]
        if not self._as_json:
            _describe_cube(result, fitted)
        self.deliver(result, result_csv(result), lambda axes: _draw_errors(axes, fitted))

    def deliver(
        self, result: Json, as_csv: str, draw: Callable[["Axes"], None] | None = None
    ) -> None:
        as_json = orjson.dumps(result, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)
        if self._as_json:
            click.echo(as_json, nl=False)
        if self._out:
            self._out.write_bytes(
                as_csv.encode() if self._out.suffix.lower() == ".csv" else as_json
            )
        if self._plot and draw:
            from matplotlib.figure import Figure

            figure = Figure(figsize=(8, 5), layout="constrained")
            draw(figure.subplots())
            figure.savefig(self._plot, dpi=150)


def _describe_summary(summary: Json) -> None:
    lone = f", without {summary['atm_only']} ATM-only node(s)" * bool(summary["atm_only"])
    butterflies, calendars = (len(summary[f"{k}_arbitrage"]) for k in ("butterfly", "calendar"))
    click.echo(
        f"{summary['fitted']} fitted, {summary['failed']} failed. "
        f"RMS {summary['mean_rms_bp']:.3g} bp on average{lone}, "
        f"{summary['max_rms_bp']:.3g} at most. "
        f"Arbitrage: {butterflies} butterfly, {calendars} calendar."
    )
    if unsound := summary["quotes_allow_arbitrage"]:
        click.echo(
            f"The quotes of {len(unsound)} smile(s) allow arbitrage, so no sound model can do "
            f"better than {summary['mean_floor_bp']:.3g} bp on average."
        )
    worst = (
        f"{node['name']} {node['rms_bp']:.3g} (floor {node['arbitrage_floor_bp']:.3g})"
        for node in summary["worst"]
    )
    click.echo(shown(f"Worst: {', '.join(worst)}."))
    for kind in ("butterfly", "calendar"):
        if names := [node["name"] for node in summary[f"{kind}_arbitrage"]]:
            more = f", and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
            click.echo(shown(f"{kind.capitalize()}: {', '.join(names[:_MOST_NAMED])}{more}."))


def _describe_caps(result: Json, last_caplets: list[Json]) -> None:
    """The model of each cap's last caplet, and then the caps."""
    parameters = [name for name in last_caplets[0]["model"] if name != "type"]
    names = ["expiry_label", "forward", *parameters]
    rows = ([shown((s | s["model"])[name], 4) for name in names] for s in last_caplets)
    print_table(["fixing", *names[1:]], rows)
    caps = ([shown(cap["term"]), shown(cap["rms_bp"], 3)] for cap in result["caps"])
    print_table(["cap", "rms_bp"], caps)
    summary = result["summary"]
    click.echo(
        f"{summary['fitted']} caplets. RMS in flat vol {summary['mean_rms_bp']:.3g} bp on average, "
        f"{summary['max_rms_bp']:.3g} at most."
    )


def _describe_cube(result: Json, fitted: list[Json]) -> None:
    if result.get("caps"):
        _describe_caps(result, [smile for smile in fitted if smile.get("rms_bp") is not None])
    elif fitted:
        parameters = [name for name in fitted[0]["model"] if name not in ("type", "correction")]
        names = ["expiry", "tenor", "forward", *parameters, "rms_bp", "arbitrage_floor_bp"]
        rows = (
            [
                *(shown((smile | smile["model"])[name], 4) for name in names),
                " ".join(w["code"] for w in smile["warnings"]),
            ]
            for smile in fitted
        )
        print_table([*names[:-1], "floor_bp", "warnings"], rows)
        _describe_summary(result["summary"])
    for smile in result["smiles"]:
        if "error" in smile:
            cause = smile["error"]["detail"][0]["msg"]
            warn(f"Failed at {shown(smile['expiry'])} x {smile['tenor']}: {cause}")
    for warning in result["warnings"]:
        warn(f"Warning: {warning['message']}")


def _draw_errors(axes: "Axes", fitted: list[Json]) -> None:
    errors = {
        (smile["expiry"], smile["tenor"]): smile["rms_bp"]
        for smile in fitted
        if smile.get("rms_bp") is not None
    }
    expiries, tenors = sorted({e for e, _ in errors}), list(dict.fromkeys(t for _, t in errors))
    if errors:
        grid = [
            [errors.get((expiry, tenor), float("nan")) for tenor in tenors] for expiry in expiries
        ]
        axes.figure.colorbar(axes.imshow(grid, aspect="auto", vmin=0), label="RMS error (bp)")
    axes.set_xticks(range(len(tenors)), [shown(tenor) for tenor in tenors], parse_math=False)
    axes.set_yticks(range(len(expiries)), [shown(expiry, 3) for expiry in expiries])
    axes.set(xlabel="Tenor", ylabel="Expiry (years)")
