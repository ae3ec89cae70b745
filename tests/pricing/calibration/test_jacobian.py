"""A search by the method's own Jacobian gives what one by differences gives."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from pricing import NormalSabr, PricingError, ShiftedSabr, calibrate, calibrate_many, convert_quotes
from pricing.calibration.fitter import Fitter
from schemas.examples import CHF_SMILE

FIXED = {"beta": 0.5, "shift": 0.03}


def general_fit(fixed, smile):
    return calibrate(ShiftedSabr, fixed=fixed, **smile, weights=1.0)


@pytest.fixture
def jacobian_fits(monkeypatch):
    """`calibrate_many`, with None wherever it would take differences."""

    def refuse(*_):
        raise PricingError("by differences")

    def fits(fixed, smiles):
        with monkeypatch.context() as patch:
            patch.setattr(Fitter, "_by_differences", refuse)
            found = calibrate_many(ShiftedSabr, smiles, fixed=fixed)
        return [None if isinstance(fit, PricingError) else fit for fit in found]

    return fits


def noisy_smile(rng, beta):
    forward, expiry = rng.uniform(-0.005, 0.04), np.exp(rng.uniform(-3, 3.4))
    model = ShiftedSabr(
        alpha=rng.uniform(0.003, 0.01) / (forward + 0.03) ** beta,
        beta=beta,
        rho=rng.uniform(-0.9, 0.9),
        nu=rng.uniform(0.05, 1.2) / max(expiry, 1) ** 0.5,
        shift=0.03,
    )
    strikes = forward + rng.permutation(np.linspace(-0.02, 0.03, rng.integers(4, 16)))
    vols = model.smile(forward=forward, expiry=expiry).normal_vols(strikes)
    vols *= 1 + rng.choice([0, 0.003, 0.03]) * rng.normal(size=strikes.size)
    return {"forward": forward, "expiry": expiry, "strikes": strikes, "normal_vols": vols}


@pytest.mark.parametrize("beta", [0.0, 0.5, 1.0])
def test_agrees_with_the_general_fit(jacobian_fits, beta):
    rng, fixed = np.random.default_rng(0), FIXED | {"beta": beta}
    smiles = [noisy_smile(rng, beta) for _ in range(150)]
    quick = jacobian_fits(fixed, smiles)
    assert sum(fit is not None for fit in quick) > 120
    for fit, smile in zip(quick, smiles, strict=True):
        if fit is None:
            continue
        expected = general_fit(fixed, smile)
        assert fit.rms_bp < expected.rms_bp + 1e-6
        assert (fit.fitted, fit.model.method) == (expected.fitted, expected.model.method)
        repriced = general_fit(vars(fit.model), smile)
        assert fit.model == repriced.model
        assert fit.normal_vols.tolist() == repriced.normal_vols.tolist()
        assert fit.errors_bp.tolist() == repriced.errors_bp.tolist()
        assert fit.rms_bp == pytest.approx(repriced.rms_bp, abs=1e-10)


def test_finds_the_minimum_that_scipy_finds(jacobian_fits):
    def residuals(x):
        model = ShiftedSabr(alpha=x[0], rho=x[1], nu=x[2], **FIXED)
        vols = model.smile(forward=-0.0011, expiry=1.0).normal_vols(CHF_SMILE["strikes"])
        return 1e4 * (vols - CHF_SMILE["normal_vols"])

    best = least_squares(residuals, [0.03, 0.2, 0.8], jac="3-point", ftol=1e-15, xtol=1e-15).x
    model = jacobian_fits(FIXED, [CHF_SMILE])[0].model
    assert [model.alpha, model.rho, model.nu] == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize(
    "change",
    [
        {"strikes": [-0.003, -0.0011, 0.0014, 0.0014, 0.0089, 0.0189]},
        {"strikes": [-0.04, -0.0011, 0.0014, 0.0039, 0.0089, 0.0189]},
        {"strikes": [np.nan, -0.0011, 0.0014, 0.0039, 0.0089, 0.0189]},
        {"strikes": [[0.0]] * 6},
        {"strikes": [0.0, 0.01]},
        {"strikes": [], "normal_vols": []},
        {"normal_vols": [0.005, 0.006, None, None, None, None]},
        {"normal_vols": [0.0, 0.006, 0.006, 0.007, 0.008, 0.01]},
        {"normal_vols": [56, 57, 64, 71, 85, 114]},
        {"normal_vols": [np.inf, 0.006, 0.006, 0.007, 0.008, 0.01]},
        {"normal_vols": ["none"] * 6},
        {"normal_vols": [0.002, 0.004, 0.006, 0.007, 0.008, 0.008]},
        {"normal_vols": 0.006},
        {"forward": -0.05},
        {"forward": np.nan},
        {"expiry": 0.0},
        {"expiry": 101.0},
    ],
)
def test_an_unusual_smile_gets_the_general_fits_answer_and_spoils_no_other(change):
    before, odd, after = calibrate_many(
        ShiftedSabr, [CHF_SMILE, CHF_SMILE | change, CHF_SMILE], fixed=FIXED
    )
    alone = calibrate(ShiftedSabr, fixed=FIXED, **CHF_SMILE)
    assert before.model == after.model == alone.model
    if isinstance(odd, PricingError):
        with pytest.raises(type(odd)) as refusal:
            general_fit(FIXED, CHF_SMILE | change)
        assert (str(odd), odd.field) == (str(refusal.value), refusal.value.field)
    else:
        expected = general_fit(FIXED, CHF_SMILE | change)
        assert odd.warnings == expected.warnings
        assert odd.rms_bp == pytest.approx(expected.rms_bp, abs=1e-4)


@pytest.mark.parametrize("model_type", [ShiftedSabr, NormalSabr])
def test_a_smiles_own_arguments_override_the_shared_ones(model_type):
    fixed = FIXED if model_type is ShiftedSabr else {}
    own = [{}, {"weights": "uniform"}, {"fixed": fixed | {"rho": 0.1}}]
    smiles = (CHF_SMILE | options for options in own)
    fits = calibrate_many(model_type, smiles, fixed=fixed, weights="vega")
    shared = CHF_SMILE | {"fixed": fixed, "weights": "vega"}
    assert [fit.model for fit in fits] == [calibrate(model_type, **shared | o).model for o in own]
    assert len({fit.model for fit in fits}) == 3
    assert calibrate_many(model_type, [], fixed=fixed) == []


def test_the_kind_of_quote_does_not_change_the_search(jacobian_fits):
    market = {name: CHF_SMILE[name] for name in ("forward", "expiry", "strikes")}
    quotes = convert_quotes(**CHF_SMILE, black_shift=0.02)
    by_vol, *others = jacobian_fits(
        FIXED,
        [
            CHF_SMILE,
            market | {"prices": quotes.prices},
            market | {"black_vols": quotes.black_vols, "black_shift": 0.02},
        ],
    )
    for fit in others:
        assert fit.model.parameters == pytest.approx(by_vol.model.parameters, rel=1e-9)
