"""`read_curves`: par rates by tenor, or discount factors or zero rates by date."""

import re
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from pricing.core.errors import InvalidInputError, Notice, QuoteFileError
from pricing.core.periods import as_label, years
from pricing.core.table_report import TableReport
from pricing.market.curves import Curves
from pricing.market.reading.cells import (
    Cell,
    Numbers,
    Row,
    Unit,
    check_units,
    split_unit,
    under,
    unit_named,
)
from pricing.market.reading.dates import iso_dates
from pricing.market.reading.gathering import is_totals
from pricing.market.reading.headings import period_suffix, unit_after
from pricing.market.reading.report import Remarks, report_of
from pricing.market.reading.source import SheetNames, sheets_of
from pricing.market.reading.table import Sheet, Table, find_table, only_table

_HEADINGS = {
    "dates": r"((maturity|pillar|end) ?)?dates?",
    "tenors": r"(swap ?)?(tenors?|term|maturity|pillar)( (in )?(years|months))?",
    "par_rates": r"(par|swap|ois) ?(swap ?)?rates?|par|rates?|mid",
    "discount_factors": r"discount( ?factors?)?|dfs?",
    "zero_rates": r"(zero|spot)( ?(coupon ?)?rates?)?",
    "unit": r"(term ?|tenor ?)?units?",
    "curve": r"curve( ?(name|type))?",
}
_FORMS = (("dates", "discount_factors"), ("dates", "zero_rates"), ("tenors", "par_rates"))
_EXPECTED = "A curve has the columns tenor and par rate, or date and discount factor or zero rate."
_LARGEST_DECIMAL = Decimal("0.25")


class ReadCurves(NamedTuple):
    curves: Curves
    report: TableReport
    warnings: list[Notice]


def read_curves(
    source: object, *, valuation_date: str | date, convention: str, rate_unit: Unit | None = None,
    terms: Mapping[str, Any] | None = None, sheet: SheetNames = None,
) -> Curves:  # fmt: skip
    """Curves from CSV, xlsx or a data frame, with a row for each pillar.

    The columns are tenor and par rate, or date and either discount factor or zero rate. A column
    `curve` may say discount or projection. Rates are decimals, unless their cell, their heading or
    `rate_unit` says otherwise. The other keywords are those of `Curves`.

    >>> text = b"tenor,par rate (%)\\n1Y,5.0\\n2Y,4.6"
    >>> read_curves(text, valuation_date="2024-03-19", convention="USD-SOFR").pillars[1].tenor
    '2Y'
    """
    fields = {"valuation_date": valuation_date, "convention": convention, "terms": terms}
    return curves_in(source, fields, rate_unit, sheet).curves


def holds_curves(sheet: Sheet) -> bool:
    return find_table(sheet, lambda row: bool(_form(row))) is not None


def curves_in(
    source: object, fields: Mapping[str, Any], rate_unit: str | None, sheet: SheetNames = None
) -> ReadCurves:
    check_units(rate_unit=rate_unit)
    table = only_table(sheets_of(source, sheet), lambda row: bool(_form(row)), _EXPECTED)
    columns, remarks = _form(table.header), Remarks()
    places, kind = [*columns][:2]
    title = " ".join(cell.text for row in table.titles for cell in row).lower()[:1000]
    is_vague = re.fullmatch(r"rates?|mid", split_unit(columns[kind].text)[0])
    if (
        is_vague
        and re.search(r"\b(zero|forward|fwd)\b", title)
        and not re.search(r"\bpar\b", title)
    ):
        raise columns[kind].refuse(f"The title does not speak of par rates. {_EXPECTED}")
    rate_unit = rate_unit or (
        None if split_unit(columns[kind].text)[1] else unit_after(r"\b(rates?|curve)\b", title)
    )
    meanings = {heading: f"the {role.replace('_', ' ')}" for role, heading in columns.items()}
    report = report_of(table.header, "long", kind, meanings)
    remarks.ignore_columns([cell for cell in table.header if cell.text and cell not in meanings])
    rows = _pillar_rows(table, columns[places], columns[kind], remarks, report)
    values = _values(
        [under(columns[kind], row) for row in rows], columns[kind], kind, rate_unit, table, report
    )
    texts = [under(columns[places], row) for row in rows]
    if "unit" in columns and places == "tenors":  # as in 3 and MO
        units = (under(columns["unit"], row).text for row in rows)
        texts = [
            cell._replace(text=cell.text + unit * cell.is_number)
            for cell, unit in zip(texts, units, strict=True)
        ]
    pillars = _pillars(texts, places, period_suffix(columns[places].text))
    curves: dict[str, Any] = {}
    cells: dict[str, list[Cell]] = {}
    for row, pillar, value in zip(rows, pillars, values, strict=True):
        name = _curve_name(under(columns["curve"], row)) if "curve" in columns else "discount"
        own = curves.setdefault(name, {places: [], kind: []})
        own[places].append(pillar)
        own[kind].append(value)
        cells.setdefault(name, []).append(under(columns[kind], row))
    if "discount" not in curves:
        raise QuoteFileError("There is no pillar of a discount curve below the header.")
    try:
        return ReadCurves(Curves(**fields, **curves), report, remarks.listed())
    except InvalidInputError as error:
        if len(error.field) == 4 and isinstance(index := error.field[3], int):
            raise cells[str(error.field[1])][index].refuse(str(error)) from None
        raise


def _form(header: Row) -> dict[str, Cell]:
    """The columns of the pillars and of their values, and perhaps of a unit and a curve's name."""
    found: dict[str, Cell] = {}
    for heading in header:
        name = split_unit(heading.text)[0].replace("-", " ")
        if re.match(r"exp|option|strike|notional", name):  # swaptions, caps or trades
            return {}
        if role := next((r for r, form in _HEADINGS.items() if re.fullmatch(form, name)), None):
            found.setdefault(role, heading)
    if "par_rates" not in found and "tenors" in found:  # Maturity may head dates.
        found.setdefault("dates", found["tenors"])
    for form in _FORMS:
        if found.keys() >= {*form}:
            return {role: found[role] for role in (*form, "unit", "curve") if role in found}
    return {}


def _pillar_rows(
    table: Table, places: Cell, values: Cell, remarks: Remarks, report: TableReport
) -> list[Row]:
    rows = []
    for row in table.rows:
        place, value = under(places, row), under(values, row)
        if len(row) > len(table.header) and row[-1].is_number:
            message = "If numbers have decimal commas, separate the columns with semicolons."
            raise row[-1].refuse(f"{row[-1].shown} is under no heading. {message}")
        if is_totals(place) or not (place.text[:1].isdigit() or (place.text and value.is_number)):
            remarks.pass_over(row, "is taken as a note", report)
        elif value.is_empty or value.is_error:
            raise value.refuse(
                f"The pillar {place.shown} has no value. Give one, or delete the row."
            )
        else:
            rows.append(row)
    report.row_count = len(rows)
    return rows


def _pillars(cells: list[Cell], places: str, suffix: str) -> list[float | str]:
    dates = iso_dates(cells) if places == "dates" else {}
    found: list[float | str] = []
    for cell in cells:
        text = cell.text.replace(",", ".") + suffix * cell.is_number
        span = None if places == "dates" else years(text)
        if not (pillar := dates.get(cell.text) or (span and (as_label(text) or span))):
            expected = (
                "date, such as 2030-06-28" if places == "dates" else "tenor, such as 6M or 10Y"
            )
            raise cell.refuse(f"{cell.shown} is not a {expected}. {_EXPECTED}")
        found.append(pillar)
    return found


def _values(
    cells: list[Cell],
    heading: Cell,
    kind: str,
    asked: str | None,
    table: Table,
    report: TableReport,
) -> list[float]:
    numbers, named = Numbers(table.delimiter), split_unit(heading.text)[1]
    asked = None if kind == "discount_factors" else unit_named(asked)
    if named and asked and named != asked:
        raise heading.refuse(f"{heading.shown} is in {named}, but rate_unit is {asked}.")
    read = [(cell, *numbers.read(cell)) for cell in cells]
    has_units, found = any(unit for _, _, unit in read), []
    for cell, value, unit in read:
        unit = unit or named or asked
        if (
            not unit
            and value
            and (has_units or (kind != "discount_factors" and abs(value) > _LARGEST_DECIMAL))
        ):
            message = (
                "may be percent or basis points. Put % in its cell or heading, or give rate_unit."
            )
            raise cell.refuse(f"{cell.shown} {message}")
        report.note_unit(kind, unit)
        found.append(float(numbers.as_decimal(cell, value, unit)))
    numbers.check_thousands()
    return found


def _curve_name(cell: Cell) -> str:
    if re.match(r"(?i)disc", cell.text):
        return "discount"
    if re.match(r"(?i)proj|forward|fwd", cell.text):
        return "projection"
    raise cell.refuse(f"{cell.shown} is not discount or projection. Write one, or drop the column.")
