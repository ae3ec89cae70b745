import numpy as np
import pytest
import QuantLib as ql

from pricing import PricingError, ShiftedSabr, hagan_vols

USUAL = {"forward": -0.001, "expiry": 2, "alpha": 0.04, "beta": 0.5, "rho": 0.3, "nu": 0.8}
USUAL |= {"shift": 0.02}
ODD = [np.nan, -np.inf, -1, -0.02, 0, 1e-13, 1e-10, 1e-7, 0.9, 1, 60, 100, 101, 1e4, 2e6, np.inf]


def through_a_smile(strikes, *, forward, expiry, kind, **parameters):
    model = ShiftedSabr(**parameters, method="hagan" if kind == "normal" else "hagan_lognormal")
    smile = model.smile(forward=forward, expiry=expiry)
    if kind == "normal":
        return smile.normal_vols(strikes)
    return smile.black_vols(strikes, black_shift=model.shift)


def test_black_vols_are_quantlibs_and_the_strikes_are_left_alone():
    strikes = np.linspace(-0.015, 0.03, 9)
    vols = hagan_vols(strikes, **USUAL, kind="black")
    expected = [ql.shiftedSabrVolatility(k, -0.001, 2, 0.04, 0.5, 0.8, 0.3, 0.02) for k in strikes]
    np.testing.assert_allclose(vols, expected, rtol=1e-12)


@pytest.mark.parametrize("kind", ["normal", "black"])
@pytest.mark.parametrize("name", [*USUAL, "strikes"])
def test_gives_the_smiles_numbers_and_refusals(name, kind):
    def outcome(function, value):
        try:
            return function(**{"strikes": [-0.03, 0, 0.01], **USUAL, name: value}, kind=kind)
        except PricingError as error:
            return str(error)

    for value in ODD:
        np.testing.assert_equal(outcome(hagan_vols, value), outcome(through_a_smile, value))


def test_unknown_kind_is_refused():
    with pytest.raises(PricingError, match="'normal' or 'black'"):
        hagan_vols([0.0], **USUAL, kind="lognormal")
