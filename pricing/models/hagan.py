"""Hagan's formulas as one call, since making a model and a smile takes longer than twenty vols."""

from typing import Any, Literal

from numpy.typing import ArrayLike

from pricing.core import checks
from pricing.core.errors import InvalidInputError
from pricing.core.shapes import any_shape
from pricing.kernels.jit import Floats
from pricing.kernels.vols.expansions import HAGAN, HAGAN_LOGNORMAL, overwrite_with_vols
from pricing.models.catalogue import ShiftedSabr


def hagan_vols(
    strikes: ArrayLike, *, forward: Any, expiry: Any, alpha: Any, beta: Any, rho: Any,
    nu: Any, shift: Any = 0.0, kind: Literal["normal", "black"] = "normal",
) -> Floats:  # fmt: skip
    """The vols of `ShiftedSabr`: normal ones by `hagan`, or Black ones by `hagan_lognormal`.

    Rates and vols are decimals, and `expiry` is years or a label. Arrays broadcast.
    A vol is NaN where the formula gives none. The smile's `quote` says why.

    >>> hagan_vols([0.0], forward=0.0, expiry=1.0, alpha=0.006, beta=0, rho=0, nu=0, shift=0.02)
    array([0.006])
    """
    if kind not in ("normal", "black"):
        raise InvalidInputError(f"kind is {kind!r}, but must be 'normal' or 'black'.", "kind")
    normal = kind == "normal"
    try:
        values = checks.as_floats(strikes, "strikes")
        if overwrite_with_vols(
            HAGAN if normal else HAGAN_LOGNORMAL, float(alpha), float(beta), float(rho), float(nu),
            float(shift), float(forward), float(expiry), values,
        ):  # fmt: skip
            return values
    except (OverflowError, TypeError, ValueError):  # Labels, arrays and faults all go the long way.
        pass
    return _by_smile(
        strikes, normal, forward=forward, expiry=expiry, alpha=alpha, beta=beta, rho=rho, nu=nu,
        shift=shift,
    )  # fmt: skip


@any_shape
def _by_smile(
    strikes: ArrayLike, normal: bool, *, forward: float, expiry: float, alpha: float, beta: float,
    rho: float, nu: float, shift: float,
) -> Floats:  # fmt: skip
    method = "hagan" if normal else "hagan_lognormal"
    model = ShiftedSabr(alpha=alpha, beta=beta, rho=rho, nu=nu, shift=shift, method=method)
    smile = model.smile(forward=forward, expiry=expiry)
    return smile.normal_vols(strikes) if normal else smile.black_vols(strikes, black_shift=shift)
