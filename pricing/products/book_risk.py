"""A book's vega to each quote of its cube, and its delta to each pillar of its curves."""

from dataclasses import dataclass

import numpy as np

from pricing.core.payoffs import legs
from pricing.core.quotes import BASIS_POINT
from pricing.market.cube import Cube
from pricing.market.curves import Curves
from pricing.market.node_risk import by_forward, by_quotes
from pricing.market.periods import Period
from pricing.products.book import Book, node_swaps


@dataclass(frozen=True, slots=True)
class QuoteVega:
    """The book's gain if this quote's normal vol rose by 1 bp, and the cube were fitted again.

    `expiry` is in years, `strike` is a decimal, and `name` is the node's, such as 6Mx10Y.
    """

    expiry: float
    tenor: Period
    strike: float
    vega: float
    name: str


@dataclass(frozen=True, slots=True)
class PillarDelta:
    """The book's gain if this pillar's rate rose by 1 bp.

    `delta` holds the models' parameters. `bartlett_delta` lets each vol move with its forward.
    """

    tenor: str
    delta: float
    bartlett_delta: float
    curve: str


class BookRisk:
    """Of the trades that have a value, in a book that interpolates laws."""

    def __init__(self, book: Book) -> None:
        assert book.laws is not None
        self._book, self._has_value = book, np.isfinite(book.pvs())
        self._amounts = np.where(self._has_value, book.trades.notionals * book.annuities, 0.0)
        self._slopes = np.zeros(self._amounts.size)
        amounts = (self._amounts * legs(book.signs))[book.live]
        self._slopes[book.live], self._exposures = book.laws.derivatives(amounts)

    def deltas(self, curves: Curves) -> list[PillarDelta]:
        book, trades = self._book, self._book.trades
        assert book.swaps is not None
        # At expiry and at the money, delta is halfway up its step.
        sides = np.where((book.moves == 0) & (book.expiries > 0), 1.0, np.sign(book.moves))
        unit_deltas = legs(book.signs) * (0.5 * (book.signs - sides) - self._slopes)
        own_forward = np.where(np.isnan(trades.forwards), self._amounts * unit_deltas, 0.0)
        values = np.where(np.isnan(trades.annuities), trades.notionals * book.forward_values(), 0.0)
        rows = (own_forward, values * (1 - trades.is_cash), values * trades.is_cash)
        direct = book.swaps.pillar_deltas(*(np.where(self._has_value, row, 0.0) for row in rows))

        swaps, none = node_swaps(book.cube, curves), np.zeros(len(book.cube.grid))
        held, bartlett = (
            swaps.pillar_deltas(np.where(np.isnan(swaps.forwards), 0.0, row), none, none)
            for row in by_forward(book.cube.grid, self._exposures)
        )
        totals = BASIS_POINT * np.column_stack([direct + held, direct + held + bartlett])
        return [
            PillarDelta(pillar.tenor, delta, with_vol, pillar.curve)
            for pillar, (delta, with_vol) in zip(curves.pillars, totals.tolist(), strict=True)
        ]

    def vegas(self, fitted: Cube) -> list[QuoteVega]:
        """`fitted` is the book's cube before any move of its forwards. Quotes are in its order."""
        found, vegas = by_quotes(fitted, self._book.cube.grid, self._exposures), []
        for place, placed in sorted(enumerate(fitted.grid.placed), key=lambda p: p[1].position):
            node = placed.node
            assert node.strikes is not None
            assert node.normal_vols is not None
            row = BASIS_POINT * found.get(place, np.zeros(node.strikes.size))
            quoted, name = node.normal_vols > 0, node.name
            pairs = zip(node.strikes[quoted].tolist(), row[quoted].tolist(), strict=True)
            vegas += [QuoteVega(node.expiry, node.tenor, *pair, name) for pair in pairs]
        return vegas
