"""How a file was read, and what was assumed or passed over in it."""

from collections import Counter

from pricing.core.errors import Notice
from pricing.core.table_report import TableReport
from pricing.market.reading.cells import Cell, Row

_MOST_OF_A_KIND = 20


def report_of(header: Row, layout: str, holds: str, meanings: dict[Cell, str]) -> TableReport:
    columns = {
        heading.text[:60] or f"column {heading.column}": meanings[heading]
        for heading in header
        if heading in meanings
    }
    return TableReport(header[0].sheet, header[0].row, layout, holds, columns)


class Remarks:
    """Warnings, of which a large file could draw thousands alike."""

    def __init__(self) -> None:
        self._kept: dict[Notice, None] = {}
        self._counts: Counter[str] = Counter()

    def add(self, notice: Notice) -> None:
        if notice not in self._kept:
            self._counts[notice.code] += 1
            if self._counts[notice.code] <= _MOST_OF_A_KIND:
                self._kept[notice] = None

    def pass_over(self, row: Row, reason: str, report: TableReport) -> None:
        first = next((cell for cell in row if cell.text), row[0])
        sheet = f" of {first.sheet[:60]!r}" if first.sheet else ""
        report.skipped_rows.append(first.row)
        self.add(Notice("ignored_row", f"Row {first.row}{sheet}, {first.shown}, {reason}."))

    def ignore_columns(self, headings: list[Cell]) -> None:
        if names := ", ".join(heading.shown for heading in headings[:10]):
            self.add(Notice("ignored_columns", f"These columns are not used: {names}."))

    def listed(self) -> list[Notice]:
        more = {code: count - _MOST_OF_A_KIND for code, count in self._counts.items()}
        others = (Notice(code, f"There are {n} more like it.") for code, n in more.items() if n > 0)
        return [*self._kept, *others]
