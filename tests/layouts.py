"""One synthetic market, in each layout that vendors send."""

import csv
import io
import math
from statistics import NormalDist

import openpyxl
from scipy.optimize import brentq

FORWARDS = {("6M", "2Y"): 2.0, ("6M", "10Y"): 2.5, ("5Y", "2Y"): 3.0, ("5Y", "10Y"): 3.5}  # percent
YEARS = {"6M": 0.5, "5Y": 5.0, "2Y": 2.0, "10Y": 10.0}
OFFSETS = (-100, -50, 0, 50, 100)
HEADINGS = ["-100bp", "-50bp", "ATM", "+50bp", "+100bp"]
EXPIRIES, TENORS = ("6M", "5Y"), ("2Y", "10Y")
ANNUITY, SHIFT = 4.0, 0.02
NORMAL = NormalDist()


def vol(node, offset):
    return round(70 + 5 * FORWARDS[node] + 0.02 * offset + 6e-4 * offset**2, 2)


def premium(node, offset):
    """Bachelier's, out of the money, in bp."""
    spread = vol(node, offset) * math.sqrt(YEARS[node[0]])
    d = -abs(offset) / spread
    return ANNUITY * spread * (d * NORMAL.cdf(d) + NORMAL.pdf(d))


def black(node, offset):
    """In percent, from Black's formula."""
    forward, side = FORWARDS[node] / 100 + SHIFT, 1 if offset >= 0 else -1
    strike = forward + offset / 1e4

    def gap(spread):
        d = math.log(forward / strike) / spread + spread / 2
        price = side * (forward * NORMAL.cdf(side * d) - strike * NORMAL.cdf(side * (d - spread)))
        return price - premium(node, offset) / ANNUITY / 1e4

    return 100 * brentq(gap, 1e-3, 5, xtol=1e-14) / math.sqrt(YEARS[node[0]])


def wide(quote=vol):
    return [[*node, rate, *(quote(node, x) for x in OFFSETS)] for node, rate in FORWARDS.items()]


def long(place):
    return [[*n, rate, place(rate, x), vol(n, x)] for n, rate in FORWARDS.items() for x in OFFSETS]


def matrix(value, corner="Expiry"):
    return [[corner, *TENORS], *([e, *(value((e, t)) for t in TENORS)] for e in EXPIRIES)]


KEYS = ["Expiry", "Tenor", "Forward (%)"]
TITLE = ["Normal vols (bp)"]
FORWARD_MATRIX = [["Forwards (%)"], *matrix(FORWARDS.get)]
ATM_MATRIX = [["ATM vols (bp)"], *matrix(lambda node: vol(node, 0))]
SKEW = [
    ["Skew (bp)"],
    ["Expiry", "Tenor", "-100bp", "-50bp", "50bp", "100bp"],
    *([*n, *(round(vol(n, x) - vol(n, 0), 2) for x in OFFSETS if x)] for n in FORWARDS),
]
STRIKES = [1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 4.5]


def _blocks():
    rows = [TITLE]
    for offset, heading in zip(OFFSETS, HEADINGS, strict=True):
        rows += [[], [heading], *matrix(lambda node, offset=offset: vol(node, offset), "")]
    return [*rows, [], *FORWARD_MATRIX]


def _by_strike(node):
    offsets = (round(100 * (strike - FORWARDS[node])) for strike in STRIKES)
    return [vol(node, x) if x in OFFSETS else "" for x in offsets]


# By name: its sheets, each a list of rows, and the options that it needs.
LAYOUTS = {
    "long": ([[[*KEYS, "Strike (%)", "Vol (bp)"], *long(lambda rate, x: rate + x / 100)]], {}),
    "long_offsets": (
        [[[*KEYS, "Strike", "Vol (bp)"], *long(lambda _, x: f"ATM{x:+}bp" if x else "ATM")]],
        {},
    ),
    "wide": ([[TITLE, KEYS + HEADINGS, *wide()]], {}),
    "one_column": (
        [
            [
                TITLE,
                ["Swaption", KEYS[2], *HEADINGS],
                *([f"{e}x{t}", *rest] for e, t, *rest in wide()),
            ]
        ],
        {},
    ),
    "two_header_rows": ([[[*KEYS, "Vols (bp)"], ["", "", "", *HEADINGS], *wide()]], {}),
    "units_row": (
        [
            [
                ["Expiry", "Tenor", "Forward", "Offset", "Vol"],
                ["", "", "%", "bp", "bp"],
                *long(lambda _, x: x),
            ]
        ],
        {},
    ),
    "strikes": (
        [
            [
                TITLE,
                KEYS + [f"{k}%" for k in STRIKES],
                *([*n, f, *_by_strike(n)] for n, f in FORWARDS.items()),
            ]
        ],
        {},
    ),
    "atm_and_skew": ([ATM_MATRIX, SKEW, FORWARD_MATRIX], {}),
    "stacked": ([[*ATM_MATRIX, [], *SKEW, [], *FORWARD_MATRIX]], {}),
    "reversed_matrix": (
        [[ATM_MATRIX[0], *([*row[::-1], "Desk"] for row in ATM_MATRIX[1:])], SKEW, FORWARD_MATRIX],
        {},
    ),
    "blocks": ([_blocks()], {}),
    "blocks_by_column": (
        [
            [
                TITLE,
                ["Offset (bp)", "Expiry", *TENORS],
                *([x, e, *(vol((e, t), x) for t in TENORS)] for x in OFFSETS for e in EXPIRIES),
            ],
            FORWARD_MATRIX,
        ],
        {},
    ),
    "black": ([[["Black vols (%), shift 2%"], KEYS + HEADINGS, *wide(black)]], {}),
    "black_by_option": (
        [[KEYS + HEADINGS, *wide(black)]],
        {"kind": "black_vols", "black_shift": SHIFT, "vol_unit": "percent"},
    ),
    "premiums": (
        [
            [
                ["OTM premiums (bp)"],
                [*KEYS, *HEADINGS, "Annuity"],
                *([*row, ANNUITY] for row in wide(premium)),
            ]
        ],
        {},
    ),
}


def as_csv(rows):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def as_xlsx(sheets, change=None):
    """`sheets` by name. `change` may alter the workbook before it is saved."""
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save(saved)
    return saved.getvalue()


def numbered(sheets):
    return {f"Sheet{number}": rows for number, rows in enumerate(sheets, 1)}
