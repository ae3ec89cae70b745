"""Whether what was read looks like a market. A wrong unit or layout seldom does."""

import contextlib
import math
from dataclasses import replace
from statistics import median

import numpy as np

from pricing.core.errors import Notice, PricingError
from pricing.market.nodes import NodeQuotes
from pricing.market.reading.rates import LARGEST_DECIMAL, Options, Rates, needs_unit
from pricing.market.reading.report import Remarks
from pricing.market.reading.smiles import Placed

_FARTHEST_FORWARD = 0.03  # from its strikes, if it has no unit
_LEAST_VOLS = {"normal_vols": 2e-4, "black_vols": 0.01, "prices": 0.0}
_MOST_CONVERTED = 200  # smiles


def check_bare_vols(rates: Rates, kind: str) -> None:
    largest = LARGEST_DECIMAL[kind]
    if rates.bare_vols and median(value for value, _ in rates.bare_vols) > largest:
        raise needs_unit(next(cell for value, cell in rates.bare_vols if value > largest), "vol")


def check_strikes(
    smiles: list[Placed], forwards: list[float], options: Options, rates: Rates, remarks: Remarks
) -> None:
    """Those that the file gives as such, against the forwards, which are NaN where unknown."""
    outside, inside, mirrored = [], 0, None
    for smile, forward in zip(smiles, forwards, strict=True):
        strikes = sorted(
            float(place.rate)
            for (place, _), quote in smile.node.quotes.items()
            if not place.is_offset and quote.value is not None
        )
        if not strikes:
            continue
        is_far = min(abs(strike - forward) for strike in strikes) > _FARTHEST_FORWARD
        is_mirrored = len(strikes) > 2 and strikes[0] == -strikes[-1]
        if (
            is_far
            and "forward" in smile.node.facts
            and not (rates.has_unit("forward") or is_mirrored)
        ):
            raise needs_unit(smile.node.facts["forward"][1], "forward")
        mirrored = mirrored or (smile if is_mirrored else None)
        if len(strikes) > 2 and (forward < strikes[0] or forward > strikes[-1]):
            outside.append((smile, forward, strikes[0], strikes[-1], is_mirrored))
        elif not math.isnan(forward):
            inside += 1
    if options.strikes_are:
        return
    remedy = "If they are offsets, give strikes_are=offsets, and else strikes_are=strikes."
    for smile, forward, low, high, is_mirrored in outside:
        if is_mirrored or len(outside) > inside:
            cell = smile.wings[0][1].cell
            finding = (
                f"The forward, {100 * forward:.4g}%, lies outside all of this smile's strikes, "
                f"from {100 * low:.4g}% to {100 * high:.4g}%"
            )
            if low < 0 < high:
                raise cell.refuse(f"{finding}, which centre on zero. {remedy}")
            if smile.wings[0][1].layout.places:
                raise cell.refuse(f"{finding}. {remedy}")
            remarks.add(Notice("doubtful_units", cell.about(f"{finding}. Check their units.")))
            return
    if mirrored:
        message = f"The strikes centre on zero, and are read as strikes. {remedy}"
        remarks.add(Notice("assumed_layout", mirrored.node.first.about(message)))


def check_not_spreads(smiles: list[Placed]) -> None:
    """With no ATM vol anywhere, a skew sheet would pass for a cube of small vols."""
    if any(smile.at_the_money and smile.at_the_money.value for smile in smiles):
        return
    smiles = [smile for smile in smiles if len(smile.quotes) > 1]
    smallest = [
        min((q for _, q in s.quotes), key=lambda q: q.value or 0) for s in smiles if s.quotes
    ]
    largest = [max(q.value or 0 for _, q in s.quotes) for s in smiles if s.quotes]
    small = [q for q, high in zip(smallest, largest, strict=True) if 5 * (q.value or 0) < high]
    if 2 * len(small) > len(smallest):
        cell = small[0].cell
        message = (
            "looks like a spread over the ATM vol, and there is none. Send the ATM matrix too."
        )
        raise cell.refuse(f"{cell.shown} {message}")


def check_vols(smiles: list[Placed], forwards: list[float], kind: str) -> None:
    quotes = sorted((q for s in smiles for _, q in s.quotes if q.value), key=lambda q: q.value or 0)
    if not quotes or kind == "prices":
        return
    middle = quotes[len(quotes) // 2]
    cell, vol = middle.cell, float(middle.value or 0)
    highest = max((abs(forward) for forward in forwards if not math.isnan(forward)), default=0.1)
    name = kind.replace("_", " ").replace("black", "Black")
    size = f"{1e4 * vol:.3g} bp" if kind == "normal_vols" else f"{100 * vol:.3g}%"
    finding = f"{cell.shown} is read as {size}, which no market's {name} are near."
    if 0 < vol < _LEAST_VOLS[kind] or (kind == "black_vols" and vol > 5):
        raise cell.refuse(f"{finding} Check the unit: vol_unit is decimal, percent or bp.")
    if kind == "normal_vols" and vol > max(LARGEST_DECIMAL[kind], highest):
        raise cell.refuse(
            f"{finding} Check vol_unit. For Black vols, give kind=black_vols and black_shift."
        )


def check_premiums(smiles: list[Placed], quotes: list[NodeQuotes], forwards: list[float]) -> None:
    """With the wrong option type, most premiums have no vol, or the ATM one stands out."""
    tried = list(zip(smiles, quotes, forwards, strict=True))[:_MOST_CONVERTED]
    faults, count = [], 0
    for smile, own, forward in tried:
        if own.prices is None or math.isnan(forward + own.expiry):
            continue
        count, fault = count + 1, None
        try:
            strikes, vols, _ = replace(own, forward=forward).as_normal_vols()
        except PricingError as error:
            fault = str(error)
        else:
            middle = int(np.abs(strikes - forward).argmin())
            with contextlib.suppress(ValueError):
                beside = np.delete(vols, middle)[max(middle - 1, 0) : middle + 1]
                if not 0.65 * beside.min() <= vols[middle] <= 1.5 * beside.max():
                    shown = ", ".join(f"{1e4 * vol:.0f}" for vol in vols[:15])
                    fault = f"They imply normal vols of {shown} bp, which is no smile."
        if fault:
            faults.append((smile.quotes[0][1].cell, fault))
    if 2 * len(faults) > count:
        cell, fault = faults[0]
        remedy = "Check option_type and vol_unit. Head a column of straddles as in ATM straddle."
        raise cell.refuse(f"These premiums do not look like a market. {fault} {remedy}")
