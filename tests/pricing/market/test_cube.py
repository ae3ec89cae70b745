import json
from pathlib import Path

import numpy as np
import pytest

from pricing import (
    Cube,
    FailedNode,
    InvalidInputError,
    NormalSabr,
    ShiftedSabr,
    calibrate,
    calibrate_cube,
    read_quotes,
)
from schemas.examples import CHF_SMILE
from tests import market
from tests.pricing.calibration.test_floor import HAGAN, STEEP
from tests.server import finished

ROOT = Path(__file__).parents[3]
EXAMPLE = ROOT / "examples/synthetic_cube.csv"


@pytest.fixture(scope="module")
def cube():
    return calibrate_cube(NormalSabr, read_quotes(EXAMPLE))


def test_a_node_is_the_fit_of_its_own_quotes(cube):
    quoted, node = read_quotes(EXAMPLE).smiles[4], cube.nodes[4]
    point = {"forward": quoted.forward, "expiry": quoted.expiry, "strikes": quoted.strikes}
    fit = calibrate(NormalSabr, **point, normal_vols=quoted.normal_vols)
    assert (node.model, node.rms_bp) == (fit.model, fit.rms_bp)
    vols = cube.smile("1Y", "5Y").normal_vols(quoted.strikes)
    assert vols.tolist() == fit.normal_vols.tolist()


def test_the_service_gives_and_takes_the_librarys_json(service, cube):
    headers = {"content-type": "text/csv"}
    job = service.post(
        "/v1/calibration-jobs?type=normal", content=EXAMPLE.read_bytes(), headers=headers
    ).json()
    result = finished(service, job["id"])["result"]
    assert result == json.loads(cube.to_json())
    swaption = {"expiry": "18M", "tenor": 7, "strike": 0.01, "annuity": 6.0}
    priced = service.post("/v1/cube/price", json={"cube": result, "swaptions": [swaption]}).json()
    expected = cube.smile("18M", 7).prices(0.01, annuity=6.0)
    assert priced["prices"] == pytest.approx(expected, rel=1e-12)


def test_json_makes_a_round_trip_with_failed_nodes_and_gaps():
    gap = CHF_SMILE | {"tenor": "4Y", "normal_vols": [None, *CHF_SMILE["normal_vols"][1:]]}
    cube = calibrate_cube(NormalSabr, [gap, gap | {"expiry": "soon"}, {"tenor": 1}, 7])
    assert [isinstance(node, FailedNode) for node in cube.nodes] == [False, True, True, True]
    assert cube.nodes[1].faults[0].field == ("smiles", 1, "expiry")
    again = Cube.from_json(cube.to_json())
    assert again.to_json() == cube.to_json()
    assert again.summary == cube.summary
    assert np.isnan(again.nodes[0].errors_bp[0])


def test_format_1_opens_whole():
    stored = json.loads((ROOT / "tests/app/stored/result-1.json").read_text())
    assert json.loads(Cube.from_json(stored).to_json()) == stored


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ("{", "not a cube"),
        ("[]", "not a cube"),
        ({"smiles": [{"model": {"type": "x"}}]}, "type is .* not 'x'"),
        ({"smiles": [], "format_version": 99}, "format 99"),
    ],
)
def test_what_is_no_cube_is_refused(document, message):
    with pytest.raises(InvalidInputError, match=message):
        Cube.from_json(document)


def test_a_point_outside_warns_and_a_bad_one_is_named(cube):
    assert [w.code for w in cube.smile("30Y", "5Y", forward=0.01).quote(0.01).warnings] == [
        "extrapolated"
    ]
    with pytest.raises(InvalidInputError, match="The tenor must be"):
        cube.smile("1Y", "long")


def test_a_fault_in_the_model_is_raised_at_once():
    with pytest.raises(InvalidInputError, match="has no gamma"):
        calibrate_cube(ShiftedSabr, read_quotes(EXAMPLE), fixed={"gamma": 1})


def test_a_lone_quote_has_no_butterfly_and_is_left_out_of_the_mean():
    lone = {
        "expiry": "1Y",
        "tenor": "10Y",
        "forward": 0.03,
        "strikes": [0.03],
        "normal_vols": [0.01],
    }
    fixed = {"beta": 0.5, "shift": 0.02, "rho": -0.2, "nu": 0.4}
    assert calibrate_cube(ShiftedSabr, [lone], fixed=fixed).summary.butterfly_arbitrage == []
    cube = calibrate_cube(NormalSabr, [lone, CHF_SMILE | {"tenor": "4Y"}])
    assert (cube.summary.mean_rms_bp, cube.summary.atm_only) == (cube.nodes[1].rms_bp, 1)


def test_summary_sets_each_rms_beside_its_floor_and_names_the_nodes():
    clean = CHF_SMILE | {"expiry": "6m", "tenor": "4Y"}
    summary = calibrate_cube(NormalSabr, [clean, STEEP | {"tenor": 2}]).summary
    (unsound,) = summary.quotes_allow_arbitrage
    assert [node.name for node in summary.worst] == ["30Yx2Y", "6Mx4Y"]
    assert unsound.rms_bp >= unsound.arbitrage_floor_bp == summary.max_floor_bp > 20
    assert summary.mean_floor_bp == summary.max_floor_bp / 2


@pytest.mark.parametrize("path", market.USD_CUBE, ids=lambda path: path.stem)
def test_hagan_on_the_usd_cube(path):
    summary = calibrate_cube(ShiftedSabr, read_quotes(path), fixed=HAGAN).summary
    assert summary.mean_rms_bp == pytest.approx(0.62, abs=0.005)
    assert (summary.atm_only, summary.butterfly_arbitrage, summary.max_floor_bp) == (168, [], 0)
