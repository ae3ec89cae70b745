"""The tails of Benaim, Dodgson and Kainth, as data."""

from dataclasses import dataclass

from pricing.core import checks
from pricing.core.checks import Range
from pricing.core.errors import InvalidInputError

RIGHT_INDEX = Range(0.0, 1000.0, open_low=True)
LEFT_INDEX = Range(1.0, 1000.0)


@dataclass(frozen=True, kw_only=True)
class Tails:
    """Beyond a cutoff, which is a strike as a decimal, prices go like a power of the strike.

    Calls fall like K^-right_index, and have a variance only for an index above 1. Puts fall to a
    barrier like K^left_index. Leave out `right_index` to have `calibrate` fit it to a CMS quote.
    """

    right_cutoff: float | None = None
    right_index: float | None = None
    left_cutoff: float | None = None
    left_index: float | None = None

    def __post_init__(self) -> None:
        where = ("model", "tails")
        for side, allowed in (("right", RIGHT_INDEX), ("left", LEFT_INDEX)):
            for name, own in ((f"{side}_cutoff", checks.RATE), (f"{side}_index", allowed)):
                if (value := getattr(self, name)) is not None:
                    object.__setattr__(self, name, own.check(value, *where, name))
        if (self.left_cutoff is None) != (self.left_index is None):
            raise InvalidInputError("Give left_cutoff and left_index together.", *where)
        if self.right_cutoff is None and (self.right_index or self.left_cutoff is None):
            message = "Give right_cutoff, the strike at which the right tail starts."
            raise InvalidInputError(message, *where, "right_cutoff")

    @property
    def is_open(self) -> bool:
        """Whether the right index is yet to be fitted."""
        return self.right_cutoff is not None and self.right_index is None
