"""The decorators that compile every kernel the same way."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Function = TypeVar("Function", bound=Callable[..., Any])

# Only fused multiply-adds: full fastmath would drop the NaN checks and reorder compensated sums.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_INTERNAL: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}

_SOURCE_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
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


def inlined(function: Function) -> Function:
    """Compile a helper into its callers, so that a loop around it can be vectorised."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS, **_INTERNAL)(function))
