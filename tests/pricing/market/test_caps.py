"""Fits to caps: against planted parameters, QuantLib's stripper, and the real SOFR caps."""

import csv
import json
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from pricing import (
    Cev,
    Cube,
    Curves,
    FreeSabr,
    LambdaSabr,
    MixtureSabr,
    NormalSabr,
    PricingError,
    ShiftedSabr,
    calibrate_caps,
    looking_back,
    read_caps,
    value_portfolio,
)
from tests.caps import EURIBOR, SOFR, Peer, cube_of, quoted_caps
from tests.market import FOLDER

STRIKES = [0.01, 0.02, 0.03, 0.04, 0.06]
HAGAN = {"beta": 0.5, "shift": 0.03}
MIXTURE = MixtureSabr(alpha1=0.018, beta1=0.2, nu1=0.4, alpha2=0.009, rho2=0.3, nu2=0.5, p=0.5)
REVERTING = LambdaSabr(alpha=0.04, rho=0.2, nu=0.5, kappa=0.5, theta=0.04, **HAGAN)
PLANTED = {
    1: (0.03, -0.1, 0.6),
    2: (0.034, -0.2, 0.5),
    3: (0.036, -0.25, 0.42),
    5: (0.035, -0.3, 0.35),
}


def codes(cube):
    return [warning.code for warning in cube.warnings]


def planted_prices(curves, strikes):
    """QuantLib's dates, curves and SABR formula, with parameters linear between last fixings."""
    peer = Peer(curves)
    legs = {term: peer.caplets(term) for term in PLANTED}
    knots = [leg[-1].fixing for leg in legs.values()]

    def price(caplet, strike):
        alpha, rho, nu = (
            np.interp(caplet.fixing, knots, column) for column in np.transpose([*PLANTED.values()])
        )
        model, time = ShiftedSabr(alpha=alpha, rho=rho, nu=nu, **HAGAN), caplet.fixing
        if curves is SOFR:
            model, time = looking_back(model, start=caplet.start, end=caplet.end), caplet.end
        vol = ql.shiftedSabrVolatility(
            strike, caplet.forward, time, model.alpha, 0.5, model.nu, model.rho, 0.03
        )
        value = ql.blackFormula(ql.Option.Call, strike, caplet.forward, vol * time**0.5, 1.0, 0.03)
        return caplet.weight * value

    return [
        {"term": term, "strikes": strikes}
        | {"prices": [sum(price(caplet, strike) for caplet in leg) for strike in strikes]}
        for term, leg in legs.items()
    ]


@pytest.mark.parametrize(
    ("curves", "strikes"),
    [(EURIBOR, STRIKES), (SOFR, STRIKES), (SOFR, np.linspace(0.01, 0.06, 12).tolist())],
)
def test_planted_parameters_are_recovered(curves, strikes):
    fixed = HAGAN | {"method": "hagan_lognormal"}
    cube = calibrate_caps(ShiftedSabr, planted_prices(curves, strikes), curves=curves, fixed=fixed)
    knots = [node.model for node in cube.nodes if node.rms_bp is not None]
    found = [(model.alpha, model.rho, model.nu) for model in knots]
    np.testing.assert_allclose(found, [*PLANTED.values()], atol=1e-5)
    assert cube.summary.max_rms_bp < 1e-4
    assert cube.warnings == ()
    assert {node.tenor for node in cube.nodes} == {"3M" if curves is SOFR else "6M"}


def test_caplet_vols_are_those_of_quantlibs_stripper():
    """With a cap for each caplet and three strikes, SABR passes through each stripped smile."""
    terms, strikes = [12, 18, 24, 30, 36], [0.015, 0.025, 0.035]
    vols = np.add.outer(3e-4 * np.arange(5), [0.0074, 0.007, 0.0076])
    caps = [
        {"term": f"{term}M", "strikes": strikes, "normal_vols": row}
        for term, row in zip(terms, vols, strict=True)
    ]
    cube = calibrate_caps(NormalSabr, caps, curves=EURIBOR)
    found = [cube.smile(node.expiry_label, "6M").normal_vols(strikes) for node in cube.nodes]
    # QuantLib dates each caplet from its own cap's start, and so a day otherwise at times.
    np.testing.assert_allclose(found, Peer(EURIBOR).stripped(terms, strikes, vols), atol=2e-6)


@pytest.mark.parametrize("curves", [EURIBOR, SOFR])
def test_every_kind_of_quote_is_the_flat_vol_that_quantlib_gives_it(curves):
    peer, black = Peer(curves), [0.16, 0.15, 0.14]
    strikes = [0.02, peer.at_the_money(3), 0.05]
    caps = [peer.cap(3, k, black=(vol, 0.03)) for k, vol in zip(strikes, black, strict=True)]
    floors = [
        peer.cap(3, k, black=(v, 0.03), floor=True) for k, v in zip(strikes, black, strict=True)
    ]
    for quotes in (
        {"black_vols": black, "black_shift": 0.03},
        {"prices": caps},
        {"prices": [floors[0], *caps[1:]], "option_type": "otm"},
        {"prices": np.add(caps, floors), "option_type": "straddle"},
    ):
        cap = {"term": "3Y", "strikes": [0.02, "ATM", 0.05]} | quotes
        (fitted,) = calibrate_caps(NormalSabr, [cap], curves=curves).caps
        np.testing.assert_allclose(fitted.strikes, strikes, atol=1e-12)
        prices = [peer.cap(3, *pair) for pair in zip(strikes, fitted.normal_vols, strict=True)]
        np.testing.assert_allclose(prices, caps, rtol=1e-9)


def test_flat_vols_that_fade_are_the_vol_of_a_model_with_no_smile():
    caps = [{"term": term, "atm_vol": 0.01} for term in ("3M", "1Y", "2Y")]
    options = {"curves": SOFR, "fixed": {"rho": 0.0, "nu": 0.0}, "fade": 2.0}
    faded = calibrate_caps(NormalSabr, caps, flat_vols_fade=True, **options)
    np.testing.assert_allclose([node.model.alpha for node in faded.nodes], 0.01, rtol=1e-7)
    assert calibrate_caps(NormalSabr, caps, **options).nodes[0].model.alpha > 0.02


@pytest.mark.parametrize(
    ("model", "fixed", "options"),
    [
        (MIXTURE, [], {}),
        (MIXTURE, ["p", "nu2"], {"parametrization": "reduced"}),
        (ShiftedSabr(alpha=0.04, rho=0.2, nu=0.5, **HAGAN), ["shift"], {"weights": "vega"}),
        (FreeSabr(alpha=0.02, beta=0.2, rho=0.2, nu=0.5), ["beta"], {}),
        (REVERTING, ["beta", "shift", "kappa", "theta"], {"looks_back": False}),
        (Cev(alpha=0.03, beta=0.3), [], {}),
    ],
)
def test_any_model_fits_its_own_caps_and_a_book_reprices_them(model, fixed, options):
    strikes, trade = [0.02, 0.025, 0.03, 0.035, 0.045], {"product": "cap", "notional": 1.0}
    trade |= {name: options[name] for name in options.keys() & {"looks_back"}}
    planted = cube_of(model, SOFR, ["3M"], ["3M", "9M"])
    caps = [
        {"term": term, "strikes": strikes}
        | {
            "prices": value_portfolio(
                planted, [trade | {"term": term, "strike": k} for k in strikes]
            ).pvs
        }
        for term in ("6M", "1Y")
    ]
    held = {name: getattr(model, name) for name in fixed}
    cube = calibrate_caps(type(model), caps, curves=SOFR, fixed=held, **options)
    cube = Cube.from_json(cube.to_json())
    assert cube.summary.max_rms_bp < 0.1
    cap = cube.caps[-1]
    book = value_portfolio(cube, [trade | {"term": cap.term, "strike": k} for k in strikes])
    np.testing.assert_allclose(book.normal_vols, cap.normal_vols + 1e-4 * cap.errors_bp, atol=1e-10)
    assert book.warnings == []


def test_gaps_and_the_order_of_caps_change_nothing():
    caps = quoted_caps(["1Y", "2Y", "4Y"])
    whole = calibrate_caps(NormalSabr, caps, curves=SOFR)
    gaps = [
        cap | {"strikes": [0.09, *cap["strikes"]], "normal_vols": [None, *cap["normal_vols"]]}
        for cap in caps[::-1]
    ]
    empty = {"term": "7Y", "strikes": [0.03], "normal_vols": [None]}
    cube = calibrate_caps(NormalSabr, [*gaps, empty], curves=SOFR)
    assert [node.model for node in cube.nodes] == [node.model for node in whole.nodes]
    assert [cap.term for cap in cube.caps] == ["4Y", "2Y", "1Y", "7Y"]
    np.testing.assert_array_equal(cube.caps[0].errors_bp, [np.nan, *whole.caps[2].errors_bp])
    assert cube.caps[3].rms_bp is None
    seeded = calibrate_caps(NormalSabr, caps, curves=SOFR, initial=whole)
    np.testing.assert_allclose(seeded.caps[1].errors_bp, whole.caps[1].errors_bp, atol=0.01)


def test_a_negative_caplet_is_named():
    caps = quoted_caps(["1Y", "2Y", "3Y"])
    assert codes(calibrate_caps(NormalSabr, caps, curves=SOFR)) == []
    caps[2]["normal_vols"][-1] = 0.006
    (named, *_) = calibrate_caps(NormalSabr, caps, curves=SOFR).warnings
    assert named.code == "negative_caplet"
    assert "strike 0.05, the 3Y cap has less time value than the 2Y cap" in named.message


def test_quotes_that_leave_the_smile_open_or_fit_no_smile_say_so():
    alone = calibrate_caps(NormalSabr, [{"term": "2Y", "atm_vol": 0.01}], curves=SOFR)
    assert codes(alone) == ["too_few_quotes"]
    zigzag = {"term": "2Y", "strikes": STRIKES, "normal_vols": [0.01, 0.005, 0.01, 0.005, 0.01]}
    assert "poor_fit" in codes(calibrate_caps(NormalSabr, [zigzag], curves=SOFR))


SMALL_SHIFT = {"model_type": ShiftedSabr, "fixed": {"shift": 0.005}}
CAP = {"term": "2Y", "strikes": [0.02, 0.04], "normal_vols": [0.01, 0.01]}


@pytest.mark.parametrize(
    ("caps", "options", "cause"),
    [
        ([], {}, "from 1 to 60 caps"),
        ([CAP, CAP | {"term": "24M"}], {}, "term of caps\\[0\\] too"),
        ([CAP | {"term": "7M"}], {}, "whole periods of 3M"),
        ([CAP | {"term": "6M"}], {"curves": EURIBOR}, "first is fixed already"),
        ([CAP | {"term": "soon"}], {}, "label such as"),
        ([CAP | {"vols": []}], {}, "mapping of its term"),
        ([CAP | {"normal_vols": [100, 95]}], {}, "looks like basis points"),
        ([CAP | {"normal_vols": [0.25, 0.2]}], {}, "another kind of quote"),
        ([CAP | {"strikes": [2, 4]}], {}, "looks like percent"),
        ([CAP | {"strikes": ["near", 0.04]}], {}, "list of numbers"),
        ([CAP | {"normal_vols": [None, None]}], {}, "No cap has a quote"),
        ([CAP | {"prices": [0.1, 0.1]}], {}, "exactly one"),
        ([CAP | {"normal_vols": None, "prices": [1e-4, 1e-4]}], {}, "below the intrinsic"),
        ([CAP | {"normal_vols": None, "black_vols": [0.2, 0.2]}], {}, "need black_shift"),
        ([CAP | {"strikes": [-0.01, 0.04]}], SMALL_SHIFT, "Raise the shift"),
        ([CAP], {"model_type": LambdaSabr}, "no effective parameters"),
        ([CAP], {"curves": EURIBOR, "looks_back": True}, "cannot look back"),
        ([CAP], {"curves": EURIBOR, "tenor": "3M"}, "project a 6M rate"),
        ([CAP], {"curves": None}, "need curves"),
    ],
)  # fmt: skip
def test_refusals_name_their_cause(caps, options, cause):
    options = {"model_type": NormalSabr, "curves": SOFR} | options
    with pytest.raises(PricingError, match=cause):
        calibrate_caps(caps=caps, **options)


def test_a_point_of_the_cube_looks_back_when_asked_and_else_says_that_it_does_not():
    cube = calibrate_caps(NormalSabr, quoted_caps(["1Y", "2Y"]), curves=SOFR)
    assert [w.code for w in cube.smile("13M", "3M").warnings] == ["looks_forward"]
    for expiry in ("13M", cube.nodes[4].expiry_label):
        for looks_back in (True, False):
            smile = cube.smile(expiry, "3M", looks_back=looks_back)
            trade = {"product": "caplet", "notional": 1.0, "expiry": expiry, "strike": 0.03}
            book = value_portfolio(cube, [trade | {"looks_back": looks_back}])
            price = smile.prices([0.03], annuity=cube.annuity(expiry, "3M"))
            np.testing.assert_allclose(book.pvs, price, rtol=1e-12)
            assert smile.warnings == ()
    with pytest.raises(PricingError, match="overnight rate"):
        calibrate_caps(NormalSabr, [CAP], curves=EURIBOR).smile("1Y", "6M", looks_back=True)


MATRIX = "Term,ATM,-0.5%,2%\n1Y,100bp,,90bp\n18M,101bp,120bp,n/a\n"
READ = [
    {"term": "1Y", "strikes": ["atm", -0.005, 0.02], "normal_vols": [0.01, None, 0.009]},
    {"term": "18M", "strikes": ["atm", -0.005, 0.02], "normal_vols": [0.0101, 0.012, None]},
]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (MATRIX, {}),
        ("USD caps\n\n" + MATRIX.replace(",", ";").replace(".", ",").replace("\n", "\r\n"), {}),
        (",ATM,-0.5,2\n1Y,100,,90\n18M,101,120,\n", {"vol_unit": "bp", "strike_unit": "percent"}),
        ("Maturity/Strike (%),STK,ATM,-0.5,2\n1Y,3,1%,,.9%\n18M,3,1.01%,1.2%,-\n", {}),
        (
            "term,strike,normal_vol (bp)\n1Y,ATM,100\n1Y,-0.005,\n1Y,0.02,90\n"
            "18M,atm,101\n18M,-0.005,120\n18M,0.02,\n",
            {},
        ),
    ],
)
def test_each_layout_reads_alike(text, options):
    assert read_caps(text.encode(), **options).caps == READ


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("term,1,2\n1Y,0.01,0.01", "give strike_unit"),
        ("term,1%,2%\n1Y,100,90", "give vol_unit"),
        ("term,1%,2%\n1Y,100bp,0.009", "no unit, but others do"),
        ("term,ATM,+50bp\n1Y,0.01,0.01", "offset from the money"),
        ("term,-1%,-50bp,ATM,50bp,1%\n1Y,0.01,0.01,0.01,0.01,0.01", "offset from the money"),
        ("term,1%,100bp\n1Y,0.01,0.01", "duplicate"),
        ("term,1%,2%\nsoon,0.01,0.01", "Row 2, column 1"),
        ("term,1%,2%\n1Y,0,01,0,01", "under no heading"),
        ("term,1%,2Y\n1Y,0.01,0.01", "not a strike"),
        ("term,1%,2%\n", "no quotes"),
        ("a,b\n1,2", "No header"),
    ],
)
def test_an_ambiguous_file_is_refused(text, cause):
    with pytest.raises(PricingError, match=cause):
        read_caps(text.encode())


def test_a_heading_or_the_caller_names_the_kind_of_quote():
    black = read_caps(b"term,strike,black vol\n2Y,2%,25%", black_shift=0.03).caps
    assert black == [{"term": "2Y", "strikes": [0.02], "black_vols": [0.25], "black_shift": 0.03}]
    prices = read_caps(b"term,2%\n2Y,45bp", kind="prices", option_type="put").caps
    assert prices == [{"term": "2Y", "strikes": [0.02], "prices": [0.0045], "option_type": "put"}]


@pytest.fixture
def real_caps():
    if not FOLDER.exists():
        pytest.skip("needs the real caps")
    with (FOLDER / "ore_usd_curve_2024-03-19.csv").open() as file:
        tenors, rates = zip(*list(csv.reader(file))[1:], strict=True)
    discount = {"tenors": tenors, "par_rates": list(map(float, rates))}
    curves = Curves(valuation_date=date(2024, 3, 19), convention="USD-SOFR", discount=discount)
    return curves, read_caps(FOLDER / "ore_usd_caps_2024-03-19.csv")


def test_the_first_caplets_do_not_leap_when_the_real_quotes_barely_move(real_caps):
    curves, quotes = real_caps
    lower = [cap | {"normal_vols": np.array(cap["normal_vols"]) - 0.25e-4} for cap in quotes.caps]
    cubes = [
        calibrate_caps(ShiftedSabr, own, curves=curves, fixed=HAGAN) for own in (quotes, lower)
    ]
    one, other = (cube.smile("9M", "3M", looks_back=True).normal_vols(0.055) for cube in cubes)
    assert one == pytest.approx(other, abs=2e-4)


@pytest.mark.parametrize(("model_type", "fixed"), [(ShiftedSabr, HAGAN), (MixtureSabr, None)])
def test_real_sofr_caps(model_type, fixed, real_caps):
    curves, quotes = real_caps
    cube = calibrate_caps(model_type, quotes, curves=curves, fixed=fixed)
    assert np.mean([cap["rms_bp"] for cap in json.loads(cube.to_json())["caps"]]) < 1.5
    assert cube.warnings == ()
    smiles = [cube.smile(node.expiry_label, "3M", looks_back=True) for node in cube.nodes[8:]]
    vols = np.array([smile.normal_vols([-0.02, smile.forward, 0.15]) for smile in smiles])
    assert np.abs(np.diff(np.log(vols), axis=0)).max() < 0.05
    assert vols.max() < 0.035


def test_a_cube_whose_nodes_are_no_longer_its_caplets_has_no_vega():
    cube = calibrate_caps(NormalSabr, [CAP], curves=SOFR)
    nodes = [replace(node, expiry=node.expiry + 0.01) for node in cube.nodes]
    other = Cube(nodes, options=cube.options, curves=SOFR, caplets=cube.caplets, caps=cube.caps)
    book = value_portfolio(other, [], risk=True)
    assert (book.vega_by_quote, book.warnings[0].code) == (None, "risk_undefined")
