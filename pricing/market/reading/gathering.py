"""The rows of a table, of any layout, gathered by node."""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from pricing.core.errors import Notice
from pricing.core.periods import Period, as_label, is_date, years
from pricing.market.reading.cells import Cell, Row, split_unit, under
from pricing.market.reading.dates import iso_dates
from pricing.market.reading.headings import place_text, side_named, split_pair
from pricing.market.reading.layouts import Layout
from pricing.market.reading.places import ATM, Place
from pricing.market.reading.rates import Options, Rates
from pricing.market.reading.report import Remarks

FACTS = ("forward", "shift", "annuity")
_TOTALS = re.compile(r"(?i)(grand |sub ?)?(totals?|sum|summe|gesamt|average|avg|mean|count)\b")
_LETTERS = {"p": "payer", "pay": "payer", "r": "receiver", "rec": "receiver", "c": "payer"}


class Quote(NamedTuple):
    value: Decimal | None
    cell: Cell
    layout: Layout
    option_type: str | None


@dataclass
class Gathered:
    """What all the tables say of one node."""

    expiry: str
    tenor: Period
    first: Cell
    facts: dict[str, tuple[Decimal, Cell]] = field(default_factory=dict)
    quotes: dict[tuple[Place, str | None], Quote] = field(default_factory=dict)
    empty_forward: Cell | None = None


Nodes = dict[tuple[Period, Period], Gathered]


def is_totals(cell: Cell) -> bool:
    return bool(_TOTALS.match(cell.text))


def is_missing(cell: Cell, remarks: Remarks) -> bool:
    if cell.is_error and not cell.is_empty:
        message = f"{cell.shown} is an error, and is taken as no quote."
        remarks.add(Notice("quote_skipped", cell.about(message)))
    return cell.is_empty or cell.is_error


class Gatherer:
    """Adds one table to `nodes`."""

    def __init__(
        self, layout: Layout, nodes: Nodes, options: Options, rates: Rates, remarks: Remarks
    ) -> None:
        self._layout, self._nodes, self._options = layout, nodes, options
        self._rates, self._remarks = rates, remarks
        self._measure_column = (
            layout.columns["measure"].column if "measure" in layout.columns else 0
        )
        self._above: dict[str, Cell] = {}
        self._keys = {r: h for r, h in layout.columns.items() if r in ("expiry", "tenor")}
        expiries = self._keys.get("expiry")
        rows = layout.block.rows if expiries else ()
        self._dates = iso_dates([under(expiries, row) for row in rows if expiries])

    def gather(self) -> None:
        rows, report = self._layout.block.rows, self._layout.report
        for row in rows:
            if reason := self._why_passed_over(row, is_last=row is rows[-1]):
                self._remarks.pass_over(row, reason, report)
            else:
                self._add(row)
                report.row_count += 1

    def _why_passed_over(self, row: Row, is_last: bool) -> str | None:
        filled = [cell for cell in row if cell.text]
        keys = [under(heading, row) for heading in self._keys.values()]
        if not filled or (
            filled[0].text[0] == "#" and not filled[0].is_error and filled[0].text.lower() != "#n/a"
        ):
            return "is taken as a note"
        is_keyed = any(self._is_period(key.text) for key in keys[:1]) or not keys
        if any(map(is_totals, keys if is_keyed else [filled[0], *keys])):
            return "is taken as totals"
        if not is_keyed and (len(filled) == 1 or not any(cell.is_number for cell in filled)):
            return "is taken as a note"
        if all(cell.is_empty for cell in row if cell not in keys):
            return "has no forward and no quote"
        is_bare = keys and not any(key.text for key in keys)
        if is_last and is_bare and not self._layout.fills_down:
            return "has no expiry or tenor, and is taken as totals"
        return None

    def _is_period(self, text: str) -> bool:
        return bool(years(text.replace(",", ".")) or text in self._dates or split_pair(text))

    def _add(self, row: Row) -> None:
        layout = self._layout
        for cell in (cell for cell in row if cell.column != self._measure_column):
            if (
                cell.text
                and cell.column > layout.margin
                and not under(cell, layout.block.header).text
            ):
                raise cell.refuse(
                    f"{cell.shown} is under no heading. If numbers have decimal commas, separate "
                    "the columns with semicolons."
                )
        cells = {role: under(heading, row) for role, heading in layout.columns.items()}
        cells = layout.constants | cells | self._filled_down(cells)
        if layout.across_role:
            for heading in layout.across:
                if (cell := under(heading, row)).text and not is_missing(cell, self._remarks):
                    node = self._node(cells | {layout.across_role: heading})
                    self._add_value(node, cells, cell)
            return
        node = self._node(cells)
        for role in FACTS:
            if role in cells and not (cells[role].is_empty or cells[role].is_error):
                self._add_fact(node, role, cells[role])
            elif role == "forward" and role in cells:
                node.empty_forward = node.empty_forward or cells[role]
        if "quote" in cells:
            self._add_value(node, cells, cells["quote"])
        for heading, place in layout.places.items():
            self._add_quote(
                node, place, under(heading, row), layout.sides[heading] or self._side(cells)
            )

    def _filled_down(self, cells: dict[str, Cell]) -> dict[str, Cell]:
        """A merged cell is saved once, with blanks below it."""
        roles = [*self._keys, *["offset"] * bool(self._layout.across_role and "offset" in cells)]
        for role in roles:
            if (cell := cells[role]).text:
                self._above[role] = cell
            elif role in self._above and (self._layout.name != "wide" or len(self._keys) > 1):
                if not self._layout.fills_down:
                    message = f"A blank {role} is taken from the row above, as for merged cells."
                    self._remarks.add(Notice("assumed_layout", cell.about(message)))
                self._layout.fills_down = True
            else:
                raise cell.refuse(f"The {role} is empty. Give it on every row.")
        return {role: cells[role]._replace(text=self._above[role].text) for role in roles}

    def _node(self, cells: dict[str, Cell]) -> Gathered:
        expiry, tenor = self._periods(cells)
        span = years(tenor)
        key = years(expiry) or expiry, span or tenor
        if key not in self._nodes:
            named = (as_label(tenor) or span) if span else tenor[:100]
            self._nodes[key] = Gathered(expiry, named, cells.get("forward", cells["expiry"]))
        return self._nodes[key]

    def _periods(self, cells: dict[str, Cell]) -> tuple[str, str]:
        cell, texts = cells["expiry"], {}
        for role in cells.keys() & {"expiry", "tenor"}:
            if cells[role].is_empty:
                raise cells[role].refuse(f"The {role} is not available. Give it on every row.")
            text = cells[role].text
            if years(number := text.replace(",", ".")):
                text = number + ("" if as_label(number) else self._layout.suffixes.get(role, ""))
            texts[role] = text
        expiry, tenor = self._dates.get(cell.text, texts["expiry"]), texts.get("tenor")
        if tenor is not None and (years(expiry) or is_date(expiry)):
            return expiry, tenor
        if not (pair := split_pair(cell.text)):
            if tenor is None and years(expiry):
                message = "has no tenor. Add a column tenor, or write it as 1Yx10Y."
                raise cell.refuse(f"{cell.shown} {message}")
            raise cell.refuse(
                f"{cell.shown} is not an expiry. Give years, a label such as 6M, or a date such as "
                "2030-06-28."
            )
        if tenor is not None and years(tenor) != years(pair[1]):
            message = f"{cell.shown} has a tenor of its own, which is not {tenor[:40]!r}."
            raise cell.refuse(f"{message} Keep one.")
        return pair

    def _read(self, cell: Cell, role: str) -> Decimal:
        if role == "annuity":
            return self._rates.numbers(cell).read(cell)[0]
        return self._rates.read(cell, role, self._layout.units.get(role), self._layout.report)

    def _add_fact(self, node: Gathered, role: str, cell: Cell) -> None:
        value = self._read(cell, role)
        known, other = node.facts.setdefault(role, (value, cell))
        if known != value:
            message = f"The {role} differs from that of the same smile in {other.where}."
            raise cell.refuse(message)

    def _add_value(self, node: Gathered, cells: dict[str, Cell], cell: Cell) -> None:
        measure = cells.get("measure")
        if measure and not re.match("(?i)vol", measure.text):
            if not re.match("(?i)(atm )?(strike|forward|fwd)", measure.text):
                raise measure.refuse(f"{measure.shown} is neither Vol nor Strike.")
            self._add_fact(node, "forward", cell)
        elif self._layout.fact:
            self._add_fact(node, self._layout.fact, cell)
        else:
            self._add_quote(node, self._place(cells), cell, self._side(cells))

    def _place(self, cells: dict[str, Cell]) -> Place:
        if not (cell := cells.get("strike") or cells.get("offset")):
            return self._layout.place
        if cell.text[:3].lower() == "atm" and (found := place_text(cell.text)):
            if not re.search(r"\d", cell.text):
                return ATM
            number = cell._replace(text=found.number + (found.unit or ""))
            return Place(True, self._read(number, "offset"))
        role = "strike" if "strike" in cells else "offset"
        is_offset = role == "offset" or self._options.strikes_are == "offsets"
        return Place(is_offset, self._read(cell, role))

    def _side(self, cells: dict[str, Cell]) -> str | None:
        if not (cell := cells.get("option_type")):
            return self._layout.option_type
        word = cell.text.lower()
        is_put = word == "p" and "put" in split_unit(self._layout.columns["option_type"].text)[0]
        if side := "receiver" if is_put else _LETTERS.get(word) or side_named(word):
            return side
        raise cell.refuse(f"{cell.shown} is not payer, receiver, straddle or otm.")

    def _add_quote(self, node: Gathered, place: Place, cell: Cell, side: str | None) -> None:
        value = None if is_missing(cell, self._remarks) else self._read(cell, "vol")
        quote = Quote(value, cell, self._layout, side if self._layout.kind == "prices" else None)
        known = node.quotes.setdefault((place, quote.option_type), quote)
        if known is quote:
            return
        # A skew sheet may repeat the ATM matrix's vol, or give its spread of 0.
        if place == ATM and known.layout is not quote.layout:
            if not known.value:
                node.quotes[place, quote.option_type] = quote
            if not (value and known.value) or value == known.value:
                return
        remedy = "Keep one."
        if known.layout.report.layout == "matrix" or known.cell.sheet != cell.sheet:
            remedy = "Title each matrix, as in ATM, -50bp or Forwards, or name the sheets to read."
        message = f"This is a duplicate of {known.cell.where}: the same expiry, tenor and strike."
        raise cell.refuse(f"{message} {remedy}")
