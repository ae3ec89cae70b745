import csv
import json
from pathlib import Path

import numpy as np
import pytest

from app.cubes.fitting import PlannedCube
from app.cubes.plan import plan_from_csv, plan_from_request
from pricing import Cube, NormalSabr
from schemas.cubes import CubeRequest, CubeResult
from schemas.examples import CHF_SMILE
from tests import market

EXAMPLE = (Path(__file__).parents[2] / "examples/synthetic_cube.csv").read_bytes()
STORED = Path(__file__).parent / "stored"


def fit_cube(plan):
    return PlannedCube(plan).fit()


def cube_of(smiles):
    return Cube.from_json({"smiles": list(smiles)})


@pytest.fixture(scope="module")
def result():
    return fit_cube(plan_from_csv(EXAMPLE, {"type": "mixture"}))


def fit(smiles, **options):
    return fit_cube(
        plan_from_request(CubeRequest(**{"model": {"type": "normal"}, "smiles": smiles} | options))
    )


def price(service, cube, swaptions, **more):
    return (
        service.post("/v1/cube/price", json={"cube": cube, "swaptions": swaptions} | more)
        .raise_for_status()
        .json()
    )


def test_result_is_as_documented(result):
    assert CubeResult.model_validate(result).model_dump(exclude_unset=True) == result
    summary = result["summary"]
    assert (
        summary["fitted"],
        summary["failed"],
        summary["butterfly_arbitrage"],
        summary["calendar_arbitrage"],
    ) == (15, 0, [], [])
    assert summary["worst"][0]["rms_bp"] == summary["max_rms_bp"] < 0.05


def test_lone_quote_borrows_its_neighbours_shape(result):
    (node,) = (smile for smile in result["smiles"] if len(smile["strikes"]) == 1)
    assert node["rms_bp"] < 1e-8
    assert "borrowed_shape" in [warning["code"] for warning in node["warnings"]]
    # The example was made from this model, whose wings the node does not quote.
    truth = NormalSabr(
        alpha=0.003 + 0.0035 * (1 - np.exp(-0.5 - 5 / 12)), rho=0.4, nu=0.65 / 2**0.35
    )
    strikes = node["forward"] + np.array([-0.01, 0.01])
    expected = truth.smile(forward=node["forward"], expiry=2).normal_vols(strikes)
    np.testing.assert_allclose(
        cube_of([node]).smile(2, 5).normal_vols(strikes), expected, atol=1e-4
    )


def test_bad_smiles_carry_their_own_errors():
    good = CHF_SMILE | {"tenor": "4Y"}
    bad = [
        good | {"normal_vols": [57.0] * 6},
        good | {"forward": float("nan")},
        good | {"expiry": "soon"},
        good | {"strikes": [0.0]},
        7,
    ]
    *failed, fitted = fit([*bad, good])["smiles"]
    assert [smile["error"]["detail"][0]["loc"][2:] for smile in failed] == [
        [0, "normal_vols"],
        [1, "forward"],
        [2, "expiry"],
        [3, "normal_vols"],
        [4],
    ]
    assert fitted["rms_bp"] < 0.6


def test_arbitrage_is_summarised():
    low = CHF_SMILE | {
        "expiry": 2.0,
        "tenor": 4,
        "normal_vols": [v / 2 for v in CHF_SMILE["normal_vols"]],
    }
    (spread,) = fit([CHF_SMILE | {"tenor": "4Y"}, low])["summary"]["calendar_arbitrage"]
    assert (spread["tenor"], spread["earlier"], spread["later"]) == (4, 1, 2)
    long = {
        "expiry": 30,
        "tenor": "1Y",
        "forward": 0.01,
        "strikes": [-0.01, 0.01, 0.03],
        "normal_vols": [0.012, 0.005, 0.016],
    }
    summary = fit([long], model={"type": "normal", "method": "hagan"})["summary"]
    assert summary["butterfly_arbitrage"] == [{"expiry": 30, "tenor": "1Y", "name": "30Yx1Y"}]


def test_previous_result_seeds_the_fit():
    smiles, model = (
        [CHF_SMILE | {"tenor": "4Y", "normal_vols": [None, 0.006, *[None] * 4]}],
        {"type": "normal"},
    )
    previous = {
        "smiles": [
            {
                "expiry": 1,
                "tenor": 4,
                "forward": 0,
                "model": model | {"alpha": 0.005, "rho": 0.3, "nu": 0.8},
            }
        ]
    }
    fitted = fit(smiles, initial=previous)["smiles"][0]["model"]
    assert (fitted["rho"], fitted["nu"]) == pytest.approx((0.3, 0.8), abs=1e-6)


def test_cube_returns_each_node_exactly(service, result):
    for node in result["smiles"][::4]:
        market_ = {name: node[name] for name in ("model", "forward", "expiry")}
        direct = service.post(
            "/v1/price", json=market_ | {"strikes": [0.004], "option_type": "put", "annuity": 3}
        ).json()
        swaption = {
            "expiry": node["expiry"],
            "tenor": node["tenor"],
            "strike": 0.004,
            "option_type": "put",
            "annuity": 3,
        }
        found = price(service, result, [swaption])
        assert (found["normal_vols"], found["forwards"], found["warnings"]) == (
            direct["normal_vols"],
            [node["forward"]],
            [],
        )
        assert found["prices"] == pytest.approx(direct["prices"], rel=1e-12)


def test_cube_is_continuous_even_with_holes_and_flat_outside(service, result):
    holed = result | {
        "smiles": [smile for index, smile in enumerate(result["smiles"]) if index not in (4, 8)]
    }
    path = [
        {"expiry": 0.1 + 12 * x, "tenor": 1 + 11 * x, "strike": 0.005}
        for x in np.linspace(0, 1, 4000).tolist()
    ]
    found = price(service, holed, path, interpolation="vols")
    assert np.abs(np.diff(found["normal_vols"])).max() < 0.1e-4
    corner = [{"expiry": "10Y", "tenor": "10Y", "strike": 0.005}]
    assert found["normal_vols"][-1] == price(service, holed, corner)["normal_vols"][0]
    codes = {warning["code"] for warning in found["warnings"]}
    assert codes == {"extrapolated", "forward_interpolated"}
    # Laws move fast at short expiries, but have no jump: half the step gives half the move.
    vols = np.array(price(service, holed, path)["normal_vols"])
    assert np.abs(np.diff(vols)).max() < 0.52 * np.abs(np.diff(vols[::2])).max()
    assert np.abs(np.diff(vols[150:])).max() < 0.1e-4


def test_left_out_node_is_recovered(result):
    node = result["smiles"][4]
    others = cube_of(smile for smile in result["smiles"] if smile is not node)
    found, true, nearest = (
        cube.smile(1, 5, forward=node["forward"]).normal_vols(node["strikes"])
        for cube in (others, cube_of([node]), cube_of([result["smiles"][3]]))
    )
    assert np.abs(found - true).max() < 0.25 * np.abs(nearest - true).max()


def test_format_1_still_opens(service):
    """These files are what version 1 stored. They must never be rewritten."""
    stored = json.loads((STORED / "result-1.json").read_text())
    assert CubeResult.model_validate(stored).model_dump(exclude_unset=True) == stored
    assert price(service, stored, [{"expiry": 1, "tenor": 4, "strike": -0.0011}])[
        "normal_vols"
    ] == pytest.approx([0.005708], abs=2e-4)
    refitted = fit_cube(json.loads((STORED / "plan-1.json").read_text()))
    assert refitted["smiles"][0]["model"] == pytest.approx(stored["smiles"][0]["model"], abs=1e-4)
    assert (
        service.post(
            "/v1/cube/price", json={"cube": stored | {"format_version": 2}, "swaptions": []}
        ).status_code
        == 422
    )


@pytest.mark.parametrize("path", market.CUBES, ids=lambda path: path.stem)
def test_real_cubes(path):
    fits = {}
    for name in ("shifted hagan", "normal", "reduced mixture", "full mixture", "cev"):
        smiles = fit_cube(plan_from_csv(path.read_bytes(), market.QUERIES[name]))["smiles"]
        fits[name] = np.array([smile["rms_bp"] for smile in smiles], dtype=float)
        assert np.isfinite(fits[name]).all()
    with (market.FOLDER / "best_hagan_fits.csv").open() as file:
        best = {
            (float(row["expiry"]), row["tenor"]): float(row["rms_bp"])
            for row in csv.DictReader(file)
            if row["file"] == path.stem
        }
    assert (
        fits["shifted hagan"] < np.array([best[s["expiry"], s["tenor"]] for s in smiles]) + 0.01
    ).all()
    assert (fits["full mixture"] <= fits["normal"] + 1e-6).all()


@pytest.mark.parametrize(
    "model", [{"type": "mixture"}, {"type": "shifted", "beta": 0.5, "shift": 0.03}], ids=str
)
def test_shape_is_borrowed_over_the_quoted_range_even_at_a_rounded_strike(model):
    full = CHF_SMILE | {"expiry": 0.05, "tenor": 4}
    lone = full | {"tenor": 5, "forward": -0.001123, "strikes": [-0.0011], "normal_vols": [0.0058]}
    lender, borrower = fit([full, lone], model=model)["smiles"]
    assert borrower["rms_bp"] < 1e-6
    wings = (cube_of([node]).smile(0.05, 4).normal_vols(0.0189) for node in (lender, borrower))
    np.testing.assert_allclose(*wings, rtol=0.02)


def test_seed_follows_an_expiry_that_has_drifted():
    smile = CHF_SMILE | {"tenor": 4}
    assert fit([smile | {"expiry": 1 - 1 / 365}], initial=fit([smile]))["warnings"] == []
    assert (
        fit([smile | {"expiry": 2.0}], initial=fit([smile]))["warnings"][0]["code"] == "not_seeded"
    )


def test_price_is_continuous_where_a_neighbour_has_no_vol(service):
    model = {"type": "shifted", "alpha": 0.04, "beta": 0.5, "rho": 0, "nu": 0.3, "shift": 0.01}
    cube = {
        "smiles": [
            {"expiry": 10, "tenor": t, "forward": f, "model": model}
            for t, f in [(2, 0), (10, 0.02)]
        ]
    }
    puts = [
        {"expiry": 10, "tenor": t, "strike": k, "option_type": "put"}
        for t, k in [(10, 0.005), (9.99, 0.005), (10, -0.5)]
    ]
    at, beside, missing = price(service, cube, puts)["prices"]
    assert (beside, missing) == (pytest.approx(at, rel=0.01), None)
