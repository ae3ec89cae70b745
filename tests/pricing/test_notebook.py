"""The library as it is used by hand: labels, names, any shape, wrong types, tables and plots."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure

import pricing
from pricing import (
    Cube,
    Curves,
    InvalidInputError,
    MixtureSabr,
    Model,
    NormalSabr,
    PricingError,
    ShiftedSabr,
    calibrate,
    calibrate_cube,
    calibrate_many,
    convert_quotes,
    greeks,
    hagan_vols,
    price_many,
    read_quotes,
    value_portfolio,
)
from schemas.examples import CHF_SMILE, CURVES, PORTFOLIO

EXAMPLES = Path(__file__).parents[2] / "examples"
MODEL = NormalSabr(alpha=0.006, rho=0.3, nu=0.5)
MARKET = {"forward": 0.01, "expiry": 1.5}
LABELLED = MARKET | {"expiry": "18M"}
STRIKES = np.linspace(0.0, 0.025, 6)
HAGAN = {"alpha": 0.03, "beta": 0.5, "rho": 0.2, "nu": 0.4, "shift": 0.03}


@pytest.fixture(scope="module")
def cube():
    return calibrate_cube("normal", read_quotes(EXAMPLES / "synthetic_cube.csv"))


@pytest.mark.parametrize(
    "vols_of",
    [
        lambda k, **at: MODEL.smile(**at).normal_vols(k),
        lambda k, **at: MODEL.smile(**at).quote(k, black_shift=0.02).black_vols,
        lambda k, **at: MODEL.smile(**at).prices(k, option_type="otm", annuity=2),
        lambda k, **at: MODEL.smile(**at).distribution(k).cdf,
        lambda k, **at: greeks(MODEL, **at, strikes=k).sensitivities["nu"],
        lambda k, **at: greeks(MODEL.smile(**at), strikes=k).delta,
        lambda k, **at: hagan_vols(k, **at, **HAGAN),
        lambda k, **at: convert_quotes(**at, strikes=k, normal_vols=0.007).prices,
        lambda k, **at: price_many("Shifted", **at, strike=k, **HAGAN).prices,
    ],
)
def test_labels_and_arrays_of_any_shape_give_what_one_flat_smile_does(vols_of):
    flat = vols_of(STRIKES, **MARKET)
    assert (vols_of(STRIKES, **LABELLED) == flat).all()
    assert vols_of(STRIKES.reshape(2, 3), **MARKET) == pytest.approx(flat.reshape(2, 3), rel=1e-12)
    forwards, expiries = [[0.02], [0.01], [0.02]], [["6M"], [1.5], ["2Y"]]
    rows = [vols_of(STRIKES, forward=f, expiry=t) for f, t in ((0.02, 0.5), (0.01, 1.5), (0.02, 2))]
    assert vols_of(STRIKES, forward=forwards, expiry=expiries) == pytest.approx(
        np.array(rows), rel=1e-9
    )
    with pytest.raises(InvalidInputError, match="do not broadcast"):
        vols_of(STRIKES, forward=np.array([0.01, 0.02]), expiry=1.0)


def test_a_name_a_label_a_column_and_a_fit_as_initial():
    fit = calibrate(MixtureSabr, **CHF_SMILE)
    column = pd.DataFrame({"strike": CHF_SMILE["strikes"]})
    assert (
        calibrate("mixture", **CHF_SMILE | {"expiry": "1Y", "strikes": column}).model == fit.model
    )
    assert calibrate_many("mixture", [CHF_SMILE | {"expiry": "12M"}])[0].model == fit.model
    again = calibrate("mixture", **CHF_SMILE, initial=fit.model).model
    for initial in (fit, fit.model.to_json()):
        assert calibrate("mixture", **CHF_SMILE, initial=initial).model == again


def calls(cube):
    smile, curves = MODEL.smile(**MARKET), Curves.from_json(CURVES)
    at = MARKET | {"strikes": [0.01]}
    terms = {"annuity": 4.0, "payment_discount": 0.9, "tenor": "5Y"}
    fitting = dict.fromkeys(("fixed", "initial", "numerics", "parametrization"))
    file = {"source": EXAMPLES / "synthetic_cube.csv"}
    cap = {"term": "2Y", "strikes": [0.0], "normal_vols": [0.005]}
    return [
        (NormalSabr, MODEL.parameters | {"method": None, "correction": None}),
        (Model.from_json, {"document": MODEL.to_json()}),
        (MODEL.smile, MARKET | {"numerics": None}),
        (smile.quote, {"strikes": [0.01], "option_type": "put", "annuity": 1, "black_shift": 0.02}),
        (greeks, {"model": MODEL, **at, "annuity": 1, "forward_bump": None}),
        (hagan_vols, at | HAGAN | {"kind": "black"}),
        (convert_quotes, at | {"normal_vols": [0.006], "annuity": 1}),
        (pricing.check_quotes, at | {"normal_vols": [0.006]}),
        (pricing.check_smile, {"smile": smile, "strikes": None}),
        (pricing.cms, {"smile": smile, "limits": None, "swap": None}),
        (pricing.SwapTerms, terms),
        (pricing.Numerics, {"points": 64, "std_devs": 5}),
        (pricing.looking_back, {"model": MODEL, "start": 1, "end": "15M"}),
        (price_many, {"model_type": "normal", **MARKET, "strike": 0.01, **MODEL.parameters}),
        (calibrate, {"model_type": "normal", **CHF_SMILE, **fitting, "weights": "vega"}),
        (
            calibrate,
            {"model_type": ShiftedSabr, **CHF_SMILE, "fixed": {"beta": 0.5, "shift": 0.02}},
        ),
        (calibrate_many, {"model_type": "normal", "smiles": [CHF_SMILE]}),
        (
            calibrate_cube,
            {"model_type": "normal", "quotes": [CHF_SMILE | {"tenor": 4}], "curves": None}
            | fitting,
        ),
        (pricing.calibrate_caps, {"model_type": "cev", "caps": [cap], "curves": curves}),
        (cube.smile, {"expiry": "1Y", "tenor": 5, "forward": None, "interpolation": None}),
        (Cube.from_json, {"document": cube.to_json()}),
        (read_quotes, file | dict.fromkeys(("vol_unit", "kind", "sheet", "curves", "black_shift"))),
        (
            value_portfolio,
            {
                "cube": cube,
                "trades": PORTFOLIO["trades"],
                "scenarios": [],
                "curves": curves,
                "cubes": None,
            },
        ),
    ]


def test_a_wrong_type_gets_one_of_our_errors(cube):
    raw = []
    for function, arguments in calls(cube):
        function(**arguments)
        for name in arguments:
            for wrong in ("soon", None, object(), {"a": 1}, [[1], [2, 3]], ["a"], 1j, 7):
                try:
                    function(**arguments | {name: wrong})
                except PricingError:
                    pass
                except Exception as error:
                    raw.append(f"{function.__name__}({name}={wrong!r}): {error!r}")
    assert not raw, "\n".join(raw)
    with pytest.raises(InvalidInputError, match="forward must be a number, but is '1%'"):
        MODEL.smile(forward="1%", expiry=1)
    with pytest.raises(InvalidInputError, match="one of free, normal, mixture"):
        calibrate("sabr", **CHF_SMILE)


def test_models_convert_to_the_wire_and_back():
    for model in (MODEL, calibrate("normal", **CHF_SMILE, exact_fit=True).model):
        assert Model.from_json(model.to_json()) == model
    with pytest.raises(InvalidInputError, match="a normal model, not a mixture"):
        MixtureSabr.from_json(MODEL.to_json())


def test_a_fit_prints_and_plots_itself():
    fit = calibrate("mixture", **CHF_SMILE)
    assert "RMS 0.474 bp" in repr(fit)
    assert "<td>0.005642</td>" in fit._repr_html_()
    assert fit.to_frame().market_vol.tolist() == pytest.approx(CHF_SMILE["normal_vols"])
    axes = fit.plot(axes=Figure().subplots())
    curve, quotes, _ = axes.lines
    assert axes.get_title() == "Mixture model, 1Y: RMS 0.47 bp"
    assert np.interp(quotes.get_xdata(), *curve.get_data()) == pytest.approx(
        1e4 * fit.normal_vols, abs=0.05
    )


def test_greeks_print_and_plot_themselves():
    found = greeks(MODEL, **MARKET, strikes=np.linspace(0.03, -0.01, 100))
    assert len(repr(found).splitlines()) == 33
    assert found.to_frame().by_nu.tolist() == found.sensitivities["nu"].tolist()
    assert (
        found.plot("vega", axes=Figure().subplots()).lines[0].get_ydata() == found.vega[::-1]
    ).all()


def test_a_cube_has_atm_vols_residuals_and_floors_in_each_form(cube):
    nodes, quotes, first = cube.to_frame(), cube.to_frame("quotes"), cube.nodes[0]
    vol = cube.smile("6M", "2Y").normal_vols(first.forward)[0]
    assert (nodes.expiry[0], nodes.atm_vol[0], nodes.arbitrage_floor_bp[0]) == ("6M", vol, 0)
    assert quotes.error_bp[: first.strikes.size].tolist() == first.errors_bp.tolist()
    assert f"{1e4 * vol:.1f}" in repr(cube)
    assert cube.plot(axes=Figure().subplots()).images[0].get_array()[0, 0] == pytest.approx(
        1e4 * vol
    )
    book = cube.to_xlsx()
    assert pd.read_excel(io.BytesIO(book), "atm_vols")["2Y"][0] == pytest.approx(vol, rel=1e-14)
    again = calibrate_cube("normal", read_quotes(book, sheet="quotes"))
    assert again.to_frame().rms_bp.tolist() == pytest.approx(nodes.rms_bp.tolist(), abs=1e-6)


def test_text_stays_text_in_a_workbook_a_notebook_and_a_terminal(cube):
    ids = ["=1+1", "<b>x</b>", "\x1b[2J", "#N/A"]
    trades = [PORTFOLIO["trades"][0] | {"id": name} for name in ids]
    book = value_portfolio(cube, trades, curves=Curves.from_json(CURVES), risk=True)
    sheets = openpyxl.load_workbook(io.BytesIO(book.to_xlsx()))
    assert [(c.value, c.data_type) for c in sheets["trades"]["A"][1::3]] == [
        ("=1+1", "s"),
        ("#N/A", "s"),
    ]
    assert sheets["trades"]["E2"].value == pytest.approx(book.pvs[0], rel=1e-14)
    assert "<b>" not in book._repr_html_()
    assert "\x1b" not in repr(book)
    assert book.to_frame("vega_by_quote").vega.sum() == pytest.approx(
        sum(v.vega for v in book.vega_by_quote)
    )
