"""Replays against Bachelier's hedge by hand, and against what theory says of their errors."""

import runpy
import shutil
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from pricing import InvalidInputError, PricingError, WorkLimitError, hagan_vols, replay_hedges
from tests.pricing.studies.paths import sabr_paths

EXAMPLES = Path(__file__).parents[3] / "examples"
VOL = 0.008
FLAT = {"flat": {"model_type": "normal", "fixed": {"rho": 0.0, "nu": 0.0}}}


def flat_history(days, step):
    (forwards,), _ = sabr_paths(alpha=VOL, beta=0, rho=0, nu=0, shift=1, days=days, step=step)
    return {
        "models": FLAT, "times": step * np.arange(days), "expiry": 1.0, "forwards": forwards,
        "strikes": [0.01, 0.02, 0.03], "normal_vols": np.full((days, 3), VOL), "strike": 0.021,
    }  # fmt: skip


@pytest.mark.parametrize(("option_type", "puts"), [("call", 0), ("put", 1), ("straddle", 1)])
def test_a_flat_smile_gives_bacheliers_hedge_up_to_the_payoff(option_type, puts):
    history = flat_history(11, 0.1)
    history["normal_vols"][-1] = history["normal_vols"][3, 1] = np.nan
    found = replay_hedges(**history, option_type=option_type)
    money, std_devs = history["forwards"] - 0.021, VOL * np.sqrt(1 - history["times"][:-1])
    d, legs = money[:-1] / std_devs, 1 + (option_type == "straddle")
    calls = np.append(money[:-1] * norm.cdf(d) + std_devs * norm.pdf(d), max(money[-1], 0))
    prices, deltas = legs * calls - puts * money, legs * norm.cdf(d) - puts
    pnl, hedge = np.diff(prices) - deltas * np.diff(money), found.plain["flat"]
    assert found.unhedged.pnl == pytest.approx(np.diff(prices), abs=1e-14)
    assert hedge.pnl == pytest.approx(pnl, abs=1e-8)
    assert (hedge.mean, hedge.std) == pytest.approx((pnl.mean(), pnl.std(ddof=1)), abs=1e-8)
    assert found.to_frame("pnl")["flat plain"].tolist() == hedge.pnl.tolist()
    assert found.to_frame().std_bp[1] == pytest.approx(1e4 * hedge.std)


def test_without_vol_of_vol_the_error_falls_like_the_root_of_the_step():
    history, errors = flat_history(513, 1 / 2048), []

    def error(days):
        own = {name: history[name][days] for name in ("times", "forwards", "normal_vols")}
        # The steps' errors are independent, so their squares add.
        return np.sum(replay_hedges(**history | own).plain["flat"].pnl ** 2)

    for stride in (1, 16):
        starts = range(0, stride, 4)
        errors.append(np.sqrt(np.mean([error(slice(start, None, stride)) for start in starts])))
    assert np.log(errors[1] / errors[0]) / np.log(16) == pytest.approx(0.5, abs=0.15)


@pytest.mark.parametrize("rho", [-0.7, 0.7])
def test_bartletts_delta_removes_the_correlated_share_of_the_vols_moves(rho):
    model = {"beta": 0.5, "rho": rho, "nu": 0.6, "shift": 0.03}
    (forwards,), (alphas,) = sabr_paths(alpha=0.03, **model, days=200, step=1e-4)
    times, offsets = 1e-4 * np.arange(200), np.linspace(-0.01, 0.01, 7)
    vols = [
        hagan_vols(f + offsets, forward=f, expiry=1 - t, alpha=alpha, **model)
        for f, t, alpha in zip(forwards, times, alphas, strict=True)
    ]
    found = replay_hedges(
        {"true": {"model_type": "shifted", "fixed": {"beta": 0.5, "shift": 0.03}}},
        times=times, expiry=1, forwards=forwards, offsets=offsets, normal_vols=vols, strike=0.02,
    )  # fmt: skip
    plain, bartlett = found.plain["true"].std, found.bartlett["true"].std
    assert bartlett / plain == pytest.approx(np.sqrt(1 - rho**2), abs=0.1)
    assert plain < found.unhedged.std
    assert found.fit_rms_bp["true"] < 1e-4


def test_dates_in_any_form_are_days_over_365():
    history, texts = flat_history(3, 1 / 365), ["2025-01-01", "2025-01-02", "2025-01-03"]
    expected = replay_hedges(**history).plain["flat"].pnl
    for times, expiry in [
        (texts, date(2026, 1, 1)),
        (np.array(texts, "datetime64[ns]"), np.datetime64("2026-01-01")),
        (pd.Series(pd.to_datetime(texts)), "2026-01-01"),
    ]:
        found = replay_hedges(**history | {"times": times, "expiry": expiry})
        assert found.plain["flat"].pnl == pytest.approx(expected, rel=1e-6)


def test_a_warning_is_given_once_with_its_count_of_days():
    history = flat_history(6, 0.01)
    history["strikes"] = np.tile(history["strikes"], (6, 1))
    history["strikes"][2:4, 0] = 0.02
    found = replay_hedges(**history)
    assert [own.code for own in found.warnings] == ["repeated_strike"]
    assert "Model 'flat', on 2 day(s) from day 2" in repr(found)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"times": [0, 0.2, 0.2]}, r"times\[2\] is not after"),
        ({"expiry": 0.15}, r"times\[2\] is after the expiry"),
        ({"expiry": "2026-01-01"}, "must be dates"),
        ({"times": np.arange(3).astype("datetime64[D]")}, "both as dates"),
        ({"forwards": [0.02, 0.02]}, "at least 3 days"),
        ({"strike": 0.04}, "day 0: The quotes run from 0.01 to 0.03"),
        ({"strikes": [0.01, 0.03]}, "strikes has shape"),
        ({"normal_vols": [VOL] * 3}, "a row for each of 3 days"),
        ({"normal_vols": [[VOL] * 3] * 2 + [[80] * 3]}, "day 2: .* basis points"),
        ({"normal_vols": [[VOL] * 3] * 2 + [[None] * 3]}, "day 2: The quotes are all missing"),
        ({"normal_vols": [[VOL] * 3] * 2 + [[0, VOL, VOL]]}, "day 2: A vol is 0"),
        ({"option_type": "otm"}, "call, put or straddle"),
        ({"models": {"a": {"model_type": "normal", "beta": 0}}}, "'a' needs model_type"),
        ({"models": {"a": "sabr"}}, "Model 'a', on day 0: .* not 'sabr'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, cause):
    with pytest.raises(InvalidInputError, match=cause):
        replay_hedges(**flat_history(3, 0.1) | change)


def test_wrong_types_and_too_many_fits_get_our_errors():
    arguments = flat_history(3, 0.1) | {"option_type": "put"}
    for name in arguments:
        for wrong in ("soon", None, object(), {"a": 1}, [[1], [2, 3]], [], 1j):
            with pytest.raises(PricingError):
                replay_hedges(**arguments | {name: wrong})
    with pytest.raises(WorkLimitError, match="not 20002"):
        replay_hedges(**arguments | {"models": {str(n): "normal" for n in range(10_001)}})


def test_the_synthetic_history_is_what_its_script_makes(tmp_path):
    runpy.run_path(str(shutil.copy(EXAMPLES / "make_synthetic_history.py", tmp_path)))
    name = "synthetic_history.csv"
    assert (tmp_path / name).read_text() == (EXAMPLES / name).read_text()
