"""Curves, and the forwards and annuities of the swaps on them."""

from pricing.market.curves.curves import Curves, Pillar
from pricing.market.curves.swaps import Swaps

__all__ = ["Curves", "Pillar", "Swaps"]
