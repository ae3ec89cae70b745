"""Trades from a table with a row for each."""

import re
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from pricing.core.errors import QuoteFileError
from pricing.kernels.vols.units import LARGEST_USUAL_RATE
from pricing.market.reading.source import as_bytes
from pricing.market.reading.table import EXPONENTS, Cell, Numbers, read_table, split_unit

_HEADINGS = {
    "id": r"(trade ?|deal ?)?id",
    "product": r"product( ?type)?",
    "notional": r"notional|nominal",
    "expiry": r"(option ?)?(expiry|expiration)( ?date)?",
    "tenor": r"(swap ?)?tenor",
    "strike": r"strike( ?rate)?",
    "option_type": r"(option ?)?type|pay(er)? ?/ ?rec(eiver)?",
    "settlement": r"settlement( ?type)?",
    "forward": r"forward|fwd",
    "annuity": r"annuity",
}
_NEEDED = ("notional", "expiry", "tenor", "strike")
_THOUSANDS = re.compile(r"(-?[1-9]\d{0,2})([ ',.])(\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")


def read_trades(source: object) -> list[dict[str, Any]]:
    r"""A book for `value_portfolio`, from a CSV file's path or bytes, or from a data frame.

    The headings are a trade's fields; other columns are the desk's own, and are passed over. A
    rate is a decimal unless its cell or its heading says % or bp. A cell that is no number stays
    text, so that its trade alone is refused. Without a `product`, a trade is a swaption.

    >>> read_trades(b"id,notional,expiry,tenor,strike\nA,1e6,6M,5Y,2.5%")[0]["strike"]
    0.025
    """
    header, rows = read_table(
        as_bytes(source), lambda row: {"expiry", "tenor"} <= set(map(_field, row))
    )
    columns: dict[str, Cell] = {}
    for heading in header:
        if (name := _field(heading)) and columns.setdefault(name, heading) is not heading:
            raise heading.refuse(
                f"{heading.shown} repeats column {columns[name].column}. Keep one."
            )
    if missing := [name for name in _NEEDED if name not in columns]:
        raise header[0].refuse(f"A book needs a column for {' and '.join(missing)}.")
    numbers = Numbers()
    readers = [
        (name, head.column - 1, _reader(name, head, numbers)) for name, head in columns.items()
    ]
    trades = []
    for row in rows:
        if len(row) > len(header):
            message = (
                "is under no heading. If numbers have commas, separate columns with semicolons."
            )
            raise row[-1].refuse(f"{row[-1].shown} {message}")
        cells = ((name, row[place], read) for name, place, read in readers if place < len(row))
        trade = {name: read(cell) for name, cell, read in cells if not cell.is_empty}
        trades.append({"product": "swaption"} | trade)
    if not trades:
        raise QuoteFileError("There are no trades below the header.")
    return trades


def _field(heading: Cell) -> str | None:
    name = split_unit(heading.text)[0].replace("-", " ")
    return next((field for field, form in _HEADINGS.items() if re.fullmatch(form, name)), None)


def _reader(name: str, heading: Cell, numbers: Numbers) -> Callable[[Cell], Any]:
    if name in ("strike", "forward"):
        return partial(_rate, numbers, split_unit(heading.text)[1])
    if name in ("notional", "annuity"):
        return partial(_amount, numbers, name == "notional")
    if name == "id":
        return lambda cell: cell.text
    tidy = cache(_period if name in ("expiry", "tenor") else _word)
    return lambda cell: tidy(cell.text)


def _word(text: str) -> str:
    return text.lower().replace(" ", "_")


def _period(text: str) -> str:
    return text.replace(",", ".").removesuffix(" 00:00:00")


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
