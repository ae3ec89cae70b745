"""The decorators that compile every kernel the same way."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload, register_jitable
from numpy.typing import NDArray

from pricing.kernels.disk_cache import cache_on_disk

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Complexes = NDArray[np.complex128]
Function = TypeVar("Function", bound=Callable[..., Any])
Functions = tuple[Callable[..., Any], ...]

# Only fused multiply-adds: full fastmath would drop the NaN checks and reorder compensated sums.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_INTERNAL: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

# These wrap a constant argument, for each of which Numba would otherwise compile the callee anew.
any_int: Any = np.int64
any_bool: Any = np.bool_

_SOURCE_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
).hexdigest()[:10]
_CACHED: list[Any] = []


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    # Numba notices a change only in the kernel's own file, and would serve stale code after a
    # change in a file that it calls. The cache file is named after the function, so rename that.
    function.__qualname__ += f"_{_SOURCE_DIGEST}"
    dispatcher = numba.njit(no_cfunc_wrapper=True, **_OPTIONS)(function)
    if cache_on_disk(dispatcher):
        _CACHED.append(dispatcher)
    return cast(Function, dispatcher)


def can_cache_but_has_not() -> bool:
    """Whether some kernel has a folder on disk, but is not yet in it."""
    folders = {kernel.stats.cache_path for kernel in _CACHED}
    files = [list(Path(folder).glob(f"*{_SOURCE_DIGEST}*.nbi")) for folder in folders]
    return sum(map(len, files)) < len(_CACHED)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(**_OPTIONS, **_INTERNAL)(function))


def pasted(function: Function) -> Function:
    """Paste a helper into its one caller. Compiled apart, all that it calls would be once more."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def either_way(function: Function) -> Function:
    """Leave a function to Python, and compile a copy of it for the kernels that call it."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def constant(build: Callable[[], Floats]) -> Callable[[], Floats]:
    """For kernels to call. The array is built as they are compiled, and cached with them."""

    def array() -> Floats:
        return build()

    @overload(array, jit_options=_OPTIONS)
    def compiled():  # type: ignore[no-untyped-def]  # Numba compares the two signatures.
        built = build()
        return lambda: built

    return array


def compiled_copy(
    entry: Function, name: str, *, within: Functions = (), apart: Functions = (), **replaced: Any
) -> Function:  # fmt: skip
    """A kernel from the text of `entry` and of its callees, with some of their globals replaced.

    The callees `within` it are pasted in, and the others are compiled `apart`.
    """
    namespace = entry.__globals__ | replaced
    for callee in within:
        namespace[callee.__name__] = pasted(FunctionType(callee.__code__, namespace))
    for callee in apart:
        namespace[callee.__name__] = helper(FunctionType(callee.__code__, namespace))
    copy = FunctionType(entry.__code__, namespace)
    copy.__qualname__ += f"_{name}"  # Each copy needs a cache file of its own.
    return cast(Function, kernel(copy))


def inlined(function: Function) -> Function:
    """Compile a helper into its callers, so that a loop around it can be vectorised."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS, **_INTERNAL)(function))
