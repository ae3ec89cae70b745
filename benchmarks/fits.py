"""Fits to the CHF smile, beside those of Mixing SABR models."""

from functools import partial

from benchmarks.report import duration, header, race, row
from pricing import FreeSabr, MixtureSabr, NormalSabr, ShiftedSabr, calibrate, warm_up
from schemas.examples import CHF_SMILE

FULL = {"parametrization": "full"}
JOINT = FULL | {"cms_limits": (-0.15, 0.15)}
FITS = [
    (
        "shifted `analytic`, 2% shift",
        ShiftedSabr,
        {"fixed": {"shift": 0.02, "method": "analytic"}},
        0.60,
    ),
    ("normal", NormalSabr, {}, None),
    ("free, `analytic`", FreeSabr, {"fixed": {"method": "analytic"}}, 0.72),
    ("free", FreeSabr, {}, None),
    ("reduced mixture", MixtureSabr, {"parametrization": "reduced"}, 0.62),
    ("full mixture", MixtureSabr, FULL, 0.55),
    ("stable mixture", MixtureSabr, {}, None),
    *(
        (f"full mixture, CMS at {vol} bp", MixtureSabr, JOINT | {"cms_vol": vol / 1e4}, paper)
        for vol, paper in ((70, 0.74), (80, 0.50), (90, 0.47), (100, 0.56))
    ),
]


def main() -> None:
    warm_up()
    header("Model", "RMS, bp", "The paper's", "Time")
    for name, model_type, options, paper in FITS:
        fit = partial(calibrate, model_type, **CHF_SMILE, **options)
        row(name, f"{fit().rms_bp:.3f}", paper or "", duration(*race(fit, rounds=1)))
