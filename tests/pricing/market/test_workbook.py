import contextlib
import io
import subprocess
import sys
import zipfile
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pricing import PricingError, read_caps, read_curves, read_quotes, read_trades
from tests.layouts import ATM_MATRIX, LAYOUTS, as_xlsx

ROWS = [
    ["Expiry", "Tenor", "Forward", -0.005, "ATM", 0.005],
    [date(2027, 12, 20), 2, 0.025, 90.2, 90.5, 93.3],
    [None, 10, 0.0275, 80.1, 80.3, 82.2],
]
SHEET = "xl/worksheets/sheet1.xml"


def formatted(book):
    sheet = book["Vols"]
    sheet.merge_cells("A2:A3")
    formats = {"D1:F1": "+0.00%;-0.00%", "B2:B3": '0"Y"', "C2:C3": "0.00%", "D2:F3": '0.0 "bp"'}
    for cells, form in formats.items():
        for row in sheet[cells]:
            for cell in row:
                cell.number_format = form


BOOK = as_xlsx({"Vols": ROWS}, formatted)


def repacked(change, part=SHEET, compression=zipfile.ZIP_DEFLATED):
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(BOOK)) as old, zipfile.ZipFile(saved, "w", compression) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == part else old.read(name))
    return saved.getvalue()


def test_formats_dates_and_merged_cells_are_honoured():
    quotes = read_quotes(io.BytesIO(BOOK))
    last = quotes.smiles[1]
    assert (last.expiry_label, last.tenor, last.strikes) == (
        "2027-12-20",
        "10Y",
        [0.0225, 0.0275, 0.0325],
    )
    assert (last.normal_vols, quotes.warnings) == ([0.00801, 0.00803, 0.00822], [])


def test_a_percent_sign_that_is_only_shown_does_not_scale():
    def change(book):
        formatted(book)
        book["Vols"]["C2"], book["Vols"]["C2"].number_format = 2.5, '0.00"%"'

    assert read_quotes(as_xlsx({"Vols": ROWS}, change)).smiles[0].forward == 0.025


def test_each_reader_finds_its_sheet_or_is_told():
    sheets = {
        "Notes": [["Synthetic"]],
        "EUR": LAYOUTS["wide"][0][0],
        "Old": ATM_MATRIX,
        "Curve": [["Tenor", "Rate (%)"], ["1Y", 2], ["5Y", 3]],
        "Caps": [["Term", "2%", "3%"], ["2Y", "90bp", "95bp"]],
        "Book": [
            ["Notional", "Expiry", "Tenor", "Strike", "Type"],
            [1e6, date(2030, 4, 3), "5Y", 0.02, "payer"],
        ],
    }
    book = as_xlsx(sheets, lambda book: setattr(book["Old"], "sheet_state", "hidden"))
    quotes = read_quotes(book)
    assert [table.sheet for table in quotes.tables] == ["EUR"]
    assert "'Notes', 'Curve', 'Caps', 'Book'" in quotes.warnings[0].message
    assert read_quotes(book, sheet="old").tables[0].layout == "matrix"
    assert read_caps(book).caps[0]["normal_vols"] == [0.009, 0.0095]
    assert read_trades(book)[0]["expiry"] == "2030-04-03"
    assert len(read_curves(book, valuation_date="2026-12-18", convention="EUR-ESTR").pillars) == 2
    with pytest.raises(PricingError, match=r"no sheet 'USD'.*There are 'Notes', 'EUR'"):
        read_quotes(book, sheet="USD")
    with pytest.raises(PricingError, match=r"\(D3 of 'USD'\): .*duplicate.*name the sheets"):
        read_quotes(as_xlsx({"EUR": sheets["EUR"], "USD": sheets["EUR"]}))


@pytest.mark.parametrize(
    ("book", "message"),
    [
        (
            as_xlsx({"Vols": [*ROWS[:2], [None, 10, 0.02, "=D2+1"]]}, formatted),
            "D3 .*no saved value",
        ),
        (repacked(lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml), "no spreadsheet writes"),
        (
            repacked(lambda xml: xml.replace(b"</row>", b"<c/>" * 600_000 + b"</row>", 1)),
            "a row of over",
        ),
        (
            repacked(
                lambda xml: xml.replace(b"</fonts>", b"<font/>" * 200_000 + b"</fonts>"),
                "xl/styles.xml",
            ),
            "too many",
        ),
        (repacked(lambda xml: xml, compression=zipfile.ZIP_BZIP2), "not an xlsx"),
        (BOOK[:-30], "not an xlsx"),
        (b"\xd0\xcf\x11\xe0", "old xls"),
    ],
    ids=lambda _: "",
)
def test_what_cannot_be_read_is_named(book, message):
    with pytest.raises(PricingError, match=message):
        read_quotes(book)


@pytest.mark.skipif(sys.platform != "linux", reason="It caps memory as Linux does.")
def test_a_zip_bomb_is_refused_under_a_cap_on_memory_even_if_it_lies(tmp_path):
    with zipfile.ZipFile(tmp_path / "honest", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bomb:
        with bomb.open(SHEET, "w") as part:
            for _ in range(400):
                part.write(b" " * 2**20)
        size = bomb.getinfo(SHEET).file_size.to_bytes(4, "little")
    (tmp_path / "lying").write_bytes(
        (tmp_path / "honest").read_bytes().replace(size, b"\x10\0\0\0")
    )
    script = """
import resource, pricing, pricing.market.reading.workbook
now = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (now + 100 * 2**20,) * 2)
for name in ("honest", "lying"):
    try:
        pricing.read_quotes(name)
    except pricing.PricingError as error:
        print(error)
"""
    honest, lying = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, text=True
    ).splitlines()
    assert "unpacks to over 64 MB" in honest
    assert "BadZipFile" in lying


@settings(max_examples=150, derandomize=True, database=None, deadline=None)
@given(
    st.sampled_from(
        [SHEET, SHEET, SHEET, "xl/styles.xml", "xl/workbook.xml", "[Content_Types].xml"]
    ),
    st.integers(0, 3000),
    st.integers(0, 12),
    st.sampled_from([b"", b"9", b"-", b"1e400", b"nan", b"<", b'"', b"Z", b"\xff"]),
)
def test_a_damaged_workbook_gives_a_result_or_a_message(part, place, length, patch):
    def change(xml):
        return xml[: place % len(xml)] + patch + xml[place % len(xml) + length :]

    with contextlib.suppress(PricingError):
        assert read_quotes(repacked(change, part)).smiles
