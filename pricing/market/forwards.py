"""From curves to each smile's forward and time to expiry."""

import math
from dataclasses import replace

from pricing.core.errors import InvalidInputError, Notice, PricingError
from pricing.core.quotes import BASIS_POINT
from pricing.market.curves import Curves
from pricing.market.nodes import CubeQuotes, FailedNode, NodeQuotes

_NO_FORWARD = "There is no forward. Give each smile's forward, or give curves."


def with_curves(quotes: CubeQuotes, curves: Curves | None) -> CubeQuotes:
    """With every forward and expiry a number. A smile for which there is none fails alone."""
    places = [i for i, smile in enumerate(quotes.smiles) if isinstance(smile, NodeQuotes)]
    quoted = [smile for smile in quotes.smiles if isinstance(smile, NodeQuotes)]
    if curves is None and quoted and all(math.isnan(smile.forward) for smile in quoted):
        raise InvalidInputError(_NO_FORWARD, "curves")
    found, warnings = _from_curves(quoted, curves) if curves else (list(map(_as_given, quoted)), [])
    smiles = list(quotes.smiles)
    for index, smile, own in zip(places, quoted, found, strict=True):
        if isinstance(own, PricingError):
            smiles[index] = FailedNode.of(
                smile.expiry_label or smile.expiry, smile.tenor, index, own
            )
        else:
            smiles[index] = own
    return CubeQuotes(smiles, list(dict.fromkeys([*quotes.warnings, *warnings])), curves)


def _as_given(smile: NodeQuotes) -> NodeQuotes | PricingError:
    if math.isnan(smile.expiry):
        return InvalidInputError("The expiry can be a date only where there are curves.", "expiry")
    return InvalidInputError(_NO_FORWARD, "forward") if math.isnan(smile.forward) else smile


def _from_curves(
    smiles: list[NodeQuotes], curves: Curves
) -> tuple[list[NodeQuotes | PricingError], list[Notice]]:
    swaps = curves.swaps([s.expiry_label or s.expiry for s in smiles], [s.tenor for s in smiles])
    found: list[NodeQuotes | PricingError] = []
    gaps = []
    for index, smile in enumerate(smiles):
        expiry, forward = float(swaps.expiries[index]), float(swaps.forwards[index])
        if not math.isnan(smile.forward):
            gaps.append(abs(smile.forward - forward) / BASIS_POINT)
            forward = smile.forward
        found.append(swaps.faults.get(index) or replace(smile, expiry=expiry, forward=forward))
    warnings = []
    if far := [gap for gap in gaps if gap > 1]:
        message = (
            f"{len(far)} smile(s) have a forward of their own that is up to {max(far):.3g} bp from "
            "the curves'. Each is fitted at its own, and moved to the curves' for prices."
        )
        warnings.append(Notice("forwards_differ", message))
    if beyond := int(swaps.extrapolated.sum()):
        message = f"{beyond} swap(s) end beyond the curves, whose last forward rate is held."
        warnings.append(Notice("extrapolated", message))
    return found, warnings
