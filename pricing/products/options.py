"""Plain options on many points of a cube, which swaptions and caplets are made of."""

import numpy as np
from numpy.typing import NDArray

from pricing.core.payoffs import intrinsic_values, legs
from pricing.kernels.jit import Floats
from pricing.kernels.vols.bachelier import bachelier_time_values, bachelier_vols
from pricing.kernels.vols.units import LARGEST_USUAL_RATE


class Options:
    """For a unit of notional and annuity. One whose expiry is 0 has only its intrinsic value.

    `set_logs` takes the log time values of those in `live`.
    """

    def __init__(self, signs: Floats, forwards: Floats, strikes: Floats, expiries: Floats) -> None:
        self._signs, self._expiries, self.moves = signs, expiries, strikes - forwards
        self.live = np.flatnonzero((expiries > 0) & ~np.isnan(self.moves))
        self.intrinsic = intrinsic_values(signs, forwards, strikes)
        self.time_values, self.normal_vols = 0 * self.moves, np.full(signs.size, np.nan)

    def set_logs(self, logs: Floats) -> None:
        live = self.live
        self.time_values[live] = np.exp(logs)
        std_devs = bachelier_vols(0.0, 1.0, self.moves[live], logs)
        self.normal_vols[live] = std_devs / np.sqrt(self._expiries[live])

    def values(self, vol_move: float = 0.0, shares: Floats | None = None) -> Floats:
        """Each option's vol takes its share of the move, which is by default the whole."""
        values = self.time_values
        if vol_move:
            live, values = self.live, values.copy()
            moves = vol_move if shares is None else vol_move * shares[live]
            std_devs = (self.normal_vols[live] + moves) * np.sqrt(self._expiries[live])
            moved = bachelier_time_values(0.0, 1.0, self.moves[live], std_devs, False)
            # Past a barrier there is no vol to move.
            values[live] = np.where(values[live] == 0, 0.0, np.where(std_devs >= 0, moved, np.nan))
        return np.asarray(legs(self._signs) * values + self.intrinsic)

    def deltas(self, live_slopes: Floats) -> Floats:
        """With the smile moving along, from the time values' slopes in the strike."""
        slopes = np.zeros(self.moves.size)
        slopes[self.live] = live_slopes
        # At expiry and at the money, delta is halfway up its step.
        sides = np.where((self.moves == 0) & (self._expiries > 0), 1.0, np.sign(self.moves))
        return np.asarray(legs(self._signs) * (0.5 * (self._signs - sides) - slopes))


def looks_like_percent(strikes: Floats, forwards: Floats) -> NDArray[np.bool_]:
    is_far = np.abs(strikes - forwards) > 10 * np.abs(forwards)
    return np.asarray((np.abs(strikes) > LARGEST_USUAL_RATE) & is_far)
