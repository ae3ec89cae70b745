"""Cases: diffusions in their markets, a row for each, so that one call prices any number.

Strikes go with them as one flat array, which has the same count for each case in turn.
"""

import numpy as np

from pricing.kernels.jit import Floats, helper

ALPHA, BETA, RHO, NU, SHIFT, FORWARD, EXPIRY, COLUMNS = range(8)


@helper
def one_case(
    alpha: float, beta: float, rho: float, nu: float, shift: float, forward: float, expiry: float
) -> Floats:
    cases = np.empty((1, COLUMNS))
    for column, value in enumerate((alpha, beta, rho, nu, shift, forward, expiry)):
        cases[0, column] = value
    return cases
