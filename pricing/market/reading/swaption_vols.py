"""A cube from CSV: a row for each quote, or a row for each smile and a column for each offset."""

import math
import re
from dataclasses import dataclass, field
from decimal import Decimal
from statistics import median
from typing import Literal, NamedTuple

from pricing.core.errors import InvalidInputError, Notice, QuoteFileError
from pricing.market.nodes import CubeQuotes, NodeQuotes
from pricing.market.periods import as_label, is_date, years
from pricing.market.reading.source import as_bytes
from pricing.market.reading.table import (
    EXPONENTS,
    Cell,
    Numbers,
    read_table,
    split_unit,
    unit_named,
)

Unit = Literal["decimal", "percent", "%", "bp"]

_IN_YEARS = r"( ?(in )?(y|yrs|years))?"
_HEADINGS = {
    "expiry": rf"(option ?)?(expiry|expiration|expiries|exp){_IN_YEARS}|option ?(tenor|term)",
    "tenor": rf"(swap|underlying)? ?(tenor|term|tail){_IN_YEARS}",
    "forward": r"(atm ?)?(forward|fwd)( ?(swap ?)?rate)?|atm ?(strike|rate)|swap ?rate",
    "strike": r"strike( ?rate)?|k",
    "offset": r"(strike ?)?(offset|spread)|relative ?strike",
    "vol": r"(implied ?)?(normal|bachelier|n)? ?(implied ?)?(vol|vols|volatility)",
}
_OFFSET_HEADING = re.compile(
    r"(?:atmf?(?: ?(?:implied |normal )*vol(?:atility)?)?)? ?([+-]? ?[\d.,]+(?:e[+-]?\d+)?)?"
)
# The largest size that is taken as a decimal without being told so.
_LARGEST_DECIMAL = {"forward": 0.1, "strike": 0.5, "offset": 0.2, "vol": 0.05}
_LOWEST_FORWARD, _FARTHEST_FORWARD = -0.03, 0.03  # the latter from its strikes
_LEAST_OFFSET_IN_BP = 20


class _Units(NamedTuple):
    vol_unit: Unit | None
    strike_unit: Unit | None
    forward_unit: Unit | None
    offset_unit: Unit | None
    spreads: bool


@dataclass
class _Smile:
    expiry: float
    tenor: float | str
    forward: Decimal
    first: Cell
    expiry_label: str | None
    quotes: dict[Decimal, tuple[Decimal | None, Cell]] = field(default_factory=dict)


def _role(heading: Cell) -> str | None:
    name = split_unit(heading.text)[0].replace("-", " ")
    return next((role for role, form in _HEADINGS.items() if re.fullmatch(form, name)), None)


class _Reader:
    def __init__(self, header: list[Cell], units: _Units) -> None:
        self._header, self._units, self._numbers = header, units, Numbers()
        self.warnings: list[Notice] = []
        self.smiles: dict[tuple[float | str, float | str], _Smile] = {}
        self._bare_vols: list[tuple[Decimal, Cell]] = []
        self._columns: dict[str, Cell] = {}
        for heading in header:
            if (role := _role(heading)) and self._columns.setdefault(role, heading) is not heading:
                other = self._columns[role].column
                raise heading.refuse(
                    f"{heading.shown} repeats column {other}, the {role}. Keep one."
                )
        # Without forwards, which curves must then give, offsets are read against a forward of 0.
        self._has_forwards = "forward" in self._columns
        others = [heading for heading in header if heading not in self._columns.values()]
        self._offsets = (
            {} if self._columns.keys() & {"strike", "offset", "vol"} else self._read_offsets(others)
        )
        if not self._offsets and not (
            "vol" in self._columns and self._columns.keys() & {"strike", "offset"}
        ):
            raise header[0].refuse(
                "The header needs the columns strike and vol (a normal vol), or else a column for "
                "each offset from the money, such as -50bp, ATM and +50bp."
            )
        self._ignored = {h.column for h in others if h.text and h not in self._offsets}
        if self._ignored:
            names = ", ".join(header[column - 1].shown for column in sorted(self._ignored)[:10])
            self.warnings.append(Notice("ignored_columns", f"These columns are not used: {names}."))
        self._stated = {role: self._stated_unit(role) for role in _LARGEST_DECIMAL}
        self._first_cells: dict[tuple[str, bool], Cell] = {}  # by role, with a unit and without

    def _stated_unit(self, role: str) -> str | None:
        asked = unit_named(getattr(self._units, f"{role}_unit"))
        heading = self._columns.get(role)
        if role == "vol" and not heading:  # A heading such as ATM vol (%) speaks for them all.
            heading = next((h for h in self._offsets if "vol" in h.text.lower()), None)
        named = split_unit(heading.text)[1] if heading else None
        if heading and asked and named and asked != named:
            raise heading.refuse(f"{heading.shown} is in {named}, but {role}_unit is {asked}.")
        return named or asked

    def _read_offsets(self, headings: list[Cell]) -> dict[Cell, Decimal]:
        found = {}
        for heading in headings:
            name, unit = split_unit(heading.text)
            if name and (match := _OFFSET_HEADING.fullmatch(name)):
                found[heading] = (
                    self._numbers.read(heading._replace(text=match[1] or "0"))[0],
                    unit,
                )
            elif re.search(r"\d", name):
                raise heading.refuse(f"{heading.shown} is not an offset, such as -50bp or ATM+1%.")
        if len(found) > 1 and not any(
            re.search(r"(?i)atm|[+-]", h.text) or not v for h, (v, _) in found.items()
        ):
            message = "These may be strikes or offsets. Give offsets a sign, or use the long form."
            raise next(iter(found)).refuse(message)
        named = {unit for value, unit in found.values() if unit and value}
        default = unit_named(self._units.offset_unit) or (named.pop() if len(named) == 1 else None)
        bare = {heading: abs(value) for heading, (value, unit) in found.items() if not unit}
        if not default and bare and max(bare.values()) > _LARGEST_DECIMAL["offset"]:
            if named or max(bare.values()) < _LEAST_OFFSET_IN_BP:
                raise _needs_unit(max(bare, key=bare.__getitem__), "offset")
            default = "bp"
            self.warnings.append(
                Notice(
                    "assumed_unit",
                    "The offsets name no unit. At their size they can only be basis points.",
                )
            )
        return {
            h: value.scaleb(EXPONENTS[unit or default or "decimal"])
            for h, (value, unit) in found.items()
        }

    def _rate(self, cell: Cell, role: str) -> Decimal:
        if role == "offset" and cell.text.lower() == "atm":
            return Decimal(0)
        value, unit = self._numbers.read(cell)
        if value and not self._stated[role]:
            self._first_cells.setdefault((role, bool(unit)), cell)
            bare = self._first_cells.get((role, False))
            if bare and (role, True) in self._first_cells:
                raise bare.refuse(
                    f"{bare.shown} has no unit, but others do. Add one, or give {role}_unit."
                )
        if unit := unit or self._stated[role]:
            return value.scaleb(EXPONENTS[unit])
        if role == "vol":  # A lone wild vol is its own smile's fault, so these are judged together.
            self._bare_vols.append((abs(value), cell))
        elif abs(value) > _LARGEST_DECIMAL[role] or (role == "forward" and value < _LOWEST_FORWARD):
            raise _needs_unit(cell, role)
        return value

    def add(self, row: list[Cell]) -> None:
        if [cell.text.lower() for cell in row] == [cell.text.lower() for cell in self._header]:
            return
        # A spreadsheet's error value, such as #REF!, starts as a comment does.
        if re.match(r"#(?![A-Z/0]+[!?]?$)", row[0].text) or (
            len(row) == 1 and years(row[0].text) is None
        ):
            self._note(row[0], "is taken as a note")
            return
        for cell in row:
            if cell.text and (
                cell.column > len(self._header) or not self._header[cell.column - 1].text
            ):
                raise cell.refuse(
                    f"{cell.shown} is under no heading. If numbers have decimal commas, separate "
                    "the columns with semicolons."
                )

        def under(heading: Cell) -> Cell:
            return (
                row[heading.column - 1]
                if heading.column <= len(row)
                else Cell("", row[0].row, heading.column)
            )

        cells = {role: under(heading) for role, heading in self._columns.items()}
        if all(cell.is_empty for cell in row if cell not in (cells["expiry"], cells["tenor"])):
            self._note(row[0], "has no forward and no quote")
            return
        smile = self._smile(cells)
        if not self._offsets:
            if "strike" in cells:
                self._add_quote(smile, self._rate(cells["strike"], "strike"), cells["vol"])
            else:
                self._add_quote(
                    smile, smile.forward + self._rate(cells["offset"], "offset"), cells["vol"]
                )
        for heading, offset in self._offsets.items():
            self._add_quote(smile, smile.forward + offset, under(heading))

    def _note(self, first: Cell, reason: str) -> None:
        if len(self.warnings) < 20:
            self.warnings.append(
                Notice("ignored_row", f"Row {first.row}, {first.shown}, {reason}.")
            )

    def _smile(self, cells: dict[str, Cell]) -> _Smile:
        for role in ("expiry", "tenor", "forward"):
            if role in cells and cells[role].is_empty:
                raise cells[role].refuse(
                    f"The {role} is empty or not available. Give it on every row."
                )
        expiry, label = years(cells["expiry"].text.replace(",", ".")), cells["tenor"].text
        if expiry is None and not is_date(cells["expiry"].text):
            raise cells["expiry"].refuse(
                f"{cells['expiry'].shown} is not an expiry. Give years, a label such as 6M, or a "
                "date such as 2030-06-28."
            )
        span = years(label.replace(",", "."))
        tenor = (as_label(label) or span) if span else label[:100]
        forward = self._rate(cells["forward"], "forward") if self._has_forwards else Decimal(0)
        first = cells.get("forward", cells["expiry"])
        smile = self.smiles.setdefault(
            (expiry or cells["expiry"].text, span or label),
            _Smile(expiry or math.nan, tenor, forward, first, as_label(cells["expiry"].text)),
        )
        if smile.forward != forward:
            raise first.refuse(
                f"The forward differs from that of the same smile in row {smile.first.row}."
            )
        return smile

    def _add_quote(self, smile: _Smile, strike: Decimal, cell: Cell) -> None:
        if strike in smile.quotes:
            other = smile.quotes[strike][1]
            raise cell.refuse(
                f"This is a duplicate of row {other.row}, column {other.column}: the same expiry, "
                "tenor and strike. Keep one."
            )
        smile.quotes[strike] = (None if cell.is_empty else self._rate(cell, "vol"), cell)

    def finish(self) -> CubeQuotes:
        if not self.smiles:
            raise QuoteFileError("There are no quotes below the header.")
        if (
            self._bare_vols
            and median(value for value, _ in self._bare_vols) > _LARGEST_DECIMAL["vol"]
        ):
            raise _needs_unit(
                next(c for v, c in self._bare_vols if v > _LARGEST_DECIMAL["vol"]), "vol"
            )
        return CubeQuotes([self._quotes(smile) for smile in self.smiles.values()], self.warnings)

    def _quotes(self, smile: _Smile) -> NodeQuotes:
        quotes = {k: vol for k, (vol, _) in sorted(smile.quotes.items()) if vol is not None}
        knows_the_money = self._has_forwards or "strike" not in self._columns
        at_the_money = quotes.get(smile.forward) if knows_the_money else None
        bare = self._has_forwards and not (
            self._stated["forward"] or ("forward", True) in self._first_cells
        )
        if bare and quotes and min(abs(k - smile.forward) for k in quotes) > _FARTHEST_FORWARD:
            raise _needs_unit(smile.first, "forward")
        wings = [vol for strike, vol in quotes.items() if strike != smile.forward]
        if self._units.spreads and wings:
            if at_the_money is None:
                raise smile.first.refuse("Spreads need this smile's vol at the money.")
            quotes = {k: vol + at_the_money * (k != smile.forward) for k, vol in quotes.items()}
        elif at_the_money and len(wings) > 1 and median(wings) < at_the_money / 3:
            message = (
                "The vols away from the money look like spreads over it. If so, add spreads=true."
            )
            raise smile.first.refuse(message)
        places = [float(strike) for strike in quotes or [smile.forward]]
        are_offsets = not self._has_forwards and "strike" not in self._columns
        return NodeQuotes(
            expiry=smile.expiry,
            expiry_label=smile.expiry_label,
            tenor=smile.tenor,
            forward=float(smile.forward) if self._has_forwards else math.nan,
            strikes=None if are_offsets else places,
            offsets=places if are_offsets else None,
            normal_vols=[float(vol) for vol in quotes.values()] or [math.nan],
        )


def _needs_unit(cell: Cell, role: str) -> Exception:
    return cell.refuse(
        f"The {role} {cell.shown} is too large for a decimal, and may be percent or basis points. "
        f"Put bp or % in its cell or heading, or give {role}_unit as bp, percent or decimal."
    )


def read_quotes(
    source: object, *, vol_unit: Unit | None = None, strike_unit: Unit | None = None,
    forward_unit: Unit | None = None, offset_unit: Unit | None = None, spreads: bool = False,
) -> CubeQuotes:  # fmt: skip
    """A cube's normal vols, as decimals, from a CSV file's path or bytes, or from a data frame.

    The units are for numbers whose cell and heading name none. `spreads` says that vols away from
    the money are spreads over it. What is ambiguous is refused, with its row and column.

    >>> read_quotes(b"expiry,tenor,forward,ATM,+50bp\\n6M,2Y,1%,57bp,71bp").smiles[0].strikes
    [0.01, 0.015]
    """
    units = _Units(vol_unit, strike_unit, forward_unit, offset_unit, spreads)
    for name, unit in zip(units._fields, units[:4], strict=False):
        if unit is not None and unit not in EXPONENTS:
            raise InvalidInputError(f"{name} is {unit!r}. Give decimal, percent or bp.", name)
    header, rows = read_table(
        as_bytes(source), lambda row: {"expiry", "tenor"} <= set(map(_role, row))
    )
    reader = _Reader(header, units)
    for row in rows:
        reader.add(row)
    return reader.finish()
