"""Options that expire today."""

import numpy as np

from pricing.core.errors import Notice
from pricing.kernels.jit import Floats
from pricing.smiles.pricer import PointMass, Pricer


class ExpiredPricer(Pricer):
    is_exact = True

    def __init__(self, forward: float) -> None:
        self.forward, self.expiry = forward, 0.0

    def log_time_values(self, strikes: Floats) -> Floats:
        return np.full(strikes.size, -np.inf)

    def vols_from_logs(self, strikes: Floats, logs: Floats) -> Floats:
        return np.full(strikes.size, np.nan)

    def black_vols(self, strikes: Floats, logs: Floats | None, shift: float) -> Floats:
        return np.full(strikes.size, np.nan)

    def slopes_and_densities(self, strikes: Floats) -> tuple[Floats, Floats]:
        return np.zeros(strikes.size), np.zeros(strikes.size)

    def point_masses(self) -> list[PointMass]:
        return [PointMass(self.forward, 1.0)]

    def why_no_price(self, strike: float) -> Notice:
        return Notice("no_vol", "The option expires today, and is worth its intrinsic value.")
