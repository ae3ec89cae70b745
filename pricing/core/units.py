"""Warnings of inputs that are valid, but whose sizes do not belong together.

No size is wrong by itself: the models also serve rates of 45%, and prices of 33,500.
"""

from pricing.core.errors import Notice
from pricing.kernels.vols.units import LARGEST_USUAL_RATE, LARGEST_USUAL_VOL

_REMEDY = "Rates, shifts and vols are all decimals: 2.5% is 0.025, and 57 bp is 0.0057."


def doubtful_forward(forward: float, normal_vol: float) -> list[Notice]:
    """A large forward that would hardly move."""
    is_still = normal_vol < 2 * LARGEST_USUAL_VOL and abs(forward) > 30 * normal_vol
    if not (abs(forward) > LARGEST_USUAL_RATE and is_still):
        return []
    return _doubt(f"The forward is {forward:g}, but moves by only {normal_vol:.3g} in a year.")


def doubtful_strike(strike: float, forward: float, normal_vol: float) -> list[Notice]:
    """A large strike that the rate could never come near."""
    if not (abs(strike) > 1 and abs(strike - forward) > max(100 * normal_vol, 10 * abs(forward))):
        return []
    return _doubt(f"A strike is {strike:g}, but the forward is {forward:g}.")


def doubtful_shift(name: str, shift: float | None, forward: float) -> list[Notice]:
    """A large shift under a small forward."""
    if shift is None or shift < max(2 * LARGEST_USUAL_RATE, 5 * abs(forward)):
        return []
    return _doubt(f"{name} is {shift:g}, but the forward is {forward:g}.")


def doubtful_normal_vol(normal_vol: float, largest_rate: float) -> list[Notice]:
    """A large quote, unless the rates are high enough for it and still under 100%."""
    if normal_vol <= LARGEST_USUAL_VOL or normal_vol / 0.6 < largest_rate <= 1:
        return []
    return _doubt(f"Normal vols reach {normal_vol:g}, and rates {largest_rate:g}.")


def _doubt(finding: str) -> list[Notice]:
    return [Notice("doubtful_units", f"{finding} Is one in percent or basis points? {_REMEDY}")]
