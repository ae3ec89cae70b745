"""Loading every kernel ahead of the first request."""

import gc
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from pricing.calibration.fit import calibrate
from pricing.core.numerics import Numerics
from pricing.core.quotes import convert_quotes
from pricing.models.catalogue import FreeSabr, MixtureSabr, NormalSabr, ShiftedSabr, Zabr
from pricing.models.hagan import hagan_vols
from pricing.risk.greeks import greeks
from pricing.smiles.correction import Correction

_MARKET: dict[str, Any] = {"forward": 0.01, "expiry": 1.0}
_STRIKES, _VOLS = [0.005, 0.01, 0.02], [0.0055, 0.0057, 0.0065]
_SMILE: dict[str, Any] = _MARKET | {"strikes": _STRIKES, "normal_vols": _VOLS}
_FREE = FreeSabr(alpha=0.01, beta=0.25, rho=-0.3, nu=0.3)


def warm_up() -> None:
    """Compile the kernels, or load them from the disk cache. Otherwise their first use does."""
    run_groups(GROUPS)


def run_groups(groups: Iterable[Callable[[], None]]) -> None:
    # The compiler makes millions of objects, and the collector would take a fifth of its time.
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000, 50, 100)
    try:
        for group in groups:
            group()
    finally:
        gc.set_threshold(*thresholds)


def _exact_formulas() -> None:
    # By the time that these are done, the other groups have cached what the fits share with them.
    replace(_FREE, rho=0.0).smile(**_MARKET).prices(_STRIKES)
    replace(_FREE, beta=0.0).smile(**_MARKET).prices(_STRIKES)
    calibrate(MixtureSabr, **_SMILE, parametrization="stable")
    calibrate(NormalSabr, **_SMILE)


def _explicit_formulas() -> None:
    calibrate(ShiftedSabr, fixed={"beta": 0.5, "shift": 0.02}, **_SMILE)
    calibrate(NormalSabr, fixed={"method": "hagan"}, **_SMILE, match_atm=True)
    hagan_vols(_STRIKES, **_MARKET, alpha=0.01, beta=0.25, rho=-0.3, nu=0.3)
    greeks(replace(_FREE, method="hagan"), **_MARKET, strikes=_STRIKES)
    convert_quotes(**_MARKET, strikes=_STRIKES, black_vols=0.2, black_shift=0.01)
    convert_quotes(**_SMILE, black_shift=0.01)


def _grids_and_paths() -> None:
    small = Numerics(points=16, steps=4, paths=100)
    plain = ShiftedSabr(alpha=0.01, beta=0.0, rho=0.0, nu=0.3, method="monte_carlo")
    for model, numerics in (
        *((replace(_FREE, method=name), small) for name in ("pde", "density_pde", "monte_carlo")),
        (replace(_FREE, beta=0.0, method="monte_carlo"), small),
        (plain, replace(small, scheme="log_euler")),
        (replace(_FREE, method="analytic"), None),
    ):
        model.smile(**_MARKET, numerics=numerics).quote(_STRIKES)
    shifted: dict[str, Any] = {"alpha": 0.05, "beta": 0.5, "rho": -0.3, "nu": 0.3}
    for method in ("obloj", "paulot"):
        ShiftedSabr(**shifted, method=method).smile(**_MARKET).normal_vols(_STRIKES)
    for method in ("short_maturity_normal", "one_step"):
        Zabr(**shifted, gamma=0.5, method=method).smile(**_MARKET).normal_vols(_STRIKES)
    flat = NormalSabr(alpha=0.01, rho=0.0, nu=0.3, correction=Correction((0.0, 0.01), (1.0, 1.1)))
    flat.smile(**_MARKET).prices(_STRIKES)


# They share few kernels, so each can be compiled by a process of its own. The longest is first.
GROUPS = (_exact_formulas, _explicit_formulas, _grids_and_paths)
