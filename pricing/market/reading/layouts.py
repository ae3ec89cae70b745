"""The layout of one table: which cells give the node, the place on its smile, and the quote."""

import re
from collections.abc import Mapping

from pricing.core.errors import Notice
from pricing.core.periods import years
from pricing.market.reading.blocks import QUOTE_ROLES, Block, corner_of, tenor_headings
from pricing.market.reading.cells import Cell, split_unit, under
from pricing.market.reading.headings import (
    DAILY,
    columns_of,
    kind_named,
    name_of,
    period_suffix,
    place_text,
    quote_unit,
    side_named,
    titles_of,
)
from pricing.market.reading.places import ATM, Place, places_of, titled_place
from pricing.market.reading.rates import Options, Rates
from pricing.market.reading.report import Remarks, report_of

_NEEDS_QUOTES = (
    "The header needs the columns strike and vol, or else a column for each offset from the money, "
    "such as -50bp, ATM and +50bp."
)


def kind_of(block: Block, asked: str | None) -> str | None:
    """The kind of its quotes, if its headings or its titles say."""
    columns = columns_of(block.header)
    if asked in columns and asked != "normal_vols":
        return asked
    is_wide = not columns.keys() & {"strike", "offset"} and any(
        place_text(c.text) for c in block.header
    )
    if not is_wide and (role := next((role for role in QUOTE_ROLES if role in columns), None)):
        named = kind_named(name_of(columns[role])) if role == "normal_vols" else role
    else:
        named = kind_named(" ".join(name_of(c) for c in block.header if place_text(c.text)))
    return named or (
        None if block.titles.fact and tenor_headings(block.header) else block.titles.kind
    )


def has_values(block: Block) -> bool:
    """Quotes or forwards, which a list of nodes or of trades has not."""
    is_named = columns_of(block.header).keys() & {"forward", *QUOTE_ROLES}
    has_places = any(place_text(cell.text) for cell in block.header)
    return bool(is_named or has_places or tenor_headings(block.header))


class Layout:
    """`long` has a row for each quote, `wide` one for each smile, and `matrix` one for each expiry.

    `columns` are the headings by role, and `constants` stand in for columns that the table lacks.
    """

    def __init__(
        self, block: Block, kind: str, options: Options, rates: Rates, remarks: Remarks,
        constants: Mapping[str, Cell],
    ) -> None:  # fmt: skip
        self.block, self.kind, self._options, self._remarks = block, kind, options, remarks
        header, titles = block.header, block.titles
        self._numbers = rates.numbers(header[0], block.delimiter)
        self.constants = dict(constants)
        self.places: dict[Cell, Place] = {}
        self.place, self.fills_down = ATM, False
        self.fact: str | None = None  # for a matrix of forwards, shifts or annuities
        self.across_role: str | None = None  # what the headings of a matrix are
        self.across = tenor_headings(header)
        self.columns = columns_of(header, strictly=True)
        self.name = self._as_matrix() if self.across else self._as_list()
        self.suffixes = self._suffixes()
        unused = {"shift": "black_vols", "annuity": "prices", "option_type": "prices"}
        for role in ("notional", *(role for role, own in unused.items() if own != kind)):
            self.columns.pop(role, None)
        # What stands left of the first heading, such as a frame's index, is passed over.
        self.margin = next((c.column - 1 for c in header if c.text), 0)

        speaking = next((h for h in self.places if quote_unit(h.text)), None)
        quoted = self.columns.get(
            "quote", speaking and speaking._replace(text=f"vol ({quote_unit(speaking.text)})")
        )
        if titles.is_daily or re.search(DAILY, " ".join(cell.text for cell in header).lower()):
            message = (
                "These vols are for a day. Multiply them by the root of the days in your year."
            )
            raise header[0].refuse(message)
        if len(units := {quote_unit(heading.text) for heading in self.places} - {None}) > 1:
            raise header[0].refuse(
                f"The quotes are in {' and '.join(sorted(map(str, units)))}. Use one."
            )
        said = titles_of([quoted.text] if "quote" in self.columns and quoted else []).after(titles)
        self.option_type = options.option_type or said.option_type
        self.premiums = options.premiums or said.premiums
        self.sides = {heading: side_named(name_of(heading)) for heading in self.places}
        self.units = {"vol": rates.stated("vol", quoted, titles.quote_unit)}
        for role in ("forward", "shift", "strike", "offset"):
            titled = titles.fact_unit if role == self.fact else None
            titled = titles.place_unit if role in ("strike", "offset") else titled
            self.units[role] = rates.stated(role, self.columns.get(role), titled)
        if "strike" in self.columns:  # Its cells may be such as ATM-50.
            self.units["offset"] = self.units["offset"] or self.units["strike"]

        meanings = {
            heading: f"the {role.replace('_', ' ')}" for role, heading in self.columns.items()
        }
        meanings |= {heading: str(place) for heading, place in self.places.items()}
        meanings |= dict.fromkeys(
            self.across, "a tenor" if "expiry" in self.columns else "an expiry"
        )
        has_quotes = self.places or self.across or "quote" in self.columns
        holds = f"{self.fact or 'forward'}s" if self.fact or not has_quotes else kind
        if self.across and not (self.fact or self.columns.keys() & {"strike", "offset"}):
            holds += f" at {self.place}"
        self.report = report_of(header, self.name, holds.replace("annuitys", "annuities"), meanings)
        corner = corner_of(header, self.across)
        remarks.ignore_columns([c for c in header if c.text and c not in (*meanings, *corner)])

    def _suffixes(self) -> dict[str, str]:
        """By role, the unit of its bare numbers. A matrix's corner may speak of both its axes."""
        found = {role: period_suffix(heading.text) for role, heading in self.columns.items()}
        if self.across_role:
            down = "tenor" if self.across_role == "expiry" else "expiry"
            first, *second = re.split(r"[/\\]", self.columns[down].text)
            found |= {down: period_suffix(first), self.across_role: period_suffix("".join(second))}
        return found

    def _as_list(self) -> str:
        columns, header = self.columns, self.block.header
        if "expiry" not in self.constants:
            columns.setdefault("expiry", header[0])
        if "tenor" in columns and name_of(columns["expiry"]) in ("term", "maturity"):
            message = f"{columns['expiry'].shown} is read as the expiry, and"
            message += f" {columns['tenor'].shown} as the swap's tenor."
            self._remarks.add(Notice("assumed_layout", columns["expiry"].about(message)))
        found = {role: columns.pop(role) for role in QUOTE_ROLES if role in columns}
        quotes = found.get(self.kind) or found.get("normal_vols")
        if quotes and columns.keys() & {"strike", "offset"}:
            columns["quote"] = quotes
            if "strike" in columns:
                columns.pop("offset", None)
                self._check_are_strikes(columns["strike"])
            return "long"
        unplaced = [columns.pop(role) for role in ("strike", "offset") if role in columns]
        others = [cell for cell in header if cell.text and cell not in columns.values()]
        self.places = places_of(
            others, self.block.titles, self._options, self._numbers, self._remarks
        )
        if self.places:
            return "wide"
        if quotes and self.block.titles.place:
            columns["quote"], self.place = quotes, self._titled_place()
        elif found or unplaced or "forward" not in columns:
            raise header[0].refuse(_NEEDS_QUOTES)
        return "long"

    def _check_are_strikes(self, heading: Cell) -> None:
        signs = {under(heading, row).text[:1] for row in self.block.rows}
        is_told = "+" in signs or self.block.titles.headings == "offsets"
        if "-" in signs and is_told and not self._options.strikes_are:
            message = "Their signs, or the title, make these look like offsets from the money."
            raise heading.refuse(f"{message} Give strikes_are as offsets or strikes.")

    def _as_matrix(self) -> str:
        block, found = self.block, self.columns
        side = found.get("expiry") or found.get("tenor") or corner_of(block.header, self.across)[-1]
        self.columns = {
            role: found[role]
            for role in ("strike", "offset")
            if role in found and found[role] != side
        }
        down = "expiry" if self._has_expiries_down(side) else "tenor"
        self.columns[down], self.across_role = side, "tenor" if down == "expiry" else "expiry"
        self.fact = block.titles.fact
        # A column with no heading may say, row by row, which numbers are vols and which strikes.
        unnamed = [
            cell for cell in corner_of(block.header, self.across) if not cell.text and cell != side
        ]
        if unnamed and block.rows and re.match("(?i)vol", under(unnamed[-1], block.rows[0]).text):
            self.columns["measure"] = unnamed[-1]
        if not self.fact and not self.columns.keys() & {"strike", "offset"}:
            self.place = self._titled_place()
        return "matrix"

    def _has_expiries_down(self, side: Cell) -> bool:
        """A corner that says only Tenor may speak of either axis. Expiries start sooner."""
        name = split_unit(side.text)[0]
        if re.search(r"(tenor|tail|swap).*[/\\] ?(exp|option)", name):
            return False
        if re.match(r"exp|option", name) or re.search(r"[/\\] ?(swap )?(tenor|tail)", name):
            return True
        down = min((years(under(side, row).text) or 1e3 for row in self.block.rows), default=0.0)
        across = min(years(heading.text) or 1e3 for heading in self.across)
        if down < across or down == 1e3:
            return True
        if down == across and "tenor" not in name:
            message = "The rows are read as expiries, and the columns as tenors."
            self._remarks.add(Notice("assumed_layout", side.about(message)))
            return True
        if down > across and "tenor" in name:
            return False
        message = "The rows may be expiries or tenors. Write Expiry/Tenor or Tenor/Expiry here."
        raise side.refuse(message)

    def _titled_place(self) -> Place:
        where, titles = self.block.header[0], self.block.titles
        return titled_place(where, titles, self._options, self._numbers, self._remarks)
