"""The sizes beyond which a number is more likely to be in percent or basis points."""

from pricing.kernels.jit import either_way

LARGEST_USUAL_RATE = 0.25
LARGEST_USUAL_VOL = 0.1


@either_way
def largest_plausible_vol(largest_rate: float) -> float:
    """A normal vol of 500 bp, or three times every rate in sight."""
    return max(0.05, 3.0 * largest_rate)
