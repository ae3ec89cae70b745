"""Writes synthetic_history.csv: one option's smile along a simulated path of shifted SABR."""

from pathlib import Path

import numpy as np

from pricing import hagan_vols

BETA, RHO, NU, SHIFT = 0.5, 0.4, 0.5, 0.02
EXPIRY = np.datetime64("2026-01-02")
OFFSETS_BP = np.array([-200, -100, -50, 0, 50, 100, 200])

random = np.random.default_rng(1)
dates = np.busday_offset("2025-01-02", np.arange(126))
forward, alpha = 0.02, 0.04
lines = [
    f"# Synthetic history and not market data: expiry {EXPIRY}; normal vols; all in decimals",
    "date,forward," + ",".join(f"{n:+d}bp" if n else "ATM" for n in OFFSETS_BP),
]
for today in dates:
    vols = hagan_vols(
        forward + OFFSETS_BP / 1e4, forward=forward, expiry=(EXPIRY - today).astype(int) / 365,
        alpha=alpha, beta=BETA, rho=RHO, nu=NU, shift=SHIFT,
    )  # fmt: skip
    lines.append(",".join([str(today), *(f"{x:.6f}" for x in (forward, *vols))]))
    step = (np.busday_offset(today, 1) - today).astype(int) / 365
    shock, other = np.sqrt(step) * random.standard_normal(2)
    forward += alpha * (forward + SHIFT) ** BETA * shock
    alpha *= np.exp(NU * (RHO * shock + np.sqrt(1 - RHO**2) * other) - NU**2 * step / 2)
Path(__file__).with_name("synthetic_history.csv").write_text("\n".join(lines) + "\n")
