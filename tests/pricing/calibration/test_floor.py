"""The least error that arbitrage in the quotes forces, and the warnings of arbitrage."""

import csv

import numpy as np
import pytest
from scipy.optimize import minimize

from pricing import (
    NormalSabr,
    ShiftedSabr,
    calibrate,
    calibrate_many,
    check_quotes,
    check_smile,
    convert_quotes,
    read_quotes,
)
from schemas.examples import CHF_SMILE
from tests import market

HAGAN = {"beta": 0.5, "shift": 0.03}
# The call at +2% costs twice the one at the money.
STEEP = {
    "forward": 0.00967367,
    "expiry": 30.02,
    "offsets": [0.0, 0.01, 0.02],
    "normal_vols": [67.18e-4, 127.99e-4, 187.56e-4],
}


def codes(fit):
    return [warning.code for warning in fit.warnings]


def ragged_smile(seed):
    rng = np.random.default_rng(seed)
    expiry = np.exp(rng.uniform(-1, 3.4))
    moves = np.sort(rng.uniform(-2, 2, rng.integers(3, 14))) * 0.007 * expiry**0.5
    vols = (0.007 + rng.uniform(0, 0.3) * np.abs(moves)) * np.exp(
        0.06 * rng.normal(size=moves.size)
    )
    return {"forward": 0.01, "expiry": expiry, "strikes": 0.01 + moves, "normal_vols": vols}


def test_steep_quotes_and_their_perfect_fit_both_warn():
    fit = calibrate(ShiftedSabr, fixed=HAGAN, **STEEP)
    assert fit.rms_bp < 1e-6
    assert set(codes(fit)) == {"quotes_allow_arbitrage", "fit_allows_arbitrage"}
    assert fit.arbitrage_floor_bp > 20
    assert calibrate(NormalSabr, **STEEP).rms_bp >= fit.arbitrage_floor_bp


def test_clean_quotes_have_no_floor_and_no_warning():
    for fit in (
        calibrate(NormalSabr, **CHF_SMILE),
        calibrate(ShiftedSabr, fixed=HAGAN, **CHF_SMILE),
    ):
        assert (fit.arbitrage_floor_bp, fit.repaired_normal_vols, fit.warnings) == (0, None, [])


@pytest.mark.parametrize("seed", range(12))
def test_floor_is_scipys_and_the_repair_is_sound(seed):
    smile = ragged_smile(seed)
    quotes, strikes = smile["normal_vols"], smile["strikes"]
    fit = calibrate(NormalSabr, **smile)

    def rises(vols_bp):
        prices = convert_quotes(**smile | {"normal_vols": 1e-4 * vols_bp}).prices
        return 100 * np.diff([-1, *np.diff(prices) / np.diff(strikes), 0])

    best = minimize(
        lambda vols_bp: np.mean((vols_bp - 1e4 * quotes) ** 2),
        1e4 * fit.normal_vols,
        method="SLSQP",
        constraints={"type": "ineq", "fun": rises},
        options={"ftol": 1e-12, "maxiter": 500},
    )
    assert fit.arbitrage_floor_bp == pytest.approx(best.fun**0.5, abs=1e-3)
    repaired = fit.repaired_normal_vols if fit.arbitrage_floor_bp else quotes
    assert check_quotes(**smile | {"normal_vols": repaired}).arbitrage_free
    assert 1e4 * np.sqrt(np.mean((repaired - quotes) ** 2)) == pytest.approx(fit.arbitrage_floor_bp)


def test_wild_quotes_are_repaired_soundly():
    rng = np.random.default_rng(1)
    smiles = [ragged_smile(seed) for seed in range(150)]
    for smile in smiles:
        smile["normal_vols"] *= np.exp(0.4 * rng.normal(size=smile["strikes"].size))
        smile["expiry"] *= rng.choice([1, 0.03])
    everything = {"alpha": 0.007, "rho": 0.0, "nu": 0.1}
    for smile, fit in zip(
        smiles, calibrate_many(NormalSabr, smiles, fixed=everything), strict=True
    ):
        vols = fit.repaired_normal_vols if fit.arbitrage_floor_bp else smile["normal_vols"]
        assert check_quotes(**smile | {"normal_vols": vols}).arbitrage_free
        assert fit.arbitrage_floor_bp <= fit.rms_bp + 1e-6


def test_repair_follows_the_callers_order_with_gaps_and_repeats():
    strikes, vols = [0.01, 0.0, -0.01, 0.0, 0.02], [0.0065, 0.0061, 0.006, 0.0059, None]
    fit = calibrate(NormalSabr, forward=0.0, expiry=1.0, strikes=strikes, normal_vols=vols)
    np.testing.assert_allclose(fit.repaired_normal_vols, [0.0065, 0.006, 0.006, 0.006, np.nan])
    assert fit.arbitrage_floor_bp == pytest.approx(0.5**0.5)


def test_both_searches_warn_of_the_smiles_that_the_arbitrage_check_refuses():
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(60):
        expiry, strikes = rng.uniform(2, 30), np.linspace(rng.uniform(-0.028, -0.01), 0.04, 9)
        model = ShiftedSabr(
            alpha=0.035, rho=rng.uniform(-0.5, 0.5), nu=rng.uniform(0.1, 0.5), **HAGAN
        )
        smile = model.smile(forward=0.01, expiry=expiry)
        quotes = {"forward": 0.01, "expiry": expiry, "strikes": strikes}
        quotes["normal_vols"] = smile.normal_vols(strikes)
        verdicts.append(not check_smile(smile, strikes).arbitrage_free)
        if not verdicts[-1] and smile.distribution(strikes[0]).densities[0] < 0:
            continue  # A sliver at the very end, which is within the check's allowance for noise.
        for weights in ("uniform", 1.0):
            fit = calibrate(ShiftedSabr, fixed=HAGAN, weights=weights, **quotes)
            assert ("fit_allows_arbitrage" in codes(fit)) == verdicts[-1]
    assert 10 < sum(verdicts) < 50


@pytest.mark.parametrize("path", market.CUBES, ids=lambda path: path.stem)
def test_floors_of_the_real_cubes(path):
    with (market.FOLDER / "arbitrage_floors.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["file"] == path.stem]
    known = {(float(row["expiry"]), row["tenor"]): float(row["floor_bp"]) for row in rows}
    for smile in read_quotes(path).smiles:
        fields = {name: getattr(smile, name) for name in CHF_SMILE}
        floor = calibrate(ShiftedSabr, fixed=HAGAN, **fields).arbitrage_floor_bp
        assert floor == pytest.approx(known.get((smile.expiry, smile.tenor), 0), abs=1e-3)
