"""`read_quotes`: a cube from files, workbooks or data frames, in the layouts that vendors send."""

import math
from collections.abc import Mapping
from typing import Literal, get_args

from pricing.core import checks
from pricing.core.errors import InvalidInputError, Notice, QuoteFileError
from pricing.core.payoffs import OptionName
from pricing.market.curves import Curves
from pricing.market.nodes import CubeQuotes
from pricing.market.reading import plausible
from pricing.market.reading.blocks import QUOTE_ROLES, Block, blocks_of, no_header
from pricing.market.reading.cells import Cell, Unit, check_choice, check_units
from pricing.market.reading.gathering import Gatherer, Nodes
from pricing.market.reading.headings import columns_of
from pricing.market.reading.layouts import Layout, has_values, kind_of
from pricing.market.reading.rates import Options, Rates
from pricing.market.reading.report import Remarks
from pricing.market.reading.smiles import are_spreads, node_quotes, outright, placed
from pricing.market.reading.source import SheetNames, sheets_of
from pricing.market.reading.table import Sheet

Kind = Literal["normal_vols", "black_vols", "prices"]

MAX_TABLES = 1000


def read_quotes(
    source: object, *, vol_unit: Unit | None = None, strike_unit: Unit | None = None,
    forward_unit: Unit | None = None, offset_unit: Unit | None = None, spreads: bool = False,
    kind: Kind | None = None, black_shift: float | None = None,
    option_type: OptionName | None = None, premiums: Literal["spot", "forward"] | None = None,
    strikes_are: Literal["strikes", "offsets"] | None = None, sheet: SheetNames = None,
    curves: Curves | None = None,
) -> CubeQuotes:  # fmt: skip
    """A cube's quotes, as decimals, from CSV, xlsx or data frames. Print it to see how it was read.

    `source` is a path, bytes or a frame, or a list of them, such as an ATM matrix and a skew sheet.
    The keywords say what the file does not: the units of its bare numbers (`vol_unit` is that of
    premiums too), that its wings are `spreads` over the ATM vol, and the `kind` of its quotes.
    Black vols need `black_shift`, as a decimal, and premiums `option_type`. `curves` give the
    forwards and annuities that it lacks. What is ambiguous is refused, with its row and column.

    >>> read_quotes(b"expiry,tenor,forward,ATM,+50bp\\n6M,2Y,1%,57bp,71bp").smiles[0].strikes
    [0.01, 0.015]
    """
    options = Options(
        vol_unit, strike_unit, forward_unit, offset_unit, spreads, kind, black_shift, option_type,
        premiums, strikes_are,
    )  # fmt: skip
    sheets, remarks = sheets_of(source, sheet), Remarks()
    return quotes_in(_cube_blocks(sheets, remarks), options, curves, remarks)


def holds_swaptions(sheets: list[Sheet]) -> bool:
    return any(
        block.has_tenors and has_values(block) for sheet in sheets for block in blocks_of(sheet)
    )


def _cube_blocks(sheets: list[Sheet], remarks: Remarks) -> list[Block]:
    """Among several sheets, one that holds something else is passed over."""
    blocks, others = [], []
    for sheet in sheets:
        found = blocks_of(sheet)
        own = [b for b in found if len(sheets) == 1 or (has_values(b) and b.has_tenors)]
        blocks += own
        others += [] if own else [repr((sheet.name or "")[:40])]
    if not blocks:
        raise no_header(sheets)
    if len(blocks) > MAX_TABLES:
        blocks = _without_repeated_headers(blocks)
    if others:
        remarks.add(
            Notice("ignored_sheets", f"No swaption quotes are in {', '.join(others[:10])}.")
        )
    return blocks


def _without_repeated_headers(blocks: list[Block]) -> list[Block]:
    joined = blocks[:1]
    for block in blocks[1:]:
        last = joined[-1]
        if block.titles == last.titles and [c.text for c in block.header] == [
            c.text for c in last.header
        ]:
            last.rows += block.rows
        else:
            joined.append(block)
    if len(joined) > MAX_TABLES:
        raise QuoteFileError(f"There are over {MAX_TABLES} tables. Split them.")
    return joined


def quotes_in(
    blocks: list[Block], options: Options, curves: Curves | None, remarks: Remarks,
    constants: Mapping[str, Cell] | None = None,
) -> CubeQuotes:  # fmt: skip
    """`constants` stand in for columns that the tables lack."""
    _check(options, curves)
    kind, blocks = _of_one_kind(blocks, options.kind, remarks)
    rates, nodes = Rates(options), Nodes()
    layouts = [Layout(block, kind, options, rates, remarks, constants or {}) for block in blocks]
    for layout in layouts:
        Gatherer(layout, nodes, options, rates, remarks).gather()
    smiles = [placed(node, curves, remarks) for node in nodes.values() if node.quotes]
    if not smiles:
        message = "There are no quotes below the header."
        raise QuoteFileError(f"{message} There are only forwards." if nodes else message)
    rates.check_thousands()
    plausible.check_bare_vols(rates, kind)
    forwards = [math.nan if smile.forward is None else float(smile.forward) for smile in smiles]
    if curves:
        swaps = curves.swaps([s.node.expiry for s in smiles], [s.node.tenor for s in smiles])
        forwards = [
            f if math.isnan(own) else own
            for own, f in zip(forwards, swaps.forwards.tolist(), strict=True)
        ]
    plausible.check_strikes(smiles, forwards, options, rates, remarks)
    if kind == "prices" and options.spreads:
        raise InvalidInputError("Only vols can be spreads over the money.", "spreads")
    if kind != "prices" and are_spreads(smiles, options, remarks):
        if not any(smile.at_the_money for smile in smiles):
            raise smiles[0].node.first.refuse("Spreads need this smile's vol at the money.")
        smiles = [outright(smile, remarks) for smile in smiles]
        for layout in {quote.layout for smile in smiles for _, quote in smile.wings}:
            layout.report.holds += " as spreads"
    if kind != "prices":
        plausible.check_not_spreads(smiles)
    plausible.check_vols(smiles, forwards, kind)
    quotes = [node_quotes(smile, kind, options, curves, remarks) for smile in smiles]
    plausible.check_premiums(smiles, quotes, forwards)
    return CubeQuotes([*quotes], remarks.listed(), curves, [layout.report for layout in layouts])


def _check(options: Options, curves: Curves | None) -> None:
    check_units(**{name: unit for name, unit in options._asdict().items() if "unit" in name})
    check_choice("kind", options.kind, QUOTE_ROLES)
    check_choice("option_type", options.option_type, get_args(OptionName))
    check_choice("premiums", options.premiums, ("spot", "forward"))
    check_choice("strikes_are", options.strikes_are, ("strikes", "offsets"))
    checks.check_type(curves, Curves | None, "curves", "Curves, as from read_curves")
    if options.black_shift is not None:
        checks.SHIFT.check(options.black_shift, "black_shift")


def _of_one_kind(
    blocks: list[Block], asked: str | None, remarks: Remarks
) -> tuple[str, list[Block]]:
    """A table that names no kind has that of the others."""
    kinds = [kind_of(block, asked) for block in blocks]
    named = {kind: block for kind, block in zip(kinds, blocks, strict=True) if kind}
    if asked is None:
        if len(named) > 1:
            listed = " and ".join(named)
            message = f"The tables hold {listed}. Give kind, or name the sheets to read."
            raise [*named.values()][-1].header[0].refuse(message)
        return next(iter(named), "normal_vols"), blocks
    if asked not in named:  # The caller overrules a title, but not a column's heading.
        for kind, block in named.items():
            if heading := columns_of(block.header).get(kind):
                raise heading.refuse(f"This column holds {kind}, but kind is {asked}.")
        return asked, blocks
    if len(named) > 1:
        remarks.add(Notice("ignored_sheets", f"Only the tables of {asked} are read."))
    return asked, [
        block for kind, block in zip(kinds, blocks, strict=True) if kind in (asked, None)
    ]
