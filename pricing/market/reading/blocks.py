"""The tables of swaptions in a sheet, one below another, each with its titles."""

import re
from dataclasses import dataclass, field
from pathlib import PurePath

from pricing.core.errors import QuoteFileError
from pricing.core.periods import years
from pricing.market.reading.cells import UNIT_WORDS, Cell, Row, under
from pricing.market.reading.headings import (
    KNOWN_HEADINGS,
    Titles,
    columns_of,
    is_label,
    name_of,
    place_text,
    split_pair,
    titles_of,
)
from pricing.market.reading.table import Sheet, find_table

QUOTE_ROLES = ("normal_vols", "black_vols", "prices")
_UNIT_ALONE = re.compile(rf"[(\[]?(in )?({UNIT_WORDS}|years|months)[)\]]?|", re.IGNORECASE)


@dataclass
class Block:
    lines: list[str]  # above the header
    header: Row
    delimiter: str
    rows: list[Row] = field(default_factory=list)
    titles: Titles = field(default_factory=Titles)

    @property
    def has_tenors(self) -> bool:
        """A table with one column of periods, such as 1Y, is one of caps."""
        columns = columns_of(self.header)
        if "tenor" in columns or tenor_headings(self.header):
            return True
        pairs = (under(columns.get("expiry", self.header[0]), row).text for row in self.rows[:20])
        return any(split_pair(text) for text in pairs)


def tenor_headings(header: Row) -> list[Cell]:
    """Those of a matrix, or none if this is not one. A corner may say that numbers are years."""
    is_told = any(re.search(r"(?i)[/\\] ?(swap )?(tenor|exp|tail)", c.text) for c in header[:3])
    across = [
        cell
        for cell in header
        if is_label(cell) or (is_told and years(cell.text.replace(",", ".")))
    ]
    others = [cell for cell in header if cell.text and cell not in across]
    roles = columns_of(others).keys() & {"expiry", "tenor"}
    if len(roles) == 1 and not any(cell.is_number for cell in others):
        return across
    is_plain = len(across) > 1 and across == header[-len(across) :] and across[0].column > 1
    return across if is_plain and len(others) <= 2 else []


def corner_of(header: Row, across: list[Cell]) -> Row:
    """The cells left of a matrix's tenors."""
    return header[: across[0].column - 1] if across else []


def _is_header(row: Row, is_first: bool = True, may_be_matrix: bool = True) -> bool:
    columns = columns_of(row)
    is_quoted = columns.keys() & {*QUOTE_ROLES[:2]}
    if "notional" in columns and not (is_quoted or any(place_text(cell.text) for cell in row)):
        return False  # a book
    if {"expiry", "tenor"} <= columns.keys():
        return True
    if (may_be_matrix or columns) and tenor_headings(row):
        return True
    if not ("expiry" in columns or (is_first and not row[0].text and "tenor" not in columns)):
        return False
    places = [place for cell in row if (place := place_text(cell.text))]
    if "expiry" in columns:
        return (
            len(places) > 1
            or bool(columns.keys() & {"forward", *QUOTE_ROLES})
            or any(p.says for p in places)
        )
    return len(places) > 1 and ("forward" in columns or any(place.says for place in places))


def _is_note(row: Row) -> bool:
    """A title has no expiry, and no numbers unless it is one, such as -50bp."""
    filled = [cell for cell in row if cell.text]
    if any(years(cell.text) and (is_label(cell) or len(filled) > 1) for cell in filled[:2]):
        return False
    return len(filled) <= 2 or not any(cell.is_number for cell in filled)


def _with_unit(heading: Cell, unit: str) -> Cell:
    """Below an offset, a unit is that of its quotes."""
    word = " quote" * bool(unit and place_text(heading.text))
    return heading._replace(text=f"{heading.text}{word} {unit}".strip())


def blocks_of(sheet: Sheet) -> list[Block]:
    if not (table := find_table(sheet, _is_header)):
        return []
    blocks = [Block(list(map(_line, table.titles)), table.header, table.delimiter)]
    is_matrix = bool(tenor_headings(table.header))
    for row in table.rows:
        block = blocks[-1]
        last = block.rows[-1] if block.rows else block.header
        is_apart = is_matrix or row[0].row > last[0].row + 1 or len(last) == 1
        if not block.rows and (header := _joined(block, row)):
            block.header = header
        elif _is_header(row, not block.rows and not is_matrix, is_apart):
            notes = []
            while block.rows and _is_note(block.rows[-1]):
                notes.append(_line(block.rows.pop()))
            above = [] if block.rows else [*blocks.pop().lines, _line(block.header)]
            blocks.append(Block([*above, *notes[:50][::-1]][-50:], row, table.delimiter))
            is_matrix = bool(tenor_headings(row))
        else:
            block.rows.append(row)
    _read_titles(blocks, sheet)
    return blocks


def _line(row: Row) -> str:
    return " ".join(cell.text for cell in row if cell.text)[:300]


def _joined(block: Block, row: Row) -> Row | None:
    """The header with a row of units below it, or of offsets below one wide heading."""
    header = block.header
    if all(_UNIT_ALONE.fullmatch(cell.text) for cell in row):
        return [_with_unit(cell, under(cell, row).text) for cell in header]
    first = next((cell for cell in row if cell.text), row[0]).column - 1
    keys = [cell.column for role, cell in columns_of(header).items() if role in ("expiry", "tenor")]
    is_below = len(row) > len(header) and keys and max(keys) <= first
    if is_below and all(place_text(cell.text) or is_label(cell) for cell in row[first:]):
        block.lines.append(_line(header[first:]))
        return [*(under(cell, header) for cell in row[:first]), *row[first:]]
    return None


def _read_titles(blocks: list[Block], sheet: Sheet) -> None:
    """A sheet's name is its first title. A file's name only says which matrix it is."""
    name = PurePath(sheet.name or "").stem if not sheet.is_of_workbook else sheet.name or ""
    named, earlier = titles_of([name]), None
    for block in blocks:
        across = tenor_headings(block.header)
        corner = corner_of(block.header, across)
        lines = [*block.lines, *(cell.text for cell in corner if not columns_of([cell]))]
        if earlier and not lines and _line(block.header) == _line(earlier.header):
            block.titles = earlier.titles  # A long table repeats its header.
        elif earlier:
            block.titles = titles_of(lines).after(earlier.titles)
        else:
            block.titles = titles_of([name, *lines] if sheet.is_of_workbook else lines)
            if not (block.titles.place or block.titles.fact):
                block.titles = block.titles._replace(place=named.place, fact=named.fact)
        earlier = block


def no_header(sheets: list[Sheet]) -> QuoteFileError:
    """With the column that is missing, if some row has the other."""
    for sheet in sheets:
        for has, lacks in (("expiry", "tenor"), ("tenor", "expiry")):
            if table := find_table(sheet, lambda row: len(row) > 1 and has in columns_of(row)):  # noqa: B023
                heading = columns_of(table.header)[has]
                others = ", ".join(cell.shown for cell in table.header[:8] if name_of(cell))
                message = f"No header row was found. This one has no column for the {lacks}"
                return heading.refuse(f"{message} among {others}. {KNOWN_HEADINGS}")
    return QuoteFileError(f"No header row was found. {KNOWN_HEADINGS}")
