"""Loading every kernel ahead of the first request."""

from pricing.calibration.fit import calibrate
from pricing.models import FreeSabr, ShiftedSabr
from pricing.quotes import convert_quotes


def warm_up() -> None:
    """Compile the kernels, or load them from the disk cache. Otherwise their first use does."""
    strikes, vols = [0.005, 0.01, 0.02], [0.0055, 0.0057, 0.0065]
    free = FreeSabr(alpha=0.01, beta=0.25, rho=-0.3, nu=0.3)
    free.smile(forward=0.01, expiry=1.0).quote(strikes, black_shift=0.01)
    convert_quotes(forward=0.01, expiry=1.0, strikes=strikes, black_vols=0.2, black_shift=0.01)
    calibrate(
        ShiftedSabr, fixed={"beta": 0.5, "shift": 0.02}, forward=0.01, expiry=1.0, strikes=strikes,
        normal_vols=vols,
    )  # fmt: skip
