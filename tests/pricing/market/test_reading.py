import pandas as pd
import pytest

from pricing import InvalidInputError, read_quotes

CLEAN = """expiry,tenor,forward,strike,normal_vol
0.5,2Y,-0.0011,-0.0061,0.00551
0.5,2Y,-0.0011,-0.0011,0.0057
0.5,2Y,-0.0011,0.0039,0.0071
10,5Y,0.012,0.012,0.0063
"""
SMILES = [
    {
        "expiry": 0.5,
        "tenor": "2Y",
        "forward": -0.0011,
        "strikes": [-0.0061, -0.0011, 0.0039],
        "normal_vols": [0.00551, 0.0057, 0.0071],
    },
    {"expiry": 10.0, "tenor": "5Y", "forward": 0.012, "strikes": [0.012], "normal_vols": [0.0063]},
]
WIDE = "Expiry,Tenor,Fwd (%),-50bp,ATM,+50bp\n6M,2Y,-0.11,55.1,57,71\n10y,5y,1.2,,63,n/a\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(text, **units):
    quotes = read_quotes(text.encode() if isinstance(text, str) else text, **units)
    return [{name: getattr(smile, name) for name in SMILES[0]} for smile in quotes.smiles]


@pytest.mark.parametrize(
    "data",
    [
        CLEAN,
        *(
            CLEAN.encode(encoding)
            for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        ("Volatilités – €\n" + GERMAN).encode("cp1252"),  # noqa: RUF001
        "sep=;\n" + GERMAN,
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n,,,,\n\n"),
        CLEAN.upper(),
        CLEAN.replace("-0.0061", "0.0061-").replace("7", "\uff17") + "# a, comment",
        CLEAN.lower().replace("-", "\u2212"),
        "EUR cube, by expiry and tenor\n\n" + CLEAN + "Source: synthetic\n",
        "\n".join(
            ",".join(f'"{cell}"' for cell in line.split(";")) for line in GERMAN.splitlines()
        ),
        CLEAN + "0.5,2Y,-0.0011,0.01,\n" + CLEAN.splitlines()[0],
        CLEAN.replace("0.5,", "6m,").replace("-0.0061", "(0.0061)"),
        CLEAN.replace("0.5,", ".5,").replace("10,", "1.00E+01,") + "2Y,5Y,,,\n",
        "expiry,tenor,fwd,-50bp,ATM,+50bp\n6M,2Y,-11bp,55.1 bp,0.57%,71bps\n10,5Y,1.2%,,63bp",
        "expiry,tenor,fwd,-50bp,ATM vol (%),+50bp\n6M,2Y,-11bp,.551,.57,.71\n10,5Y,1.2%,,.63",
        "Vol [bp],Offset (bps),Forward %,Swap Tenor,Option Expiry\n"
        "71,50,-0.11,2Y,6M\n57,ATM,-0.11,24M,0.5\n55.1,-50,-0.11,2Y,6M\n63,0,1.2,5Y,10Y",
    ],
    ids=lambda _: "",
)
def test_files_as_people_save_them(data):
    assert read(data) == SMILES


@pytest.mark.parametrize(
    "header", ["-50bp,ATM,+50bp", "ATM-0.5%,0,ATM+0.5%", "-0.005,0,0.005", "-50,atm,50"]
)
def test_wide_form(header):
    assert read(WIDE.replace("-50bp,ATM,+50bp", header), vol_unit="bp") == SMILES


def test_spreads_over_the_money():
    spreads = WIDE.replace("55.1", "-1.9").replace("71", "14")
    assert read(spreads, vol_unit="bp", spreads=True) == SMILES
    with pytest.raises(InvalidInputError, match="spreads=true"):
        read(spreads, vol_unit="bp")


def test_nothing_is_assumed_or_dropped_silently():
    text = "expiry,tenor,forward,desk,-50,0,50\n1Y,2Y,0.01,A,0.005,0.005,0.006\nA note\n"
    codes = [warning.code for warning in read_quotes(text.encode()).warnings]
    assert codes == ["assumed_unit", "ignored_columns", "ignored_row"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WIDE, "Row 2, column 4: .*vol_unit"),
        (WIDE.replace(" (%)", ""), "Row 2, column 3: .*forward_unit"),
        (WIDE.replace("50bp", "1"), "Row 1, column 4: .*offset_unit"),
        (WIDE.replace("+50bp", "-0.5%"), "Row 2, column 6: .*duplicate of row 2, column 4"),
        (CLEAN + "6M,2Y,-0.0011,0.0039,0.007", "Row 6, column 5: .*duplicate of row 4"),
        (CLEAN + "6M,2Y,-0.0012,0.005,0.007", "Row 6, column 3: .*row 2"),
        (CLEAN.replace("0.0057", "0.0O57"), "Row 3, column 5: '0.0O57' is not a number"),
        (CLEAN.replace("0.0057", "0,0057"), "Row 3, column 6: .*decimal commas"),
        (CLEAN.replace("10,", "soon,"), "Row 5, column 1: .*not an expiry"),
        (CLEAN.replace("0.5,", ",", 1), "Row 2, column 1: .*empty"),
        (CLEAN.replace("strike", "Vol"), "Row 1, column 5: .*repeats column 4"),
        (CLEAN.replace("normal_vol", "size"), "needs the columns strike and vol"),
        (GERMAN.replace("0,0071", "1.250"), "Row 4, column 5: .*thousands"),
        (CLEAN.replace("10,5Y,0.012", "10,5Y,1.2%"), "Row 2, column 3: .*has no unit"),
        (
            "expiry,tenor,forward,strike (%),vol\n1,1,0.08,0.08,0.005",
            "Row 2, column 3: .*forward_unit",
        ),
        ("expiry,tenor,forward,100,200,300\n1,1,2%,8bp,8bp,8bp", "strikes or offsets"),
        (
            CLEAN.replace("normal_vol", "vol,note").replace("0.00551", '0.00551,"stale'),
            "Row 2 opens a quote",
        ),
        (CLEAN.replace("10,", "#REF!,"), "Row 5, column 1: .*not an expiry"),
        (CLEAN.splitlines()[0], "no quotes"),
        ("", "No header"),
        ("PK\x03\x04", "Save the sheet as CSV"),
        ("," * 1000 + "x", "600 columns"),
    ],
    ids=lambda _: "",
)
def test_what_is_ambiguous_is_named(text, message):
    with pytest.raises(InvalidInputError, match=message):
        read(text)


def test_unit_in_header_and_query_must_agree():
    with pytest.raises(InvalidInputError, match="is in %, but forward_unit is bp"):
        read(WIDE, vol_unit="bp", forward_unit="bp")


def test_a_path_and_a_data_frame_give_the_same_as_bytes(tmp_path):
    (path := tmp_path / "cube.csv").write_text(WIDE)
    frame = pd.read_csv(path)
    sources = (path, str(path), frame, frame.set_index(["Expiry", "Tenor"]), frame.convert_dtypes())
    for source in sources:
        assert read_quotes(source, vol_unit="bp") == read_quotes(WIDE.encode(), vol_unit="bp")


@pytest.mark.parametrize(
    ("source", "units", "message"),
    [
        ("missing.csv", {}, "'missing.csv' cannot be read"),
        (CLEAN, {}, "For text, pass its bytes"),
        (7, {}, "a data frame, not a int"),
        (CLEAN.encode(), {"vol_unit": "pips"}, "vol_unit is 'pips'"),
    ],
)
def test_a_bad_source_is_named(source, units, message):
    with pytest.raises(InvalidInputError, match=message):
        read_quotes(source, **units)
