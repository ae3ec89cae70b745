"""The caller's options, and rates and vols in the units that they and the file give."""

from decimal import Decimal
from typing import NamedTuple

from pricing.core.errors import QuoteFileError
from pricing.core.table_report import TableReport
from pricing.market.reading.cells import Cell, Numbers, split_unit, unit_named

# The largest size that is taken as a decimal without being told so.
LARGEST_DECIMAL = {
    "forward": 0.1, "strike": 0.5, "offset": 0.2, "shift": 0.2, "normal_vols": 0.05,
    "black_vols": 3.0, "prices": 0.5,
}  # fmt: skip
_LOWEST_FORWARD = -0.03


class Options(NamedTuple):
    """The keywords of `read_quotes`."""

    vol_unit: str | None = None
    strike_unit: str | None = None
    forward_unit: str | None = None
    offset_unit: str | None = None
    spreads: bool = False
    kind: str | None = None
    black_shift: float | None = None
    option_type: str | None = None
    premiums: str | None = None
    strikes_are: str | None = None

    def unit(self, role: str) -> str | None:
        return unit_named(getattr(self, f"{role}_unit", None))


def needs_unit(cell: Cell, role: str) -> QuoteFileError:
    option = "" if role == "shift" else f", or give {role}_unit as bp, percent or decimal"
    return cell.refuse(
        f"The {role} {cell.shown} is too large for a decimal, and may be percent or basis points. "
        f"Put bp or % in its cell or heading{option}."
    )


class Rates:
    """Reads the rates and the quotes of all the tables. The role of any quote is "vol"."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._numbers: dict[str | None, Numbers] = {}  # Each file has its own decimal mark.
        self._first: dict[tuple[str, bool], Cell] = {}  # by role, with a unit and without
        self.bare_vols: list[tuple[Decimal, Cell]] = []

    def numbers(self, cell: Cell, delimiter: str = ",") -> Numbers:
        if cell.sheet not in self._numbers:
            self._numbers[cell.sheet] = Numbers(delimiter)
        return self._numbers[cell.sheet]

    def stated(self, role: str, heading: Cell | None, titled: str | None = None) -> str | None:
        """The unit of a column's bare numbers: its heading's, the caller's, or else a title's."""
        asked, named = self._options.unit(role), split_unit(heading.text)[1] if heading else None
        if heading and asked and named and asked != named:
            raise heading.refuse(f"{heading.shown} is in {named}, but {role}_unit is {asked}.")
        return named or asked or titled

    def has_unit(self, role: str) -> bool:
        return (role, True) in self._first

    def read(self, cell: Cell, role: str, stated: str | None, report: TableReport) -> Decimal:
        numbers = self.numbers(cell)
        value, unit = numbers.read(cell)
        unit = unit or stated
        if value:
            report.note_unit(role, unit)
            self._first.setdefault((role, bool(unit)), cell)
            if (bare := self._first.get((role, False))) and self.has_unit(role):
                message = f"has no unit, but others do. Add one, or give {role}_unit."
                raise bare.refuse(f"{bare.shown} {message}")
        if unit:
            return numbers.as_decimal(cell, value, unit)
        if role == "vol":  # A lone wild vol is its own smile's fault, so these are judged together.
            self.bare_vols.append((abs(value), cell))
        elif abs(value) > LARGEST_DECIMAL[role] or (role == "forward" and value < _LOWEST_FORWARD):
            raise needs_unit(cell, role)
        return value

    def check_thousands(self) -> None:
        for numbers in self._numbers.values():
            numbers.check_thousands()
