"""From the bytes of a CSV file, however it was saved, to cells and the numbers in them."""

import csv
import io
import json
import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

from pricing.core.errors import QuoteFileError

MAX_ROWS = 200_000
MAX_COLUMNS = 600
MAX_CELLS = 1_000_000
_MOST_TITLE_ROWS = 50
_A_CUBE = (
    "A cube has the columns expiry and tenor, forward unless curves give it, and then strike and "
    "vol, or a column for each offset from the money."
)

EXPONENTS = {"decimal": 0, "percent": -2, "%": -2, "bp": -4}
_UNIT_WORDS = r"%|percent|pct|bps|bp|basis points?|decimals?"
_UNIT = re.compile(rf"(?:\bin )?(?<![a-z])({_UNIT_WORDS})(?![a-z])")
_NUMBER = re.compile(rf"([+-]?) ?((?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d{{1,3}})?) ?({_UNIT_WORDS})?")
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_EMPTY = {"", "-", "--", "na", "n/a", "n.a.", "#n/a", "#na", "#nv", "null", "none", "nan"}
_TIDY = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\ufeff\u200b\x1a", "")
)


class Cell(NamedTuple):
    text: str
    row: int  # from 1, as an editor or a spreadsheet counts
    column: int

    def refuse(self, message: str) -> QuoteFileError:
        where = f"Row {self.row}, column {self.column}"
        return QuoteFileError(f"{where}: {message}", self.row, self.column)

    @property
    def shown(self) -> str:
        return repr(self.text[:40])

    @property
    def is_empty(self) -> bool:
        return self.text.lower() in _EMPTY


def unit_named(word: str | None) -> str | None:
    return word and {"b": "bp", "d": "decimal"}.get(word[0], "%")


def split_unit(heading: str) -> tuple[str, str | None]:
    """A heading's lower-case text without its unit, and the unit."""
    text = heading.lower().replace("_", " ")
    found = _UNIT.search(text)
    name = re.sub(r"[()\[\]]", " ", _UNIT.sub(" ", text))
    return " ".join(name.split()).rstrip(" ,:/"), unit_named(found[1] if found else None)


def _decode(data: bytes) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise QuoteFileError("This is a workbook or an archive. Save the sheet as CSV.")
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
    text: str, delimiter: str, most: int, is_searching: Callable[[], bool]
) -> Iterator[list[Cell]]:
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
                    Cell(" ".join(t.split()), reader.line_num, n) for n, t in enumerate(texts, 1)
                ]
    except csv.Error as error:
        raise QuoteFileError(f"Row {reader.line_num} is not valid CSV: {error}.") from None


def read_table(
    data: bytes, is_header: Callable[[list[Cell]], bool], expected: str = _A_CUBE, room: int = 1
) -> tuple[list[Cell], Iterator[list[Cell]]]:
    """The header, wherever among the first rows it is, and the rows below that are not blank.

    `expected` describes the columns, for a file that has no header. `room` scales the limits.
    """
    text = _decode(data).translate(_TIDY)
    if sum(map(text.count, ",;\t|")) > room * MAX_CELLS:
        raise QuoteFileError(f"The file has over {room * MAX_CELLS} cells. Split it.")
    searching = True
    for delimiter in ",;\t|":
        rows = _rows(text, delimiter, room * MAX_ROWS, lambda: searching)  # noqa: B023
        for header in islice(rows, _MOST_TITLE_ROWS):
            if is_header(header):
                searching = False
                return header, rows
    raise QuoteFileError(f"No header row was found. {expected}")


class Numbers:
    """Reads numbers, with a decimal point or a decimal comma."""

    def __init__(self) -> None:
        self._marks: set[str] = set()
        self._perhaps_grouped: Cell | None = None

    def read(self, cell: Cell) -> tuple[Decimal, str | None]:
        """The number exactly, so that 57 bp and 0.0057 are one double, and its cell's unit."""
        text = re.sub(r"^\((.*)\)(.*)$", r"-\1\2", cell.text.lower())
        text = f"-{text[:-1]}" if text.endswith("-") else text
        if len(text) > 60 or not (found := _NUMBER.fullmatch(text)):
            raise cell.refuse(f"{cell.shown} is not a number. Write it as 0.0057, 0.57% or 57bp.")
        sign, digits, unit = found.groups()
        self._marks |= set(digits) & {".", ","}
        if _GROUPED.fullmatch(digits):
            self._perhaps_grouped = self._perhaps_grouped or cell
        if len(self._marks) == 2 and (doubtful := self._perhaps_grouped):
            message = (
                "may have a thousands mark, as the file has both points and commas in numbers."
            )
            raise doubtful.refuse(f"{doubtful.shown} {message} Use one decimal mark throughout.")
        value = Decimal(sign + digits.replace(",", "."))
        if math.isinf(value):
            raise cell.refuse(f"{cell.shown} is too large.")
        return value, unit_named(unit)
