"""The inverse CDF of one step of the signed Bessel process near zero, as a table.

The free boundary SABR, section 3.3. The last term of its C_F needs a factor 1/2, as here.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy  # Its submodules load when they are first used.

from pricing.kernels.engines.paths import TABLE_NORMALS
from pricing.kernels.jit import Floats
from pricing.smiles.dynamics import Boundary

_ROWS, _COLUMNS, _ENDS = 129, 833, 2000


class Quantiles(NamedTuple):
    near: float  # in standard deviations of a step
    values: Floats  # by start, up to near, and by normal variate
    starts: Floats
    couplings: Floats  # between rows: the share of rho that gives the true covariance with the vol


def bessel_quantiles(eta: float, boundary: Boundary) -> Quantiles:
    """Starts and values are sign(q) |q|^(2 eta), so multiples of rates, for a unit variance."""
    near = math.sqrt(16 + 8 * max(eta - 1, 0.0))
    starts = np.linspace(0.0, near, _ROWS)
    ends = np.linspace(0.0, 1.0, _ENDS) ** 1.5 * (near + TABLE_NORMALS + 1)
    # The noncentral chi-square laws, as Poisson mixtures of gamma laws.
    x, y = starts[:, None] ** 2 / 2, ends**2 / 2
    k = np.arange(math.ceil(x[-1, 0] + 9 * math.sqrt(x[-1, 0]) + 10.0))

    def beyond(offset: float, shape: float) -> Floats:
        weights = np.exp(
            scipy.special.xlogy(k + offset, x) - x - scipy.special.gammaln(k + offset + 1)
        )
        return np.asarray(
            np.einsum("rk,ke->re", weights, scipy.special.gammaincc(k[:, None] + shape, y))
        )

    rates = ends ** (2 * eta)
    if boundary == "free":
        reflected, survives = beyond(0.0, 1 - eta), beyond(eta, 1.0)
        above = np.hstack([1 - (reflected - survives)[:, :0:-1] / 2, (reflected + survives) / 2])
        rates = np.concatenate([-rates[:0:-1], rates])
    else:
        above = beyond(eta, 1.0) if boundary == "absorbing" else beyond(0.0, 1 - eta)
    normals = np.linspace(-TABLE_NORMALS, TABLE_NORMALS, _COLUMNS)
    scores = np.maximum.accumulate(-scipy.special.ndtri(np.clip(above, 1e-300, 1 - 1e-15)), axis=1)
    values = np.array([np.interp(normals, row, rates) for row in scores])
    starts **= 2 * eta

    # Inversion ties the rate to its variate as tightly as can be, which overstates its covariance
    # with the vol, and would leave a bias of order sqrt(dt). By Ito's lemma the true covariance is
    # the mean change in |F|^(2 - beta) / (eta (2 - beta) (1 - beta)).
    weights, power = np.exp(-0.5 * normals**2), 0.5 / eta
    weights /= weights.sum()
    change = (np.abs(values) ** (1 + power) * weights).sum(axis=1) - starts ** (1 + power)
    tightest = (values * normals * weights).sum(axis=1)
    shares = np.minimum(2 * change / (1 + power) / np.maximum(tightest, 1e-100), 1.0).clip(0.0)
    return Quantiles(near, values, starts, 0.5 * (shares[:-1] + shares[1:]))
