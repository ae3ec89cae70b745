"""The library beside the peers, in one process. Our times include making the smile."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pyfeng
import QuantLib as ql
from pysabr import Hagan2002NormalSABR

from app.cubes.plan import plan_from_csv
from benchmarks import peer_models
from benchmarks.peer_models import pyfeng_normal
from benchmarks.report import compare, comparison_header, race
from pricing import (
    MixtureSabr,
    Model,
    NormalSabr,
    Numerics,
    ShiftedSabr,
    calibrate,
    calibrate_many,
    convert_quotes,
    hagan_vols,
    warm_up,
)
from pricing.kernels.jit import Floats
from pricing.smiles.g_cache import SHARED_G_CACHE
from schemas.examples import CHF_SMILE, MIXTURE
from tests import market, oracles

FORWARD, EXPIRY, STRIKES = -0.0011, 1.0, np.linspace(-0.015, 0.03, 20)


def error(prices: Floats, time_values: list[float], expiry: float = EXPIRY) -> str:
    truth = np.maximum(FORWARD - STRIKES, 0) + time_values
    ours, true = (
        convert_quotes(forward=FORWARD, expiry=expiry, strikes=STRIKES, prices=p).normal_vols
        for p in (prices, truth)
    )
    return f"{np.nanmax(np.abs(ours - true)) * 1e4:.0e} bp"


def pricer(model: Model, cached: bool = True) -> Callable[[], Floats]:
    def price() -> Floats:
        if not cached:
            SHARED_G_CACHE.clear()
        return model.smile(forward=FORWARD, expiry=EXPIRY).prices(STRIKES)

    return price


def exact_smiles() -> None:
    peer = pyfeng_normal(0.0057, 0.6, 0.9)

    def peer_normal() -> Floats:
        return peer.price(STRIKES, FORWARD, EXPIRY)

    truth = [oracles.normal_sabr(0.0057, 0.6, 0.9, FORWARD, EXPIRY, k) for k in STRIKES]
    normal_error = error(peer_normal(), truth)
    for cached, target in ((True, 15), (False, 5)):
        ours = pricer(NormalSabr(alpha=0.0057, rho=0.6, nu=0.9), cached)
        work = f"Exact normal smile, G {'' if cached else 'not '}cached"
        times = race(ours, peer_normal)
        compare(
            work, "PyFENG `SabrNormAnalytic`", *times, target, error(ours(), truth), normal_error
        )

    uncorrelated = pyfeng.SabrUncorrChoiWu2021(sigma=0.04, vov=0.6, beta=0.5)
    shifted_strikes = STRIKES + 0.02

    def theirs() -> Floats:
        return uncorrelated.price(shifted_strikes, FORWARD + 0.02, EXPIRY)

    ours = pricer(ShiftedSabr(alpha=0.04, beta=0.5, rho=0, nu=0.6, shift=0.02, method="analytic"))
    truth = [
        oracles.zero_correlation(0.04, 0.5, 0.6, FORWARD + 0.02, EXPIRY, k, "absorbing")
        for k in shifted_strikes
    ]
    errors = error(ours(), truth), error(theirs(), truth)
    compare(
        "Zero-correlation smile", "PyFENG `SabrUncorrChoiWu2021`", *race(ours, theirs), 35, *errors
    )

    m = MixtureSabr(**{name: value for name, value in MIXTURE.items() if name != "type"})
    truth = [
        m.p * oracles.zero_correlation(m.alpha1, m.beta1, m.nu1, -FORWARD, EXPIRY, -k, "free")
        + (1 - m.p) * oracles.normal_sabr(m.alpha2, m.rho2, m.nu2, FORWARD, EXPIRY, k)
        for k in STRIKES
    ]
    ours = pricer(m)
    times = race(ours, peer_normal)
    compare(
        "Exact mixture smile",
        "PyFENG's normal smile",
        *times,
        4,
        error(ours(), truth),
        normal_error,
    )


def formulas() -> None:
    model = ShiftedSabr(
        alpha=0.04, beta=0.5, rho=0.27, nu=0.78, shift=0.02, method="hagan_lognormal"
    )
    listed, many = STRIKES.tolist(), np.linspace(-0.015, 0.03, 100_000)
    pyfeng_model, shifted = (
        pyfeng.SabrHagan2002(sigma=0.04, vov=0.78, rho=0.27, beta=0.5),
        many + 0.02,
    )

    def by_quantlib() -> list[float]:
        return [
            ql.shiftedSabrVolatility(k, FORWARD, EXPIRY, 0.04, 0.5, 0.78, 0.27, 0.02)
            for k in listed
        ]

    def by_pyfeng() -> Floats:
        return pyfeng_model.vol_for_price(shifted, FORWARD + 0.02, EXPIRY)

    for strikes, peer, theirs in ((STRIKES, "QuantLib", by_quantlib), (many, "PyFENG", by_pyfeng)):

        def ours(strikes: Floats = strikes) -> Floats:
            return hagan_vols(
                strikes, forward=FORWARD, expiry=EXPIRY, alpha=0.04, beta=0.5, rho=0.27, nu=0.78,
                shift=0.02, kind="black",
            )  # fmt: skip

        gap = f"{np.abs(ours() / theirs() - 1).max():.0e} apart"
        compare(f"Hagan vols, {strikes.size:,} strikes", peer, *race(ours, theirs), 2, gap, "")

    def through_a_smile() -> Floats:
        return model.smile(forward=FORWARD, expiry=EXPIRY).black_vols(STRIKES, black_shift=0.02)

    times = race(through_a_smile, by_quantlib)
    compare("Hagan vols, 20 strikes, through a `Smile`", "QuantLib", *times, 1.5, "", "")

    quoted = {"forward": FORWARD, "expiry": EXPIRY, "strikes": many}
    prices = convert_quotes(**quoted, normal_vols=0.006).prices
    pairs = list(zip(many.tolist(), prices.tolist(), strict=True))

    def inverted() -> Floats:
        return convert_quotes(**quoted, prices=prices).normal_vols

    def exactly() -> list[float]:
        return [
            ql.bachelierBlackFormulaImpliedVol(ql.Option.Call, k, FORWARD, EXPIRY, p)
            for k, p in pairs
        ]

    errors = (f"{np.abs(np.divide(vols(), 0.006) - 1).max():.0e}" for vols in (inverted, exactly))
    compare(
        "Normal vol from price, 100,000 quotes", "QuantLib", *race(inverted, exactly), 15, *errors
    )


def hagan_fits() -> None:
    cubes = (plan_from_csv(path.read_bytes(), {"type": "normal"}) for path in market.CUBES)
    smiles = next((cube["smiles"] for cube in cubes if len(cube["smiles"]) == 169), None)
    if smiles is None:
        return
    nodes = [{name: smile[name] for name in CHF_SMILE} for smile in smiles]
    fixed = {"beta": 0.5, "shift": 0.03}

    def ours() -> list[float]:
        return [fit.rms_bp for fit in calibrate_many(ShiftedSabr, nodes, fixed=fixed)]

    def theirs() -> list[tuple[float, float, float]]:
        return [peer_models.quantlib_fit(**node) for node in nodes]

    misfit = [
        peer_models.quantlib_rms_bp(*fit, **node) for fit, node in zip(theirs(), nodes, strict=True)
    ]
    errors = (f"{np.mean(rms):.2f} bp RMS" for rms in (ours(), misfit))
    compare(
        "Hagan fit, 169 smiles", "QuantLib `SABRInterpolation`", *race(ours, theirs), 3, *errors
    )


def mixture_fit() -> None:
    strikes, vols = np.array(CHF_SMILE["strikes"]), np.array(CHF_SMILE["normal_vols"])
    peer = Hagan2002NormalSABR(f=FORWARD, shift=0.02, t=EXPIRY, beta=0.5)
    for form, target in (("full", 1), ("stable", 5)):
        ours = partial(calibrate, MixtureSabr, **CHF_SMILE, parametrization=form)
        errors = f"{ours().rms_bp:.2f} bp RMS", peer_models.pysabr_rms(peer, strikes, vols)
        times = race(ours, lambda: peer.fit(strikes, 1e4 * vols))
        compare(
            f"{form.title()} mixture fit, CHF smile", "pysabr's Hagan fit", *times, target, *errors
        )


def engines() -> None:
    # QuantLib throws on some parameters, this smile at one year among them, so this is five.
    expiry = 5.0
    model = ShiftedSabr(alpha=0.04, beta=0.5, rho=-0.3, nu=0.6, shift=0.02, method="pde")
    # The truth is a much finer grid of our own.
    fine = Numerics(points=480, steps=400, std_devs=8)
    truth = model.smile(forward=FORWARD, expiry=expiry, numerics=fine).time_values(STRIKES)

    def ours() -> Floats:
        return model.smile(forward=FORWARD, expiry=expiry).quote(STRIKES).prices

    def theirs() -> Floats:
        return peer_models.quantlib_pde(0.04, 0.5, -0.3, 0.6, FORWARD + 0.02, STRIKES + 0.02)

    errors = (error(prices(), truth.tolist(), expiry) for prices in (ours, theirs))
    compare(
        "True-model smile",
        "QuantLib `FdSabrVanillaEngine`",
        *race(ours, theirs, rounds=3),
        1000,
        *errors,
    )

    sampled, numerics = replace(model, method="monte_carlo"), Numerics(paths=50_000, steps=128)
    peer = pyfeng.SabrMcChoiHuKwok2026(sigma=0.04, vov=0.6, rho=-0.3, beta=0.5)
    peer.configure(n_path=50_000, dt=expiry / 128, rn_seed=1)
    contenders = (
        lambda: sampled.smile(forward=FORWARD, expiry=expiry, numerics=numerics).prices(STRIKES),
        lambda: peer.price(STRIKES + 0.02, FORWARD + 0.02, expiry),
    )
    errors = (error(prices(), truth.tolist(), expiry) for prices in contenders)
    work = "Monte Carlo, 50,000 paths of 128 steps"
    compare(work, "PyFENG `SabrMcChoiHuKwok2026`", *race(*contenders, rounds=3), 10, *errors)


def main() -> None:
    warm_up()
    comparison_header()
    for group in (exact_smiles, formulas, hagan_fits, mixture_fit, engines):
        group()
