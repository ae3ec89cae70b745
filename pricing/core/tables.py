"""Results as tables: in a terminal, in a notebook, as a data frame and as a workbook."""

import html
import io
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from pricing.core.errors import InvalidInputError, Notice

_MOST_ROWS, _MOST_NOTES = 30, 8


class Table(NamedTuple):
    """Columns by name, of one length. A cell is a number, text or None."""

    name: str
    columns: Mapping[str, Sequence[Any]]

    def rows(self) -> Iterable[tuple[Any, ...]]:
        return zip(*self.columns.values(), strict=True)


def table_of(name: str, rows: Sequence[Mapping[str, Any]]) -> Table:
    """The longest row sets the order of the columns."""
    names = dict.fromkeys(n for row in [max(rows, key=len, default={}), *rows] for n in row)
    return Table(name, {column: [row.get(column) for row in rows] for column in names})


def shown(value: object, digits: int = 6) -> str:
    """A user's text must not steer the terminal."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.{digits}g}"
    return "" if value is None else "".join(c if c.isprintable() else "?" for c in str(value))


class Printed(NamedTuple):
    heading: list[str]
    table: Table
    warnings: Sequence[Notice]

    def cells(self) -> list[list[str]]:
        """The names, and then the rows, of which a long table keeps the first and the last."""
        columns, half = self.table.columns, _MOST_ROWS // 2
        cut = [
            [*own[:half], "...", *own[-half:]] if len(own) > _MOST_ROWS else own
            for own in columns.values()
        ]
        return [[shown(cell) for cell in row] for row in [[*columns], *zip(*cut, strict=True)]]

    def notes(self) -> list[str]:
        notes = [shown(f"Warning: {warning.message}") for warning in self.warnings[:_MOST_NOTES]]
        more = len(self.warnings) - len(notes)
        return notes + [f"There are {more} more warnings."] * bool(more)


class Tabular(ABC):
    """A result that prints as a small table."""

    __slots__ = ()

    @abstractmethod
    def _tables(self) -> list[Table]:
        """The first is the main one."""

    @abstractmethod
    def _printed(self) -> Printed: ...

    def __repr__(self) -> str:
        printed = self._printed()
        cells = printed.cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        rows = ("  ".join(map(str.rjust, row, widths)) for row in cells)
        return "\n".join([*map(shown, printed.heading), *rows, *printed.notes()])

    def _repr_html_(self) -> str:
        printed = self._printed()

        def tagged(tag: str, texts: Iterable[str]) -> str:
            return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

        names, *rows = printed.cells()
        body = "".join(f"<tr>{tagged('td', row)}</tr>" for row in rows)
        table = f"<table><thead><tr>{tagged('th', names)}</tr></thead><tbody>{body}</tbody></table>"
        return tagged("p", printed.heading) + table + tagged("p", printed.notes())

    def to_frame(self, table: str | None = None) -> Any:
        """A pandas data frame of the main table, or of the one named.

        Rates and vols are decimals, and a column that ends in _bp is in basis points.
        """
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_frame needs pandas: pip install pandas.") from error
        tables = {own.name: own for own in self._tables()}
        if table is not None and table not in [*tables]:
            raise InvalidInputError(f"table is {table!r}. Give {', '.join(tables)}.", "table")
        return pandas.DataFrame(dict(tables[table or next(iter(tables))].columns))

    def to_xlsx(self) -> bytes:
        """A workbook with a sheet for each table of `to_frame`, in the same units."""
        return workbook_of(self._tables())


def warnings_table(warnings: Iterable[tuple[str | None, Notice]]) -> Table:
    rows = [{"of": of, "code": own.code, "message": own.message} for of, own in warnings]
    return table_of("warnings", rows) if rows else Table("warnings", {"code": [], "message": []})


def workbook_of(tables: Iterable[Table]) -> bytes:
    import xlsxwriter  # openpyxl would need a temporary file, which a read-only root cannot give.

    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"in_memory": True}) as book:
        # Without it, text such as =1+1 becomes a formula when its cell is edited.
        stays_text = book.add_format({"quote_prefix": True})
        for table in tables:
            sheet = book.add_worksheet(table.name)
            sheet.freeze_panes(1, 0)
            for column, (name, values) in enumerate(table.columns.items()):
                sheet.set_column(
                    column, column, 100 if name == "message" else max(len(name) + 2, 12)
                )
                for row, value in enumerate([name, *values]):
                    if not isinstance(value, float | int | None):
                        is_risky = str(value).lstrip()[:1] in tuple("=+-@")
                        sheet.write_string(
                            row, column, shown(value), stays_text if is_risky else None
                        )
                    elif value is not None and math.isfinite(value):
                        sheet.write(row, column, value)
    return saved.getvalue()
