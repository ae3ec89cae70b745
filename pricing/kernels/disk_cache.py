"""Numba's disk cache, without the wait for its compiler, and safe from a bad disk."""

import contextlib
import logging
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.runtime import rtsys

# This leans on Numba's internals, so any other version keeps its own cache.
IS_TRIED = numba.version_info.short == (0, 68)
_log = logging.getLogger("sabr")


@cache
def _warn_once(message: str) -> None:
    _log.warning("%s", message)


def _even_if_read_only(locator: Any) -> Any:
    """Numba passes over a folder that it cannot write, even if the kernel is in it."""

    def from_function(cls: Any, function: Any, file: str) -> Any:
        if locator is caching.UserProvidedCacheLocator and not numba.config.CACHE_DIR:
            return None
        if writable := locator.from_function(function, file):
            return writable
        found, name = cls(function, file), function.__qualname__.rpartition(".")[2]
        return found if any(Path(found.get_cache_path()).glob(f"*.{name}-*.nbi")) else None

    return type(locator.__name__, (locator,), {"from_function": classmethod(from_function)})


if IS_TRIED:

    class _Impl(caching.CompileResultCacheImpl):  # type: ignore[misc]
        _locator_classes = (
            _even_if_read_only(caching.UserProvidedCacheLocator),
            _even_if_read_only(caching.InTreeCacheLocator),
            _even_if_read_only(caching.UserWideCacheLocator),
        )

    class _SturdyCache(caching.FunctionCache):  # type: ignore[misc]
        _impl_class = _Impl

        def load_overload(self, sig: Any, target_context: Any) -> Any:
            # Numba would first import all that it could ever compile, which takes half a second.
            rtsys.initialize(target_context)
            try:
                return self._load_overload(sig, target_context)
            except Exception:  # A damaged pickle can raise anything.
                _warn_once("A file of the kernel cache is damaged. Its kernel is compiled anew.")
                with contextlib.suppress(OSError):
                    self.flush()
                return None

        def save_overload(self, sig: Any, data: Any) -> None:
            try:
                self._save_overload(sig, data)
            except Exception as error:
                _cannot_save(getattr(error, "strerror", None) or type(error).__name__)


def _cannot_save(cause: str) -> None:
    _warn_once(
        f"The kernel cache cannot be written ({cause}), so each start compiles for about a minute. "
        "Set NUMBA_CACHE_DIR to a folder that can be."
    )


def cache_on_disk(dispatcher: Any) -> bool:
    """False if there is no folder for it."""
    try:
        if IS_TRIED:
            vars(dispatcher)["_cache"] = _SturdyCache(dispatcher.py_func)
        else:
            dispatcher.enable_caching()
    except RuntimeError:
        _cannot_save("no folder for it is writable")
        return False
    return True
