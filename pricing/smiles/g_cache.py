"""The cache of tabulated G functions: the only state in the core."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from pricing.core.errors import MethodUndefinedError
from pricing.kernels.exact import heat_kernel
from pricing.kernels.exact.heat_kernel import MAX_TIME
from pricing.kernels.jit import Floats


def _tables(t: float, points: int) -> Floats:
    return heat_kernel.tabulate(np.array((t,)), points)


class GCache:
    """A bounded, thread-safe LRU cache of G(t, s), keyed on t = T nu² and the s grid.

    A table depends on its key alone, so a hit and a miss give the same bits. Work that changes nu
    at every step brings a cache of its own, and leaves the shared one to pricing.
    """

    def __init__(self, size: int) -> None:
        tables = lru_cache(maxsize=size)(_tables)
        self._tables: Callable[[float, int], Floats] = tables
        self.info = tables.cache_info
        self.clear = tables.cache_clear

    def lookup(self, expiry: float, nu: float) -> tuple[float, Floats]:
        """t, and its table, as the kernels take it: the only one in a stack."""
        t = heat_kernel.time_of(expiry, nu)
        if t > MAX_TIME:
            raise MethodUndefinedError(
                f"expiry * nu² is {t:.4g}, and the exact formulas stop at {MAX_TIME:g}. "
                f"Check that nu ({nu:g}) is a decimal and expiry ({expiry:g}) is in years.",
                "model",
            )
        return t, self._tables(t, heat_kernel.grid_points(t))


SHARED_G_CACHE = GCache(4096)  # about 3 MB when full
