"""Paths, bytes, workbooks and data frames, as sheets of CSV, so that one reader serves them all."""

import csv
import io
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pricing.core.errors import InvalidInputError, QuoteFileError
from pricing.market.reading.table import MAX_CELLS, Sheet

SheetNames = str | Sequence[str] | None

MAX_SOURCES = 100
_MISSING = ("None", "nan", "<NA>", "NaT")
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def sheets_of(source: object, names: SheetNames = None, room: int = 1) -> list[Sheet]:
    """Those that are named, or else all that are not hidden. `room` scales the limits."""
    wanted = [names] if isinstance(names, str) else names
    if wanted is not None and not (
        isinstance(wanted, Sequence) and all(isinstance(name, str) for name in wanted)
    ):
        raise InvalidInputError("sheet must be a sheet's name, or a list of names.", "sheet")
    sheets, known, size = [], [], 0
    for name, part in _parts(source):
        own, all_names = _sheets_in(part, name, wanted, room)
        sheets += own
        known += all_names
        if len(sheets) > 1 and (size := size + _cell_count(own)) > room * MAX_CELLS:
            raise QuoteFileError(f"The sheets have over {room * MAX_CELLS} cells. Name fewer.")
    for name in wanted or ():
        if name.casefold() not in map(str.casefold, known):
            listed = ", ".join(repr(other[:40]) for other in known[:20]) or "none with a name"
            raise InvalidInputError(
                f"There is no sheet {name[:40]!r}. There are {listed}.", "sheet"
            )
    return sheets


def _cell_count(sheets: list[Sheet]) -> int:
    return sum(sheet.data.count(mark) for sheet in sheets for mark in b",;\t|\n")


def _parts(source: object) -> list[tuple[str | None, object]]:
    if isinstance(source, Mapping):
        parts = [(str(name), part) for name, part in source.items()]
    elif isinstance(source, list | tuple) and not isinstance(source, Sheet):
        parts = [
            (Path(part).name if isinstance(part, str | os.PathLike) else f"source {place}", part)
            for place, part in enumerate(source, 1)
        ]
    else:
        return [(None, source)]
    if len(parts) > MAX_SOURCES:
        raise InvalidInputError(f"Give up to {MAX_SOURCES} files or frames.", "source")
    return [*parts]


def _sheets_in(
    part: object, name: str | None, wanted: Sequence[str] | None, room: int
) -> tuple[list[Sheet], list[str]]:
    """And the names of all that it has."""
    if isinstance(part, Sheet):  # read before
        return [part], []
    data = _as_bytes(part)
    if data.startswith(_OLD_OFFICE):
        message = "This is an old xls workbook, or one with a password."
        raise QuoteFileError(f"{message} Save it as a plain xlsx, or as CSV.")
    if not data.startswith(_ZIP):
        return [Sheet(data, name)], [name] if name else []
    from pricing.market.reading.workbook import workbook_sheets  # slow to import

    return workbook_sheets(data, wanted, room)


def _as_bytes(source: Any) -> bytes:
    if isinstance(source, io.IOBase):
        content = source.read()
        return content.encode() if isinstance(content, str) else bytes(content)
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    if isinstance(source, str | os.PathLike):
        try:
            return Path(source).read_bytes()
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            message = f"The file {str(source)[:200]!r} cannot be read: {cause}."
            raise InvalidInputError(f"{message} For text, pass its bytes.", "source") from None
    return _frame_as_csv(source)


def _frame_as_csv(source: Any) -> bytes:
    """Floats are written in full, so a frame gives the same doubles as its file."""
    import narwhals  # slow to import, and needed only here

    if hasattr(source, "reset_index") and hasattr(source, "columns"):
        source = _with_index_as_columns(source)
    try:
        frame = narwhals.from_native(source, eager_only=True)
    except (TypeError, narwhals.exceptions.NarwhalsError) as error:
        if not isinstance(error, TypeError):
            raise InvalidInputError(f"The frame cannot be read: {error}", "source") from None
        message = f"Give a path, bytes or a data frame, not a {type(source).__name__}."
        raise InvalidInputError(message, "source") from None
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow("" if str(name).startswith("Unnamed: ") else name for name in frame.columns)
    writer.writerows(
        ["" if str(value) in _MISSING else value for value in row] for row in frame.iter_rows()
    )
    return text.getvalue().encode()


def _with_index_as_columns(frame: Any) -> Any:
    """A pandas index holds expiries or tenors, unless it only counts the rows."""
    index, across = frame.index, frame.columns.name
    if index.nlevels == 1 and across:  # a pivot table
        frame = frame.rename_axis(index=f"{index.name or ''}/{across}", columns=None)
    elif index.nlevels == 1 and not index.name:
        is_matrix = all(re.fullmatch(r"(?i)\d+ ?[my]", str(name)) for name in frame.columns)
        if index.dtype.kind == "i" and not is_matrix:
            return frame
        frame = frame.rename_axis(index="Unnamed: index")
    return frame.reset_index(allow_duplicates=True)
