"""What the manual shows is so: its printed output, its sample files and its warning codes."""

import re
from pathlib import Path

import numpy as np
import pytest

import pricing

ROOT = Path(__file__).parents[1]
NUMBER = r"-?\d[\d,]*(?:\.\d+)?"


def page(name):
    return (ROOT / "docs" / name).read_text()


def words_and_numbers(text):
    numbers = [float(number.replace(",", "")) for number in re.findall(NUMBER, text)]
    return re.sub(NUMBER, " ", text).split(), numbers


def test_the_walk_through_prints_what_it_shows(monkeypatch, capsys):
    text, names = page("walk-through.md"), {}
    steps = re.findall(r"```python\n([^`]*)```\n\n```text\n([^`]*)```", text)
    assert len(steps) == text.count("```python") > 0
    monkeypatch.chdir(ROOT)
    for code, shown in steps:
        exec(code, names)
        words, numbers = words_and_numbers(shown)
        # The last digit of an amount may differ between processors.
        assert words_and_numbers(capsys.readouterr().out) == (words, pytest.approx(numbers, 2e-3))


def check_cube(sample):
    quotes = pricing.read_quotes(sample)
    smile = next(smile for smile in quotes.smiles if smile.tenor == "10Y")
    strikes = smile.strikes or np.add(0.025, smile.offsets)
    assert smile.expiry == 1
    assert smile.forward == 0.025 or b"forward" not in sample.lower()
    assert strikes == pytest.approx([0.02, 0.025, 0.03])
    assert smile.normal_vols == pytest.approx([0.00902, 0.00905, 0.00933])
    assert not {warning.code for warning in quotes.warnings} - {"assumed_layout"}


def check_caps(sample):
    short, long = pricing.read_caps(sample).caps
    assert (short["term"], long["term"]) == ("1Y", "2Y")
    assert long["strikes"][-2:] == [0.02, 0.03]
    assert long["normal_vols"][-2:] == [0.0104, 0.0098]


def check_trades(sample):
    curves = pricing.Curves(
        valuation_date="2026-12-18",
        convention="EUR-ESTR",
        discount={"tenors": ["10Y"], "par_rates": [0.005]},
    )
    quotes = pricing.read_quotes(ROOT / "examples/synthetic_vols.csv")
    cube, trades = (
        pricing.calibrate_cube("normal", quotes, curves=curves),
        pricing.read_trades(sample),
    )
    assert [trade["strike"] for trade in trades] == [0.005, 0.0025, 0.01]
    assert np.sign(pricing.value_portfolio(cube, trades).pvs).tolist() == [1, -1, 1]


def check_curves(sample):
    convention, rate = (
        ("EUR-EURIBOR-6M", 0.026) if b"projection" in sample else ("EUR-ESTR", 0.0238)
    )
    curves = pricing.read_curves(sample, valuation_date="2026-12-18", convention=convention)
    assert curves.swaps(["1Y"], ["4Y"]).forwards[0] == pytest.approx(rate, abs=3e-4)


CHECKS = {
    "Layouts of a cube": check_cube,
    "Caps": check_caps,
    "Trades": check_trades,
    "Curves": check_curves,
}
SAMPLES = [
    (section.partition("\n")[0], sample)
    for section in page("files.md").split("\n## ")
    for sample in re.findall(r"```csv\n([^`]*)```", section)
]


def test_every_kind_of_file_has_a_sample():
    assert {section for section, _ in SAMPLES} == CHECKS.keys()


@pytest.mark.parametrize(("section", "sample"), SAMPLES, ids=range(len(SAMPLES)))
def test_sample_is_read_as_the_page_says(section, sample):
    CHECKS[section](sample.encode())


def test_the_table_of_warnings_has_the_codes_of_the_source_and_no_others():
    source = "".join(
        file.read_text() for folder in ("pricing", "app") for file in (ROOT / folder).rglob("*.py")
    )
    codes = set(re.findall(r'\b(?:Notice|[Dd]oubt)\(\s*(?:code=)?"(\w+)"', source))
    # price_many turns the refusal of one option into a warning.
    codes |= {pricing.InvalidInputError.code, pricing.MethodUndefinedError.code}
    rows = re.findall(r"^\|[^|]*\| (`.+?`) \| [^|]+ \| [^|]+ \|$", page("warnings.md"), re.M)
    assert sorted(re.findall(r"\w+", " ".join(rows))) == sorted(codes)
