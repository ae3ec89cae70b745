"""A book's trades, sorted by their cube and their family, and put together again."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing.core.errors import InvalidInputError, Notice, PricingError
from pricing.core.stopping import stop_if_asked
from pricing.kernels.jit import Floats, Integers
from pricing.products.families.caplets import CapletStrips
from pricing.products.families.cms import CmsLegs
from pricing.products.families.mid_curves import MidCurves
from pricing.products.families.swaptions import Swaptions
from pricing.products.holding import NO_PRICE, Holding, Market, Trade
from pricing.products.trades import product_of, shown

_FAMILIES: dict[str, type[Holding]] = {
    "swaption": Swaptions, "caplet": CapletStrips, "cms": CmsLegs, "mid_curve": MidCurves,
}  # fmt: skip
_MOST_NAMED = 100


class Held(NamedTuple):
    cube: int  # its place among the markets
    places: Integers  # in the book
    holding: Holding


class Book:
    """`names` gives each cube's place among `markets`, and under None that of the book.

    `first_index` is the first trade's place in the whole book, for the warnings.
    """

    def __init__(
        self, trades: Iterable[Trade], markets: list[Market], names: Mapping[str | None, int],
        first_index: int = 0,
    ) -> None:  # fmt: skip
        self._trades, self._first = list(trades), first_index
        self._faults: dict[int, PricingError] = {}
        groups = defaultdict(list)
        for index, trade in enumerate(self._trades):
            try:
                groups[_cube_of(trade, names), product_of(trade).family].append(index)
            except PricingError as error:
                self._faults[index] = error
        self.held = []
        for (cube, family), places in groups.items():
            stop_if_asked()
            try:
                holding = _FAMILIES[family](markets[cube], [self._trades[i] for i in places])
            except PricingError as error:
                self._faults |= dict.fromkeys(places, error)
                continue
            self._faults |= {places[index]: why for index, why in holding.faults.items()}
            self.held.append(Held(cube, np.array(places), holding))

    def gathered(self, by_holding: Iterable[Floats]) -> Floats:
        """In the order of the trades."""
        found = np.full(len(self._trades), np.nan)
        for held, values in zip(self.held, by_holding, strict=True):
            found[held.places] = values
        return found

    def warnings(self, pvs: Floats) -> list[Notice]:
        faults = sorted(self._faults.items())
        found = [Notice("bad_trade", f"{self._name(i)}: {why}") for i, why in faults[:_MOST_NAMED]]
        if more := faults[_MOST_NAMED:]:
            first = self._name(more[0][0])
            message = f"So are {len(more)} more trades bad, the first of them {first}."
            found.append(Notice("bad_trade", message))
        is_good = np.ones(pvs.size, bool)
        is_good[list(self._faults)] = False
        affected: dict[tuple[str, str], NDArray[np.bool_]] = {("no_vol", NO_PRICE): np.isnan(pvs)}
        for held in self.held:
            for code, own, reason in held.holding.doubts():
                affected.setdefault((code, reason), np.zeros(pvs.size, bool))[held.places] |= own
        for (code, reason), trades in affected.items():
            if (places := np.flatnonzero(trades & is_good)).size:
                first = self._name(int(places[0]))
                message = f"{places.size} trade(s), the first of them {first}: {reason}"
                found.append(Notice(code, message))
        return found

    def _name(self, index: int) -> str:
        trade = self._trades[index]
        name = trade.get("id") if isinstance(trade, Mapping) else None
        return f"trades[{self._first + index}]" + ("" if name is None else f" ({str(name)[:60]!a})")


def _cube_of(trade: Any, names: Mapping[str | None, int]) -> int:
    if not (trade.__class__ is dict or isinstance(trade, Mapping)):
        raise InvalidInputError("A trade must be an object with product, notional and its terms.")
    name = trade.get("cube")
    if not (name is None or isinstance(name, str)) or name not in names:
        message = "It names no cube, nor does the book" if name is None else "There is no cube"
        raise InvalidInputError(message + ("." if name is None else f" {shown(name)}."), "cube")
    return names[name]
