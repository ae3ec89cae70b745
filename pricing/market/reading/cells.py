"""The cells of a table, and the numbers and units in them."""

import math
import re
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

from pricing.core.errors import InvalidInputError, QuoteFileError

Unit = Literal["decimal", "percent", "%", "bp"]

UNCALCULATED = "(a formula with no saved value)"
EXPONENTS = {"decimal": 0, "percent": -2, "%": -2, "bp": -4}
UNIT_WORDS = r"%|percent|pct|bps|bp|basis points?|decimals?"
_UNIT = re.compile(rf"(?:\bin )?(?<![a-z])({UNIT_WORDS})(?![a-z])")
_NUMBER = re.compile(rf"([+-]?) ?((?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d{{1,3}})?) ?({UNIT_WORDS})?")
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_EMPTY = {"", "-", "--", "na", "n/a", "n.a.", "#n/a", "#na", "#nv", "null", "none", "nan"}
# Excel's errors, in English and German, and a data feed's, which go on after #N/A.
_ERROR = re.compile(r"#(N/A\b.*|[A-Z/0]+[!?])", re.IGNORECASE)


class Cell(NamedTuple):
    text: str
    row: int  # from 1, as an editor or a spreadsheet counts, or 0 for a value from no file
    column: int
    sheet: str | None = None  # or the file's name, among several

    @property
    def where(self) -> str:
        letters, rest = "", self.column
        while rest:
            rest, last = divmod(rest - 1, 26)
            letters = chr(ord("A") + last) + letters
        in_sheet = f" ({letters}{self.row} of {self.sheet[:60]!r})" if self.sheet else ""
        return f"row {self.row}, column {self.column}{in_sheet}"

    def about(self, message: str) -> str:
        return f"R{self.where[1:]}: {message}" if self.row else message

    def refuse(self, message: str) -> QuoteFileError:
        return QuoteFileError(self.about(message), *(self.row, self.column) * bool(self.row))

    @property
    def shown(self) -> str:
        return repr(self.text[:40])

    @property
    def is_empty(self) -> bool:
        return self.text.lower() in _EMPTY

    @property
    def is_error(self) -> bool:
        """Such as #VALUE!, where a spreadsheet could not get a number."""
        return self.text[:1] == "#" and bool(_ERROR.fullmatch(self.text))

    @property
    def is_number(self) -> bool:
        return len(self.text) <= 60 and bool(_NUMBER.fullmatch(self.text.lower()))


Row = list[Cell]


def under(heading: Cell, row: Row) -> Cell:
    """A row may end before its last heading."""
    if heading.column <= len(row):
        return row[heading.column - 1]
    return Cell("", row[0].row, heading.column, heading.sheet)


def unit_named(word: str | None) -> str | None:
    return word and {"b": "bp", "d": "decimal"}.get(word[0], "%")


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value is not None and not (isinstance(value, str) and value in choices):
        raise InvalidInputError(f"{name} is {value!r}. Give {', '.join(choices)}.", name)


def check_units(**units: object) -> None:
    for name, unit in units.items():
        check_choice(name, unit, tuple(EXPONENTS))


@lru_cache(1024)
def split_unit(heading: str) -> tuple[str, str | None]:
    """A heading's lower-case text without its unit, and the unit."""
    text = heading[:200].lower().replace("_", " ")
    found = _UNIT.search(text)
    name = re.sub(r"[()\[\]]", " ", _UNIT.sub(" ", text))
    return " ".join(name.split()).rstrip(" ,:/"), unit_named(found[1] if found else None)


class Numbers:
    """Reads the numbers of one file, with a decimal point or a decimal comma."""

    def __init__(self, delimiter: str = ",") -> None:
        self._marks: set[str] = set()
        self._perhaps_grouped: Cell | None = None
        # Points group thousands only where commas are decimal marks, and so cannot part columns.
        self._decimal_marks = set() if delimiter == ";" else {"."}
        self._perhaps_thousands: dict[str, Cell] = {}

    def read(self, cell: Cell) -> tuple[Decimal, str | None]:
        """The number exactly, so that 57 bp and 0.0057 are one double, and its cell's unit."""
        if cell.text == UNCALCULATED:
            raise cell.refuse("The formula has no saved value. Open the workbook, and save it.")
        text = re.sub(r"^\((.*)\)(.*)$", r"-\1\2", cell.text[:61].lower())
        text = f"-{text[:-1]}" if text.endswith("-") else text
        if len(cell.text) > 60 or not (found := _NUMBER.fullmatch(text)):
            raise cell.refuse(f"{cell.shown} is not a number. Write it as 0.0057, 0.57% or 57bp.")
        sign, digits, unit = found.groups()
        marks, is_grouped = set(digits) & {".", ","}, _GROUPED.fullmatch(digits)
        self._marks |= marks
        if is_grouped:
            self._perhaps_grouped = self._perhaps_grouped or cell
        if not is_grouped or len(digits) > 5:  # No rate or vol is 10,000 bp.
            self._decimal_marks |= marks
        if len(self._marks) == 2 and (doubtful := self._perhaps_grouped):
            message = (
                "may have a thousands mark, as the file has both points and commas in numbers."
            )
            raise doubtful.refuse(f"{doubtful.shown} {message} Use one decimal mark throughout.")
        value = Decimal(sign + digits.replace(",", "."))
        if math.isinf(value):
            raise cell.refuse(f"{cell.shown} is too large.")
        return value, unit_named(unit)

    def as_decimal(self, cell: Cell, value: Decimal, unit: str | None) -> Decimal:
        if unit == "bp" and (found := _GROUPED.search(cell.text)):
            self._perhaps_thousands.setdefault(found[0][-4], cell)
        return value.scaleb(EXPONENTS[unit or "decimal"])

    def check_thousands(self) -> None:
        """Once all is read: 1,050 bp has two readings, unless another number settles the mark."""
        for mark, cell in self._perhaps_thousands.items():
            if mark not in self._decimal_marks:
                digits = re.sub(r"[^\d.,-]", "", cell.text)
                large, small = digits.replace(mark, ""), float(digits.replace(",", ".").strip("-"))
                message = f"{cell.shown} may be {large} bp or {small:g} bp."
                raise cell.refuse(f"{message} Leave out the thousands mark, or add a decimal.")
