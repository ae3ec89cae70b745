"""Mid-curve swaptions in a book: a long swap less a short one, with their weights frozen."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing.core.errors import InvalidInputError
from pricing.kernels.jit import Floats
from pricing.market.curves.dates import span_of
from pricing.market.exposure import AnyExposure
from pricing.market.flat_vols import FlatVols
from pricing.market.marginals import Marginals
from pricing.products import holding
from pricing.products.copula import Spreads
from pricing.products.families.swap_rates import RatePayoffs, unsound_marginals
from pricing.products.holding import Doubt, Holding, Market, Trade
from pricing.products.options import looks_like_percent
from pricing.products.rows import Rows
from pricing.products.trades import checked_fields
from pricing.risk.replication import NO_LIMITS


class MidCurves(Holding):
    """Each trade has one row, and two points: its long swap and its short one."""

    def __init__(self, market: Market, trades: list[Trade]) -> None:
        market.check_has_swaps()
        self.market = market
        good = self.read_each(trades, self._read)
        self._rows = Rows(len(trades), good)
        expiries = [fields["expiry"] for fields in good.values() for _ in range(2)]
        tenors = [tenor for fields in good.values() for tenor in fields["tenors"]]
        self._swaps = market.needed_curves().swaps(expiries, tenors)
        self._points = np.arange(len(tenors)).reshape(-1, 2)
        self._notionals = self._rows.field("notional")
        self.revalue()

    def revalue(self) -> None:
        rows, self._swaps = self._rows, self._swaps.on(self.market.needed_curves())
        both = self._swaps.annuities.reshape(-1, 2)
        self._annuities = both[:, 0] - both[:, 1]
        self._spreads = Spreads(
            self._points, both / self._annuities[:, None], rows.field("strike"),
            rows.field("sign"), rows.field("correlation"),
        )  # fmt: skip
        self._payoffs = payoffs = self._priced(0.0)
        for points in self._points.T:
            rows.refuse(
                points, unsound_marginals(payoffs.marginals) | self._swaps.faults, self.faults
            )
        self.annuities = rows.sums(self._annuities, self.faults)
        self.forwards = rows.sums(payoffs.means, self.faults)
        moves, times = self._spreads.strikes - payoffs.means, self._swaps.expiries[::2]
        flat = FlatVols(self.forwards.size, rows.owners, np.ones(moves.size), moves, times)
        self.normal_vols = flat.implied(rows.sums(payoffs.time_values(), self.faults))

    def pvs(self, vol_move: float = 0.0) -> Floats:
        values = (self._priced(vol_move) if vol_move else self._payoffs).values
        return self._rows.sums(self._notionals * self._annuities * values, self.faults)

    def doubts(self) -> list[Doubt]:
        rows, is_outside = self._rows, self._payoffs.marginals.is_outside[self._points]
        is_far = looks_like_percent(self._spreads.strikes, self._payoffs.means)
        return [
            Doubt(
                "extrapolated", rows.any(is_outside[:, 0] | is_outside[:, 1]), holding.BEYOND_NODES
            ),
            Doubt("extrapolated", rows.any(self._swaps.extrapolated[::2]), holding.BEYOND_CURVES),
            Doubt("doubtful_units", rows.any(is_far), holding.PERCENT_STRIKE),
        ]

    def risk(self, has_value: NDArray[np.bool_]) -> tuple[Floats | float, list[AnyExposure]]:
        counts = has_value[self._rows.owners]
        amounts = np.where(counts, self._notionals * self._annuities, 0.0)
        risk, by_weights, exposures = self._payoffs.risk(amounts)
        # Each weight is a swap's annuity over the difference of the two.
        by_own = by_weights / self._annuities[:, None]
        through_weights = (by_own * self._spreads.weights).sum(axis=1)
        by_difference = self._notionals * self._payoffs.values - through_weights
        by_annuity = np.where(counts[:, None], by_own + np.outer(by_difference, [1.0, -1.0]), 0.0)
        by_forward, none = np.nan_to_num(risk.by_forward), np.zeros(by_annuity.size)
        return self._swaps.pillar_deltas(by_forward, by_annuity.ravel(), none), exposures

    def _priced(self, vol_move: float) -> RatePayoffs:
        market, swaps = self.market, self._swaps
        expiries, tenors = np.nan_to_num(swaps.expiries), np.nan_to_num(swaps.tenors, nan=1.0)
        marginals = Marginals(
            market.cube.grid, market.table, expiries, tenors, swaps.forwards,
            np.zeros(tenors.size), NO_LIMITS, vol_move,
        )  # fmt: skip
        return RatePayoffs(marginals, self._spreads)

    def _read(self, trade: Trade) -> dict[str, Any]:
        fields = checked_fields(trade)
        period = self.market.needed_curves().calendar.terms.fixed_months
        delay, tenor = (span_of(fields[name], name).months for name in ("delay", "tenor"))
        if not delay:
            raise InvalidInputError("The delay must be a whole number of months.", "delay")
        if not tenor or tenor % period:  # The two swaps' dates would not coincide.
            message = f"The tenor must be a whole number of the swap's periods of {period}M."
            raise InvalidInputError(message, "tenor")
        return fields | {"coupons": [0], "tenors": ((delay + tenor) / 12, delay / 12)}
