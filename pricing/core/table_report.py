"""How one table of a file was read."""

from dataclasses import dataclass, field


@dataclass(slots=True)
class TableReport:
    """One table of a source. `columns` are the meanings of its headings, and `units` by role."""

    sheet: str | None
    header_row: int
    layout: str
    holds: str
    columns: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    row_count: int = 0
    skipped_rows: list[int] = field(default_factory=list)

    def __str__(self) -> str:
        where = f"{self.sheet!r}, row" if self.sheet else "Row"
        lines = [
            f"{where} {self.header_row}: {self.row_count} row(s) of {self.holds}, {self.layout}.",
            "  Columns: " + "; ".join(f"{name!r} is {role}" for name, role in self.columns.items()),
            "  Units: " + ", ".join(f"{role} in {unit}" for role, unit in self.units.items()),
        ]
        if self.skipped_rows:
            lines.append(f"  Rows passed over: {', '.join(map(str, self.skipped_rows[:20]))}")
        return "\n".join(lines)

    def note_unit(self, role: str, unit: str | None) -> None:
        name = unit or "decimal"
        if name not in (known := self.units.setdefault(role, name)):
            self.units[role] = f"{known} and {name}"
