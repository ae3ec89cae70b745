"""Each route gives, for a point of a stored cube, what the library does."""

import json

import numpy as np
import pytest

from pricing import cms, greeks
from tests.app.market import CSV, CURVES, POINT, QUOTES, codes, fault, fitted, result
from tests.server import finished

NAMED = POINT | {"cube": "points"}
STRIKES = POINT["strikes"]


@pytest.fixture(scope="module")
def post(service):
    service.put("/v1/cubes/points", json=result()).raise_for_status()
    service.put("/v1/cubes/bare", json=result(with_curves=False)).raise_for_status()
    return lambda path, body: service.post(f"/v1/{path}", json=body).raise_for_status().json()


@pytest.fixture(scope="module")
def smile():
    return fitted().smile("18M", "7Y")


def test_price_has_the_version_the_forward_and_the_curves_annuity(post, smile):
    answer = post("price", NAMED)
    assert (answer["cube"], answer["forward"]) == ("points@1", smile.forward)
    assert answer["warnings"] == []
    assert answer["normal_vols"] == smile.normal_vols(STRIKES).tolist()
    assert answer["curve_annuity"] == fitted().annuity("18M", "7Y")
    assert answer["prices"] == smile.prices(STRIKES).tolist()


def test_node_prices_as_its_model_does(post):
    node = result()["smiles"][4]
    by_name = post("price", NAMED | {"expiry": node["expiry_label"], "tenor": node["tenor"]})
    market = {name: node[name] for name in ("model", "forward", "expiry")}
    assert by_name["prices"] == post("price", market | {"strikes": STRIKES})["prices"]


def test_density_greeks_cms_and_arbitrage(post, smile):
    assert post("density", NAMED)["densities"] == smile.distribution(STRIKES).densities.tolist()
    assert post("greeks", NAMED)["vega"] == greeks(smile, strikes=STRIKES).vega.tolist()
    point = {name: NAMED[name] for name in ("cube", "expiry", "tenor")}
    assert post("cms", point)["cms_vol"] == cms(smile).cms_vol
    checked = post("arbitrage", point)
    assert (checked["violations"], checked["cube"]) == ([], "points@1")


def test_missing_cube_spoils_only_its_own_item_of_a_batch(post):
    model = {"type": "normal", "alpha": 0.005, "rho": 0, "nu": 0.3}
    inline = {"model": model, "forward": 0, "expiry": 1, "strikes": STRIKES}
    requests = [NAMED, NAMED | {"cube": "absent"}, inline, NAMED | {"tenor": "soon"}]
    named, absent, plain, bad = post("price/batch", {"requests": requests})["results"]
    assert (named, plain) == (post("price", NAMED), post("price", inline))
    assert absent["error"]["detail"][0]["type"] == "not_found"
    assert "tenor" in bad["error"]["detail"][0]["loc"]


def test_cube_price_takes_a_name(post):
    swaptions = [{"expiry": "18M", "tenor": "7Y", "strike": strike} for strike in STRIKES]
    named = post("cube/price", {"cube": "points", "swaptions": swaptions})
    assert named == post("cube/price", {"cube": result(), "swaptions": swaptions}) | {
        "cube": "points@1"
    }
    assert named["normal_vols"] == pytest.approx(post("price", NAMED)["normal_vols"], rel=1e-12)


def test_option_that_expires_today_is_worth_its_intrinsic_value(post):
    answer = post("price", NAMED | {"expiry": CURVES["valuation_date"]})
    assert answer["prices"] == np.maximum(answer["forward"] - np.array(STRIKES), 0).tolist()
    today = {"cube": "points", "expiry": 0, "tenor": "7Y"}
    assert post("arbitrage", today)["arbitrage_free"]
    swap = {"annuity": 7, "payment_discount": 0.5, "tenor": 7}
    fixed = post("cms", today | {"swap": swap, "strikes": STRIKES})
    assert (fixed["variance"], fixed["cms_rate"]) == (0, answer["forward"])
    assert fixed["caplets"] == [0.5 * price for price in answer["prices"]]


def test_forward_without_curves_warns_unless_it_is_given(post):
    assert codes(post("price", NAMED | {"cube": "bare"})) == ["forward_interpolated"]
    assert codes(post("price", NAMED | {"cube": "bare", "forward": 0.002})) == []


def test_model_and_cube_together_are_refused(service, post):
    both = service.post("/v1/price", json=NAMED | {"model": result()["smiles"][0]["model"]})
    assert both.status_code == 422
    assert "model" in both.json()["detail"][0]["loc"]


def test_file_needs_no_forward_column_with_curves(service):
    data = QUOTES.read_bytes()

    def post_file(**query):
        return service.post("/v1/calibration-jobs", content=data, params=query, headers=CSV)

    refused = post_file(type="normal")
    assert fault(refused)[0] == 422
    assert "curves" in refused.json()["detail"][0]["msg"]
    job = post_file(type="normal", curves=json.dumps(CURVES), save_as="vendor").json()
    smiles = finished(service, job["id"])["result"]["smiles"]
    swaps = fitted().curves.swaps(
        *([s[name] for s in smiles] for name in ("expiry_label", "tenor"))
    )
    assert [s["forward"] for s in smiles] == pytest.approx(swaps.forwards, abs=1e-15)
    assert service.get("/v1/cubes/vendor").json()["curves"] == CURVES
