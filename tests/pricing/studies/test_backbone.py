"""Betas that are planted in simulated histories, and the scatter of their estimates."""

import numpy as np
import pytest
from scipy.stats import linregress

from pricing import InvalidInputError, PricingError, WorkLimitError, backbone_beta, hagan_vols
from tests.pricing.studies.paths import sabr_paths

SHIFT = 0.03


def histories(beta=0.5, rho=0.0, nu=0.3, days=250, count=1, vol=0.007):
    alpha = vol / (0.02 + SHIFT) ** beta
    forwards, alphas = sabr_paths(
        alpha=alpha, beta=beta, rho=rho, nu=nu, shift=SHIFT, days=days, count=count
    )
    vols = alphas * (forwards + SHIFT) ** beta
    return [
        {"forwards": f, "normal_vols": v, "shift": SHIFT}
        for f, v in zip(forwards, vols, strict=True)
    ]


def codes(found):
    return {warning.code for warning in found.warnings}


@pytest.mark.parametrize("kind", ["normal", "black"])
@pytest.mark.parametrize("beta", [0.1, 0.5, 0.9])
def test_hagans_vols_give_their_beta_back(kind, beta):
    forwards = histories(days=30)[0]["forwards"]
    model = {"alpha": 0.007 / 0.05**beta, "beta": beta, "rho": 0, "nu": 0, "shift": SHIFT}
    vols = [hagan_vols([f], forward=f, expiry=0.1, kind=kind, **model)[0] for f in forwards]
    found = backbone_beta(forwards=forwards, shift=SHIFT, **{f"{kind}_vols": vols})
    assert (found.beta, found.levels_beta, found.r_squared) == pytest.approx(
        (beta, beta, 1), abs=1e-3
    )
    assert not found.warnings


def test_slopes_and_r_squared_are_scipys():
    (history,) = histories()
    x, y = np.log(history["forwards"] + SHIFT), np.log(history["normal_vols"])
    changes, levels = linregress(np.diff(x), np.diff(y)), linregress(x, y)
    frame = backbone_beta(**history).to_frame()
    assert frame.beta.tolist() == pytest.approx([changes.slope, levels.slope])
    assert frame.r_squared.tolist() == pytest.approx([changes.rvalue**2, levels.rvalue**2])


@pytest.mark.parametrize("rho", [0.0, -0.5])
def test_two_standard_errors_cover_the_planted_beta_95_times_in_100(rho):
    found = [backbone_beta(**own, rho=rho, nu=0.3) for own in histories(rho=rho, count=500)]
    changes = np.mean([abs(own.beta - 0.5) < 1.96 * own.standard_error for own in found])
    levels = np.mean([abs(o.levels_beta - 0.5) < 1.96 * o.levels_standard_error for o in found])
    assert (changes, levels) == pytest.approx((0.95, 0.95), abs=0.03)  # three of their own errors


def test_correlation_adds_to_the_slope_and_the_warning_says_how_much():
    (history,) = histories(rho=0.3, nu=0.3, days=250)
    raw, corrected = backbone_beta(**history), backbone_beta(**history, rho=0.3, nu=0.3)
    bias = 0.3 * 0.3 * np.mean((history["forwards"] + SHIFT) / history["normal_vols"])
    assert raw.beta - corrected.beta == pytest.approx(bias, rel=0.05)
    (told,) = (own.message for own in raw.warnings if own.code == "beta_holds_correlation")
    assert float(told.split("would add ")[1].split(". ")[0]) == pytest.approx(bias, rel=0.15)
    assert told in repr(raw)
    assert "beta_holds_correlation" not in codes(corrected)


def test_warnings_of_a_quiet_forward_and_of_the_wrong_kind_of_vol():
    assert "beta_uncertain" in codes(backbone_beta(**histories(vol=0.0005)[0]))
    (history,) = histories(nu=0)
    history["black_vols"] = history.pop("normal_vols")
    assert codes(backbone_beta(**history)) == {"beta_out_of_range"}


def test_a_vol_that_never_moves_is_the_normal_model():
    found = backbone_beta(**histories(beta=0, nu=0)[0])
    assert (found.beta, found.warnings) == (pytest.approx(0, abs=1e-12), [])
    assert np.isnan(found.r_squared)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"forwards": [0.02] * 30}, "never moves"),
        ({"forwards": [0.02] * 29 + [None]}, r"forwards\[29\] is missing"),
        ({"forwards": [0.02] * 29 + [-0.04]}, "Raise the shift"),
        ({"forwards": [0.01, 0.02], "normal_vols": [0.01, 0.01]}, "at least 20 days"),
        ({"normal_vols": [0.01] * 29}, "29 normal_vols for 30 forwards"),
        ({"normal_vols": [0.0] * 30}, "must be above 0"),
        ({"black_vols": [0.2] * 30}, "exactly one"),
        ({"rho": 0.3}, "both rho and nu"),
        ({"rho": 3, "nu": 0.3}, "rho is 3"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, cause):
    with pytest.raises(InvalidInputError, match=cause):
        backbone_beta(**histories(days=30)[0] | change)


def test_wrong_types_and_too_long_a_history_get_our_errors():
    arguments = histories(days=30)[0] | {"rho": 0.1, "nu": 0.3}
    for name in arguments:
        for wrong in ("soon", None, object(), {"a": 1}, [[1], [2, 3]], [], 1j):
            with pytest.raises(PricingError):
                backbone_beta(**arguments | {name: wrong})
    with pytest.raises(WorkLimitError, match="100000 days"):
        backbone_beta(**arguments | {"forwards": np.ones(100_001)})
