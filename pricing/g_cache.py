"""The cache of tabulated G functions: the only state in the core."""

from collections.abc import Callable
from functools import lru_cache

from pricing.errors import MethodUndefinedError
from pricing.kernels import heat_kernel
from pricing.kernels.jit import Floats

MAX_TIME = 64.0

# Grids are named by their number of points. Each holds log G to 1e-12 up to its time.
_COARSE_POINTS, _COARSE_MAX_TIME, _FINE_POINTS = 40, 24.0, 72
_GRIDS = {points: heat_kernel.chebyshev_grid(points) for points in (_COARSE_POINTS, _FINE_POINTS)}


def _tabulate(t: float, points: int) -> Floats:
    return heat_kernel.tabulate(t, *_GRIDS[points])


class GCache:
    """A bounded, thread-safe LRU cache of G(t, s), keyed on t = T nu² and the s grid.

    A table depends on its key alone, so a hit and a miss give the same bits. Work that changes nu
    at every step brings a cache of its own, and leaves the shared one to pricing.
    """

    def __init__(self, size: int) -> None:
        tables = lru_cache(maxsize=size)(_tabulate)
        self._tables: Callable[[float, int], Floats] = tables
        self.info = tables.cache_info
        self.clear = tables.cache_clear

    def lookup(self, expiry: float, nu: float) -> tuple[float, Floats]:
        """t, and the table for it."""
        t = max(expiry * nu * nu, heat_kernel.VANISHING_TIME)
        if t > MAX_TIME:
            raise MethodUndefinedError(
                f"expiry * nu² is {t:.4g}, and the exact formulas stop at {MAX_TIME:g}. "
                f"Check that nu ({nu:g}) is a decimal and expiry ({expiry:g}) is in years.",
                "model",
            )
        return t, self._tables(t, _COARSE_POINTS if t <= _COARSE_MAX_TIME else _FINE_POINTS)


SHARED_G_CACHE = GCache(4096)  # about 3 MB when full
