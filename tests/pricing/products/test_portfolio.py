"""A book's values against single smiles, and its risk against bumping and fitting again."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pricing import (
    Cube,
    Curves,
    FreeSabr,
    InvalidInputError,
    MixtureSabr,
    NormalSabr,
    Scenario,
    ShiftedSabr,
    calibrate_cube,
    convert_quotes,
    greeks,
    read_quotes,
    read_trades,
    value_portfolio,
)

EXAMPLES = Path(__file__).parents[3] / "examples"
CURVES = Curves.from_json(json.loads((EXAMPLES / "synthetic_curves.json").read_text()))
BOOK = read_trades(EXAMPLES / "synthetic_book.csv")
HAGAN = {"beta": 0.5, "shift": 0.03}
OFFSETS = np.array([-0.015, -0.005, 0.0, 0.005, 0.01, 0.02])


def quoted():
    """Four skewed smiles that no model fits exactly, around a node with only its ATM quote."""
    smiles = [
        {"expiry": expiry, "tenor": tenor, "offsets": OFFSETS}
        | {"normal_vols": vol + 0.05 * OFFSETS + bend * OFFSETS**2 + 2e-5 * np.cos(OFFSETS * 400)}
        for expiry, tenor, vol, bend in [
            ("1Y", "2Y", 0.005, 3.0), ("1Y", "10Y", 0.006, 2.5),
            ("7Y", "2Y", 0.0065, 1.0), ("7Y", "10Y", 0.006, 0.8),
        ]
    ]  # fmt: skip
    return [
        *smiles,
        {"expiry": "3Y", "tenor": "5Y", "offsets": [0.0], "normal_vols": np.array([0.0061])},
    ]


def fitted(model_type=NormalSabr, smiles=None, curves=CURVES, **options):
    cube = calibrate_cube(model_type, smiles or quoted(), curves=curves, **options)
    return Cube.from_json(cube.to_json())  # All that risk needs must have been stored.


def many_trades(count):
    rng = np.random.default_rng(0)
    return [
        BOOK[0] | {"expiry": f"{rng.integers(6, 96)}M", "tenor": int(rng.integers(1, 12))}
        | {"strike": rng.uniform(-0.02, 0.03), "notional": rng.uniform(-1e6, 2e6)}
        for _ in range(count)
    ]  # fmt: skip


@pytest.fixture(scope="module")
def cube():
    return fitted(MixtureSabr)


@pytest.mark.parametrize("interpolation", ["laws", "vols"])
def test_each_value_is_its_smiles_price_times_its_annuity(cube, interpolation):
    found = value_portfolio(cube, BOOK, interpolation=interpolation)
    for index, trade in enumerate(BOOK):
        smile = cube.smile(trade["expiry"], trade["tenor"], interpolation=interpolation)
        swap = CURVES.swaps([trade["expiry"]], [trade["tenor"]])
        annuity = (swap.cash_annuities if trade["settlement"] == "cash" else swap.annuities)[0]
        price = smile.prices(trade["strike"], option_type=trade["option_type"], annuity=annuity)
        assert found.pvs[index] == pytest.approx(trade["notional"] * price[0], rel=1e-11)
        assert found.normal_vols[index] == pytest.approx(smile.normal_vols(trade["strike"])[0])
        assert (
            value_portfolio(cube, [trade], interpolation=interpolation).pvs[0] == found.pvs[index]
        )
    assert found.total_pv == pytest.approx(found.pvs.sum())


@pytest.mark.parametrize(
    ("model_type", "options"),
    [
        (MixtureSabr, {}),
        (NormalSabr, {"weights": "vega", "match_atm": True}),
        (NormalSabr, {"match_atm": "rebase"}),
        (NormalSabr, {"exact_fit": True}),
        (NormalSabr, {"initial": True}),
        (ShiftedSabr, {"fixed": HAGAN}),
    ],
    ids=str,
)
def test_vega_is_that_of_a_refit(model_type, options):
    if "initial" in options:
        stale = [smile | {"normal_vols": smile["normal_vols"] + 2e-4} for smile in quoted()]
        options = {"initial": fitted(model_type, stale)}
    trades = BOOK + many_trades(300)
    vegas = value_portfolio(fitted(model_type, **options), trades, risk=True).vega_by_quote
    assert [vega.name for vega in vegas[::6]] == ["1Yx2Y", "1Yx10Y", "7Yx2Y", "7Yx10Y", "3Yx5Y"]

    def total(index, move):
        smiles = quoted()
        smiles[index // 6]["normal_vols"][index % 6] += move
        return value_portfolio(fitted(model_type, smiles, **options), trades).total_pv

    for index in (0, 8, 16, 23, 24):
        refit = (total(index, 1e-6) - total(index, -1e-6)) / 0.02
        assert vegas[index].vega == pytest.approx(refit, rel=0.01)


def test_delta_of_the_normal_model_is_that_of_a_refit_on_a_bumped_curve():
    deltas = value_portfolio(fitted(), BOOK, risk=True).delta_by_pillar
    scale = max(abs(pillar.delta) for pillar in deltas)
    for move, pillar in list(zip(np.eye(len(deltas)), deltas, strict=True))[::2]:
        up, down = (
            value_portfolio(fitted(curves=CURVES.moved(side * move)), BOOK).total_pv
            for side in (0.5, -0.5)
        )
        assert pillar.delta == pytest.approx(up - down, abs=1e-4 * scale)


@pytest.mark.parametrize("model_type", [MixtureSabr, ShiftedSabr])
def test_both_deltas_are_those_of_moving_the_nodes(model_type):
    cube = fitted(model_type, fixed=HAGAN if model_type is ShiftedSabr else {})
    trades = BOOK + many_trades(300)
    deltas = value_portfolio(cube, trades, risk=True).delta_by_pillar

    def total(moves, vol_follows):
        curves, nodes = CURVES.moved(moves), []
        for node in cube.nodes:
            forward = curves.swaps([node.expiry_label], [node.tenor]).forwards[0]
            model, move = node.model, (forward - node.forward) * vol_follows
            if model_type is MixtureSabr:
                model = replace(model, alpha2=model.alpha2 + model.rho2 * model.nu2 * move)
            else:
                slope = model.rho * model.nu / (node.forward + 0.03) ** 0.5
                model = replace(model, alpha=model.alpha + slope * move)
            nodes.append(replace(node, forward=forward, model=model))
        return value_portfolio(Cube(nodes, curves=curves), trades).total_pv

    scale = max(abs(pillar.delta) for pillar in deltas)
    for move, pillar in list(zip(0.1 * np.eye(len(deltas)), deltas, strict=True))[1::2]:
        for found, follows in ((pillar.delta, False), (pillar.bartlett_delta, True)):
            bumped = (total(move, follows) - total(-move, follows)) / 0.2
            assert found == pytest.approx(bumped, abs=1e-3 * scale)


def test_scenarios(cube):
    tilt = np.linspace(-5, 5, len(CURVES.pillars)).tolist()
    scenarios = [Scenario(name="up", curve_bp=25), Scenario(curve_bp=tilt), Scenario(vol_bp=-10)]
    found = value_portfolio(cube, BOOK, scenarios=[*scenarios, Scenario(name="crash", vol_bp=-500)])
    for scenario, pnl in zip(scenarios[:2], found.scenarios, strict=False):
        moved = value_portfolio(cube, BOOK, curves=CURVES.moved(np.array(scenario.curve_bp)))
        np.testing.assert_allclose(pnl.pnls, moved.pvs - found.pvs, atol=1e-6)
    trade, expiry = BOOK[0], CURVES.years(BOOK[0]["expiry"])
    calmer = convert_quotes(
        forward=found.forwards[0], expiry=expiry, strikes=trade["strike"],
        normal_vols=found.normal_vols[0] - 1e-3, option_type=trade["option_type"],
        annuity=found.annuities[0],
    )  # fmt: skip
    expected = trade["notional"] * calmer.prices[0] - found.pvs[0]
    assert found.scenarios[2].pnls[0] == pytest.approx(expected)
    assert np.isnan(found.scenarios[3].total_pnl)
    assert found.warnings[-1].code == "scenario_undefined"
    with pytest.raises(InvalidInputError, match="one for each of the"):
        value_portfolio(cube, BOOK, scenarios=[Scenario(curve_bp=[1, 2])])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"product": "bond"}, "must be one of swaption"),
        ({"strike": "high"}, "strike is 'high'"),
        ({"strike": float("nan")}, "strike is nan"),
        ({"notional": None}, "notional is missing"),
        ({"notional": True}, "must be a number"),
        ({"notional": 10**400}, "notional is"),
        ({"expiry": "2001-01-15"}, "2001-01-15"),
        ({"expiry": ["1Y"]}, "expiry is"),
        ({"tenor": "long"}, "tenor"),
        ({"option_type": "up"}, "option_type"),
        ({"settlement": {"a": 1}}, "settlement"),
        ({"colour": "red"}, "has no 'colour'"),
    ],
)
def test_a_bad_trade_spoils_no_other(change, message):
    cube = fitted()
    found = value_portfolio(cube, [BOOK[2], BOOK[2] | change, 7], risk=True)
    alone = value_portfolio(cube, BOOK[2:3], risk=True)
    assert np.isnan(found.pvs).tolist() == [False, True, True]
    assert (found.total_pv, found.vega_by_quote) == (alone.total_pv, alone.vega_by_quote)
    assert found.delta_by_pillar == alone.delta_by_pillar
    assert found.warnings[0].message.startswith("trades[1] ('S03'): ")
    assert message in found.warnings[0].message


def test_an_option_that_expires_today_is_worth_its_intrinsic_value(cube):
    today = BOOK[0] | {"expiry": "2021-03-15", "strike": -0.02, "settlement": "physical"}
    trades = [today | {"option_type": kind} for kind in ("payer", "receiver")]
    found, swap = value_portfolio(cube, trades, risk=True), CURVES.swaps([0], [today["tenor"]])
    intrinsic = today["notional"] * swap.annuities[0] * (swap.forwards[0] + 0.02)
    assert found.pvs.tolist() == [pytest.approx(intrinsic), 0]
    assert not any(vega.vega for vega in found.vega_by_quote)
    bumped = value_portfolio(cube, trades, scenarios=[Scenario(curve_bp=0.01)]).scenarios[0]
    parallel = sum(pillar.delta for pillar in found.delta_by_pillar)
    assert parallel == pytest.approx(100 * bumped.total_pnl, rel=1e-4)


def test_without_curves_a_trade_brings_its_annuity():
    cube = calibrate_cube(NormalSabr, read_quotes(EXAMPLES / "synthetic_cube.csv"))
    trade = {"product": "swaption", "notional": 1.0, "expiry": "1Y", "tenor": "5Y", "strike": 0.0}
    found = value_portfolio(cube, [trade | {"annuity": 4.9}, trade], risk=True)
    smile = cube.smile("1Y", "5Y")
    assert found.pvs[0] == pytest.approx(smile.prices(0.0, annuity=4.9)[0])
    assert [w.code for w in found.warnings] == [
        "bad_trade",
        "forward_interpolated",
        "risk_undefined",
    ]
    parallel = sum(vega.vega for vega in found.vega_by_quote)
    assert parallel == pytest.approx(
        1e-4 * greeks(smile, strikes=0.0, annuity=4.9).vega[0], rel=0.05
    )
    assert value_portfolio(cube, [], risk=True).total_pv == 0


def test_a_vendors_file_needs_no_forward_and_may_have_dates():
    text = b"expiry,tenor,-50bp,ATM,+50bp\n1Y,5Y,50bp,51bp,55bp\n2025-06-16,5Y,60bp,61bp,64bp\n"
    cube = calibrate_cube(NormalSabr, read_quotes(text), curves=CURVES)
    for expiry, vol in (("1Y", 0.0055), ("2025-06-16", 0.0064)):
        smile = cube.smile(expiry, "5Y")
        assert smile.forward == CURVES.swaps([expiry], ["5Y"]).forwards[0]
        assert (smile.normal_vols(smile.forward + 0.005)[0], smile.warnings) == (
            pytest.approx(vol),
            (),
        )
    with pytest.raises(InvalidInputError, match="or give curves"):
        calibrate_cube(NormalSabr, read_quotes(text))


def test_node_on_the_edge_of_its_methods_domain_has_a_delta():
    quotes = read_quotes(EXAMPLES / "synthetic_vols.csv")
    smiles = [s for s in quotes.smiles if (s.expiry_label, s.tenor) == ("5Y", "5Y")]
    fixed = {"method": "analytic", "beta": 0.1}
    cube = fitted(FreeSabr, replace(quotes, smiles=smiles), fixed=fixed)
    scenarios = [Scenario(curve_bp=0.01), Scenario(curve_bp=-0.01)]
    book = value_portfolio(cube, BOOK, risk=True, scenarios=scenarios)
    (pnl,) = (
        found.total_pnl / asked.curve_bp
        for asked, found in zip(scenarios, book.scenarios, strict=True)
        if np.isfinite(found.total_pnl)
    )
    assert sum(row.delta for row in book.delta_by_pillar) == pytest.approx(pnl, rel=1e-3)
    assert "scenario_undefined" in [warning.code for warning in book.warnings]
