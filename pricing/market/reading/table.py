"""From the bytes of a CSV file, however it was saved, to rows of cells."""

import csv
import io
import json
import re
import unicodedata
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from pricing.core.errors import QuoteFileError
from pricing.market.reading.cells import Cell, Row

MAX_ROWS = 200_000
MAX_COLUMNS = 600
MAX_CELLS = 1_000_000
_MOST_TITLE_ROWS = 50
_DELIMITERS = ",;\t|"
_TIDY = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\ufeff\u200b\x1a", "")
)


class Sheet(NamedTuple):
    """A file, a data frame or a workbook's sheet, as CSV."""

    data: bytes
    name: str | None = None  # None for a file that comes alone
    is_of_workbook: bool = False


class Table(NamedTuple):
    """Blank rows are left out."""

    titles: list[Row]
    header: Row
    rows: Iterator[Row]
    delimiter: str


def decoded(data: bytes) -> str:
    encoding = json.detect_encoding(data)  # by byte-order mark, or by the zeros of UTF-16
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        if not encoding.startswith("utf-8"):
            raise QuoteFileError(
                f"The file starts as {encoding} text, but is cut or broken."
            ) from None
        # Code pages agree on all that we read: digits, signs and English headings.
        return data.decode("cp1252", errors="replace")


def _plain(field: str) -> str:
    """Full-width digits and brackets become ordinary ones."""
    return (field if field.isascii() else unicodedata.normalize("NFKC", field[:200])).strip()


def _rows(
    text: str, sheet: str | None, delimiter: str, most: int, is_searching: Callable[[], bool]
) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for fields in reader:
            swallowed = reader.line_num > line + 1 and any(f.count(delimiter) > 2 for f in fields)
            if swallowed and not is_searching():
                raise QuoteFileError(
                    f"Row {line + 1} opens a quote that swallows the rows below. Close it."
                )
            line = reader.line_num
            while fields and not fields[-1].strip():
                fields.pop()
            if reader.line_num > most or len(fields) > MAX_COLUMNS:
                raise QuoteFileError(
                    f"The file has over {most} rows or {MAX_COLUMNS} columns. Split it."
                )
            if fields:
                # Excel keeps text from being read as a number with '... or ="...".
                texts = (re.sub(r"^'|^=\"(.*)\"$", r"\1", _plain(field)) for field in fields)
                yield [
                    Cell(" ".join(t.split()), reader.line_num, n, sheet)
                    for n, t in enumerate(texts, 1)
                ]
    except csv.Error as error:
        raise QuoteFileError(f"Row {reader.line_num} is not valid CSV: {error}.") from None


def text_of(sheet: Sheet, room: int = 1) -> str:
    text = decoded(sheet.data).translate(_TIDY)
    if sum(map(text.count, _DELIMITERS)) > room * MAX_CELLS:
        raise QuoteFileError(f"The file has over {room * MAX_CELLS} cells. Split it.")
    return text


def find_table(sheet: Sheet, is_header: Callable[[Row], bool], room: int = 1) -> Table | None:
    """By its header, wherever among the first rows that is. `room` scales the limits."""
    text, searching = text_of(sheet, room), True
    for delimiter in _DELIMITERS:
        rows = _rows(text, sheet.name, delimiter, room * MAX_ROWS, lambda: searching)  # noqa: B023
        titles: list[Row] = []
        for row in islice(rows, _MOST_TITLE_ROWS):
            if is_header(row):
                searching = False
                return Table(titles, row, rows, delimiter)
            titles.append(row)
    return None


def only_table(
    sheets: list[Sheet], is_header: Callable[[Row], bool], expected: str, room: int = 1
) -> Table:
    """`expected` describes the columns, for a source that has no such header."""
    found = [table for sheet in sheets if (table := find_table(sheet, is_header, room))]
    if not found:
        raise QuoteFileError(f"No header row was found. {expected}")
    if len(found) > 1:
        names = " and ".join(repr(table.header[0].sheet) for table in found[:5])
        raise QuoteFileError(f"{names} each hold such a table. Name one as sheet.")
    return found[0]
