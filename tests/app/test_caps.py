"""Caps over HTTP and from the command line: their fit, their cube, and a book that mixes cubes."""

import json
from functools import partial

import pytest

from pricing import Cube, Curves, NormalSabr, calibrate_caps, read_caps, value_portfolio
from sabr_client import Client, JobFailedError
from schemas.examples import MIXTURE
from tests.app.market import CSV, CURVES, CURVES_FILE, EXAMPLES, codes, fault, fitted, result
from tests.app.test_cli import run
from tests.app.test_portfolio import assert_same_book
from tests.server import serving

FILE = EXAMPLES / "synthetic_caps.csv"
CAPS = read_caps(FILE).caps
REQUEST = {"model": {"type": "normal"}, "caps": CAPS, "curves": CURVES}
QUERY = {"type": "normal", "curves": json.dumps(CURVES)}
TRADES = [
    {"product": "cap", "notional": 1e6, "term": "5Y", "strike": 0.01, "cube": "caps"},
    {
        "product": "cms_floor",
        "notional": 1e6,
        "expiry": "1Y",
        "term": "3Y",
        "tenor": "5Y",
        "strike": 0.0,
    },
    {"product": "cms_spread", "notional": 1e6, "expiry": "2Y", "tenor": "10Y", "strike": 0.0}
    | {"second_tenor": "2Y", "correlation": 0.8},
    {"product": "floor", "notional": 1e6, "term": "2Y", "strike": 0.0, "cube": "missing"},
]


@pytest.fixture(scope="module")
def cube():
    return calibrate_caps(NormalSabr, CAPS, curves=Curves.from_json(CURVES))


def test_from_a_brokers_matrix_to_a_mixed_books_risk(cube, tmp_path):
    with serving(tmp_path) as server, Client(str(server.base_url)) as client:
        job = client.post_csv_job(FILE.read_bytes(), QUERY | {"save_as": "caps"})
        found = client.wait_for_job(job.id, timeout=120)
        assert [cap.errors_bp for cap in found.caps] == [c.errors_bp.tolist() for c in cube.caps]
        assert client.get_job(job.id).cube == "caps@1"
        assert client.get_result_csv(job.id).count("\n") == len(cube.nodes) + 1
        seeded = client.wait_for_job(client.post_job(REQUEST | {"initial": "caps"}).id, timeout=60)
        assert seeded.summary.mean_rms_bp == pytest.approx(cube.summary.mean_rms_bp, abs=0.01)

        client.put_cube("swaps", result())
        book = {"cube": "swaps", "trades": TRADES, "risk": True}
        at_once, as_job = (
            client.portfolio(book | {"as_job": flag}, timeout=120).model_dump(exclude_unset=True)
            for flag in (False, True)
        )
        own = value_portfolio(fitted(), TRADES, cubes={"caps": cube})
        assert at_once["pvs"] == [*own.pvs[:3], None]
        assert (at_once["cubes"], codes(at_once)) == ({"caps": "caps@1"}, ["bad_trade"])
        assert {row["cube"] for row in at_once["vega_by_quote"]} == {None, "caps"}
        assert_same_book(*(own | {"scenarios": [{"total_pnl": 1}]} for own in (as_job, at_once)))

        unpriced = {
            "type": "shifted",
            "method": "hagan",
            "shift": 0.03,
            "beta": 1,
            "rho": -0.99,
            "nu": 5,
        }
        with pytest.raises(JobFailedError, match="cannot price every caplet"):
            client.wait_for_job(client.post_job(REQUEST | {"model": unpriced}).id, timeout=60)


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"curves": None}, ["curves"]),
        ({"caps": [CAPS[0] | {"term": "7M"}]}, ["caps", 0, "term"]),
        ({"caps": [CAPS[0] | {"normal_vols": [0.01]}]}, ["caps", 0, "normal_vols"]),
        ({"exact_fit": True}, ["exact_fit"]),
        ({"initial": result()}, ["initial"]),
        ({"caps": None}, []),
        ({"smiles": [{}]}, []),
    ],
)
def test_what_cannot_be_fitted_is_refused_when_posted(service, change, place):
    response = service.post("/v1/calibration-jobs", json=REQUEST | change)
    assert (response.status_code, response.json()["detail"][0]["loc"]) == (422, ["body", *place])


def test_a_file_with_expiries_is_caps_only_if_the_query_says_so(service):
    text = FILE.read_text().replace("term", "expiry")
    post = partial(service.post, "/v1/calibration-jobs", content=text, headers=CSV)
    assert fault(post(params=QUERY)) == (422, "invalid_csv")
    accepted = post(params=QUERY | {"caplet_tenor": "3M"}).raise_for_status()
    service.delete(accepted.headers["location"])


def test_a_stored_cube_looks_back_as_the_librarys_does(service):
    curves = Curves.from_json(CURVES | {"convention": "EUR-ESTR", "projection": None})
    cube = calibrate_caps(NormalSabr, CAPS[:2], curves=curves)
    stored = json.loads(cube.to_json())
    service.put("/v1/cubes/estr", json=stored).raise_for_status()
    kept = Cube.from_json(service.get("/v1/cubes/estr").json())
    assert json.loads(kept.to_json())["caps"] == stored["caps"]
    node = stored["smiles"][3]
    point = {"cube": "estr", "expiry": node["expiry_label"], "tenor": "3M", "strikes": [0.0, 0.01]}
    assert codes(service.post("/v1/price", json=point).json()) == ["looks_forward"]
    point["looks_back"] = True
    found = service.post("/v1/price", json=point).raise_for_status().json()
    assert found["expiry"] > node["expiry"] + 0.24
    assert (
        found["normal_vols"]
        == cube.smile(node["expiry_label"], "3M", looks_back=True).normal_vols([0.0, 0.01]).tolist()
    )
    for route in ("greeks", "density"):
        assert codes(service.post(f"/v1/{route}", json=point).raise_for_status().json()) == []


def test_an_effective_model_has_a_third_of_the_periods_variance(service):
    flat = {"type": "normal", "alpha": 0.01, "rho": 0.0, "nu": 0.0}
    found = service.post("/v1/looking-back", json={"model": flat, "start": 1.0, "end": 1.3}).json()
    assert found["model"]["alpha"] ** 2 * found["expiry"] == pytest.approx(1.1e-4)
    backwards = service.post("/v1/looking-back", json={"model": MIXTURE, "start": 2, "end": 1})
    assert fault(backwards) == (422, "invalid_input")


def test_command_line_fits_caps_and_values_a_book_of_two_cubes(cube, tmp_path):
    caps, swaps, book = (tmp_path / f"{name}.json" for name in ("caps", "swaps", "book"))
    shown = run("calibrate", FILE, "--type", "normal", "--curves", CURVES_FILE, "--out", caps)
    assert f"{len(cube.nodes)} caplets" in shown.output
    swaps.write_text(json.dumps(result()))
    book.write_text(json.dumps({"trades": TRADES[:3]}))
    shown = run("portfolio", book, "--cube", swaps, "--cube", f"caps={caps}", "--risk")
    total = value_portfolio(fitted(), TRADES[:3], cubes={"caps": cube}).total_pv
    assert f"Total: {total:.10g}" in shown.output
    assert "5Y cap" in shown.output
