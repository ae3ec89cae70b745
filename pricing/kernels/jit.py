"""The decorators that compile every kernel the same way."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Function = TypeVar("Function", bound=Callable[..., Any])

# Only fused multiply-adds: full fastmath would drop the NaN checks and reorder compensated sums.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_INTERNAL: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

# These wrap a constant argument, for each of which Numba would otherwise compile the callee anew.
any_int: Any = np.int64
any_bool: Any = np.bool_

_SOURCE_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
).hexdigest()[:10]


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    # Numba notices a change only in the kernel's own file, and would serve stale code after a
    # change in a file that it calls. The cache file is named after the function, so rename that.
    function.__qualname__ += f"_{_SOURCE_DIGEST}"
    try:
        return cast(Function, numba.njit(cache=True, no_cfunc_wrapper=True, **_OPTIONS)(function))
    except RuntimeError:  # No writable cache folder: compile in memory at each start.
        return cast(Function, numba.njit(**_OPTIONS)(function))


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(**_OPTIONS, **_INTERNAL)(function))


def either_way(function: Function) -> Function:
    """Leave a function to Python, and compile a copy of it for the kernels that call it."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def compiled_copy(entry: Function, *parts: Callable[..., Any], **replacements: Any) -> Function:
    """A kernel from the text of `entry` and its `parts`, with some of their globals replaced.

    The parts are pasted in. Compiled apart, LLVM would optimise all that they call once for each.
    """
    namespace = entry.__globals__ | replacements
    for part in parts:
        copy = FunctionType(part.__code__, namespace)
        namespace[part.__name__] = numba.njit(inline="always", **_OPTIONS)(copy)
    return cast(Function, kernel(FunctionType(entry.__code__, namespace)))


def inlined(function: Function) -> Function:
    """Compile a helper into its callers, so that a loop around it can be vectorised."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS, **_INTERNAL)(function))
