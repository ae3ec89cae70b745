"""Loading every kernel ahead of the first request."""

from dataclasses import replace

from pricing.calibration.fit import calibrate, calibrate_many
from pricing.core.numerics import Numerics
from pricing.core.quotes import convert_quotes
from pricing.models.catalogue import FreeSabr, MixtureSabr, NormalSabr, ShiftedSabr
from pricing.models.hagan import hagan_vols


def warm_up() -> None:
    """Compile the kernels, or load them from the disk cache. Otherwise their first use does."""
    strikes, vols = [0.005, 0.01, 0.02], [0.0055, 0.0057, 0.0065]
    free = FreeSabr(alpha=0.01, beta=0.25, rho=-0.3, nu=0.3, method="analytic")
    free.smile(forward=0.01, expiry=1.0).quote(strikes, black_shift=0.01)
    small = Numerics(points=16, steps=4, paths=100)
    for method in ("density_pde", "monte_carlo"):
        replace(free, method=method).smile(forward=0.01, expiry=1.0, numerics=small).quote(strikes)
    plain = ShiftedSabr(alpha=0.01, beta=0.0, rho=0.0, nu=0.3, method="monte_carlo")
    plain.smile(forward=0.01, expiry=1.0, numerics=replace(small, scheme="log_euler")).quote(
        strikes
    )
    replace(free, beta=0.0, method="monte_carlo").smile(
        forward=0.0, expiry=1.0, numerics=small
    ).quote(strikes)
    replace(free, method="hagan").smile(forward=0.01, expiry=1.0).normal_vols(strikes)
    hagan_vols(strikes, forward=0.01, expiry=1.0, alpha=0.01, beta=0.25, rho=-0.3, nu=0.3)
    convert_quotes(forward=0.01, expiry=1.0, strikes=strikes, black_vols=0.2, black_shift=0.01)
    convert_quotes(forward=0.01, expiry=1.0, strikes=strikes, normal_vols=vols)
    calibrate(
        ShiftedSabr, fixed={"beta": 0.5, "shift": 0.02}, forward=0.01, expiry=1.0, strikes=strikes,
        normal_vols=vols,
    )  # fmt: skip
    smile = {"forward": 0.01, "expiry": 1.0, "strikes": strikes, "normal_vols": vols}
    calibrate_many(MixtureSabr, [smile], parametrization="stable")
    for match_atm in (False, True):
        calibrate(
            NormalSabr, forward=0.01, expiry=1.0, strikes=strikes, normal_vols=vols,
            match_atm=match_atm, exact_fit=True,
        )  # fmt: skip
