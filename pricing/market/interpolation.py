"""A swaption cube: fitted smiles at nodes of expiry and tenor, and the vols between them."""

import bisect
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import checks
from pricing.core.errors import InvalidInputError
from pricing.kernels.jit import Floats
from pricing.smiles.smile import Smile

_YEARS = {"D": 1 / 365, "W": 7 / 365, "M": 1 / 12, "Y": 1.0}
_PERIOD = re.compile(
    r"(\d{1,5}(?:\.\d{1,12})?) ?(DAYS?|D|WEEKS?|WKS?|W|MONTHS?|MOS?|M|YEARS?|YRS?|Y) ?"
)


def years(period: float | str) -> float | None:
    """A number of years, or a label such as 6M, 10Y or 1Y6M. None if it is neither."""
    if not isinstance(period, str):
        return period if 0 < period <= 1000 else None
    label = period.strip().upper()
    if re.fullmatch(r"(\d{1,4}\.?\d{0,20}|\.\d{1,20})(E[+-]\d{1,2})?", label):
        return years(float(label))
    if len(label) > 40 or _PERIOD.sub("", label):
        return None
    # Months are divided, so that 18M and 1.5 are one number.
    parts = [(float(count), unit[0]) for count, unit in _PERIOD.findall(label)]
    return years(sum(n / 12 if unit == "M" else n * _YEARS[unit] for n, unit in parts))


@dataclass(frozen=True, slots=True)
class CalendarSpread:
    """The later of two options, equally far from their forwards, is the cheaper."""

    tenor: float
    earlier: float
    later: float
    size: float  # the largest gap in time value


class Cube:
    """Interpolates vols, since the parameters of two unlike fits have no meaningful average.

    At each distance from the forward the normal vol is linear in the tenor along each expiry, then
    linear in the root of the expiry. Beyond the outermost nodes it is flat. Nodes need
    not form a full grid.
    """

    def __init__(self, nodes: Iterable[tuple[float, Smile]]) -> None:
        """`nodes` are pairs of a tenor, in years, and the smile of its swap rate."""
        self._rows: dict[float, dict[float, Smile]] = defaultdict(dict)
        for tenor, smile in sorted(nodes, key=lambda node: (node[1].expiry, node[0])):
            if self._rows[smile.expiry].setdefault(tenor, smile) is not smile:
                message = (
                    f"Two smiles have expiry {smile.expiry:g} and tenor {tenor:g}. Remove one."
                )
                raise InvalidInputError(message, "cube")
        if not self._rows:
            raise InvalidInputError("The cube has no fitted smile with a tenor.", "cube")

    def neighbours(self, expiry: float, tenor: float) -> list[tuple[float, Smile]]:
        """The smiles, four at most, that make up a point, with their weights."""
        return [
            (across * along, self._rows[row][column])
            for across, row in _bracket(list(self._rows), expiry, math.sqrt)
            for along, column in _bracket(list(self._rows[row]), tenor, float)
        ]

    def covers(self, expiry: float, tenor: float) -> bool:
        expiries = list(self._rows)
        rows = (list(self._rows[row]) for _, row in _bracket(expiries, expiry, math.sqrt))
        return expiries[0] <= expiry <= expiries[-1] and all(r[0] <= tenor <= r[-1] for r in rows)

    def forward(self, expiry: float, tenor: float) -> float:
        return sum(weight * smile.forward for weight, smile in self.neighbours(expiry, tenor))

    def normal_vols(
        self, expiry: float, tenor: float, strikes: ArrayLike, *, forward: float | None = None
    ) -> Floats:
        """The smile moves with `forward`, which is interpolated from the nodes if not given."""
        checked = checks.as_strikes(strikes)
        forward = self.forward(expiry, tenor) if forward is None else forward
        vols, known = np.zeros(checked.size), np.zeros(checked.size, dtype=bool)
        for weight, smile in self.neighbours(expiry, tenor):
            moved = checked + (smile.forward - forward)
            found = smile._normal_vols(moved)
            known |= ~np.isnan(found)
            # A vol falls to zero towards a barrier, so that is its continuous value beyond.
            floored = np.isnan(found) & (moved < smile.forward) & (smile._lowest_rate > -math.inf)
            vols += weight * np.where(floored, 0.0, found)
        return np.where(known, vols, np.nan)

    def calendar_spreads(self) -> list[CalendarSpread]:
        """Between neighbouring expiries of each tenor, within two standard deviations."""
        columns = defaultdict(list)
        for row in self._rows.values():
            for tenor, smile in row.items():
                columns[tenor].append(smile)
        found = []
        for tenor, smiles in columns.items():
            for earlier, later in pairwise(smiles):
                std_dev = earlier._normal_vols(np.array([earlier.forward]))[0] * earlier.expiry**0.5
                moves = np.nan_to_num(std_dev) * np.linspace(-2, 2, 9)
                gaps = earlier._time_values(earlier.forward + moves) - later._time_values(
                    later.forward + moves
                )
                if (size := float(np.nan_to_num(gaps).max())) > 1e-12:
                    found.append(CalendarSpread(tenor, earlier.expiry, later.expiry, size))
        return found


def _bracket(
    nodes: list[float], at: float, scale: Callable[[float], float]
) -> list[tuple[float, float]]:
    index = bisect.bisect_left(nodes, at)
    if index in (0, len(nodes)) or nodes[index] == at:
        return [(1.0, nodes[min(index, len(nodes) - 1)])]
    low, high = nodes[index - 1], nodes[index]
    share = (scale(at) - scale(low)) / (scale(high) - scale(low) or 1.0)
    return [(1 - share, low), (share, high)]
