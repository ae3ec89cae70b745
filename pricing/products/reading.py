"""Trades from a table with a row for each."""

import re
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from pricing.core.errors import QuoteFileError
from pricing.kernels.vols.units import LARGEST_USUAL_RATE
from pricing.market.reading.dates import iso_dates
from pricing.market.reading.source import as_bytes
from pricing.market.reading.table import EXPONENTS, Cell, Numbers, read_table, split_unit

_HEADINGS = {
    "id": r"(trade ?|deal ?)?id",
    "product": r"product( ?type)?",
    "notional": r"notional|nominal",
    "expiry": r"(option ?)?(expiry|expiration)( ?date)?",
    "tenor": r"(swap ?)?tenor",
    "strike": r"strike( ?rate)?",
    "option_type": r"(option ?)?type|pay(er)? ?/? ?rec(eiver?)?|call ?/? ?put|put ?/? ?call",
    "settlement": r"settlement( ?type)?",
    "forward": r"forward|fwd",
    "annuity": r"annuity",
}
_NEEDED = ("notional", "expiry", "tenor", "strike", "option_type")
_SIDES = {"buy": 1, "bought": 1, "long": 1, "b": 1, "sell": -1, "sold": -1, "short": -1, "s": -1}
_SIDE_HEADING = r"buy ?/? ?sell|b ?/ ?s|long ?/? ?short|side|direction|position"
_ROOM = 4  # times a cube's limits, for a quarter of a million trades with columns of their own
_THOUSANDS = re.compile(r"(-?[1-9]\d{0,2})([ ',.])(\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")


def read_trades(source: object) -> list[dict[str, Any]]:
    r"""A book for `value_portfolio`, from a CSV file's path or bytes, or from a data frame.

    The headings are a trade's fields; other columns are the desk's own, and are passed over. A
    rate is a decimal unless its cell or its heading says % or bp. A cell that is no number stays
    text, so that its trade alone is refused. Without a `product`, a trade is a swaption. A column
    of buy and sell gives the notionals their signs.

    >>> read_trades(b"notional,expiry,tenor,strike,type\n1e6,6M,5Y,2.5%,payer")[0]["strike"]
    0.025
    """
    expected = f"A book has {', '.join(_NEEDED)}."
    header, lines = read_table(as_bytes(source), _is_header, expected, _ROOM)
    columns: dict[str, Cell] = {}
    for heading in header:
        if (name := _field(heading)) and columns.setdefault(name, heading) is not heading:
            raise heading.refuse(
                f"{heading.shown} repeats column {columns[name].column}. Keep one."
            )
    if missing := [name for name in _NEEDED if name not in columns]:
        raise header[0].refuse(f"A book needs a column for {' and '.join(missing)}.")
    numbers, rows = Numbers(), list(lines)
    dates = iso_dates(_column(rows, columns["expiry"]))
    readers = [
        (name, head.column - 1, _reader(name, head, numbers, dates))
        for name, head in columns.items()
    ]
    sides = _sides(header, rows)
    trades = []
    for row in rows:
        if len(row) > len(header):
            message = (
                "is under no heading. If numbers have commas, separate columns with semicolons."
            )
            raise row[-1].refuse(f"{row[-1].shown} {message}")
        cells = ((name, row[place], read) for name, place, read in readers if place < len(row))
        trade = {name: read(cell) for name, cell, read in cells if not cell.is_empty}
        if sides is not None and isinstance(trade.get("notional"), float):
            trade["notional"] = _signed(trade["notional"], sides.get(row[0].row))
        # An empty type is refused with its trade, and is not taken for a payer.
        trades.append({"product": "swaption", "option_type": "empty"} | trade)
    if not trades:
        raise QuoteFileError("There are no trades below the header.")
    return trades


def _is_header(row: list[Cell]) -> bool:
    return {"expiry", "tenor"} <= set(map(_field, row))


def _column(rows: list[list[Cell]], heading: Cell) -> list[Cell]:
    cells = (row[heading.column - 1] for row in rows if len(row) >= heading.column)
    return [cell for cell in cells if not cell.is_empty]


def _sides(header: list[Cell], rows: list[list[Cell]]) -> dict[int, Cell] | None:
    """By row, the cells of the column that says buy or sell, if there is one."""
    for heading in header:
        if re.fullmatch(_SIDE_HEADING, split_unit(heading.text)[0]):
            cells = _column(rows, heading)
            if any(cell.text.lower() in _SIDES for cell in cells):
                return {cell.row: cell for cell in cells}
    return None


def _signed(notional: float, side: Cell | None) -> float | str:
    if side is None or (sign := _SIDES.get(side.text.lower())) is None:
        return f"{notional:g}, neither bought nor sold"
    if notional < 0 < sign:
        raise side.refuse(f"{side.shown} disagrees with the negative notional. Correct one.")
    return sign * abs(notional)


def _field(heading: Cell) -> str | None:
    name = split_unit(heading.text)[0].replace("-", " ")
    return next((field for field, form in _HEADINGS.items() if re.fullmatch(form, name)), None)


def _reader(
    name: str, heading: Cell, numbers: Numbers, dates: dict[str, str]
) -> Callable[[Cell], Any]:
    if name in ("strike", "forward"):
        return partial(_rate, numbers, split_unit(heading.text)[1])
    if name in ("notional", "annuity"):
        return partial(_amount, numbers, name == "notional")
    if name == "id":
        return lambda cell: cell.text
    if name in ("expiry", "tenor"):
        return lambda cell: dates.get(cell.text) or cell.text.replace(",", ".")
    tidy = cache(_word)
    return lambda cell: tidy(cell.text)


def _word(text: str) -> str:
    return text.lower().replace(" ", "_")


def _rate(numbers: Numbers, stated: str | None, cell: Cell) -> float | str:
    try:
        value, unit = numbers.read(cell)
    except QuoteFileError:
        return cell.text
    if not (unit or stated) and abs(value) > LARGEST_USUAL_RATE:
        raise cell.refuse(
            f"{cell.shown} is too large for a decimal rate, and may be percent or basis points. "
            "Put %, bp or decimal in its cell or its heading."
        )
    return float(value.scaleb(EXPONENTS[unit or stated or "decimal"]))


def _amount(numbers: Numbers, may_be_grouped: bool, cell: Cell) -> float | str:
    if may_be_grouped and (grouped := _THOUSANDS.fullmatch(cell.text)):
        first, mark, groups, fraction = grouped.groups()
        if mark in ".," and len(groups) == 3 and not fraction:
            message = f"{cell.shown} may be {first}{groups} or {first}.{groups}."
            raise cell.refuse(f"{message} Leave out the thousands mark.")
        return float(f"{first}{groups.replace(mark, '')}.{fraction or 0}")
    try:
        value, unit = numbers.read(cell)
    except QuoteFileError:
        return cell.text
    return cell.text if unit else float(value)
