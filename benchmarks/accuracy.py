"""The exact methods against slow high-precision quadrature, on a seeded sweep of their range."""

import numpy as np

from benchmarks.report import header, row
from tests import sweep

CASES_OF_A_KIND = 500


def main() -> None:
    header("Model", "Cases", "Median relative error of the time value", "Largest")
    for kind, draw in sweep.CASES.items():
        rng = np.random.default_rng(1)
        errors = [sweep.relative_error(*draw(rng)) for _ in range(CASES_OF_A_KIND)]
        row(kind, len(errors), f"{np.median(errors):.0e}", f"{np.max(errors):.0e}")
