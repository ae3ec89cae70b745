"""The methods that QuantLib has too: how far apart, and how much faster."""

from collections.abc import Callable
from typing import Any

import numpy as np
import QuantLib as ql

from benchmarks.report import duration, header, race, row
from pricing import Model, ShiftedSabr, Zabr, warm_up
from pricing.kernels.jit import Floats

FORWARD, EXPIRY, ALPHA, BETA, RHO, NU, GAMMA = 0.03, 5.0, 0.06, 0.5, -0.25, 0.4, 0.7
SABR: dict[str, Any] = {"alpha": ALPHA, "beta": BETA, "rho": RHO, "nu": NU}
TARGET = 10
Peer = Callable[[list[float]], list[float]]


def normal_formula(strikes: list[float]) -> list[float]:
    vol, kind = ql.sabrVolatility, ql.Normal
    return [vol(strike, FORWARD, EXPIRY, ALPHA, BETA, NU, RHO, kind) for strike in strikes]


def floch_kennedy(strikes: list[float]) -> list[float]:
    vol = ql.sabrFlochKennedyVolatility
    return [vol(strike, FORWARD, EXPIRY, ALPHA, BETA, NU, RHO) for strike in strikes]


def section(kind: Any, *more: float) -> Peer:
    def prices(strikes: list[float]) -> list[float]:
        price = kind(EXPIRY, FORWARD, [ALPHA, BETA, NU, RHO, *more]).optionPrice
        return [price(strike) for strike in strikes]

    return prices


def ratio(model: Model, gives: str, peer: Peer, strikes: Floats) -> tuple[str, float]:
    options, listed = {"black_shift": 0.0} if gives == "black_vols" else {}, strikes.tolist()

    def ours() -> Any:
        return getattr(model.smile(forward=FORWARD, expiry=EXPIRY), gives)(strikes, **options)

    own, theirs = race(ours, lambda: peer(listed), rounds=5)
    verdict = " **missed**" * (theirs < TARGET * own)
    return f"{duration(own)}, {theirs / own:.3g}x{verdict}", np.abs(ours() - peer(listed)).max()


def main() -> None:
    warm_up()
    header("Method", "Gives", "Largest gap at 20 strikes", "20 strikes", "2,000 strikes")
    for method, gives, peer in (
        ("hagan_2002_normal", "normal_vols", normal_formula),
        ("floch_kennedy_linear", "black_vols", floch_kennedy),
        ("doust", "prices", section(ql.NoArbSabrSmileSection)),
        ("short_maturity_normal", "prices", section(ql.ZabrShortMaturityNormalSmileSection, GAMMA)),
        (
            "short_maturity_lognormal",
            "prices",
            section(ql.ZabrShortMaturityLognormalSmileSection, GAMMA),
        ),
        ("local_vol", "prices", section(ql.ZabrLocalVolatilitySmileSection, GAMMA)),
    ):
        is_zabr = method in Zabr.methods
        model = (
            Zabr(**SABR, gamma=GAMMA, method=method)
            if is_zabr
            else ShiftedSabr(**SABR, method=method)
        )
        (few, gap), (many, _) = (
            ratio(model, gives, peer, np.linspace(0.01, 0.06, count)) for count in (20, 2000)
        )
        row(f"`{method}`", gives.replace("_", " "), f"{gap:.0e}", few, many)
