import pytest

from pricing.core.periods import years


@pytest.mark.parametrize(
    ("label", "span"),
    [
        ("6M", 0.5),
        ("1y6m", 1.5),
        ("2 weeks", 14 / 365),
        ("10", 10),
        ("0M", None),
        ("1y10y", None),
        ("6M2Y", None),
        ("Y", None),
        ("", None),
        ("1e3", None),
    ],
)
def test_periods(label, span):
    assert years(label) == span
