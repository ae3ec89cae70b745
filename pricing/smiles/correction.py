"""The correction of an exact fit, as data."""

from dataclasses import dataclass
from itertools import pairwise

from pricing.core import checks
from pricing.core.errors import InvalidInputError

MAX_KNOTS = 1600
SLOPE = checks.Range(1e-6, 1e6)


@dataclass(frozen=True, slots=True)
class Correction:
    """A smooth, rising map of a model's rate at expiry, moved so that the mean stays the forward.

    Its slope is `slopes` at `offsets`, which are distances from the forward as decimals. The slope
    is linear between them, and flat beyond. Slopes of 1 change nothing.
    """

    offsets: tuple[float, ...]
    slopes: tuple[float, ...]

    def __post_init__(self) -> None:
        where = ("model", "correction")
        for name, allowed in (("offsets", checks.RATE), ("slopes", SLOPE)):
            values = checks.as_floats(getattr(self, name), name).tolist()
            checked = (allowed.check(value, *where, name, i) for i, value in enumerate(values))
            object.__setattr__(self, name, tuple(checked))
        if not 2 <= len(self.offsets) == len(self.slopes) <= MAX_KNOTS:
            message = f"A correction has from 2 to {MAX_KNOTS} offsets, and a slope for each."
            raise InvalidInputError(message, *where)
        if any(high - low < 1e-12 for low, high in pairwise(self.offsets)):
            raise InvalidInputError("The offsets of a correction must rise.", *where, "offsets")
