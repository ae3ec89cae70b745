"""What a book's owner should know of its trades."""

import numpy as np
from numpy.typing import NDArray

from pricing.core.errors import Notice
from pricing.kernels.vols.units import LARGEST_USUAL_RATE
from pricing.products.book import Book

_MOST_NAMED = 100


class BookDoubts:
    """`first_index` is the first trade's place in the whole book."""

    def __init__(self, book: Book, first_index: int) -> None:
        self._book, self._first = book, first_index

    def all(self) -> list[Notice]:
        book, faults = self._book, sorted(self._book.faults.items())
        found = [Notice("bad_trade", f"{self._name(i)}: {why}") for i, why in faults[:_MOST_NAMED]]
        if more := faults[_MOST_NAMED:]:
            message = (
                f"So are {len(more)} more trades bad, the first of them {self._name(more[0][0])}."
            )
            found.append(Notice("bad_trade", message))
        is_good = ~np.isnan(book.forwards)
        reason = "a nearby node's model has no price so far from its forward."
        found += self._about("no_vol", is_good & np.isnan(book.time_values), reason)
        reason = "beyond the outermost nodes, whose vols are held flat."
        found += self._about("extrapolated", book.is_outside, reason)
        if book.swaps is None:
            reason = (
                "the forward is interpolated from the nodes, and may be 10 bp off. Give curves."
            )
            found += self._about(
                "forward_interpolated", is_good & np.isnan(book.trades.forwards), reason
            )
        else:
            reason = "the swap ends beyond the curves, whose last forward rate is held."
            found += self._about("extrapolated", is_good & book.swaps.extrapolated, reason)
        is_far = (np.abs(book.trades.strikes) > LARGEST_USUAL_RATE) & (
            np.abs(book.moves) > 10 * np.abs(book.forwards)
        )
        return found + self._about(
            "doubtful_units", is_far, "the strike looks like percent. 2.5% is 0.025."
        )

    def _about(self, code: str, affected: NDArray[np.bool_], reason: str) -> list[Notice]:
        if not (count := int(affected.sum())):
            return []
        first = self._name(int(affected.argmax()))
        return [Notice(code, f"{count} trade(s), the first of them {first}: {reason}")]

    def _name(self, index: int) -> str:
        name = self._book.trades.ids[index]
        return f"trades[{self._first + index}]" + ("" if name is None else f" ({str(name)[:60]!a})")
