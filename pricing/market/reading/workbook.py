"""The sheets of an xlsx workbook as CSV, with each number in the unit that its format shows."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from pricing.core.errors import PricingError, QuoteFileError
from pricing.market.reading.cells import UNCALCULATED
from pricing.market.reading.table import MAX_CELLS, Sheet

MAX_UNPACKED_BYTES = 64 * 2**20
MAX_SHEETS = 100
_MOST_PARTS, _MOST_MERGES = 2000, 50_000
# Sheets and their strings are parsed as streams. Every element of another part becomes an object.
_MOST_STREAMED_TAGS, _MOST_OTHER_TAGS, _LONGEST_ROW = 2_500_000, 150_000, 2**20
_CHUNK = 2**20
_NOT_NEEDED = re.compile(r"calcChain|/(drawings|charts|pivot\w+|externalLinks|comments|tables)")
_MERGE = re.compile(rb"""mergeCell ref=["']([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})""")
_NO_VALUE = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^<>]*t="str")[^<>]*><f[^<>]*>(?:[^<]*</f>)?(?:<v ?/>|<v></v>)?</c>'
)
_LITERALS = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]')


def workbook_sheets(
    data: bytes, wanted: Sequence[str] | None, room: int
) -> tuple[list[Sheet], list[str]]:
    """Those that are wanted, or else all that are not hidden, and the names of all."""
    try:
        parts = _unpacked(data, room)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it would drop
            book = openpyxl.load_workbook(
                _repacked(parts), read_only=True, data_only=True, keep_links=False
            )
            names = wanted and [name.casefold() for name in wanted]
            chosen = [
                sheet
                for sheet in book.worksheets
                if (sheet.title.casefold() in names if names else sheet.sheet_state == "visible")
            ]
            budget = iter(range(4 * room * MAX_CELLS))
            sheets = [Sheet(_as_csv(s, parts, budget), s.title, True) for s in chosen]
        return sheets, book.sheetnames
    except PricingError:
        raise
    except Exception as error:  # openpyxl raises every kind on a damaged file.
        message = f"This is not an xlsx workbook that can be read ({type(error).__name__})."
        raise QuoteFileError(f"{message} Save the sheet as CSV, or the file as xlsx.") from None


def _too_large(what: str) -> QuoteFileError:
    return QuoteFileError(f"The workbook {what}. Copy the sheets that you need to a new one.")


def _unpacked(data: bytes, room: int) -> dict[str, bytes]:
    """In chunks, as an archive may lie about its sizes."""
    archive, parts = zipfile.ZipFile(io.BytesIO(data)), {}
    if len(archive.infolist()) > _MOST_PARTS:
        raise _too_large(f"has over {_MOST_PARTS} parts")
    entries = [
        entry
        for entry in archive.infolist()
        if entry.filename.endswith((".xml", ".rels")) and not _NOT_NEEDED.search(entry.filename)
    ]
    if sum(entry.file_size for entry in entries) > room * MAX_UNPACKED_BYTES:
        raise _too_large(f"unpacks to over {room * MAX_UNPACKED_BYTES // 2**20} MB")
    for entry in entries:
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile  # zipfile cannot bound what the other methods unpack.
        with archive.open(entry) as stream:
            parts[entry.filename] = b"".join(iter(lambda: stream.read(_CHUNK), b""))
    _check_elements(parts, room)
    return parts


def _check_elements(parts: dict[str, bytes], room: int) -> None:
    streamed = other = 0
    for name, xml in parts.items():
        if b"<!DOCTYPE" in xml or b"\0" in xml:  # Entities can expand without end.
            raise QuoteFileError("The workbook holds XML that no spreadsheet writes.")
        tags = xml.count(b"<") - xml.count(b"</")
        if re.fullmatch(r"xl/(worksheets/[^/]+|sharedStrings)\.xml", name):
            streamed += tags
            for start in range(0, len(xml) - _LONGEST_ROW, _LONGEST_ROW):
                if not re.search(rb"row>|<row |si>|mergeCell", xml[start : start + _LONGEST_ROW]):
                    raise _too_large("has a row of over a megabyte")
        else:
            other += tags
            if len(re.findall(rb"[<:]sheet ", xml)) > MAX_SHEETS:
                raise _too_large(f"has over {MAX_SHEETS} sheets")
    if streamed > room * _MOST_STREAMED_TAGS or other > _MOST_OTHER_TAGS:
        raise _too_large("has too many cells or styles")


def _repacked(parts: dict[str, bytes]) -> io.BytesIO:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, xml)
    return packed


def _as_csv(sheet: Any, parts: dict[str, bytes], budget: Iterator[int]) -> bytes:
    """Blank rows stay, so that messages count rows as the sheet does."""
    xml, text = parts[sheet._worksheet_path], io.StringIO()
    merges, writer = _merges_downwards(xml), csv.writer(text)
    uncalculated = {found.decode() for found in _NO_VALUE.findall(xml)}
    carried: dict[int, tuple[str, int]] = {}  # by column: a merged cell's text and its last row
    sheet.reset_dimensions()  # Some programs state them wrongly.
    for number, row in enumerate(sheet.iter_rows(), 1):
        texts = []
        for cell in row or [None]:
            if next(budget, None) is None:
                raise _too_large("has too many cells")
            is_lost = uncalculated and getattr(cell, "coordinate", None) in uncalculated
            texts.append(UNCALCULATED if is_lost else _shown(cell))
        carried = {column: own for column, own in carried.items() if own[1] >= number and row}
        for column, (merged, _) in carried.items():
            texts += [""] * (column - len(texts))
            texts[column - 1] = merged
        for column, last in merges.get(number, ()):
            if column <= len(texts):
                carried[column] = texts[column - 1], last
        while texts and not texts[-1]:
            texts.pop()
        writer.writerow(texts)
        if text.tell() > MAX_UNPACKED_BYTES:  # One long string may fill many cells.
            raise _too_large("has too much text")
    return text.getvalue().encode(errors="replace")


def _merges_downwards(xml: bytes) -> dict[int, list[tuple[int, int]]]:
    """By first row: the column and the last row. A merge across is only a wide title."""
    ranges, merges = _MERGE.findall(xml), dict[int, list[tuple[int, int]]]()
    if len(ranges) > _MOST_MERGES:
        raise _too_large(f"has over {_MOST_MERGES} merged ranges")
    for text in ranges:
        column, first, _, last = range_boundaries(text.decode())
        if column and first and last and last > first and column <= 20:  # Labels are on the left.
            merges.setdefault(first, []).append((column, last))
    return merges


def _shown(cell: Any) -> str:
    value = getattr(cell, "value", None)
    if value is None:
        return ""
    if isinstance(value, date):
        return value.isoformat()[:10]
    if isinstance(value, bool) or not isinstance(value, int | float):
        return " ".join(str(value)[:1000].split())
    exponent, suffix, has_plus = _format_of(cell.number_format or "")
    # A spreadsheet holds 15 digits, and the rest are its rounding.
    number = Decimal(f"{value:.15g}").scaleb(exponent)
    text = f"{number:f}" if 1e-9 < abs(value) < 1e16 else str(number)
    return "+" * (has_plus and value > 0) + text + suffix


@lru_cache(256)
def _format_of(number_format: str) -> tuple[int, str, bool]:
    """The power of ten that it shows the number times, its unit, and whether it shows a plus."""
    first = number_format[:200].split(";")[0]
    has_plus = first.lstrip('"\\').startswith("+")
    if "%" in _LITERALS.sub("", first):
        return 2, "%", has_plus
    unit = re.search(r'[0#]\\? ?["\\] ?(%|b\\?p|[ymwd](?=r?s?"|$))', first.lower())
    return 0, unit[1].replace("\\", "") if unit else "", has_plus
