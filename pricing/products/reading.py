"""Trades from a table with a row for each."""

import re
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

from pricing.core.errors import Notice, QuoteFileError
from pricing.core.table_report import TableReport
from pricing.kernels.vols.units import LARGEST_USUAL_RATE
from pricing.market.reading.cells import Cell, Numbers, split_unit
from pricing.market.reading.dates import iso_dates
from pricing.market.reading.report import Remarks, report_of
from pricing.market.reading.source import SheetNames, sheets_of
from pricing.market.reading.table import Sheet, find_table, only_table
from pricing.products.trades import PRODUCTS

_HEADINGS = {
    "id": r"(trade ?|deal ?)?id",
    "product": r"product( ?type)?",
    "notional": r"notional|nominal",
    "expiry": r"(option ?)?(expiry|expiration)( ?date)?",
    "tenor": r"(swap ?|index ?|cms ?)?tenor",
    "start": r"(start|effective)( ?date)?",
    "term": r"term|maturity( ?date)?|end ?date",
    "strike": r"strike( ?rate)?",
    "option_type": r"(option ?)?type|pay(er)? ?/? ?rec(eiver?)?|call ?/? ?put|put ?/? ?call",
    "settlement": r"settlement( ?(type|method))?",
    "forward": r"forward|fwd",
    "annuity": r"annuity",
    **{
        name: name.replace("_", " ?")
        for name in (
            "cube", "payout", "looks_back", "frequency", "day_count", "mean_reversion", "delay",
            "second_tenor", "correlation", "weight", "second_weight",
        )
    },
}  # fmt: skip
_NEEDED = ("notional", "expiry", "tenor", "strike", "option_type")
# Terms of a coupon that no product has, each with the value at which it changes nothing.
_UNPRICED = dict.fromkeys(("spread", "margin"), r"0([.,]0*)? ?(%|bps?)?") | dict.fromkeys(
    ("gearing", "leverage"), r"1([.,]0*)?|100([.,]0*)? ?%"
)
_YES_OR_NO = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(
    ("false", "no", "n", "0"), False
)
_SIDES = {"buy": 1, "bought": 1, "long": 1, "b": 1, "sell": -1, "sold": -1, "short": -1, "s": -1}
_SIGNS = {"1": 1, "+1": 1, "-1": -1}
_SIDE_HEADING = r"buy ?/? ?sell|b ?/ ?s|long ?/? ?short|side|direction|position"
_QUALIFIERS = r"(exercise|option)? ?style|exercise( ?type)?|cap ?(/|or)? ?floor"
ROOM = 4  # times a cube's limits, for a quarter of a million trades with columns of their own
_THOUSANDS = re.compile(r"(-?[1-9]\d{0,2})([ ',.])(\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")


class ReadTrades(NamedTuple):
    trades: list[dict[str, Any]]
    report: TableReport
    warnings: list[Notice]


def read_trades(source: object, *, sheet: SheetNames = None) -> list[dict[str, Any]]:
    r"""A book for `value_portfolio`, from CSV, xlsx or a data frame.

    The headings are a trade's fields; other columns are the desk's own, and are passed over. A
    rate is a decimal unless its cell or its heading says % or bp. A cell that is no number stays
    text, so that its trade alone is refused. Without a `product`, a trade is a swaption. A column
    of buy and sell gives the notionals their signs.

    >>> read_trades(b"notional,expiry,tenor,strike,type\n1e6,6M,5Y,2.5%,payer")[0]["strike"]
    0.025
    """
    return trades_in(sheets_of(source, sheet, ROOM)).trades


def holds_trades(sheets: list[Sheet]) -> bool:
    return any(find_table(sheet, _has_notionals, ROOM) for sheet in sheets)


def trades_in(sheets: list[Sheet]) -> ReadTrades:
    expected = f"A book has {', '.join(_NEEDED)}; or product, notional and each product's terms."
    is_header = _is_header if len(sheets) == 1 else _has_notionals
    _, header, lines, delimiter = only_table(sheets, is_header, expected, ROOM)
    columns: dict[str, Cell] = {}
    for heading in header:
        if (name := _field(heading)) and columns.setdefault(name, heading) is not heading:
            raise heading.refuse(
                f"{heading.shown} repeats column {columns[name].column}. Keep one."
            )
    if "product" not in columns:  # A swaption's start and maturity follow from its other terms.
        columns = {
            name: cell for name, cell in columns.items() if name in PRODUCTS["swaption"].known
        }
    needed = ("notional",) if "product" in columns else _NEEDED
    if missing := [name for name in needed if name not in columns]:
        raise header[0].refuse(f"A book needs a column for {' and '.join(missing)}.")
    numbers, rows = Numbers(delimiter), list(lines)
    dated = [columns[name] for name in ("expiry", "start", "term") if name in columns]
    dates = iso_dates([cell for heading in dated for cell in _column(rows, heading)])
    readers = [
        (name, head.column - 1, _reader(name, head, numbers, dates))
        for name, head in columns.items()
    ]
    sides = _sides(header, rows)
    unpriced = [head for head in header if split_unit(head.text)[0] in _UNPRICED]
    qualifiers = [head for head in header if re.fullmatch(_QUALIFIERS, split_unit(head.text)[0])]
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
        trade["product"] = _product(trade.get("product", "swaption"), qualifiers, row)
        if str(trade["product"]).startswith(("cap", "floor", "cms", "digital")):
            _refuse_unpriced_terms(unpriced, row)
        if trade["product"] == "swaption":
            trade = {name: x for name, x in trade.items() if name not in ("start", "term")}
        if trade["product"] in ("swaption", "mid_curve", "digital", "cms_spread"):
            trade.setdefault("option_type", "empty")  # It is refused, and not taken for a call.
        trades.append(trade)
    if not trades:
        raise QuoteFileError("There are no trades below the header.")
    numbers.check_thousands()
    meanings = {heading: f"the {name.replace('_', ' ')}" for name, heading in columns.items()}
    meanings |= {
        header[cell.column - 1]: "bought or sold" for cell in [*(sides or {}).values()][:1]
    }
    meanings |= dict.fromkeys(qualifiers, "part of the product")
    report, remarks = report_of(header, "long", "trades", meanings), Remarks()
    report.row_count = len(trades)
    if "strike" in columns:
        report.note_unit(
            "strike", split_unit(columns["strike"].text)[1] or "the cell's unit, or decimal"
        )
    remarks.ignore_columns([cell for cell in header if cell.text and cell not in meanings])
    return ReadTrades(trades, report, remarks.listed())


def _product(named: str, qualifiers: list[Cell], row: list[Cell]) -> str:
    """A Bermudan gets a name that no product has, so that it alone is refused."""
    for word in (cell.text.lower() for heading in qualifiers for cell in _column([row], heading)):
        if word in ("bermudan", "american"):
            return f"{word}_{named}"
        if word in ("cap", "floor") and re.fullmatch(r"cap|floor|cap[_/]?floor", named):
            named = word
    return named


def _refuse_unpriced_terms(headings: list[Cell], row: list[Cell]) -> None:
    for heading in headings:
        for cell in _column([row], heading):
            if not re.fullmatch(_UNPRICED[split_unit(heading.text)[0]], cell.text):
                raise cell.refuse(
                    f"No product has a term {heading.shown}, and {cell.shown} would change the "
                    "payoff. Put it in the strike and the notional, and clear this cell."
                )


def _is_header(row: list[Cell]) -> bool:
    fields = set(map(_field, row))
    return {"expiry", "tenor"} <= fields or {"product", "notional"} <= fields


def _has_notionals(row: list[Cell]) -> bool:
    return _is_header(row) and "notional" in map(_field, row)


def _column(rows: list[list[Cell]], heading: Cell) -> list[Cell]:
    cells = (row[heading.column - 1] for row in rows if len(row) >= heading.column)
    return [cell for cell in cells if not cell.is_empty]


def _sides(header: list[Cell], rows: list[list[Cell]]) -> dict[int, Cell] | None:
    """By row, the cells of the column that says buy or sell, if there is one."""
    for heading in header:
        if _field(heading):
            continue
        words = {cell.text.lower() for cell in _column(rows[:1000], heading)}
        is_named = re.fullmatch(_SIDE_HEADING, split_unit(heading.text)[0])
        are_sides = words <= _SIDES.keys() and any(len(word) > 1 for word in words)
        if are_sides or (is_named and (words & _SIDES.keys() or "-1" in words)):
            return {cell.row: cell for cell in _column(rows, heading)}
    return None


def _signed(notional: float, side: Cell | None) -> float | str:
    if side is None or (sign := (_SIDES | _SIGNS).get(side.text.lower())) is None:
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
    if name in ("strike", "forward", "payout"):
        return partial(_rate, numbers, split_unit(heading.text)[1])
    if name in ("notional", "annuity", "weight", "second_weight"):
        return partial(_amount, numbers, name == "notional")
    if name in ("correlation", "mean_reversion"):
        return partial(_rate, numbers, split_unit(heading.text)[1] or "decimal")
    if name == "looks_back":
        return lambda cell: _YES_OR_NO.get(cell.text.lower(), cell.text)
    if name == "day_count":
        return lambda cell: cell.text.upper()
    if name in ("id", "cube"):
        return lambda cell: cell.text
    if name in ("expiry", "tenor", "start", "term", "frequency", "delay", "second_tenor"):
        return lambda cell: dates.get(cell.text) or cell.text.replace(",", ".")
    tidy = cache(_word)
    return lambda cell: tidy(cell.text)


def _word(text: str) -> str:
    return text.lower().replace(" ", "_").replace("-", "_")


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
    return float(numbers.as_decimal(cell, value, unit or stated))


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
