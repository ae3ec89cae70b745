"""Files of quotes, curves or trades: what to say of them, and how they were read."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field

from sabr_client.schemas.common import Notice, Numbers, OptionType, Period, Request, Response
from sabr_client.schemas.curves import Convention, Curves, Date

Unit = Literal["decimal", "percent", "%", "bp"]
Holds = Literal["cube", "caps", "curves", "trades", "smile"]
Sheets = Annotated[
    list[str] | None,
    BeforeValidator(lambda names: [names] if isinstance(names, str) else names),
    Field(description="The sheets of a workbook to read. By default, all that hold such a table."),
]


class CsvUnits(Request):
    """For numbers whose cell and header name no unit."""

    vol_unit: Unit | None = None
    strike_unit: Unit | None = None
    forward_unit: Unit | None = None
    offset_unit: Unit | None = None
    spreads: bool = Field(
        default=False, description="Vols away from the money are over the ATM vol."
    )


class FileOptions(CsvUnits):
    """What a file does not say of itself. `black_shift` is a decimal."""

    kind: Literal["normal_vols", "black_vols", "prices"] | None = None
    black_shift: float | None = None
    option_type: OptionType | None = Field(default=None, description="Of premiums.")
    premiums: Literal["spot", "forward"] | None = Field(default=None, description="When paid.")
    strikes_are: Literal["strikes", "offsets"] | None = None
    sheet: Sheets = None
    curves: str | None = Field(default=None, description="As JSON.")
    valuation_date: Date | None = None
    convention: Convention | None = Field(
        default=None, description="With `valuation_date`: a sheet or a file holds the curves."
    )
    rate_unit: Unit | None = Field(default=None, description="Of the curves' rates.")


class ReadQuery(FileOptions):
    """For reading a file and no more. `black_shift` is a decimal."""

    model_config = ConfigDict(strict=False)

    holds: Holds | None = Field(default=None, description="By default, what its headings suggest.")
    forward: str | None = Field(default=None, max_length=60, description="Of one smile: 2.5%.")
    expiry: str | None = Field(default=None, max_length=60, description="Of one smile: 6M.")


class TableReport(Response):
    """How one table was read."""

    sheet: str | None
    header_row: int
    layout: str
    holds: str
    columns: dict[str, str] = Field(description="The meaning of each heading that is used.")
    units: dict[str, str]
    row_count: int
    skipped_rows: list[int]


class ReadSmile(Response):
    """A smile as a job takes it. Rates and vols are decimals, and periods are years or labels."""

    expiry: Period | None
    tenor: Period | None = None
    forward: float | None = None
    strikes: Numbers | None = None
    offsets: Numbers | None = None
    atm_vol: float | None = None
    normal_vols: Numbers | None = None
    black_vols: Numbers | None = None
    prices: Numbers | None = None
    option_type: str | list[str] | None = None
    annuity: float | None = None
    black_shift: float | None = None


class Reading(Response):
    """How a file was read, and what it holds, in the form that the other routes take."""

    holds: Holds
    tables: list[TableReport]
    warnings: list[Notice]
    smiles: list[ReadSmile] | None = None
    caps: list[dict[str, Any]] | None = None
    curves: Curves | None = None
    trades: list[dict[str, Any]] | None = None
