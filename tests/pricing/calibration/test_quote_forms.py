"""Quotes as they come: offsets, an ATM vol apart, any option type, and other units."""

import numpy as np
import pytest

from pricing import (
    InvalidInputError,
    NormalSabr,
    ShiftedSabr,
    calibrate,
    calibrate_cube,
    convert_quotes,
)
from schemas.examples import CHF_MARKET, CHF_SMILE
from tests.pricing.calibration.test_floor import HAGAN, codes

POINT = {"forward": 0.03, "expiry": 2.0}
OFFSETS = np.array([-0.02, -0.01, -0.005, 0.0, 0.005, 0.01, 0.02])
VOLS = NormalSabr(alpha=0.009, rho=0.2, nu=0.45).smile(**POINT).normal_vols(0.03 + OFFSETS)
WINGS = OFFSETS != 0


@pytest.mark.parametrize(("model_type", "fixed"), [(NormalSabr, {}), (ShiftedSabr, HAGAN)])
def test_offsets_and_an_atm_vol_are_the_same_quotes(model_type, fixed):
    vols = VOLS + 1e-4 * np.cos(np.arange(7))
    options = POINT | {"fixed": fixed}
    whole = calibrate(model_type, **options, strikes=0.03 + OFFSETS, normal_vols=vols)
    apart = calibrate(
        model_type, **options, offsets=OFFSETS[WINGS], normal_vols=vols[WINGS], atm_vol=vols[3]
    )
    assert apart.model == whole.model
    assert apart.errors_bp.tolist() == whole.errors_bp[WINGS].tolist()
    assert (apart.atm_error_bp, apart.rms_bp) == (whole.errors_bp[3], pytest.approx(whole.rms_bp))


def test_an_atm_vol_goes_with_premiums_and_has_its_own_risk():
    def fit(atm_vol, **options):
        market = POINT | {"strikes": 0.03 + OFFSETS[WINGS], "option_type": "otm", "annuity": 4.0}
        prices = convert_quotes(**market, normal_vols=VOLS[WINGS]).prices
        return calibrate(
            NormalSabr, **market, prices=prices, atm_vol=atm_vol, match_atm=True, **options
        )

    found = fit(0.0093, quote_sensitivities=True)
    assert abs(found.atm_error_bp) < 1e-8
    assert found.quote_sensitivities["alpha"].size == 6
    moved = (fit(0.0093 + 1e-5).model.alpha - fit(0.0093 - 1e-5).model.alpha) / 2e-5
    assert found.atm_sensitivities["alpha"] == pytest.approx(moved, rel=0.01)


@pytest.mark.parametrize(
    "option_type",
    [
        "payer",
        "receiver",
        "straddle",
        "otm",
        ["receiver", "straddle", "payer", "otm", "put", "call"],
    ],
)
def test_premiums_of_any_type_give_the_fit_of_their_vols(option_type):
    calls, puts = (convert_quotes(**CHF_SMILE, option_type=t).prices for t in ("call", "put"))
    kinds = {"payer": calls, "receiver": puts, "straddle": calls + puts}
    kinds |= {"call": calls, "put": puts, "otm": np.minimum(calls, puts)}
    names = [option_type] * 6 if isinstance(option_type, str) else option_type
    prices = [kinds[name][index] for index, name in enumerate(names)]
    fit = calibrate(NormalSabr, **CHF_MARKET, prices=prices, option_type=option_type)
    expected = calibrate(NormalSabr, **CHF_SMILE).model.parameters
    assert fit.model.parameters == pytest.approx(expected, rel=1e-7)


def test_a_rounded_strike_is_matched():
    quotes = {"strikes": [0.0645086, 0.0745136, 0.0845086], "normal_vols": [0.011, 0.0104, 0.0112]}
    fit = calibrate(
        NormalSabr, forward=0.0745086, expiry=1.0, **quotes, match_atm=True, fixed={"rho": 0}
    )
    assert abs(fit.errors_bp[1]) < 1e-8 < abs(fit.errors_bp[0])


def rebased(vols, **options):
    return calibrate(
        NormalSabr, **POINT, offsets=OFFSETS, normal_vols=vols, match_atm="rebase", **options
    )


def test_rebase_moves_the_shape_to_the_atm_quote():
    vols = VOLS + 4e-4 * ~WINGS
    fit = rebased(vols)
    assert fit.rebased_by_bp == pytest.approx(4, abs=1e-4)
    np.testing.assert_allclose(fit.normal_vols, VOLS + 4e-4, atol=0.05e-4)
    np.testing.assert_allclose(fit.errors_bp, 4 * WINGS, atol=0.05)
    assert fit.rms_bp < 0.05
    assert fit.warnings == []  # Only the quotes as they came allow arbitrage.
    matched = calibrate(NormalSabr, **POINT, offsets=OFFSETS, normal_vols=vols, match_atm=True)
    assert matched.rms_bp > 1


def test_risk_to_rebased_quotes_is_that_of_a_refit():
    vols = VOLS + 4e-4 * ~WINGS + 2e-5 * np.cos(np.arange(7))
    risk = rebased(vols, quote_sensitivities=True).quote_sensitivities
    for index, move in enumerate(2e-5 * np.eye(7)):
        up, down = rebased(vols + move).model, rebased(vols - move).model
        for name, row in risk.items():
            slope = (getattr(up, name) - getattr(down, name)) / 4e-5
            assert row[index] == pytest.approx(slope, abs=0.01 * np.abs(row).max())


def test_a_cube_takes_them_too():
    full = POINT | {
        "tenor": 5,
        "offsets": OFFSETS[WINGS],
        "normal_vols": VOLS[WINGS],
        "atm_vol": 0.0095,
    }
    cube = calibrate_cube(
        NormalSabr, [full, POINT | {"tenor": 7, "atm_vol": 0.0091}], match_atm="rebase"
    )
    for node, vol in zip(cube.nodes, (0.0095, 0.0091), strict=True):
        assert cube.smile(2, node.tenor).normal_vols(0.03) == pytest.approx([vol], abs=1e-10)
        assert (node.strikes[-1], node.errors_bp[-1]) == pytest.approx((0.03, 0), abs=1e-6)
    assert "borrowed_shape" in codes(cube.nodes[1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"offsets": [0.0] * 6}, "exactly one of strikes, offsets"),
        ({"strikes": None}, "exactly one of strikes, offsets"),
        ({"atm_vol": 0.0057}, "has a quote already"),
        ({"forward": 0.0, "atm_vol": 57.0}, "basis points"),
        ({"forward": 0.0, "match_atm": "rebase"}, "within 1 bp"),
        ({"match_atm": "yes"}, "true, false or 'rebase'"),
        ({"option_type": ["call"]}, "one for each of the 6 strikes"),
        ({"option_type": "cap"}, "one of call, payer"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(InvalidInputError, match=message):
        calibrate(NormalSabr, **CHF_SMILE | change)


@pytest.mark.parametrize("forward", [0.45, 254.0, 33_500.0])
def test_black_vols_on_a_large_forward_are_not_doubted(forward):
    market = {"forward": forward, "expiry": 1.0, "strikes": forward * np.array([0.78, 1.0, 1.22])}
    fit = calibrate(NormalSabr, **market, black_vols=[0.30, 0.27, 0.26], black_shift=0.0)
    assert (
        fit.warnings == fit.model.smile(forward=forward, expiry=1.0).quote(forward).warnings == []
    )


@pytest.mark.parametrize(
    ("fixed", "change"),
    [
        ({"shift": 3.0}, {}),
        ({"shift": 0.5}, {}),
        ({}, {"forward": 3.0, "offsets": 100 * OFFSETS}),
        ({}, {"forward": 3.0, "offsets": 100 * OFFSETS, "normal_vols": 100 * VOLS}),
        ({}, {"normal_vols": None, "black_vols": VOLS / 3, "black_shift": 3.0}),
    ],
)
def test_percent_among_decimals_is_doubted(fixed, change):
    quotes = POINT | {"offsets": OFFSETS, "normal_vols": VOLS} | change
    assert "doubtful_units" in codes(calibrate(ShiftedSabr, fixed=HAGAN | fixed, **quotes))
