"""The layouts that vendors send, and what passes for one of them but is not."""

import contextlib
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pricing import (
    Curves,
    FailedNode,
    PricingError,
    calibrate_cube,
    convert_quotes,
    read_caps,
    read_curves,
    read_quotes,
    read_trades,
)
from pricing.core.periods import years
from tests import layouts
from tests.layouts import FORWARDS, LAYOUTS, OFFSETS, as_csv, as_xlsx, numbered, vol

TERMS = {"valuation_date": "2026-12-18", "convention": "USD-SOFR"}
CURVES = Curves(**TERMS, discount={"tenors": ["1Y", "5Y", "20Y"], "par_rates": [0.02, 0.025, 0.03]})
HEAD = "expiry,tenor,forward (%),-50bp,ATM,+50bp\n"
ROW = "1Y,10Y,2.5,90.2,90.5,93.3\n"
LONG = "expiry,tenor,forward (%),strike (bp),vol (bp)\n" + "".join(
    f"1Y,10Y,2.5,{k},{v}\n" for k, v in ((-50, 90.2), (0, 90.5), (50, 93.3))
)


def assert_is_the_market(quotes):
    assert {(s.expiry_label, s.tenor) for s in quotes.smiles} == set(FORWARDS)
    for smile in quotes.smiles:
        node, (strikes, vols, _) = (smile.expiry_label, smile.tenor), smile.as_normal_vols()
        assert 100 * smile.forward == pytest.approx(FORWARDS[node], abs=1e-12)
        assert 1e4 * (strikes - smile.forward) == pytest.approx(OFFSETS, abs=1e-9)
        assert 1e4 * vols == pytest.approx([vol(node, x) for x in OFFSETS], abs=1e-7)


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_market_from_csv_from_a_workbook_and_from_frames(name):
    sheets, options = LAYOUTS[name]
    files, book = [as_csv(rows) for rows in sheets], as_xlsx(numbered(sheets))
    german = [file.replace(b",", b";").replace(b".", b",") for file in files]
    frames = [pd.read_excel(io.BytesIO(book), sheet_name=None, header=row) for row in (0, None)]
    for source in (files, german, book, *frames):
        quotes = read_quotes(source, **options)
        assert_is_the_market(quotes)
        assert len(quotes.warnings) == {"atm_and_skew": 1, "stacked": 1, "reversed_matrix": 2}.get(
            name, 0
        )


def test_it_says_how_it_read():
    text = "A title\n" + HEAD.replace("\n", ",desk\n") + ROW + "Total,,2.5,90.2,90.5,93.3\n"
    quotes = read_quotes(text.encode(), vol_unit="bp")
    (table,) = quotes.tables
    assert (table.header_row, table.layout, table.row_count, table.skipped_rows) == (
        2,
        "wide",
        1,
        [4],
    )
    assert table.units == {"forward": "%", "vol": "bp"}
    assert "'-50bp' is ATM-50bp" in repr(quotes)
    assert [warning.code for warning in quotes.warnings] == ["ignored_columns", "ignored_row"]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("," + HEAD + "0," + ROW, {}),
        (HEAD + ROW.replace("1Y,", "1y10y,"), {}),
        (HEAD.replace("expiry,tenor", "") + ROW.replace("1Y,", "1y"), {}),
        (HEAD.replace("expiry,tenor", "Expiry x Tenor") + ROW.replace("1Y,", "12M into "), {}),
        (HEAD.replace("expiry", "Expiry (months)") + ROW.replace("1Y", "12"), {}),
        (HEAD.replace("tenor", "Maturity") + ROW, {}),
        (HEAD.replace("expiry", "Term") + ROW, {}),
        (HEAD.replace("expiry,tenor,forward", "Option Expiry,Underlying,ATM Strike") + ROW, {}),
        (HEAD.replace("-50bp,ATM,+50bp", "2.00%,ATM,3.00%") + ROW, {}),
        (HEAD.replace("-50bp,ATM,+50bp", "200,250,300") + ROW, {"strike_unit": "bp"}),
        (HEAD.replace("\n", ",+1%\n") + ROW.replace("\n", ",#N/A N/A\n"), {}),
        (HEAD.replace("\n", ",+1%\n") + ROW.replace("\n", ",#VALUE!\n"), {}),
        (HEAD + ROW + ",,2.5,90.2,90.5,93.3\n", {}),
        (HEAD + ROW + "Source: a vendor, by mail\n", {}),
        (LONG, {"strikes_are": "offsets"}),
        (HEAD.replace("expiry,tenor", "Term x Tenor") + ROW.replace("1Y,10Y", "12Mo X 10Y"), {}),
        (HEAD.replace("-50bp,ATM,+50bp", "Receiver 50bp,ATM,Payer 50bp") + ROW, {}),
        (HEAD.replace("bp", "") + ",,%,bp,bp,bp\n" + ROW, {}),
        (
            HEAD.replace("-50bp,ATM,+50bp", "ATM-50 vol (bp),ATM vol (bp),+0.5% vol (bp)").replace(
                "ATM-50", "-0.5%"
            )
            + ROW,
            {},
        ),
        (HEAD.replace("tenor", "maturity,term") + ROW.replace("10Y", "11Y,10Y"), {}),
        (
            "stat,"
            + HEAD.replace("\n", ",price,notional\n")
            + "Mean,"
            + ROW.replace("\n", ",610,1e6\n"),
            {},
        ),
        (LONG.replace("strike", "offset").replace("\n1Y,10Y,2.5,0", "\n,,,0"), {}),
        (LONG.replace("strike", "offset").replace("(bp)\n", "(bp),Black vol,Price\n"), {}),
    ],
    ids=lambda _: "",
)
def test_small_variations_read_alike(text, options):
    (smile,) = read_quotes(text.encode(), vol_unit="bp", **options).smiles
    assert (smile.expiry, smile.tenor, smile.forward) == (1, "10Y", 0.025)
    assert (smile.strikes, smile.normal_vols) == ([0.02, 0.025, 0.03], [0.00902, 0.00905, 0.00933])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LONG.replace("2.5,50", "2.5,+300"), {}, "look like offsets"),
        (HEAD + "1Y,10Y,2.5,4.1,0,3.8", {}, "Send the ATM matrix too"),
        ("Normal vols (bp/day)\n,2Y,5Y\n1M,5.9,5.7", {}, "for a day"),
        ("Strike -50bp\n,2Y,5Y\n1M,93,90", {}, "strike or an offset"),
        (LONG, {}, "Row 2, column 5: .*outside all.*centre on zero.*strikes_are=offsets"),
        (HEAD + ROW.replace("1Y,", "1y5y,"), {}, "Row 2, column 1: .*tenor of its own"),
        (HEAD.replace("tenor,", "") + ROW.replace("10Y,", ""), {}, "'1Y' has no tenor"),
        (HEAD.replace("expiry", "When") + ROW, {}, "no column for the expiry.*option tenor"),
        (HEAD.replace("%", "bp") + '1Y,10Y,"1,050",190,191,193', {}, "1050 bp or 1.05 bp"),
        (
            HEAD.replace("%", "bp").replace(",", ";") + "1Y;10Y;1.050;190;191;193",
            {},
            "1050 bp or 1.05",
        ),
        (HEAD + ROW, {"spreads": True}, "look outright.*Leave out spreads"),
        (HEAD + ROW, {"vol_unit": "percent"}, "no market's normal vols.*kind=black_vols"),
        (HEAD + "1Y,10Y,2.5,0.009,0.009,0.0093", {}, "read as 0.009 bp"),
        (
            "Lognormal vols\n" + HEAD + ROW,
            {"vol_unit": "percent"},
            "Row 3, column 4: .*Give black_shift",
        ),
        (
            "Black vols, 3% shift\n" + HEAD + ROW,
            {"vol_unit": "%", "black_shift": 0.02},
            "shift is 0.03",
        ),
        ("Forward premiums\n" + HEAD + "1Y,10Y,2.5,140,310,150", {}, "Give option_type"),
        ("Payer premiums\n" + HEAD + "1Y,10Y,2.5,140,310,150", {}, "below the intrinsic"),
        ("OTM premiums\n" + HEAD + "1Y,10Y,2.5,140,620,150", {}, "no smile.*ATM straddle"),
        (
            "OTM premiums\nexpiry,tenor,ATM,+50bp\n1Y,10Y,310,150",
            {},
            "Give curves, or a column annuity",
        ),
        (
            HEAD.replace("-50bp,ATM,+50bp", "ATM,0.25%,0.5%,1%") + ROW[:-1] + ",95",
            {},
            "outside all",
        ),
        ("expiry,tenor,-50bp,-25bp,+25bp,+50bp\n1Y,10Y,5,2,3,19", {}, "Send the ATM matrix too"),
        (",2Y,5Y\n1M,80,85\n\n,2Y,5Y\n1M,81,86", {}, "duplicate of row 2.*Title each matrix"),
        (",1M,1Y\n2Y,80,85\n5Y,81,86", {}, "expiries or tenors"),
    ],
    ids=lambda _: "",
)
def test_what_would_be_misread_gets_a_message(text, options, message):
    with pytest.raises(PricingError, match=message):
        read_quotes(text.encode(), **{"vol_unit": "bp"} | options)


@pytest.mark.parametrize(
    ("title", "place"),
    [
        ("Normal vols, Strike: +50bp", "ATM+50bp"),
        ("ATM minus 50bp", "ATM-50bp"),
        ("Vols ATM (-50)", "ATM-50bp"),
        ("Normal vols -50", "ATM-50bp"),
        ("2.5% strike", "the strike 2.5%"),
        ("K=3%", "the strike 3%"),
        ("ATM vols\n10Y swap 2.51% (+3bp)", "ATM"),
        ("ATM - 31 Mar 2026", "ATM"),
        ("ATM - 6M Euribor", "ATM"),
        ("2026", "ATM"),
    ],
)
def test_a_title_places_its_matrix(title, place):
    rows = [*([line] for line in title.split("\n")), ["Expiry", "2Y", "10Y"], ["1Y", 93, 90]]
    assert read_quotes(as_csv(rows), vol_unit="bp").tables[0].holds == f"normal_vols at {place}"


@pytest.mark.parametrize(
    "source",
    [
        b"Expiry (months)/Tenor (years),2,10\n12,93,90",
        b"Expiry/Tenor (months),24,120\n1,93,90",
        b"Expiry,,2Y,10Y\n1Y,Vol,93,90\n,Strike,2.1%,2.2%",
        pd.DataFrame([[93, 90]], index=[1], columns=["2Y", "10Y"]),
    ],
    ids=range(4),
)
def test_the_axes_of_a_matrix(source):
    smiles = read_quotes(source, vol_unit="bp").smiles
    found = [(smile.expiry, years(smile.tenor), *smile.normal_vols) for smile in smiles]
    assert found == [(1, 2, 0.0093), (1, 10, 0.009)]


def test_what_the_title_and_the_headings_of_caps_say():
    def first(text, **options):
        return read_caps(text.encode(), **options).caps[0]

    assert first("Floor premiums (bp)\nTerm,1%,2%\n2Y,5,32")["option_type"] == "put"
    assert first("Term,ATM premium,2%\n2Y,80bp,120bp")["prices"] == [0.008, 0.012]
    assert first("Black vols (%), shift 3%\nTerm,1%,2%\n2Y,25,22")["black_shift"] == 0.03
    for text, message in {
        "Cap and floor premiums (bp)\nTerm,1%,2%\n2Y,5,32": "Give option_type",
        "Term,ATM,-100bp,-50bp,50bp,100bp\n2Y,90,95,92,93,97": "an offset",
        "Term,ATM,1%,2%\n2Y,2.45,95,92": "the ATM strike",
        "Term,1%,2%\n2Y,30%,32%": "kind=black_vols",
    }.items():
        with pytest.raises(PricingError, match=message):
            first(text, vol_unit="bp")


@pytest.mark.parametrize(
    ("heading", "cell", "changed"),
    [
        ("Bought/Sold", "Sold", {"notional": -1e6}),
        ("Position", "-1", {"notional": -1e6}),
        ("Exercise style", "Bermudan", {"product": "bermudan_swaption"}),
        ("Settlement method", "Cash", {"settlement": "cash"}),
    ],
)
def test_a_column_that_changes_a_trade_is_not_passed_over(heading, cell, changed):
    rows = [["notional", "expiry", "tenor", "strike", "type"], [1e6, "1Y", "10Y", "2%", "payer"]]
    (plain,), more = read_trades(as_csv(rows)), [[*rows[0], heading], [*rows[1], cell]]
    assert read_trades(as_csv(more)) == [plain | changed]


def test_a_pivot_table_either_way_round():
    frame = pd.DataFrame(
        [[*node, vol(node, 0)] for node in FORWARDS], columns=["expiry", "tenor", "vol"]
    )
    expected = {node: vol(node, 0) / 1e4 for node in FORWARDS}
    tables = [
        frame.pivot(index=a, columns=b, values="vol")
        for a, b in (("expiry", "tenor"), ("tenor", "expiry"))
    ]
    for table in (*tables, tables[0].rename_axis(index=None, columns=None)):
        smiles = read_quotes(table, vol_unit="bp").smiles
        assert {(s.expiry_label, s.tenor): s.normal_vols[0] for s in smiles} == pytest.approx(
            expected
        )


def test_a_row_with_no_forward_fails_alone_unless_there_are_curves():
    quotes = read_quotes((HEAD + ROW + "2Y,10Y,,90,91,93").encode(), vol_unit="bp")
    assert "Row 3, column 3" in quotes.warnings[0].message
    assert [isinstance(node, FailedNode) for node in calibrate_cube("normal", quotes).nodes] == [
        False,
        True,
    ]
    assert calibrate_cube("normal", quotes, curves=CURVES).summary.failed == 0


def test_dates_and_a_skew_sheet_with_no_forwards_are_fitted_on_curves():
    atm = b"Expiry,2Y,10Y\n20/12/2027,92,90.5\n18/12/2031,88,86"
    skew = b"Expiry,Tenor,-50,0,50\n2027-12-20,10Y,-0.3,0,2.8"
    cube = calibrate_cube("normal", read_quotes([atm, skew], vol_unit="bp", curves=CURVES))
    forward = CURVES.swaps(["2027-12-20"], ["10Y"]).forwards[0]
    vols = cube.smile("2027-12-20", "10Y").normal_vols(forward + np.array([-0.005, 0, 0.005]))
    assert (cube.summary.fitted, cube.summary.atm_only) == (4, 3)
    assert 1e4 * vols == pytest.approx([90.2, 90.5, 93.3], abs=1e-6)


@pytest.mark.parametrize("paid", ["spot", "forward"])
def test_premiums_take_their_annuity_from_the_curves(paid):
    swap, offsets = CURVES.swaps(["5Y"], ["10Y"]), np.array([-0.005, 0, 0.005])
    discount = CURVES.pair[0].discounts(CURVES.pair[0].days[0] + 365 * swap.expiries)[0]
    assert discount == pytest.approx(1.025**-5, abs=3e-3)
    prices = convert_quotes(
        forward=swap.forwards[0], expiry=swap.expiries[0], strikes=swap.forwards[0] + offsets,
        normal_vols=0.009, option_type=["put", "straddle", "call"],
        annuity=swap.annuities[0] / (discount if paid == "forward" else 1),
    ).prices  # fmt: skip
    rows = [
        [f"{paid} OTM premiums"],
        ["Expiry", "Tenor", "-50bp", "ATM straddle", "+50bp"],
        ["5Y", "10Y", *prices],
    ]
    (node,) = calibrate_cube("normal", read_quotes(as_csv(rows), curves=CURVES)).nodes
    assert node.normal_vols == pytest.approx(0.009, rel=1e-12)
    # On a flat curve instead they are near, and say so.
    rows[1].append("Forward")
    rows[2].append(swap.forwards[0])
    rough = read_quotes(as_csv(rows))
    assert rough.smiles[0].as_normal_vols()[1] == pytest.approx(0.009, rel=0.05)
    assert [warning.code for warning in rough.warnings] == ["assumed_annuity"]


@pytest.mark.parametrize(
    "text",
    [
        "tenor,par_rate\n1Y,0.02\n5Y,0.025\n20Y,0.03",
        "Par rates (%)\nTerm,Unit,Mid\n1,Y,2\n5,Y,2.5\n20,Y,3",
        "SOFR\nTerm;Rate (%);Source\n1y;2,0;a\n5y;2,5;a\n20y;3,0;a\nEnd of file",
        "Curve,Maturity,Swap rate\nDiscount,1Y,200bp\nDiscount,5Y,2.5%\nDiscount,20Y,3%",
    ],
)
def test_curves(text):
    assert read_curves(text.encode(), **TERMS).to_json() == CURVES.to_json()


def test_curves_by_date_and_their_faults():
    found = read_curves(b"Date,DF\n20/12/2027,0.98\n18/12/2031,0.88", **TERMS).to_json()["discount"]
    assert found == {"dates": ["2027-12-20", "2031-12-18"], "discount_factors": [0.98, 0.88]}
    for text, message in {
        "tenor,rate\n1Y,2.0": "Row 2, column 2: .*rate_unit",
        "tenor,rate\n1Y,#N/A": "Row 2, column 2: .*no value",
        "tenor,rate\nO/N,0.02": "Row 2, column 1: .*not a tenor",
        "tenor,rate\n1Y,2%\n2Y,200%": "Row 3, column 2: .*from -0.2 to 0.6",
        "Zero rates\ntenor,rate\n1Y,2%": "not speak of par rates",
        "Date,DF\nJune 18 2030,0.92\nsoon after,0.9": "Row 3, column 1: .*not a date",
        "a,b": "tenor and par rate",
    }.items():
        with pytest.raises(PricingError, match=message):
            read_curves(text.encode(), **TERMS)


OTHERS = {
    read_caps: [
        ["Term", "ATM", "2%", "3%"],
        ["2Y", "90bp", "95bp", "99bp"],
        ["5Y", "80bp", "85bp", ""],
    ],
    read_trades: [
        ["notional", "expiry", "tenor", "strike", "type", "side"],
        [1e6, "6M", "5Y", "2%", "payer", "buy"],
    ],
    lambda source: read_curves(source, **TERMS): [["Tenor", "Rate"], ["1Y", "2%"], ["5Y", "3%"]],
}
SAMPLES = [
    *(
        (lambda s, o=options, c=curves: read_quotes(s, **o, curves=c), sheets)
        for sheets, options in LAYOUTS.values()
        for curves in (None, CURVES)
    ),
    *((read, [rows]) for read, rows in [*OTHERS.items()] * 3),
]
WORDS = [
    *layouts.KEYS, *layouts.HEADINGS, "", "#REF!", "Total", "1Yx10Y", "0", "-0", "1e999", "1e-300",
    "1,050", "2027-02-30", "31/12/2030", "Strike", "Offset", "Premium", "Black vol", "Shift",
    "Annuity", "Type", "%", "Forwards", "Tenor/Expiry", "ATM straddle", "ATM+", "1.2.3", "K=2%",
    "999Y", "shift 1,5,", "(", '"',
]  # fmt: skip
CELLS = st.one_of(st.sampled_from(WORDS), st.sampled_from(WORDS), st.text(max_size=6), st.floats())
PLACES = st.integers(0, 40)
CHANGES = st.lists(
    st.tuples(st.sampled_from("sssrcti"), PLACES, PLACES, CELLS), min_size=1, max_size=4
)


def changed(sheets, changes):
    """Set a cell, drop a row or a column, transpose, or insert a row."""
    sheets = [[list(row) for row in rows] for rows in sheets]
    for how, row, column, cell in changes:
        rows = sheets[column % len(sheets)]
        own = rows[row % len(rows)] if rows else []
        if how == "s" and own:
            own[column % len(own)] = cell
        elif how == "r" and rows:
            rows.remove(own)
        elif how == "c":
            rows[:] = [[x for n, x in enumerate(cells) if n != column % 6] for cells in rows]
        elif how == "t":
            rows[:] = map(list, zip(*filter(None, rows), strict=False))
        else:
            rows.insert(row % 8, [cell])
    return sheets


@settings(
    max_examples=1500,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
@given(st.sampled_from(SAMPLES), CHANGES)
def test_any_change_to_a_file_gives_a_result_or_a_message(sample, changes):
    read, sheets = sample
    with contextlib.suppress(PricingError):
        found = read([as_csv(rows) for rows in changed(sheets, changes)])
        for smile in getattr(found, "smiles", ()):
            assert len(smile.strikes or smile.offsets) == len(smile.given()[1])
        repr(found)
