"""The command line's tables, files and charts."""

import csv
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click
import orjson
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from app.cubes.write_csv import harmless

Json = dict[str, Any]
Columns = Mapping[str, Sequence[Any]]
Draw = Callable[[Any], None]  # on a Matplotlib figure


def shown(value: object, digits: int = 6) -> str:
    """A user's text must not steer the terminal."""
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    return "" if value is None else "".join(c if c.isprintable() else "?" for c in str(value))


def print_table(names: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in names:
        table.add_column(Text(name), justify="right")
    for row in rows:
        table.add_row(*map(Text, row))
    Console(width=400).print(table)  # wide, so that no number is ever cut short


def print_columns(columns: Columns, digits: int = 6) -> None:
    rows = zip(*columns.values(), strict=True)
    print_table(map(shown, columns), ([shown(value, digits) for value in row] for row in rows))


def warn(text: str) -> None:
    click.echo(shown(text), err=True)


def warn_of(result: Json) -> None:
    for warning in result.get("warnings", ()):
        warn(f"Warning: {warning['message']}")


class Output:
    def __init__(self, as_json: bool, out: Path | None, plot: Path | None) -> None:
        """Paths are checked now, so that no long fit is lost to a bad one."""
        for option, path, endings in (
            ("--out", out, ".json .csv .xlsx"),
            ("--plot", plot, ".png .svg .pdf"),
        ):
            if path and path.suffix.lower() not in endings.split():
                raise click.BadParameter(f"must end in one of {endings}", param_hint=option)
            if path and not path.parent.is_dir():
                raise click.BadParameter(f"there is no folder {path.parent}", param_hint=option)
        if plot and not find_spec("matplotlib"):
            raise click.UsageError("--plot needs Matplotlib: pip install matplotlib.")
        self.as_json, self._out, self._plot = as_json, out, plot

    def deliver(
        self, result: Json, tables: Mapping[str, Columns], draw: Draw | None = None
    ) -> None:
        """A CSV file gets the first table, and a workbook all."""

        def as_csv() -> str:
            columns, text = next(iter(tables.values()), {}), io.StringIO()
            rows = [tuple(columns), *zip(*columns.values(), strict=True)]
            csv.writer(text).writerows([list(map(harmless, row)) for row in rows])
            return text.getvalue()

        def as_xlsx() -> bytes:
            from pricing.core import tables as library

            return library.workbook_of(
                library.Table(*pair) for pair in (tables or {"none": {}}).items()
            )

        self.save(result, as_csv, as_xlsx, draw)

    def save(
        self,
        result: Json,
        as_csv: Callable[[], str],
        as_xlsx: Callable[[], bytes],
        draw: Draw | None,
    ) -> None:
        as_json = orjson.dumps(result, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)
        if self.as_json:
            click.echo(as_json, nl=False)
        if self._out:
            makers: dict[str, Callable[[], bytes]] = {
                ".csv": lambda: as_csv().encode(),
                ".xlsx": as_xlsx,
                ".json": lambda: as_json,
            }
            self._out.write_bytes(makers[self._out.suffix.lower()]())
        if self._plot and draw:
            from matplotlib.figure import Figure

            figure = Figure(figsize=(8, 5), layout="constrained")
            draw(figure)
            figure.savefig(self._plot, dpi=150)
