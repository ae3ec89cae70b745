"""How the peers are called."""

from typing import Any

import numpy as np
import pyfeng
import QuantLib as ql
from pysabr.models.hagan_2002_normal_sabr import normal_vol

from pricing.kernels.jit import Floats


def pyfeng_normal(alpha: float, rho: float, nu: float) -> Any:
    # The class's own constructor raises in PyFENG 0.5.0.
    model = pyfeng.SabrNormAnalytic.__new__(pyfeng.SabrNormAnalytic)
    pyfeng.sabr.SabrABC.__init__(model, sigma=alpha, vov=nu, rho=rho, beta=0.0)
    model.quad_correction, model.n_quad = True, 40
    return model


def quantlib_fit(
    forward: float, expiry: float, strikes: list[float], normal_vols: list[float]
) -> tuple[float, float, float]:
    """alpha, nu and rho, at a beta of 0.5 and a shift of 3%."""
    start = (normal_vols[len(normal_vols) // 2] / (forward + 0.03) ** 0.5, 0.5, 0.4, 0.0)
    fixed, search = (False, True, False, False), (False, None, None, 0.002, False, 50)
    fit = ql.SABRInterpolation(
        strikes, normal_vols, expiry, forward, *start, *fixed, *search, 0.03, ql.Normal
    )
    return fit.alpha(), fit.nu(), fit.rho()


def quantlib_rms_bp(
    alpha: float,
    nu: float,
    rho: float,
    forward: float,
    expiry: float,
    strikes: list[float],
    normal_vols: list[float],
) -> float:
    vols = [
        ql.shiftedSabrVolatility(k, forward, expiry, alpha, 0.5, nu, rho, 0.03, ql.Normal)
        for k in strikes
    ]
    return 1e4 * float(np.sqrt(np.mean(np.subtract(vols, normal_vols) ** 2)))


def pysabr_rms(model: Any, strikes: Floats, vols: Floats) -> str:
    alpha, rho, nu = model.fit(strikes, 1e4 * vols)
    rate, shift = model.f + model.shift, model.shift
    fitted = [normal_vol(k + shift, rate, model.t, alpha, model.beta, rho, nu) for k in strikes]
    return f"{1e4 * np.sqrt(np.mean((fitted - vols) ** 2)):.2f} bp RMS"


def quantlib_pde(
    alpha: float, beta: float, rho: float, nu: float, forward: float, strikes: Floats
) -> Floats:
    """Calls of five years, on the default grid."""
    today = ql.Settings.instance().evaluationDate
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    engine = ql.FdSabrVanillaEngine(forward, alpha, beta, nu, rho, curve, 50, 400, 50)
    prices = []
    for strike in strikes.tolist():
        option = ql.VanillaOption(
            ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.EuropeanExercise(today + 5 * 365)
        )
        option.setPricingEngine(engine)
        prices.append(option.NPV())
    return np.array(prices)
