"""Caps from CSV: a broker's matrix of term by strike, or a row for each quote."""

import re
from decimal import Decimal
from statistics import median
from typing import Any, Literal

from pricing.core.errors import InvalidInputError, Notice, QuoteFileError
from pricing.market.caps.quotes import CapQuotes
from pricing.market.periods import Period, as_label, years
from pricing.market.reading.source import as_bytes
from pricing.market.reading.swaption_vols import Unit
from pricing.market.reading.table import (
    EXPONENTS,
    Cell,
    Numbers,
    read_table,
    split_unit,
    unit_named,
)

Kind = Literal["normal_vols", "black_vols", "prices"]

_HEADINGS = {
    "term": r"(cap ?)?(term|maturity|tenor)( ?(in )?(y|yrs|years))?( ?[/\\] ?strikes?)?|caps?",
    "expiry": r"expiry( ?[/\\] ?strikes?)?",
    "strike": r"strike( ?rate)?|k",
    "normal_vols": r"(flat ?)?(normal|bachelier) ?(flat ?)?vol(s|atility)?",
    "black_vols": r"(flat ?)?(shifted ?)?(black|lognormal) ?(flat ?)?vol(s|atility)?",
    "prices": r"(price|premium)s?",
    "quote": r"(flat ?|implied ?)?vol(s|atility)?|quote",
}
_AT_THE_MONEY = r"atmf?( ?(flat |normal |black )*(vol(atility)?|price|premium))?"
_KINDS = ("normal_vols", "black_vols", "prices")
# The largest size that is taken as a decimal without being told so.
_LARGEST_DECIMAL = {"strike": 0.2, "normal_vols": 0.05, "black_vols": 3.0, "prices": 0.5}
_EXPECTED = (
    "Caps have a column term, and then strike and vol, or a column for each strike such as 2.5% "
    "and ATM."
)


def read_caps(
    source: object, *, kind: Kind | None = None, vol_unit: Unit | None = None,
    strike_unit: Unit | None = None, black_shift: float | None = None, option_type: str = "call",
) -> CapQuotes:  # fmt: skip
    """Caps for `calibrate_caps`, as decimals, from a CSV file's path or bytes, or a data frame.

    Quotes are flat normal vols, unless their heading or `kind` says otherwise. The units are for
    numbers whose cell and heading name none, and `vol_unit` is that of prices too. `black_shift`
    goes with Black vols, and `option_type` with prices. What is ambiguous is refused, with its row
    and column.

    >>> read_caps(b"term,ATM,3%\\n2Y,105bp,120bp").caps
    [{'term': '2Y', 'strikes': ['atm', 0.03], 'normal_vols': [0.0105, 0.012]}]
    """
    for name, unit in (("vol_unit", vol_unit), ("strike_unit", strike_unit)):
        if unit is not None and unit not in EXPONENTS:
            raise InvalidInputError(f"{name} is {unit!r}. Give decimal, percent or bp.", name)
    if kind not in (None, *_KINDS):
        raise InvalidInputError(f"kind is {kind!r}. Give {', '.join(_KINDS)}.", "kind")
    header, rows = read_table(as_bytes(source), _is_header, _EXPECTED)
    table = _Table(header, kind)
    for row in rows:
        table.add(row)
    caps = table.caps(unit_named(strike_unit), unit_named(vol_unit))
    extras: dict[str, dict[str, Any]] = {
        "black_vols": {"black_shift": black_shift},
        "prices": {"option_type": option_type},
    }
    return CapQuotes([cap | extras.get(table.kind, {}) for cap in caps], table.warnings)


def holds_caps(data: bytes) -> bool:
    """Whether a file can only be one of caps: it has terms and strikes, but no expiries."""
    try:
        header, _ = read_table(data, _is_header)
    except QuoteFileError:
        return False
    return not any(re.search(r"(?i)exp|option|forward|fwd", cell.text) for cell in header)


def _role(heading: Cell) -> str | None:
    name = split_unit(heading.text)[0].replace("-", " ")
    return next((role for role, form in _HEADINGS.items() if re.fullmatch(form, name)), None)


def _is_strike(heading: Cell) -> bool:
    name = split_unit(heading.text)[0]
    return bool(re.fullmatch(rf"{_AT_THE_MONEY}|(atmf? ?)?[+-]? ?[\d.,]*\d(e[+-]?\d+)?", name))


def _is_header(row: list[Cell]) -> bool:
    roles = set(map(_role, row))
    if roles & {"term", "expiry"}:
        return "strike" in roles or any(map(_is_strike, row))
    return not row[0].text and len(row) > 2 and all(map(_is_strike, row[-2:]))  # an empty corner


class _Table:
    """Each term's cells of strike and quote."""

    def __init__(self, header: list[Cell], kind: str | None) -> None:
        self._header, self._numbers = header, Numbers()
        self.warnings: list[Notice] = []
        self._cells: dict[float, tuple[Period, list[tuple[Cell, Cell]]]] = {}
        self._matrix = [heading for heading in header if _is_strike(heading)]
        self._columns: dict[str, Cell] = {}
        for heading in header:
            role = _role(heading)
            role = "term" if role == "expiry" else "quote" if role in _KINDS else role
            # Beside a matrix, a column of strikes holds those at the money, which the curves give.
            if not role or (self._matrix and role == "strike"):
                continue
            if (other := self._columns.setdefault(role, heading)) is not heading:
                raise heading.refuse(f"{heading.shown} repeats column {other.column}. Keep one.")
        self._columns.setdefault("term", header[0])
        if bool(self._matrix) == (self._columns.keys() >= {"strike", "quote"}):
            raise header[0].refuse(_EXPECTED)
        named = _role(self._columns["quote"]) if "quote" in self._columns else None
        if kind and named in _KINDS and named != kind:
            raise self._columns["quote"].refuse(f"This column holds {named}, not {kind}.")
        self.kind = named if named and named in _KINDS else kind or "normal_vols"
        for heading in self._matrix:
            if re.match(r"(?i)\+|atmf? ?[+-]", heading.text):
                message = f"{heading.shown} looks like an offset from the money. Give the strike."
                raise heading.refuse(message)
        self._refuse_mirrored()
        used = {*self._matrix, *self._columns.values()}
        if ignored := [heading for heading in header if heading.text and heading not in used]:
            for heading in ignored:
                if re.search(r"\d", heading.text):
                    raise heading.refuse(f"{heading.shown} is not a strike, such as 2.5% or ATM.")
            names = ", ".join(heading.shown for heading in ignored[:10])
            self.warnings.append(Notice("ignored_columns", f"These columns are not used: {names}."))

    def _refuse_mirrored(self) -> None:
        """Headings such as -50, ATM, 50 are offsets, though they have no plus sign."""
        names = [split_unit(heading.text)[0] for heading in self._matrix]
        for place, (below, middle, above) in enumerate(
            zip(names, names[1:], names[2:], strict=False)
        ):
            if re.fullmatch(_AT_THE_MONEY, middle) and below == f"-{above}":
                heading = self._matrix[place]
                message = f"{heading.shown} looks like an offset from the money. Give the strike."
                raise heading.refuse(message)

    def add(self, row: list[Cell]) -> None:
        if [cell.text.lower() for cell in row] == [cell.text.lower() for cell in self._header]:
            return

        def under(heading: Cell) -> Cell:
            is_there = heading.column <= len(row)
            return row[heading.column - 1] if is_there else Cell("", row[0].row, heading.column)

        term = under(self._columns["term"])
        span = years(term.text.replace(",", "."))
        if re.match(r"#(?![A-Z/0]+[!?]?$)", row[0].text) or (len(row) == 1 and span is None):
            if len(self.warnings) < 20:
                message = f"Row {row[0].row}, {row[0].shown}, is taken as a note."
                self.warnings.append(Notice("ignored_row", message))
            return
        if len(row) > len(self._header):
            message = "If numbers have decimal commas, separate the columns with semicolons."
            raise row[-1].refuse(f"{row[-1].shown} is under no heading. {message}")
        if span is None:
            raise term.refuse(f"{term.shown} is not a term. Give years, or a label such as 5Y.")
        pairs = self._cells.setdefault(span, (as_label(term.text) or span, []))[1]
        if self._matrix:
            pairs += [(heading, under(heading)) for heading in self._matrix]
        else:
            pairs.append((under(self._columns["strike"]), under(self._columns["quote"])))

    def caps(self, strike_unit: str | None, vol_unit: str | None) -> list[dict[str, Any]]:
        pairs = [pair for _, own in self._cells.values() for pair in own]
        if not pairs:
            raise QuoteFileError("There are no quotes below the header.")
        at_the_money = {k for k, _ in pairs if re.fullmatch(_AT_THE_MONEY, split_unit(k.text)[0])}
        numbered = [strike for strike, _ in pairs if strike not in at_the_money]
        strikes = self._decimals(numbered, "strike", self._stated("strike", strike_unit))
        quoted = [quote for _, quote in pairs if not quote.is_empty]
        quotes = self._decimals(quoted, self.kind, self._stated("quote", vol_unit))
        caps = []
        for term, own in self._cells.values():
            seen: dict[float | str, Cell] = {}
            for strike, quote in own:
                if (other := seen.setdefault(strikes.get(strike, "atm"), quote)) is not quote:
                    message = f"This is a duplicate of row {other.row}, column {other.column}"
                    raise quote.refuse(f"{message}: the same term and strike. Keep one.")
            values = [quotes.get(quote) for quote in seen.values()]
            caps.append({"term": term, "strikes": list(seen), self.kind: values})
        return caps

    def _stated(self, role: str, asked: str | None) -> str | None:
        heading = self._columns.get(role)
        if role == "strike" and self._matrix and "strike" in self._columns["term"].text.lower():
            heading = self._columns["term"]  # a corner such as Term / Strike (%)
        named = split_unit(heading.text)[1] if heading else None
        if heading and asked and named and asked != named:
            raise heading.refuse(f"{heading.shown} is in {named}, but the unit given is {asked}.")
        return named or asked

    def _decimals(self, cells: list[Cell], role: str, stated: str | None) -> dict[Cell, float]:
        read: dict[Cell, tuple[Decimal, str | None]] = {c: self._numbers.read(c) for c in cells}
        bare = {cell: abs(value) for cell, (value, unit) in read.items() if value and not unit}
        option = "strike_unit" if role == "strike" else "vol_unit"
        if bare and not stated:
            size = max(bare.values()) if role == "strike" else median(bare.values())
            if any(unit for value, unit in read.values() if value):
                first = next(iter(bare))
                message = f"has no unit, but others do. Add one, or give {option}."
                raise first.refuse(f"{first.shown} {message}")
            if size > _LARGEST_DECIMAL[role]:
                largest = max(bare, key=bare.__getitem__)
                raise largest.refuse(
                    f"{largest.shown} is too large for a decimal, and may be percent or basis "
                    f"points. Put bp or % in its cell, or give {option} as bp, percent or decimal."
                )
        return {
            cell: float(value.scaleb(EXPONENTS[unit or stated or "decimal"]))
            for cell, (value, unit) in read.items()
        }
