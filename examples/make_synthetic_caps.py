"""Writes synthetic_caps.csv: made-up flat vols, laid out as a broker's matrix of term by strike."""

import math
from pathlib import Path

STRIKES = (-0.005, 0.0, 0.005, 0.01, 0.02, 0.03)
TERMS = (1, 2, 3, 5, 7, 10)


def flat_vol_bp(term: int, strike: float) -> float:
    move = (strike - 0.002) / 0.01
    level = 62 - 26 * math.exp(-term / 3)
    return math.sqrt(level**2 + 420 * move + 260 * move**2 / term**0.5)


rows = [["term", *(f"{strike:.1%}" for strike in STRIKES)]]
rows += [[f"{term}Y", *(f"{flat_vol_bp(term, k):.1f}bp" for k in STRIKES)] for term in TERMS]
Path(__file__).with_name("synthetic_caps.csv").write_text("".join(",".join(r) + "\n" for r in rows))
