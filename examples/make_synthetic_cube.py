"""Writes synthetic_cube.csv, and without forwards synthetic_vols.csv, from made-up parameters."""

from pathlib import Path

import numpy as np

from pricing import NormalSabr
from pricing.core.periods import years

OFFSETS_BP = np.array([-100, -50, -25, 0, 25, 50, 100, 200])

lines = [
    "Synthetic swaption cube: made-up numbers and not market data",
    "expiry,tenor,forward (%)," + ",".join(f"{n:+d}bp" if n else "ATM" for n in OFFSETS_BP),
]
for label in ("6M", "1Y", "2Y", "5Y", "10Y"):
    expiry = years(label) or 0.0
    for tenor in (2, 5, 10):
        forward = round(-0.005 + 0.018 * (1 - np.exp(-(expiry + tenor / 2) / 8)), 5)
        level = 0.003 + 0.0035 * (1 - np.exp(-expiry / 4 - tenor / 12))
        model = NormalSabr(alpha=level, rho=0.55 - 0.03 * tenor, nu=0.65 / expiry**0.35)
        vols = model.smile(forward=forward, expiry=expiry).normal_vols(forward + OFFSETS_BP / 1e4)
        # One node has only its at-the-money quote, as many do in a broker's cube.
        quoted = (OFFSETS_BP == 0) | ((label, tenor) != ("2Y", 5))
        cells = [
            f"{vol * 1e4:.1f}bp" if kept else "" for vol, kept in zip(vols, quoted, strict=True)
        ]
        lines.append(",".join([label, f"{tenor}Y", f"{forward * 100:.3f}", *cells]))
Path(__file__).with_name("synthetic_cube.csv").write_text("\n".join(lines) + "\n")
rows = (line.split(",") for line in lines)
without_forwards = [",".join(row[:2] + row[3:]) for row in rows]
Path(__file__).with_name("synthetic_vols.csv").write_text("\n".join(without_forwards) + "\n")
