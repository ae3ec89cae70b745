"""Numba's disk cache, without the wait for its compiler."""

from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

# This leans on Numba's internals, so any other version keeps its own cache.
IS_TRIED = numba.version_info.short == (0, 68)


class QuickCache(FunctionCache):  # type: ignore[misc]
    """Numba imports all that it could ever compile before it loads anything, which takes half a
    second. A cached kernel needs only the runtime, and a miss still loads the rest."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)
        return None


def load_quickly(dispatcher: Any) -> None:
    if IS_TRIED:
        vars(dispatcher)["_cache"] = QuickCache(dispatcher.py_func)
