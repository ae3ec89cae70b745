"""Where on a smile a heading or a title puts its quotes: at a strike, or off the money."""

import re
from decimal import Decimal
from typing import NamedTuple

from pricing.core.errors import Notice
from pricing.market.reading.cells import Cell, Numbers
from pricing.market.reading.headings import PlaceText, Titles, place_text
from pricing.market.reading.rates import LARGEST_DECIMAL, Options, needs_unit
from pricing.market.reading.report import Remarks

_LEAST_OFFSET_IN_BP = 20
_SAY_WHICH = "Give offsets a sign, or give strikes_are as strikes or offsets."


class Place(NamedTuple):
    is_offset: bool
    rate: Decimal

    def __str__(self) -> str:
        if not self.is_offset:
            return f"the strike {float(100 * self.rate):g}%"
        return f"ATM{float(10_000 * self.rate):+g}bp" if self.rate else "ATM"


ATM = Place(True, Decimal(0))


def places_of(
    headings: list[Cell], titles: Titles, options: Options, numbers: Numbers, remarks: Remarks
) -> dict[Cell, Place]:
    """For those of the headings that are strikes or offsets."""
    texts = {heading: text for heading in headings if (text := place_text(heading.text))}
    for heading in headings:
        if texts and heading not in texts and re.search(r"\d", heading.text):
            raise heading.refuse(f"{heading.shown} is not an offset, such as -50bp or ATM+1%.")
    values = {h: numbers.read(h._replace(text=text.number))[0] for h, text in texts.items()}
    sides = {text.is_receiver for heading, text in texts.items() if values[heading]}
    if (
        len(sides) > 1
        and min(values.values()) >= 0
        and all(t.unit == "bp" for h, t in texts.items() if values[h])
    ):
        # Receiver 50bp and Payer 50bp lie either side of the money.
        values = {h: -value if texts[h].is_receiver else value for h, value in values.items()}
    undecided = [heading for heading, text in texts.items() if not text.says]
    are_offsets = not any(text.says == "strikes" for text in texts.values())
    if undecided and are_offsets:
        told = options.strikes_are or ("offsets" if options.offset_unit else titles.headings)
        are_offsets = told == "offsets" if told else _are_offsets(texts, values, options, remarks)
    role = "offset" if are_offsets else "strike"
    named = {text.unit for heading, text in texts.items() if text.unit and values[heading]}
    default = options.unit(role) or titles.place_unit or (named.pop() if len(named) == 1 else None)
    bare = {heading: abs(values[heading]) for heading, text in texts.items() if not text.unit}
    if not default and bare and max(bare.values()) > LARGEST_DECIMAL[role]:
        if named or not are_offsets or max(bare.values()) < _LEAST_OFFSET_IN_BP:
            raise needs_unit(max(bare, key=bare.__getitem__), role)
        message = "The offsets name no unit. At their size they can only be basis points."
        default = "bp"
        remarks.add(Notice("assumed_unit", message))
    places = {
        heading: Place(
            text.says == "offsets" or are_offsets,
            numbers.as_decimal(heading, values[heading], text.unit or default),
        )
        for heading, text in texts.items()
    }
    for heading, place in places.items():
        if (
            place.is_offset
            and abs(place.rate) > LARGEST_DECIMAL["offset"]
            and texts[heading].unit == "%"
        ):
            raise heading.refuse(f"{heading.shown} is read as {place}. Check its unit.")
    return places


def _are_offsets(
    texts: dict[Cell, PlaceText], values: dict[Cell, Decimal], options: Options, remarks: Remarks
) -> bool:
    """From the signs of the headings, their sizes, and where ATM stands among them."""
    if any("+" in text.number[0] or (text.says and values[h]) for h, text in texts.items()):
        return True
    numbered = [heading for heading, text in texts.items() if not text.says]
    sizes = [values[heading] for heading in numbered]
    low, high, first = min(sizes), max(sizes), numbered[0]
    has_atm = len(numbered) < len(texts)
    is_in_bp = high >= _LEAST_OFFSET_IN_BP and texts[numbered[-1]].unit != "%"
    is_in_order = list(values.values()) in (sorted(values.values()), sorted(values.values())[::-1])
    if has_atm and 0 in sizes:
        are_offsets = False
    elif high <= 0 or low == -high or (low < 0 and (is_in_bp or (has_atm and is_in_order))):
        return True
    elif low > 0 and not has_atm and (not is_in_bp or options.strike_unit):
        return False
    elif (low > 0 and not has_atm) or (low < 0 and high > -3 * low):
        raise first.refuse(f"These may be strikes or offsets. {_SAY_WHICH}")
    else:
        are_offsets = low < 0 or is_in_bp
    reading = "offsets from the money" if are_offsets else "strikes"
    message = f"The headings from {first.shown} on are read as {reading}. {_SAY_WHICH}"
    remarks.add(Notice("assumed_layout", first.about(message)))
    return are_offsets


def titled_place(
    where: Cell, titles: Titles, options: Options, numbers: Numbers, remarks: Remarks
) -> Place:
    """A matrix with no such title is at the money."""
    text = re.sub(r"^(offset|(strike|k)(?=[ :=]*\+))[ :=]*", "", titles.place or "atm")
    if re.match(r"(strike|k)[ :=]*-", text):
        if not options.strikes_are:
            raise where.refuse(f"The title {text!r} may be a strike or an offset. {_SAY_WHICH}")
        text = text[text.index("-") :] if options.strikes_are == "offsets" else text
    text = text.replace(":", " ")
    heading, told = where._replace(text=text), options._replace(strikes_are="offsets")
    found = places_of([heading], titles, told, numbers, remarks)
    if heading not in found:
        raise where.refuse(f"The title {titles.place!r} is not an offset, such as -50bp.")
    return found[heading]
