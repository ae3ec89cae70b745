import numpy as np
import pytest

from pricing import MixtureSabr, NormalSabr, ShiftedSabr, calibrate, convert_quotes
from schemas.examples import CHF_MARKET, CHF_SMILE

HAGAN = {"fixed": {"beta": 0.5, "shift": 0.03}}


@pytest.mark.parametrize(
    ("model_type", "options", "kind"),
    [
        (ShiftedSabr, HAGAN, "normal_vols"),
        (ShiftedSabr, HAGAN | {"match_atm": True}, "normal_vols"),
        (ShiftedSabr, HAGAN | {"weights": "vega"}, "normal_vols"),
        (ShiftedSabr, {"fixed": {"shift": 0.02}}, "black_vols"),
        (NormalSabr, {"annuity": 3.9}, "prices"),
        (NormalSabr, {"cms_vol": 0.0075}, "normal_vols"),
        (NormalSabr, {"initial": {"rho": 0.3, "nu": 1.1}}, "normal_vols"),
        (MixtureSabr, {"fixed": {"beta1": 0.3, "nu1": 1.0, "rho2": 0.95}}, "normal_vols"),
    ],
)
def test_is_what_bumping_and_refitting_gives(model_type, options, kind):
    terms = {"black_shift": 0.02, "annuity": options.get("annuity", 1)}
    quotes = getattr(convert_quotes(**CHF_SMILE, **terms), kind)

    def parameters(quotes, **more):
        fit = calibrate(model_type, **CHF_MARKET | terms | options | more, **{kind: quotes})
        return np.array(list(fit.model.parameters.values()))

    fit = calibrate(
        model_type, **CHF_MARKET | terms | options, **{kind: quotes}, quote_sensitivities=True
    )
    bumps = np.diag(2e-4 * quotes)
    refitted = np.array(
        [(parameters(quotes + b) - parameters(quotes - b)) / (2 * b.sum()) for b in bumps]
    ).T
    for ours, expected in zip(fit.quote_sensitivities.values(), refitted, strict=True):
        np.testing.assert_allclose(ours, expected, atol=2e-3 * np.abs(expected).max())
    if "cms_vol" in options:
        expected = (
            parameters(quotes, cms_vol=0.007501) - parameters(quotes, cms_vol=0.007499)
        ) / 2e-6
        np.testing.assert_allclose(list(fit.cms_sensitivities.values()), expected, rtol=2e-3)


def test_says_when_the_quotes_leave_parameters_free():
    fit = calibrate(
        NormalSabr,
        forward=0,
        expiry=1,
        strikes=[0, 0.01],
        normal_vols=[0.006, None],
        quote_sensitivities=True,
    )
    assert "quote_risk_undefined" in [w.code for w in fit.warnings]
    assert fit.quote_sensitivities["alpha"][1] == 0
