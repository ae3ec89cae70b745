"""Dates as spreadsheets save them."""

import re
from collections.abc import Sequence

from pricing.market.reading.cells import Cell

_MONTHS = "janfebmaraprmayjunjulaugsepoctnovdec"
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_NAMED_MONTH = re.compile(r"(\d\d?)[- ]?([a-z]{3})[a-z]*[- ]?(\d{4}|\d\d)")
_MONTH_FIRST = re.compile(r"([a-z]{3})[a-z.]* (\d\d?),? (\d{4})")
_MIDNIGHT = re.compile(r"[ t]0?0:00(:00)?$")


def iso_dates(column: Sequence[Cell]) -> dict[str, str]:
    """By a cell's text, for those that are dates. The whole column decides if days come first."""
    found, year_last = {}, []
    for cell in {cell.text: cell for cell in reversed(column)}.values():
        text = _MIDNIGHT.sub("", cell.text.lower())
        if parts := _YEAR_FIRST.fullmatch(text):
            found[cell.text] = _iso(*parts.groups())
        elif (parts := _NAMED_MONTH.fullmatch(text)) and _MONTHS.find(parts[2]) % 3 == 0:
            found[cell.text] = _iso(parts[3], _MONTHS.find(parts[2]) // 3 + 1, parts[1])
        elif (parts := _MONTH_FIRST.fullmatch(text)) and _MONTHS.find(parts[1]) % 3 == 0:
            found[cell.text] = _iso(parts[3], _MONTHS.find(parts[1]) // 3 + 1, parts[2])
        elif parts := _YEAR_LAST.fullmatch(text):
            year_last.append((cell, int(parts[1]), int(parts[3]), parts[4]))
    day_first = any(first > 12 or "." in cell.text for cell, first, _, _ in year_last)
    month_first = any(second > 12 for _, _, second, _ in year_last)
    for cell, first, second, year in reversed(year_last):
        if day_first == month_first and first != second:
            message = "may have its day or its month first, and the column does not settle which."
            raise cell.refuse(f"{cell.shown} {message} Write dates as 2030-06-28.")
        found[cell.text] = _iso(year, second, first) if day_first else _iso(year, first, second)
    return found


def _iso(year: str, month: int | str, day: int | str) -> str:
    """An option's year of two digits is in this century."""
    return f"{year if len(year) == 4 else '20' + year}-{int(month):02}-{int(day):02}"
