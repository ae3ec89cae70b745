"""An exact fit, and quotes in their other forms, over the wire."""

import csv
import io
import json

import pytest

from schemas.examples import CHF_MARKET, CHF_SMILE
from tests.app.test_cubes import EXAMPLE
from tests.pricing.calibration.test_floor import STEEP
from tests.server import finished


def post(service, route, body):
    return service.post(f"/v1/{route}", json=body).raise_for_status().json()


def test_an_exact_fit_can_be_posted_to_every_route(service):
    fit = post(service, "calibrate", CHF_SMILE | {"model": {"type": "mixture"}, "exact_fit": True})
    assert fit["normal_vols"] == pytest.approx(CHF_SMILE["normal_vols"], abs=1e-7)
    smile = CHF_MARKET | {"model": fit["model"]}
    priced = post(service, "price", smile)
    assert (priced["model"], priced["normal_vols"]) == (fit["model"], fit["normal_vols"])
    assert min(post(service, "density", smile)["densities"]) > 0
    assert min(post(service, "greeks", smile)["vega"]) > 0
    assert post(service, "arbitrage", smile)["arbitrage_free"]
    assert 0.006 < post(service, "cms", smile | {"strikes": None})["cms_vol"] < 0.009
    assert post(service, "calibrate", CHF_SMILE | {"model": fit["model"]})["rms_bp"] < 1e-3
    again = {"model": {"type": "mixture"}, "initial": fit["model"]}
    assert "correction" not in post(service, "calibrate", CHF_SMILE | again)["model"]
    held = {name: fit["model"][name] for name in fit["model"].keys() - {"rho2"}}
    assert post(service, "calibrate", CHF_SMILE | {"model": held})["rms_bp"] < 1e-3


def test_an_exact_cube_is_stored_whole(service):
    query = {"type": "normal", "exact_fit": "true", "match_atm": "rebase"}
    job = service.post(
        "/v1/calibration-jobs", params=query, content=EXAMPLE, headers={"content-type": "text/csv"}
    ).json()["id"]
    result = finished(service, job)["result"]
    node = result["smiles"][0]
    assert result["summary"]["max_rms_bp"] < 1e-3
    swaption = {"expiry": node["expiry"], "tenor": node["tenor"], "strike": 0.0}
    direct = {name: node[name] for name in ("model", "forward", "expiry")} | {"strikes": [0.0]}
    found = post(service, "cube/price", {"cube": result, "swaptions": [swaption]})
    assert found["normal_vols"] == post(service, "price", direct)["normal_vols"]
    table = service.get(f"/v1/calibration-jobs/{job}/result?format=csv").text
    row = next(csv.DictReader(io.StringIO(table)))
    assert json.loads(row["correction"]) == node["model"]["correction"]


def test_the_floor_comes_with_a_fit_and_a_comparison(service):
    fit = post(service, "calibrate", STEEP | {"model": {"type": "normal"}})
    assert "quotes_allow_arbitrage" in [warning["code"] for warning in fit["warnings"]]
    assert len(fit["repaired_normal_vols"]) == 3
    results = post(service, "compare", STEEP | {"models": ["shifted", "normal"]})["results"]
    assert [r["arbitrage_floor_bp"] for r in results] == [fit["arbitrage_floor_bp"]] * 2


def test_option_types_on_every_route(service):
    model = {"type": "normal", "alpha": 0.006, "rho": 0.0, "nu": 0.3}
    market = {"forward": 0.01, "expiry": 1.0, "strikes": [0.0, 0.01, 0.02]}
    terms = market | {"option_type": ["receiver", "straddle", "otm"]}
    priced = post(service, "price", terms | {"model": model})
    assert post(service, "greeks", terms | {"model": model})["prices"] == priced["prices"]
    quotes = terms | {"prices": priced["prices"]}
    assert post(service, "implied-vol", quotes)["normal_vols"] == pytest.approx(
        priced["normal_vols"]
    )
    assert post(service, "arbitrage", quotes)["arbitrage_free"]
    fit = post(service, "calibrate", quotes | {"model": {"type": "normal"}})
    assert fit["model"]["nu"] == pytest.approx(0.3)
    cube = {"smiles": [{"expiry": 1.0, "tenor": 1, "forward": 0.01, "model": model}]}
    swaptions = [
        {"expiry": 1, "tenor": 1, "strike": strike, "option_type": kind}
        for strike, kind in zip(market["strikes"], terms["option_type"], strict=True)
    ]
    found = post(service, "cube/price", {"cube": cube, "swaptions": swaptions})
    assert found["prices"] == pytest.approx(priced["prices"])
    refused = service.post("/v1/price", json=market | {"model": model, "option_type": ["put", "x"]})
    assert [detail["loc"] for detail in refused.json()["detail"]] == [["body", "option_type", 1]]
