"""About how long a book takes, from the request alone."""

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

from pricing.core.errors import WorkLimitError
from pricing.core.periods import is_date, years
from pricing.products.holding import Market
from pricing.products.trades import PRODUCTS

MAX_COUPONS = 2_000_000
_DAYS_OF_COUPONS = 15_000  # Coupons that fall on the same days share most of their work.


def coupon_counts(trades: Iterable[Any], markets: list[Market]) -> Counter[str]:
    """By family, with the spread options apart. A book with too many is refused."""
    days = [market.curves.valuation_date for market in markets if market.curves]
    this_year, counts = min(days, default=date.min).year, Counter[str]()
    for trade in trades:
        name = (
            trade.get("product") if trade.__class__ is dict or isinstance(trade, Mapping) else None
        )
        if name == "swaption" or not (isinstance(name, str) and name in PRODUCTS):
            counts["swaption"] += 1
            continue
        family, term = PRODUCTS[name].family, trade.get("term")
        span = int(str(term).strip()[:4]) - this_year + 1 if is_date(term) else _years(term)
        period = max(
            _years(trade.get("tenor" if family == "caplet" else "frequency")) or 0.25, 1 / 12
        )
        kind = "spread" if name in ("cms_spread", "mid_curve") else family
        counts[kind] += max(round(min(span, 100) / period), 1)
    if (total := counts.total() - counts["swaption"]) > MAX_COUPONS:
        message = f"The book has about {total} coupons, and may have {MAX_COUPONS}. Split it."
        raise WorkLimitError(message, "trades")
    return counts


def estimated_seconds(counts: Counter[str], market: Market, passes: int, risk: bool) -> float:
    """As if every trade were on this market."""
    placed, plain = market.cube.grid.placed, counts["swaption"] + counts["caplet"]
    nodes = min(4 * counts.total() + 4 * counts["spread"], len(placed))
    slowest = max((p.smile.pricer for p in placed), key=lambda p: p.estimated_seconds(1))
    solve = slowest.estimated_seconds(0)
    one_pass = nodes * slowest.estimated_seconds(4 * plain // max(nodes, 1))
    one_pass += (1e-5 if market.interpolation == "laws" else 2e-4) * counts["swaption"]
    # A compounded period has a model of its own, for each of two neighbours.
    own_laws = 2 * min(counts["caplet"], _DAYS_OF_COUPONS) * (4e-6 + solve)
    one_pass += own_laws + 4e-6 * counts["caplet"]
    if counts["cms"] or counts["spread"]:
        one_pass += nodes * (1e-3 + slowest.estimated_seconds(1500))
        one_pass += 2e-5 * counts["cms"] + 1e-3 * counts["spread"]
    seconds = one_pass * (passes + risk)
    if risk:
        seconds += min(3 * nodes, len(placed)) * (0.015 + 60 * solve)
        seconds += 12 * own_laws + 1e-4 * counts["caplet"] + 2e-3 * counts["spread"]
    return seconds


def _years(period: object) -> float:
    return (years(period) if isinstance(period, str | int | float) else None) or 0.0
