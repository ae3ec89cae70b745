"""Effective parameters beside a simulation of the rate whose vol fades."""

import numpy as np

from benchmarks.report import header, row
from pricing import FreeSabr, MixtureSabr, NormalSabr, ShiftedSabr, looking_back
from tests.fading import simulated_vols

FORWARD = 0.03
PERIODS = ((-0.1, 0.15), (1.0, 1.25), (1.0, 2.0))
MODELS = {
    "`normal`": NormalSabr(alpha=0.01, rho=-0.3, nu=0.5),
    "`free`, β = 0.25": FreeSabr(alpha=0.024, beta=0.25, rho=-0.3, nu=0.5),
    "`shifted` `pde`, β = 0.5": ShiftedSabr(
        alpha=0.045, beta=0.5, rho=-0.3, nu=0.5, shift=0.02, method="pde"
    ),
    "`mixture`": MixtureSabr(
        alpha1=0.025, beta1=0.25, nu1=0.3, alpha2=0.01, rho2=0.4, nu2=0.6, p=0.4
    ),
}


def main() -> None:
    header("Model", *(f"{start:g} to {end:g} years" for start, end in PERIODS))
    for name, model in MODELS.items():
        cells = []
        for start, end in PERIODS:
            smile = looking_back(model, start=start, end=end).smile(forward=FORWARD, expiry=end)
            strikes = FORWARD + smile.normal_vols([FORWARD]) * np.sqrt(end) * np.arange(-2, 3)
            vols, errors = simulated_vols(model, FORWARD, start, end, strikes, 500_000, steps=50)
            gaps = np.abs(smile.normal_vols(strikes) - vols)
            cells.append(f"{1e4 * gaps.max():.2f} ± {1e4 * errors[gaps.argmax()]:.2f}")
        row(name, *cells)
