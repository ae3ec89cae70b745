from functools import partial
from pathlib import Path

import numpy as np
import pytest

from benchmarks import stability
from pricing import MixtureSabr, NormalSabr, calibrate, cms, read_quotes
from pricing.calibration.spaces.choice import choose_form
from schemas.examples import CHF_SMILE
from tests.market import FOLDER

stable = partial(calibrate, MixtureSabr, parametrization="stable")
needs_cubes = pytest.mark.skipif(not FOLDER.is_dir(), reason="no real cubes")
OFFSETS = np.array([-200, -100, -50, -25, 0, 25, 50, 100, 200]) / 1e4
MODEL = MixtureSabr(alpha1=0.025, beta1=0.3, nu1=0.3, alpha2=0.008, rho2=0.3, nu2=0.35, p=0.5)


def quotes_of(model=MODEL, forward=0.02, expiry=5.0):
    market = {"forward": forward, "expiry": expiry}
    strikes = forward + OFFSETS
    return market | {"strikes": strikes, "normal_vols": model.smile(**market).normal_vols(strikes)}


def parameters(fit):
    return np.array(list(fit.model.parameters.values()))


def smile_of(fit, quotes):
    return fit.model.smile(forward=quotes["forward"], expiry=quotes["expiry"])


def test_is_the_default_of_the_mixture_alone():
    assert choose_form(MixtureSabr, None) is choose_form(MixtureSabr, "stable")
    assert choose_form(NormalSabr, None) is choose_form(NormalSabr, "full")


def test_fits_the_chf_smile():
    fit = stable(**CHF_SMILE)
    assert fit.rms_bp < 0.55
    assert (fit.converged, fit.warnings) == (True, [])
    assert sorted(fit.fitted) == sorted(fit.model.parameters)


@pytest.mark.parametrize(("vol", "paper"), [(70, 0.74), (80, 0.50), (90, 0.47), (100, 0.56)])
def test_fits_a_cms_quote_about_as_well_as_the_paper(vol, paper):
    assert stable(**CHF_SMILE, cms_vol=vol / 1e4, cms_limits=(-0.15, 0.15)).rms_bp < paper + 0.02


def test_a_cms_quote_without_limits_may_ask_for_heavy_tails():
    assert abs(stable(**CHF_SMILE, cms_vol=0.02).cms_error_bp) < 0.1


def test_fits_the_synthetic_cube_to_its_rounding():
    for smile in read_quotes(Path(__file__).parents[3] / "examples/synthetic_cube.csv").smiles:
        quotes = {n: getattr(smile, n) for n in ("forward", "expiry", "strikes", "normal_vols")}
        assert stable(**quotes).rms_bp < 0.05


@pytest.mark.parametrize("forward", [-0.005, 0.0, 0.03])
def test_gives_back_a_normal_model(forward):
    fit = stable(**quotes_of(NormalSabr(alpha=0.007, rho=-0.3, nu=0.5), forward))
    assert fit.rms_bp < 1e-3
    assert fit.model.p < 1e-3


def test_fits_a_mixture_closely():
    assert stable(**quotes_of()).rms_bp < 0.2


@pytest.mark.parametrize("match_atm", [False, True])
@pytest.mark.parametrize("names", [*MODEL.parameters, "beta1 nu1", "rho2 nu2 p"])
def test_holds_what_is_fixed(names, match_atm):
    fixed = {name: MODEL.parameters[name] for name in names.split()}
    fit = stable(**quotes_of(), fixed=fixed, match_atm=match_atm)
    assert fixed.items() <= fit.model.parameters.items()
    assert sorted([*fit.fitted, *fixed]) == sorted(MODEL.parameters)
    assert fit.rms_bp < calibrate(NormalSabr, **quotes_of(), match_atm=match_atm).rms_bp
    assert not match_atm or abs(fit.errors_bp[4]) < 1e-8


def test_matches_the_money_beside_a_large_fixed_alpha():
    fit = stable(**CHF_SMILE, fixed={"alpha1": 0.05}, match_atm=True)
    assert abs(fit.errors_bp[1]) < 1e-8
    assert fit.rms_bp < 1


def test_holds_both_alphas_or_everything():
    assert stable(**quotes_of(), fixed={"alpha1": 0.025, "alpha2": 0.008}).rms_bp < 0.25
    assert stable(**quotes_of(), fixed=MODEL.parameters).rms_bp < 1e-9


@pytest.mark.parametrize("count", [1, 2, 3])
def test_few_quotes_give_a_tame_smile(count):
    quotes = CHF_SMILE | {n: CHF_SMILE[n][1 : 1 + count] for n in ("strikes", "normal_vols")}
    fit = stable(**quotes)
    assert fit.rms_bp < 0.01
    assert cms(smile_of(fit, quotes)).cms_vol < 1.5 * quotes["normal_vols"][0]
    assert ("too_few_quotes" in [warning.code for warning in fit.warnings]) == (count < 3)


def test_the_order_of_the_quotes_changes_nothing():
    backwards = CHF_SMILE | {n: CHF_SMILE[n][::-1] for n in ("strikes", "normal_vols")}
    assert stable(**backwards).model == stable(**CHF_SMILE).model


def test_is_continuous_through_a_zero_forward():
    vols = quotes_of(forward=0.002)["normal_vols"]
    below, at, above = (
        parameters(stable(forward=forward, expiry=5.0, strikes=forward + OFFSETS, normal_vols=vols))
        for forward in (-1e-11, 0.0, 1e-11)
    )
    np.testing.assert_allclose([below, above], [at, at], rtol=1e-3)


def test_stays_near_an_initial_fit():
    quotes = quotes_of()
    first = stable(**quotes)
    again = stable(**quotes, initial=first.model)
    np.testing.assert_allclose(parameters(again), parameters(first), rtol=1e-5)
    quotes["normal_vols"] = np.random.default_rng(1).normal(quotes["normal_vols"], 0.25e-4)
    free, held = (
        np.linalg.norm(parameters(stable(**quotes, initial=initial)) - parameters(first))
        for initial in (None, first.model)
    )
    assert held < free


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"match_atm": True},
        {"weights": "vega"},
        {"fixed": {"alpha2": 0.008, "beta1": 0.3}},
        {"initial": {"beta1": 0.3, "p": 0.5}},
    ],
)
def test_quote_sensitivities_are_those_of_a_refit(options):
    quotes = quotes_of() | options
    vols = quotes.pop("normal_vols")
    fit = stable(**quotes, normal_vols=vols, quote_sensitivities=True)
    up, down = (
        np.array([parameters(stable(**quotes, normal_vols=vols + bump)) for bump in bumps])
        for bumps in (1e-6 * np.eye(vols.size), -1e-6 * np.eye(vols.size))
    )
    for ours, expected in zip(fit.quote_sensitivities.values(), (up - down).T / 2e-6, strict=True):
        np.testing.assert_allclose(ours, expected, atol=2e-3 * np.abs(expected).max())


@needs_cubes
@pytest.mark.parametrize("cube", stability.CUBES)
def test_is_safe_on_a_real_cube(cube):
    smiles = stability.full_smiles(cube)
    found = [stability.measure(quotes, "stable", node, 2) for node, quotes in enumerate(smiles)]
    full = [calibrate(MixtureSabr, **quotes, parametrization="full").rms_bp for quotes in smiles]
    assert np.mean([node.rms_bp for node in found]) < np.mean(full)
    assert not any(node.is_worse_than_normal for node in found)
    assert max(node.cms_over_atm for node in found) < 3
    assert np.mean([node.is_on_bound for node in found]) < 0.1
    assert max(node.wing_moves_bp.max() for node in found) < 2


@needs_cubes
def test_the_cms_of_a_long_expiry_is_near_the_normal_models():
    smiles = read_quotes(FOLDER / "ore_usd_2024-03-19.csv").smiles
    (smile,) = (smile for smile in smiles if round(smile.expiry) == 30 and smile.tenor == "10Y")
    quotes = {n: getattr(smile, n) for n in ("forward", "expiry", "strikes", "normal_vols")}
    assert cms(smile_of(stable(**quotes), quotes)).cms_vol == pytest.approx(0.0068, rel=0.05)
