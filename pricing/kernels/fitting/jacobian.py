"""How a formula offers the derivatives of its normal vols to the fitter.

They are in three parameters, at a fixed beta and shift. A point is (alpha / rate^(1 - beta), rho,
nu), where the rate is the shifted forward.
"""

from collections.abc import Callable
from typing import NamedTuple

from pricing.kernels.jit import Floats

Point = tuple[float, float, float]

# Rows of the work array, by quote. It is padded to a multiple of LANES, so that loops vectorise.
STRIKE, MOVE, WANTED, ERROR, BY_LEVEL, BY_RHO, BY_NU, FIRST_OWN_ROW = range(8)
ROWS, LANES = FIRST_OWN_ROW + 5, 4


class Jacobian(NamedTuple):
    """Compiled functions of one formula."""

    name: str
    # (work, padded, beta, forward, shift): keep in its own rows what no step changes.
    prepare: Callable[[Floats, int, float, float, float], None]
    # (work, padded, expiry, point): fill in the errors, NaN where there is no vol, and their
    # derivatives to log(level), rho and nu sqrt(T).
    differentiate: Callable[[Floats, int, float, Point], None]
    # (cases, strikes): just what its pricer gives. Python calls this too.
    vols: Callable[[Floats, Floats], Floats]
