import pytest

from pricing import InvalidInputError, read_trades

CLEAN = "id,notional,expiry,tenor,strike,option_type\nA,-2500000,6M,5Y,0.0125,payer\n"
TRADE = {
    "product": "swaption",
    "id": "A",
    "notional": -2.5e6,
    "expiry": "6M",
    "tenor": "5Y",
    "strike": 0.0125,
    "option_type": "payer",
}


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("0.0125", "1.25%").replace("payer", "Payer"),
        CLEAN.replace("strike", "Strike (bp)").replace("0.0125", "125"),
        CLEAN.replace("-2500000", '"-2,500,000"'),
        CLEAN.replace("-2500000", '"-2,500,000.00"'),
        CLEAN.replace(",", ";").replace(".", ",").replace("-2500000", "-2.500.000,0"),
        CLEAN.replace("-2500000", "(2500000)"),
        CLEAN.replace("id,", "id,Buy/Sell,").replace("A,-", "A,Sell,"),
        CLEAN.replace("id,", "id,Position,").replace("A,", "A,short,"),
        "The desk's book\n\n" + CLEAN.replace("id,", "Desk,Trade ID,").replace("A,", "x,A,"),
    ],
)
def test_books_as_people_save_them(text):
    assert read_trades(text.encode()) == read_trades(text.encode("utf-16")) == [TRADE]


def test_a_bad_cell_stays_with_its_trade():
    assert read_trades(CLEAN.replace("0.0125", "soon").encode()) == [TRADE | {"strike": "soon"}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("0.0125", "1.25"), "Row 2, column 5: .*percent"),
        (CLEAN.replace("-2500000", '"250,000"'), "may be 250000 or 250.000"),
        (CLEAN.replace("-2500000", "2,500,000"), "under no heading"),
        (CLEAN.replace("notional", "size"), "a column for notional"),
        (CLEAN.replace("option_type", "kind"), "a column for option_type"),
        (CLEAN.replace("6M", "03/04/2030"), "Row 2, column 3: .*day or its month"),
        (CLEAN.replace("id,", "id,side,").replace("A,", "A,buy,"), "disagrees"),
        ("", "A book has notional"),
        (CLEAN.replace("option_type", "Strike"), "repeats column 5"),
        (CLEAN.splitlines()[0], "no trades"),
    ],
)
def test_what_is_ambiguous_is_named(text, message):
    with pytest.raises(InvalidInputError, match=message):
        read_trades(text.encode())


@pytest.mark.parametrize(
    "dates",
    [
        ("2030/4/3", "2031-01-28 00:00:00"),
        ("03/04/2030", "28/01/2031"),
        ("4/3/30", "1/28/31"),
        ("03.04.2030", "28.01.2031"),
        ("3-Apr-30", "28 January 2031"),
    ],
)
def test_dates_as_spreadsheets_save_them(dates):
    header, row = CLEAN.splitlines()
    text = "\n".join([header, *(row.replace("6M", date) for date in dates)])
    assert [trade["expiry"] for trade in read_trades(text.encode())] == ["2030-04-03", "2031-01-28"]


def test_an_empty_type_is_not_taken_for_a_payer():
    (trade,) = read_trades(CLEAN.replace("payer", "").encode())
    assert trade["option_type"] == "empty"
