"""From what was gathered at each node to its smile's quotes."""

import math
from decimal import Decimal
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from pricing.core.errors import Notice, QuoteFileError
from pricing.core.periods import as_label, years
from pricing.market.curves import Curves
from pricing.market.curves.dates import day_of
from pricing.market.nodes import NodeQuotes
from pricing.market.reading.cells import Cell, Numbers
from pricing.market.reading.gathering import Gathered, Quote
from pricing.market.reading.places import ATM, Place
from pricing.market.reading.rates import LARGEST_DECIMAL, Options, needs_unit
from pricing.market.reading.report import Remarks

_SPREAD, _OUTRIGHT = Decimal(1) / 3, Decimal("0.7")  # a quote beside the money, over the ATM one


class Placed(NamedTuple):
    """A node's quotes by rising place: all at strikes where it has a forward of its own."""

    node: Gathered
    forward: Decimal | None
    quotes: list[tuple[Place, Quote]]
    at_the_money: Quote | None

    @property
    def wings(self) -> list[tuple[Place, Quote]]:
        return [pair for pair in self.quotes if pair[1] is not self.at_the_money]


def placed(node: Gathered, curves: Curves | None, remarks: Remarks) -> Placed:
    forward = node.facts["forward"][0] if "forward" in node.facts else None
    quoted = {key: quote for key, quote in node.quotes.items() if quote.value is not None}
    is_mixed = len({place.is_offset for place, _ in quoted}) > 1
    if forward is None and is_mixed and curves:
        found = float(curves.swaps([node.expiry], [node.tenor]).forwards[0])
        forward = None if math.isnan(found) else Decimal(found)
    if forward is None and node.empty_forward and not curves:
        message = "There is no forward, so this smile needs curves, or it alone will fail."
        remarks.add(Notice("missing_forward", node.empty_forward.about(message)))
    quotes: dict[tuple[Place, str], Quote] = {}
    for (place, side), quote in sorted(quoted.items(), key=lambda pair: pair[0][0] != ATM):
        is_moved = place.is_offset and forward is not None
        own = Place(False, place.rate + (forward or 0)) if is_moved else place
        if (other := quotes.setdefault((own, side or ""), quote)).value != quote.value:
            message = (
                f"{other.cell.where.capitalize()} has another quote at this strike, and is kept."
            )
            remarks.add(Notice("quote_skipped", quote.cell.about(message)))
    listed = [(place, quotes[place, side]) for place, side in sorted(quotes)]
    money = ATM if forward is None else Place(False, forward)
    return Placed(node, forward, listed, next((q for at, q in listed if at == money), None))


def are_spreads(smiles: list[Placed], options: Options, remarks: Remarks) -> bool:
    """Whether the quotes away from the money are over the ATM one. Their sizes must agree."""
    ratios, nearest, is_apart = [], None, True
    for smile in smiles:
        atm, centre = smile.at_the_money, smile.forward or 0
        if atm and atm.value and smile.wings:
            nearest = min(smile.wings, key=lambda pair: abs(pair[0].rate - centre))[1]
            ratios.append((nearest.value or 0) / atm.value)
            is_apart &= nearest.layout is not atm.layout
    is_titled = any(q.layout.block.titles.are_spreads for s in smiles for _, q in s.wings[:1])
    if not nearest:
        return options.spreads
    if options.spreads and median(ratios) > _OUTRIGHT:
        message = "is near the ATM vol, so the vols look outright, and not like spreads over it."
        raise nearest.cell.refuse(f"{nearest.cell.shown} {message} Leave out spreads=true.")
    if options.spreads or (is_titled and median(ratios) < _OUTRIGHT):
        return True
    if is_apart and median(ratios) < _SPREAD:
        message = (
            "The vols beside the ATM ones can only be spreads over them, and are added to them."
        )
        remarks.add(Notice("assumed_layout", message))
        return True
    for smile in smiles:
        wings, atm = [Decimal(quote.value or 0) for _, quote in smile.wings], smile.at_the_money
        if atm and atm.value and len(wings) > 1 and median(wings) < atm.value * _SPREAD:
            message = "The vols away from the money look like spreads over it."
            raise smile.node.first.refuse(f"{message} If so, add spreads=true.")
    return False


def outright(smile: Placed, remarks: Remarks) -> Placed:
    """From spreads. Without the ATM vol there is no quote, and the smile fails alone."""
    if not smile.wings:
        return smile
    if not ((atm := smile.at_the_money) and atm.value):
        message = "Spreads need this smile's vol at the money."
        remarks.add(Notice("quote_skipped", smile.wings[0][1].cell.about(message)))
        return smile._replace(quotes=[], at_the_money=None)
    quotes = [
        (place, quote if quote is atm else quote._replace(value=(quote.value or 0) + atm.value))
        for place, quote in smile.quotes
    ]
    return smile._replace(quotes=quotes)


def node_quotes(
    smile: Placed, kind: str, options: Options, curves: Curves | None, remarks: Remarks
) -> NodeQuotes:
    node, quotes = smile.node, smile.quotes
    fields: dict[str, Any] = {}
    if len({place.is_offset for place, _ in quotes}) > 1:
        if kind != "normal_vols" or any(place.is_offset for place, _ in smile.wings):
            message = "This smile has both strikes and offsets, so it needs a forward, or curves."
            raise node.first.refuse(message)
        assert smile.at_the_money
        quotes, fields["atm_vol"] = smile.wings, float(smile.at_the_money.value or 0)
    are_offsets = quotes[0][0].is_offset if quotes else smile.forward is None
    places = [float(place.rate) for place, _ in quotes] or [float(smile.forward or 0)]
    fields["offsets" if are_offsets else "strikes"] = places
    values = [float(quote.value or 0) for _, quote in quotes]
    fields[kind if values else "normal_vols"] = values or [math.nan]
    if values and kind == "black_vols":
        fields["black_shift"] = _shift(smile, options)
    if values and kind == "prices":
        fields |= {"option_type": _sides(smile), "annuity": _annuity(smile, curves, remarks)}
    return NodeQuotes(
        expiry=years(node.expiry) or math.nan, expiry_label=as_label(node.expiry), tenor=node.tenor,
        forward=math.nan if smile.forward is None else float(smile.forward), **fields,
    )  # fmt: skip


def titled_shift(titled: str | None, header: Cell, given: float | None) -> float | None:
    """The shift in a table's title, which must agree with any that the caller gives."""
    if not titled:
        return given
    cell, numbers = header._replace(text=titled), Numbers()
    shift = float(numbers.as_decimal(cell, *numbers.read(cell)))
    if shift <= LARGEST_DECIMAL["shift"]:
        return _agreed(shift, cell, given)
    if given is None:
        raise needs_unit(cell, "shift")
    return given


def _agreed(shift: float, cell: Cell, given: float | None) -> float:
    if given not in (None, shift):
        raise cell.refuse(f"The file's shift is {shift:g}, but black_shift is {given:g}. Keep one.")
    return shift


def _shift(smile: Placed, options: Options) -> float:
    if "shift" in smile.node.facts:
        own, cell = smile.node.facts["shift"]
        return _agreed(float(own), cell, options.black_shift)
    quote = smile.quotes[0][1]
    block = quote.layout.block
    if (shift := titled_shift(block.titles.shift, block.header[0], options.black_shift)) is None:
        raise quote.cell.refuse(
            "These are Black vols, which need their shift. Give black_shift as a decimal (0 if "
            "they are not shifted), or a column shift. For normal vols, give kind=normal_vols."
        )
    return float(shift)


def _sides(smile: Placed) -> str | list[str]:
    sides = []
    for _, quote in smile.quotes:
        if not quote.option_type:
            raise quote.cell.refuse(
                "These are premiums, which need their option type. Give option_type as otm, payer, "
                "receiver or straddle, or a column type. For vols, give kind=normal_vols."
            )
        sides.append(quote.option_type)
    return sides if len(set(sides)) > 1 else sides[0]


def _annuity(smile: Placed, curves: Curves | None, remarks: Remarks) -> float:
    """What a premium is over its undiscounted payoff. A forward premium is paid at expiry."""
    node, quote = smile.node, smile.quotes[0][1]
    if "annuity" in node.facts:
        return float(node.facts["annuity"][0])
    is_forward = quote.layout.premiums == "forward"
    if not quote.layout.premiums:
        message = "The premiums are taken as paid today. If at expiry, give premiums=forward."
        remarks.add(Notice("assumed_layout", message))
    if curves:
        swaps = curves.swaps([node.expiry], [node.tenor])
        if swaps.faults:  # The fit will refuse this smile for the same fault.
            return 1.0
        day = day_of(curves.valuation_date, "curves") + 365 * swaps.expiries
        return float(swaps.annuities[0] / (curves.pair[0].discounts(day)[0] if is_forward else 1))
    expiry, tenor = years(node.expiry), years(node.tenor)
    if smile.forward is None and node.empty_forward:
        return 1.0  # Likewise.
    if not (smile.forward is not None and -0.2 < smile.forward < 1 and expiry and tenor):
        raise _needs_annuity(quote.cell)
    message = (
        "With no annuities and no curves, premiums are converted on a curve that is flat at each "
        "forward, which may put vols a few percent off. Give a column annuity, or curves."
    )
    remarks.add(Notice("assumed_annuity", message))
    dates = np.append(0.0, np.arange(tenor, 0, -1)[::-1])
    discounts = (1 + float(smile.forward)) ** -(dates[1:] + (0 if is_forward else expiry))
    return float(np.diff(dates) @ discounts)


def _needs_annuity(cell: Cell) -> QuoteFileError:
    return cell.refuse("Premiums need their swap's annuity. Give curves, or a column annuity.")
