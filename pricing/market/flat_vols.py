"""Strips of options that are quoted by one normal vol each."""

import math

import numpy as np

from pricing.kernels.jit import Floats, Integers
from pricing.kernels.vols.bachelier import bachelier_time_values, bachelier_vols

_MOST_STEPS = 60


class FlatVols:
    """By option: its strip, its weight, its strike less its forward, and its years to expiry."""

    def __init__(
        self, count: int, strips: Integers, weights: Floats, moves: Floats, times: Floats
    ) -> None:
        live = times > 0
        self._count, self._strips, self._weights = count, strips[live], weights[live]
        self._moves, self._roots = moves[live], np.sqrt(times[live])

    def time_values(self, vols: Floats) -> Floats:
        std_devs = vols[self._strips] * self._roots
        return self._sums(bachelier_time_values(0.0, 1.0, self._moves, std_devs, False))

    def vegas(self, vols: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            distances = self._moves / (vols[self._strips] * self._roots)
            return self._sums(self._roots * np.exp(-0.5 * distances**2) / math.sqrt(2 * math.pi))

    def implied(self, time_values: Floats) -> Floats:
        """Newton's method on logarithms, from the least vol at which one option has it all.

        A strip with no option still alive, or with a negative value, has NaN.
        """
        vols = np.full(self._count, np.nan)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            logs = np.log(time_values[self._strips] / self._weights)
            alone = bachelier_vols(0.0, 1.0, self._moves, logs) / self._roots
            np.fmin.at(vols, self._strips, alone)
            is_open = vols > 0
            for _ in range(_MOST_STEPS):
                found = self.time_values(vols)
                steps = np.log(time_values / found) * found / (vols * self.vegas(vols))
                steps = np.where(is_open, np.nan_to_num(steps).clip(-1.0, 1.0), 0.0)
                vols *= np.exp(steps)
                # Each stops on its own, so that its last bits do not hang on the others.
                if not (is_open := np.abs(steps) > 1e-8).any():
                    break
        return vols

    def _sums(self, values: Floats) -> Floats:
        return np.bincount(self._strips, self._weights * values, self._count).astype(float)
