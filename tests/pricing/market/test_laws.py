"""The smile between nodes."""

import json
from dataclasses import replace

import numpy as np
import pytest

from pricing import (
    Cev,
    Cube,
    InvalidInputError,
    MethodUndefinedError,
    MixtureSabr,
    Node,
    NormalSabr,
    Numerics,
    ShiftedSabr,
    calibrate_cube,
    check_smile,
    cms,
    greeks,
    read_quotes,
)
from pricing.core.periods import years
from schemas.examples import CHF_SMILE
from tests import market


def random_cube(seed):
    rng, nodes = np.random.default_rng(seed), []
    for expiry, tenor in [(0.5, 2), (0.5, 10), (3, 1), (3, 5), (3, 20), (15, 5)]:
        level, nu = rng.uniform(0.003, 0.012), rng.uniform(0.3, 1.2) / expiry**0.5
        model = [
            NormalSabr(alpha=level, rho=rng.uniform(-0.9, 0.9), nu=nu),
            ShiftedSabr(alpha=5 * level, beta=0.5, rho=0, nu=nu, shift=0.02, method="analytic"),
            MixtureSabr(
                alpha1=3 * level, beta1=0.25, nu1=0.5 * nu, alpha2=level, rho2=-0.6, nu2=nu, p=0.4
            ),
        ][rng.integers(3)]
        nodes.append(
            Node(expiry=expiry, tenor=tenor, forward=rng.uniform(-0.005, 0.04), model=model)
        )
    return Cube(nodes)


@pytest.mark.parametrize("seed", range(4))
def test_is_free_of_arbitrage_and_its_density_is_its_prices(seed):
    cube, rng = random_cube(seed), np.random.default_rng(seed)
    for expiry, tenor in rng.uniform([0.2, 0.5], [20, 25], (4, 2)):
        smile = cube.smile(expiry, tenor, forward=0.013)
        assert check_smile(smile).arbitrage_free
        strikes, step = 0.013 + np.array([-0.0047, 0.0011, 0.0093]) * expiry**0.5, 2e-6
        up, at, down = (smile.prices(strikes + move) for move in (step, 0, -step))
        law = smile.distribution(strikes)
        np.testing.assert_allclose(
            (up - 2 * at + down) / step**2, law.densities, rtol=1e-3, atol=1e-3
        )
        np.testing.assert_allclose(1 + (up - down) / (2 * step), law.cdf, atol=1e-6)


def test_two_sound_nodes_gave_a_negative_butterfly_by_their_vols():
    common = {"type": "mixture", "rho2": -0.999}
    first = {"alpha1": 0.04944, "beta1": 0.499, "nu1": 0.34424, "alpha2": 0.00962, "nu2": 1.56958}
    second = {
        "alpha1": 0.04626,
        "beta1": 0.46826,
        "nu1": 0.33876,
        "alpha2": 0.00921,
        "nu2": 1.21924,
    }
    smiles = [
        {
            "expiry": 15.0,
            "tenor": 1,
            "forward": 0.0376316,
            "model": common | first | {"p": 0.95181},
        },
        {
            "expiry": 20.0,
            "tenor": 1,
            "forward": 0.0318369,
            "model": common | second | {"p": 0.93688},
        },
    ]

    def butterfly(document, **options):
        smile = Cube.from_json(document | {"smiles": smiles}).smile(17, 1, **options)
        return smile.prices([-0.002, -0.001, 0.0]) @ [1, -2, 1]

    assert butterfly({"format_version": 1}) == pytest.approx(-9.6e-6, abs=1e-7)
    assert butterfly({}) == butterfly({"format_version": 1}, interpolation="laws") > 0


@pytest.mark.parametrize("seed", range(3))
def test_returns_each_node_and_tends_to_it_with_its_greeks(seed):
    cube = random_cube(seed)
    for node in cube.nodes[::2]:
        own = node.model.smile(forward=node.forward, expiry=node.expiry)
        strikes = node.forward + np.array([-0.004, 0.0, 0.007])
        at = cube.smile(node.expiry, node.tenor)
        assert (at.prices(strikes).tolist(), at.warnings) == (own.prices(strikes).tolist(), ())
        near = cube.smile(node.expiry + 1e-9, node.tenor + 1e-9)
        np.testing.assert_allclose(near.normal_vols(strikes), own.normal_vols(strikes), rtol=1e-7)
        limits = (-0.2, 0.25)
        assert cms(near, limits=limits).cms_vol == pytest.approx(cms(own, limits=limits).cms_vol)
        found, expected = (greeks(smile, strikes=strikes) for smile in (near, own))
        for name in ("delta", "bartlett_delta", "gamma", "vega", "theta"):
            np.testing.assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-4)


def test_the_atm_vol_is_the_mean_of_the_neighbours_and_like_laws_blend_to_their_own():
    def node(expiry, tenor, vol):
        model = NormalSabr(alpha=vol, rho=0.0, nu=0.0)
        return Node(expiry=expiry, tenor=tenor, forward=0.01 * tenor, model=model)

    cube = Cube([node(1, 1, 0.004), node(1, 9, 0.006), node(9, 1, 0.008), node(9, 9, 0.014)])
    smile = cube.smile(4, 4, forward=0.02)  # halfway in both roots
    np.testing.assert_allclose(smile.normal_vols([-0.03, 0.02, 0.05]), 0.008)
    np.testing.assert_allclose(smile.black_vols(0.02, black_shift=1e3), 0.008 / 1000.02, rtol=1e-6)
    assert cms(smile).cms_vol == pytest.approx(0.008)
    assert greeks(smile, strikes=0.02).vega == pytest.approx(2 / np.sqrt(2 * np.pi))


def test_warns_of_an_interpolated_forward_and_an_expired_option_is_intrinsic():
    cube = random_cube(0)
    assert [w.code for w in cube.smile(3, 7).warnings] == ["forward_interpolated"]
    assert cube.smile(3, 7, forward=0.01).warnings == ()
    today = cube.smile("0D", 5, forward=0.01)
    assert today.prices([0.0, 0.02], option_type="straddle", annuity=2).tolist() == [0.02, 0.02]
    assert greeks(today, strikes=[0.0, 0.01, 0.02]).delta.tolist() == [1, 0.5, 0]
    with pytest.raises(InvalidInputError, match="only where there are curves"):
        cube.smile("2030-01-15", 5)


def test_reflected_laws_are_not_blended():
    model = Cev(alpha=0.02, beta=0.25, boundary="reflecting")
    cube = Cube(Node(expiry=expiry, tenor=1, forward=0.01, model=model) for expiry in (1, 2))
    with pytest.raises(MethodUndefinedError, match="interpolation vols"):
        cube.smile(1.5, 1).prices(0.01)


def test_a_result_reproduces_prices_on_a_grid_with_its_labels():
    numerics, fixed = Numerics(points=40, steps=6), {"method": "density_pde"}
    smiles = [CHF_SMILE | {"expiry": "12m", "tenor": "4Y"}]
    cube = calibrate_cube(NormalSabr, smiles, fixed=fixed, numerics=numerics)
    again = Cube.from_json(cube.to_json())
    (node,) = again.nodes
    vols = again.smile("1Y", "4Y").normal_vols(node.strikes)
    np.testing.assert_allclose(1e4 * (vols - node.normal_vols), node.errors_bp, atol=1e-10)
    assert (node.name, again.numerics) == ("12Mx4Y", numerics)
    assert json.loads(again.to_json()) == json.loads(cube.to_json())


@pytest.mark.parametrize("path", [*market.CUBES, *market.USD_CUBE], ids=lambda path: path.stem)
def test_leaving_nodes_out_is_no_worse_than_by_vols(path):
    quotes = read_quotes(path)
    quotes = replace(quotes, smiles=[s for s in quotes.smiles if not s.is_only_at_the_money])
    nodes, errors = calibrate_cube(MixtureSabr, quotes).nodes, []
    for node in nodes:
        others = Cube(other for other in nodes if other is not node)
        if others.grid.covers(*(point := (node.expiry, years(node.tenor)))):
            smiles = (
                others.smile(*point, forward=node.forward, interpolation=i)
                for i in ("laws", "vols")
            )
            errors.append(
                [np.linalg.norm(s.normal_vols(node.strikes) - node.normal_vols) for s in smiles]
            )
    laws, vols = np.mean(errors, axis=0)
    assert laws <= vols
