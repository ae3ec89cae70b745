"""What an upload holds, read with the options of its query."""

from dataclasses import asdict
from typing import NamedTuple

from app.http.errors import Json, ServiceError
from app.http.wire import json_field, validate
from pricing import CubeQuotes, Curves, Notice, read_caps, read_quotes
from pricing.core.periods import years
from pricing.core.table_report import TableReport
from pricing.market.caps.quotes import CapQuotes
from pricing.market.reading.cap_quotes import holds_caps
from pricing.market.reading.curve_quotes import curves_in, holds_curves
from pricing.market.reading.one_smile import read_smile
from pricing.market.reading.rates import Options
from pricing.market.reading.source import sheets_of
from pricing.market.reading.swaption_vols import holds_swaptions
from pricing.market.reading.table import Sheet
from pricing.products.reading import holds_trades, trades_in
from schemas import curves as wire
from schemas.files import FileOptions, ReadQuery

Files = bytes | dict[str, bytes]  # one, or several by name


class Upload(NamedTuple):
    """`sheets` are without that of the curves, of which `tables` and `warnings` speak."""

    sheets: list[Sheet]
    options: FileOptions
    curves: Curves | None
    tables: list[TableReport]
    warnings: list[Notice]

    def cube(self) -> CubeQuotes:
        keywords = self.options.model_dump(include=set(Options._fields))
        return read_quotes(self.sheets, curves=self.curves, **keywords)

    def caps(self) -> CapQuotes:
        names = {"kind", "vol_unit", "strike_unit", "black_shift", "option_type"}
        return read_caps(self.sheets, **self.options.model_dump(include=names, exclude_none=True))


def upload_of(files: Files, options: FileOptions) -> Upload:
    sheets = sheets_of(files, options.sheet)
    if options.curves:
        if options.convention or options.valuation_date:
            raise _refused("Give curves, or else convention and valuation_date.", "curves")
        given = validate(wire.Curves, json_field(vars(options), "curves"), ("query", "curves"))
        return Upload(sheets, options, Curves.from_json(given), [], [])
    if not (options.convention or options.valuation_date):
        return Upload(sheets, options, None, [], [])
    if not (options.convention and options.valuation_date):
        raise _needs_terms()
    terms = options.model_dump(include={"convention", "valuation_date"})
    curves, report, warnings = curves_in(sheets, terms, options.rate_unit)
    others = [sheet for sheet in sheets if sheet.name != report.sheet]
    return Upload(others, options, curves, [report], warnings)


def reading(files: Files, query: ReadQuery) -> Json:
    """How the files are read, and what they hold."""
    upload = upload_of(files, query)
    holds, sheets = query.holds or _held(upload, query), upload.sheets
    found: Json = {"curves": upload.curves.to_json()} if upload.curves else {}
    tables, warnings = list(upload.tables), list(upload.warnings)
    if holds == "curves" and not upload.curves:
        raise _needs_terms()
    if holds == "trades":
        found["trades"], report, remarks = trades_in(sheets)
        tables, warnings = [*tables, report], [*warnings, *remarks]
    elif holds != "curves":
        read = (
            upload.caps()
            if holds == "caps"
            else upload.cube()
            if holds == "cube"
            else _smile(upload, query)
        )
        found |= {"caps": read.caps} if isinstance(read, CapQuotes) else {"smiles": read.to_json()}
        tables, warnings = tables + read.tables, warnings + read.warnings
    if holds == "smile":  # as /v1/calibrate takes it
        smile = found["smiles"][0]
        smile["expiry"] = years(smile["expiry"])
        del smile["tenor"]
    listed = {"tables": [*map(asdict, tables)], "warnings": [*map(asdict, warnings)]}
    return {"holds": holds, **listed, **found}


def _held(upload: Upload, query: ReadQuery) -> str:
    sheets = upload.sheets
    if query.forward or query.expiry:
        return "smile"
    if holds_swaptions(sheets):
        return "cube"
    if holds_trades(sheets):
        return "trades"
    if holds_caps(sheets):
        return "caps"
    return "curves" if all(map(holds_curves, sheets)) else "cube"


def _smile(upload: Upload, query: ReadQuery) -> CubeQuotes:
    if not (query.forward and query.expiry and years(query.expiry.replace(",", "."))):
        name = "expiry" if query.forward else "forward"
        raise _refused(
            "One smile needs its forward, such as 2.5%, and its expiry, such as 6M.", name
        )
    if len(upload.sheets) != 1:
        raise _refused("One smile comes from one sheet. Name it.", "sheet")
    options = Options(**query.model_dump(include=set(Options._fields)))
    return read_smile(upload.sheets[0], query.forward, query.expiry, options)


def _needs_terms() -> ServiceError:
    return _refused("Curves from a file need both valuation_date and convention.", "convention")


def _refused(message: str, name: str) -> ServiceError:
    return ServiceError.of(422, "invalid_input", message, "query", name)
