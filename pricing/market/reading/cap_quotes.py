"""Caps from a file: a broker's matrix of term by strike, or a row for each quote."""

import re
from decimal import Decimal
from statistics import median
from typing import Any

from pricing.core.errors import QuoteFileError
from pricing.core.periods import Period, as_label, years
from pricing.market.caps.quotes import CapQuotes
from pricing.market.reading.cells import (
    Cell,
    Numbers,
    Unit,
    check_choice,
    check_units,
    split_unit,
    under,
    unit_named,
)
from pricing.market.reading.gathering import is_missing, is_totals
from pricing.market.reading.headings import kind_named, titles_of
from pricing.market.reading.report import Remarks, report_of
from pricing.market.reading.smiles import titled_shift
from pricing.market.reading.source import SheetNames, sheets_of
from pricing.market.reading.swaption_vols import Kind, holds_swaptions
from pricing.market.reading.table import Sheet, Table, find_table, only_table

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
    strike_unit: Unit | None = None, black_shift: float | None = None,
    option_type: str | None = None, sheet: SheetNames = None,
) -> CapQuotes:  # fmt: skip
    """Caps for `calibrate_caps`, as decimals, from CSV, xlsx or a data frame.

    Quotes are flat normal vols, unless their heading or `kind` says otherwise. The units are for
    numbers whose cell and heading name none, and `vol_unit` is that of prices too. `black_shift`
    goes with Black vols, and `option_type` with prices, unless a title gives them. What is
    ambiguous is refused, with its row and column.

    >>> read_caps(b"term,ATM,3%\\n2Y,105bp,120bp").caps
    [{'term': '2Y', 'strikes': ['atm', 0.03], 'normal_vols': [0.0105, 0.012]}]
    """
    check_units(vol_unit=vol_unit, strike_unit=strike_unit)
    check_choice("kind", kind, _KINDS)
    sheets = sheets_of(source, sheet)
    beside_swaptions = [own for own in sheets if len(sheets) == 1 or not holds_swaptions([own])]
    found = only_table(beside_swaptions, _is_header, _EXPECTED)
    table = _Table(found, kind)
    for row in found.rows:
        table.add(row)
    caps = table.caps(unit_named(strike_unit), unit_named(vol_unit))
    extras: dict[str, dict[str, Any]] = {
        "black_vols": {"black_shift": table.shift(black_shift)},
        "prices": {"option_type": option_type or table.side()},
    }
    caps = [cap | extras.get(table.kind, {}) for cap in caps]
    return CapQuotes(caps, table.remarks.listed(), [table.report])


# Vols by expiry and strike may as well be caplets' or swaptions', so the caller must say.
_NOT_ONLY_CAPS = "(?i)forward|fwd|expir"


def holds_caps(sheets: list[Sheet]) -> bool:
    """Whether a source can only be one of caps: it has terms and strikes, but no swaptions."""
    tables = [table for sheet in sheets if (table := find_table(sheet, _is_header))]
    headings = " ".join(cell.text for table in tables for cell in table.header)
    return bool(tables) and not re.search(_NOT_ONLY_CAPS, headings) and not holds_swaptions(sheets)


def _role(heading: Cell) -> str | None:
    name = split_unit(heading.text)[0].replace("-", " ")
    return next((role for role, form in _HEADINGS.items() if re.fullmatch(form, name)), None)


def _is_strike(heading: Cell) -> bool:
    name = split_unit(heading.text)[0]
    return bool(re.fullmatch(rf"{_AT_THE_MONEY}|(atmf? ?)?[+-]? ?[\d.,]*\d(e[+-]?\d+)?", name))


def _is_header(row: list[Cell]) -> bool:
    if any(re.match("(?i)notional|nominal", cell.text) for cell in row):  # a book
        return False
    roles = set(map(_role, row))
    if roles & {"term", "expiry"}:
        return "strike" in roles or any(map(_is_strike, row))
    return not row[0].text and len(row) > 2 and all(map(_is_strike, row[-2:]))  # an empty corner


class _Table:
    """Each term's cells of strike and quote."""

    def __init__(self, table: Table, kind: str | None) -> None:
        self._header = header = table.header
        self._numbers, self.remarks = Numbers(table.delimiter), Remarks()
        self._lines = [" ".join(cell.text for cell in row) for row in table.titles]
        self._titles = titles_of(self._lines)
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
        headed = kind_named(" ".join(heading.text for heading in self._matrix).lower())
        if kind and named in _KINDS and named != kind:
            raise self._columns["quote"].refuse(f"This column holds {named}, not {kind}.")
        self.kind = (
            named
            if named and named in _KINDS
            else kind or headed or self._titles.kind or "normal_vols"
        )
        for heading in self._matrix:
            if re.match(r"(?i)\+|atmf? ?[+-]", heading.text):
                message = f"{heading.shown} looks like an offset from the money. Give the strike."
                raise heading.refuse(message)
        used = {*self._matrix, *self._columns.values()}
        if ignored := [heading for heading in header if heading.text and heading not in used]:
            for heading in ignored:
                if re.search(r"\d", heading.text):
                    raise heading.refuse(f"{heading.shown} is not a strike, such as 2.5% or ATM.")
            self.remarks.ignore_columns(ignored)
        meanings = {heading: f"the {role}" for role, heading in self._columns.items()}
        meanings |= dict.fromkeys(self._matrix, "a strike")
        self.report = report_of(header, "matrix" if self._matrix else "long", self.kind, meanings)

    def shift(self, given: float | None) -> float | None:
        if self.kind != "black_vols":
            return given
        return titled_shift(self._titles.shift, self._header[0], given)

    def side(self) -> str:
        """Premiums are of caps, unless the title speaks of floors."""
        words = set(re.findall(r"\b(cap|floor)s?\b", " ".join(self._lines).lower()))
        if len(words) > 1 and self.kind == "prices":
            raise self._header[0].refuse(
                "These may be caps or floors. Give option_type: call, put or otm."
            )
        return "put" if words == {"floor"} else "call"

    def _check_not_offsets(self, strikes: dict[Cell, float]) -> None:
        """Such as -50, ATM, 50, which have no plus sign."""
        lowest = min(strikes, key=strikes.__getitem__, default=None)
        is_mirrored = set(strikes.values()) == {-strike for strike in strikes.values()}
        if lowest and strikes[lowest] < 0 and (is_mirrored or self._titles.headings == "offsets"):
            message = f"{lowest.shown} looks like an offset from the money. Give the strike."
            raise lowest.refuse(message)

    def _check_sizes(self, cells: dict[float | str, Cell], quotes: dict[Cell, float]) -> None:
        others = [
            quotes[cell] for strike, cell in cells.items() if strike != "atm" and cell in quotes
        ]
        if self.kind == "prices" or not others:
            return
        atm = cells.get("atm")
        if atm in quotes and atm and not min(others) / 5 < quotes[atm] < 2 * max(others):
            message = "is far from the cap's other vols. If it is the ATM strike, head it Strike."
            raise atm.refuse(f"{atm.shown} {message}")
        if self.kind == "normal_vols" and median(others) > 2 * _LARGEST_DECIMAL[self.kind]:
            cell = next(cell for cell in cells.values() if cell in quotes)
            message = "is far above any normal vol. Check vol_unit, or give kind=black_vols."
            raise cell.refuse(f"{cell.shown} {message}")

    def add(self, row: list[Cell]) -> None:
        if [cell.text.lower() for cell in row] == [cell.text.lower() for cell in self._header]:
            return
        term = under(self._columns["term"], row)
        span = years(term.text.replace(",", "."))
        if re.match(r"#(?![A-Z/0]+[!?]?$)", row[0].text) or (len(row) == 1 and span is None):
            self.remarks.pass_over(row, "is taken as a note", self.report)
            return
        if is_totals(term):
            self.remarks.pass_over(row, "is taken as totals", self.report)
            return
        self.report.row_count += 1
        if len(row) > len(self._header):
            message = "If numbers have decimal commas, separate the columns with semicolons."
            raise row[-1].refuse(f"{row[-1].shown} is under no heading. {message}")
        if span is None:
            raise term.refuse(f"{term.shown} is not a term. Give years, or a label such as 5Y.")
        pairs = self._cells.setdefault(span, (as_label(term.text) or span, []))[1]
        if self._matrix:
            pairs += [(heading, under(heading, row)) for heading in self._matrix]
        else:
            pairs.append((under(self._columns["strike"], row), under(self._columns["quote"], row)))

    def caps(self, strike_unit: str | None, vol_unit: str | None) -> list[dict[str, Any]]:
        pairs = [pair for _, own in self._cells.values() for pair in own]
        if not pairs:
            raise QuoteFileError("There are no quotes below the header.")
        at_the_money = {k for k, _ in pairs if re.fullmatch(_AT_THE_MONEY, split_unit(k.text)[0])}
        numbered = [strike for strike, _ in pairs if strike not in at_the_money]
        strikes = self._decimals(
            numbered, "strike", self._stated("strike", strike_unit) or self._titles.place_unit
        )
        quoted = [quote for _, quote in pairs if not is_missing(quote, self.remarks)]
        quotes = self._decimals(
            quoted, self.kind, self._stated("quote", vol_unit) or self._titles.quote_unit
        )
        self._numbers.check_thousands()
        self._check_not_offsets(strikes)
        caps = []
        for term, own in self._cells.values():
            seen: dict[float | str, Cell] = {}
            for strike, quote in own:
                if (other := seen.setdefault(strikes.get(strike, "atm"), quote)) is not quote:
                    message = f"This is a duplicate of row {other.row}, column {other.column}"
                    raise quote.refuse(f"{message}: the same term and strike. Keep one.")
            values = [quotes.get(quote) for quote in seen.values()]
            self._check_sizes(seen, quotes)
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
        for _, unit in read.values():
            self.report.note_unit("strike" if role == "strike" else "vol", unit or stated)
        return {
            cell: float(self._numbers.as_decimal(cell, value, unit or stated))
            for cell, (value, unit) in read.items()
        }
