"""What is pasted or typed: one smile, as two columns or two rows, or one rate."""

import re

from pricing.core.errors import InvalidInputError, QuoteFileError
from pricing.market.nodes import CubeQuotes
from pricing.market.reading.blocks import Block
from pricing.market.reading.cells import Cell, Numbers, Row, split_unit
from pricing.market.reading.headings import columns_of, place_text
from pricing.market.reading.rates import LARGEST_DECIMAL, Options
from pricing.market.reading.report import Remarks
from pricing.market.reading.swaption_vols import quotes_in
from pricing.market.reading.table import Sheet, text_of

_MOST_CHARACTERS = 100_000
# The first that is found parts the cells. A comma may be a decimal mark.
_SEPARATORS = (r"\t", ";", r", +", r"(?<![,\s]) +(?=[-+\d.]|ATM)", ",")


def read_smile(sheet: Sheet, forward: str, expiry: str, options: Options) -> CubeQuotes:
    """The forward and the expiry are as they were typed, such as 2.5% and 6M."""
    rows = _rows(sheet)
    header = [Cell(name, 1, column, sheet.name) for column, name in enumerate(("strike", "vol"), 1)]
    if rows and not any(cell.is_number or place_text(cell.text) for cell in rows[0]):
        named = rows.pop(0)
        roles = {cell.column: role for role, cell in columns_of(named).items()}
        header = [named[n] if n + 1 in roles else header[n] for n in (0, 1)]
    for row in rows:
        is_quoted = len(row) < 2 or row[1].is_number or row[1].is_empty or row[1].is_error
        if len(row) > 2 or not (is_quoted and (row[0].is_number or place_text(row[0].text))):
            shown = " ".join(cell.text for cell in row)[:60]
            raise QuoteFileError(f"Row {row[0].row} is not a strike and a vol: {shown}", row[0].row)
    if not rows:
        raise QuoteFileError("Give at least one strike and its vol.")
    if "offset" in columns_of(header) and not split_unit(header[0].text)[1]:
        options = options._replace(offset_unit=options.offset_unit or options.strike_unit)
    given = {"forward": forward, "expiry": expiry, "tenor": "1Y"}
    constants = {name: Cell(text.strip(), 0, 0) for name, text in given.items()}
    return quotes_in([Block([], header, "\t", rows)], options, None, Remarks(), constants)


def _rows(sheet: Sheet) -> list[Row]:
    text = text_of(sheet)
    if len(text) > _MOST_CHARACTERS:
        raise QuoteFileError(f"One smile has up to {_MOST_CHARACTERS} characters.")
    lines = [(n, line.lstrip(" ").rstrip()) for n, line in enumerate(text.splitlines(), 1)]
    numbered = "\n".join(line for _, line in lines if re.search(r"\d", line))
    separator = next((form for form in _SEPARATORS if re.search(form, numbered)), ",")
    table = [(n, re.split(separator, line)) for n, line in lines if line]
    if len(table) == 2 and len(table[0][1]) > 2:  # two rows
        (_, strikes), (_, vols) = table
        vols += [""] * (len(strikes) - len(vols))
        table = list(enumerate(map(list, zip(strikes, vols, strict=False)), 1))
    return [
        [
            Cell(part.strip().strip('"'), n, column, sheet.name)
            for column, part in enumerate(parts, 1)
        ]
        for n, parts in table
    ]


def typed_rate(text: str, name: str, forward: float | None = None) -> float:
    """Such as 0.025, 2.5% or 250bp, and with the forward also ATM or ATM+50bp."""
    text, base, numbers = text.strip(), 0.0, Numbers()
    if forward is not None and text[:3].upper() == "ATM":
        text, base = text[3:].strip() or "0", forward  # In a query, a plus comes as a space.
    try:
        value, unit = numbers.read(cell := Cell(text, 0, 0))
    except QuoteFileError as error:
        raise InvalidInputError(str(error), name) from None
    if not unit and abs(value) > LARGEST_DECIMAL["strike"]:
        message = f"{cell.shown} is too large for a decimal. Add %, bp or decimal."
        raise InvalidInputError(message, name)
    return base + float(numbers.as_decimal(cell, value, unit))
