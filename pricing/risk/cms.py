"""The variance by static replication, and CMS coupons under a linear terminal swap rate model."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import checks
from pricing.core.checks import Range
from pricing.core.errors import InvalidInputError, Notice
from pricing.core.periods import as_years
from pricing.core.quotes import name_strikes
from pricing.kernels.jit import Floats
from pricing.risk.replication import NO_LIMITS, Limits, Replication, replicate
from pricing.smiles.pricer import Pricer
from pricing.smiles.several import check_one_smile
from pricing.smiles.smile import Smile

FAR_TAIL = 10.0  # at-the-money standard deviations
BODY = 2.5  # likewise. A Gaussian has 0.1% of its variance beyond.
LARGE_TAIL_SHARE = 0.05
NOTHING_AT_THE_MONEY = "The time value at the money is missing, or lost in rounding."
_SWAP_RANGES = {
    "annuity": checks.ANNUITY,
    "payment_discount": checks.ANNUITY,
    "tenor": Range(0.0, 100.0, open_low=True),
    "payments_per_year": Range(1, 12),
    "payment_delay": Range(0.0, 100.0),
    "mean_reversion": Range(-1.0, 5.0),
}


@dataclass(frozen=True, kw_only=True)
class SwapTerms:
    """The swap whose rate is paid, and when. Its annuity and the discount factor are today's.

    Times and the annuity are in years, and `mean_reversion` is a speed for a year.
    """

    annuity: float
    payment_discount: float
    tenor: float  # years
    payments_per_year: int = 1  # on the fixed leg
    payment_delay: float = 0.0  # years from the fixing to the coupon's payment
    mean_reversion: float = 0.0

    def __post_init__(self) -> None:
        for name in ("tenor", "payment_delay"):  # They may be labels.
            object.__setattr__(self, name, as_years(getattr(self, name), "swap", name))
        for name, allowed in _SWAP_RANGES.items():
            allowed.check(getattr(self, name), "swap", name)
        periods = self.tenor * self.payments_per_year
        if abs(periods - round(periods)) > 1e-6 or periods < 0.5:
            message = f"A tenor of {self.tenor:g} years is not a whole number of fixed periods."
            raise InvalidInputError(f"{message} Check payments_per_year.", "swap", "tenor")

    def relative_slope(self, forward: float) -> float:
        """a / (a F + b), where a S + b is the payment's discount factor over the annuity.

        Rates move as in a one-factor Gaussian model, from a curve that is flat at the swap rate.
        """
        if not -0.5 < forward < 10:
            raise InvalidInputError(
                f"No swap has a rate of {forward}. Rates are decimals.", "forward"
            )
        numbers = [forward, self.tenor, self.payment_delay, self.mean_reversion]
        rate, tenor, delay, speed = np.array(numbers, float)[:, None]
        return float(relative_slopes(rate, tenor, self.payments_per_year, delay, speed)[0])


def relative_slopes(
    forwards: Floats, tenors: Floats, frequency: int, delays: Floats, speeds: Floats
) -> Floats:
    """`SwapTerms.relative_slope`, for many swaps."""
    slopes = np.empty(forwards.size)
    for tenor in np.unique(tenors).tolist():
        own, counts = tenors == tenor, np.arange(1.0, round(tenor * frequency) + 1)
        rates, discounts = forwards[own], (1 + forwards[own, None] / frequency) ** -counts
        durations = _durations(counts / frequency, speeds[own, None])
        annuities = discounts.sum(axis=1) / frequency
        means = (discounts * durations).sum(axis=1) / discounts.sum(axis=1)
        rate_moves = discounts[:, -1] * durations[:, -1] / annuities + rates * means
        slopes[own] = (means - _durations(delays[own], speeds[own])) / rate_moves
    return slopes


def _durations(years: Floats, speeds: Floats) -> Floats:
    is_still = np.abs(speeds) < 1e-12
    return np.where(is_still, years, -np.expm1(-speeds * years) / np.where(is_still, 1.0, speeds))


@dataclass(frozen=True, slots=True)
class Cms:
    """Rates and the normal vol `cms_vol` are decimals, and `variance` is a rate squared.

    Where the integral diverges, its results are NaN and a warning says so.
    """

    variance: float
    cms_vol: float  # sqrt(variance / expiry)
    tail_share: float  # of the variance, from beyond ten at-the-money standard deviations
    warnings: list[Notice]
    cms_rate: float | None = None
    convexity_adjustment: float | None = None
    caplets: Floats | None = None  # discounted, for a unit of accrual
    floorlets: Floats | None = None


def check_limits(limits: Limits | None, forward: float, name: str) -> Limits:
    if limits is None:
        return NO_LIMITS
    if len(ends := checks.as_floats(limits, name)) != 2 or not ends[0] < forward < ends[1]:
        message = (
            f"{name} must be [low, high] around the forward, {forward:g}, but are {ends.tolist()}."
        )
        raise InvalidInputError(message, name)
    return float(ends[0]), float(ends[1])


def at_the_money_std_dev(pricer: Pricer) -> float:
    return math.sqrt(2 * math.pi) * float(pricer.time_values(np.array([pricer.forward]))[0])


def is_resolvable(pricer: Pricer, std_dev: float) -> bool:
    return max(1e-100, 1e-10 * abs(pricer.forward)) < std_dev < 1e100


def variance_of(pricer: Pricer, limits: Limits, replication: Replication) -> float:
    """Mixing SABR models, (19), or its closed form."""
    if limits == NO_LIMITS and (exact := pricer.variance()) is not None:
        return exact
    return float(replication.pieces.sum()) if replication.converged else math.nan


def cms(
    smile: Smile, *, limits: Limits | None = None, swap: SwapTerms | None = None,
    strikes: ArrayLike | None = None,
) -> Cms:  # fmt: skip
    """The variance within `limits`; with `swap` the CMS rate; and with `strikes` options on it.

    Limits and strikes are rates, as decimals.
    """
    check_one_smile(smile)
    checks.check_type(swap, SwapTerms | None, "swap", "SwapTerms")
    forward, bounds = smile.forward, check_limits(limits, smile.forward, "limits")
    checked = checks.as_strikes([] if strikes is None else strikes)
    if checked.size and swap is None:
        raise InvalidInputError("Caplets and floorlets need the swap's terms. Give swap.", "swap")
    if (outside := (checked < bounds[0]) | (checked > bounds[1])).any():
        message = f"The strike {checked[outside][0]:g} is outside the limits. Widen them."
        raise InvalidInputError(message, "strikes", int(outside.argmax()))
    if smile.expiry == 0:
        return _fixed_today(smile, swap, checked)
    pricer = smile.pricer
    std_dev = at_the_money_std_dev(pricer)
    if not is_resolvable(pricer, std_dev):
        warnings = [
            *smile.quote(forward).warnings,
            Notice("cms_undefined", NOTHING_AT_THE_MONEY),
        ]
        return Cms(math.nan, math.nan, math.nan, warnings)

    far = forward + FAR_TAIL * std_dev * np.array([-1.0, 1.0])
    found = replicate(pricer, 0.5 * std_dev, bounds, np.concatenate([far, checked]))
    variance = variance_of(pricer, bounds, found)
    core = found.pieces[(found.edges[:-1] >= far[0]) & (found.edges[1:] <= far[1])].sum()
    tail_share = max(1 - float(core) / variance, 0.0) if variance > 0 else math.nan
    warnings = [
        *smile.quote(forward).warnings,
        *_doubts(pricer, found, variance, tail_share, limits),
    ]
    summary = (variance, math.sqrt(variance / smile.expiry), tail_share, warnings)
    if swap is None:
        return Cms(*summary)

    slope = swap.relative_slope(forward)
    adjustment = slope * variance
    if not checked.size:
        return Cms(*summary, forward + adjustment, adjustment)
    # The option that is out of the money is replicated, and parity gives the other.
    at = np.searchsorted(found.edges, checked).clip(max=found.pieces.size)
    below = np.append(0.0, np.cumsum(found.pieces))[at]
    above = np.append(np.cumsum(found.pieces[::-1])[::-1], 0.0)[at] + 0 * variance
    values = np.where(checked <= pricer.lowest_rate, 0.0, pricer.out_of_the_money_values(checked))
    is_call = checked >= forward
    options = (1 + slope * (checked - forward)) * values + slope * np.where(is_call, above, -below)
    swaplets = forward + adjustment - checked
    caplets, floorlets = (
        np.where(is_call, options, options + swaplets),
        np.where(is_call, options - swaplets, options),
    )
    if (negative := np.minimum(caplets, floorlets) < 0).any():
        message = (
            f"At {name_strikes(checked[negative].tolist())}: a price is negative, as the linear "
            "mapping is negative at rates that carry weight. Narrow the limits."
        )
        warnings.append(Notice("negative_price", message))
    return Cms(
        *summary,
        forward + adjustment,
        adjustment,
        swap.payment_discount * caplets,
        swap.payment_discount * floorlets,
    )


def _fixed_today(smile: Smile, swap: SwapTerms | None, strikes: Floats) -> Cms:
    summary = (0.0, math.nan, 0.0, smile.quote(smile.forward).warnings)
    if swap is None:
        return Cms(*summary)
    if not strikes.size:
        return Cms(*summary, smile.forward, 0.0)
    swaplets = swap.payment_discount * (smile.forward - strikes)
    return Cms(*summary, smile.forward, 0.0, swaplets.clip(min=0), (-swaplets).clip(min=0))


def _doubts(
    pricer: Pricer, found: Replication, variance: float, tail_share: float, limits: Limits | None
) -> list[Notice]:
    doubts = []
    forward, std_dev = pricer.forward, at_the_money_std_dev(pricer)
    advice = _advised_limits(forward, std_dev)
    remedy = f"Give limits, such as {advice}." if limits is None else "Try other limits."
    for limit in limits or ():
        if (distance := abs(limit - forward) / std_dev) < BODY and limit > pricer.lowest_rate:
            message = (
                f"The limit {limit:g} is only {distance:.2g} standard deviations from the forward, "
                f"so it cuts off rates that matter. Widen the limits, such as to {advice}."
            )
            doubts.append(Notice("cms_limits_too_narrow", message))
    if math.isnan(variance):
        message = (
            f"The integral diverges, or has not converged where the method's prices end. {remedy}"
        )
        doubts.append(Notice("cms_diverges", message))
    elif tail_share > LARGE_TAIL_SHARE:
        message = (
            f"{tail_share:.0%} of the variance comes from beyond {FAR_TAIL:g} standard "
            f"deviations, where no quote holds the model. {remedy}"
        )
        if pricer.traits.kind != "formula":
            message += " A grid or a sample also misses some of such tails."
        doubts.append(Notice("cms_depends_on_tails", message))
    if found.gaps.size:
        message = f"At {name_strikes(found.gaps.tolist())}: there is no price, and zero is counted."
        doubts.append(Notice("cms_gaps", message))
    return doubts


def _advised_limits(forward: float, std_dev: float) -> str:
    """Where the far tail starts, to a digit or two of that distance."""
    reach = FAR_TAIL * std_dev
    digits = 1 - math.floor(math.log10(reach))
    return f"[{round(forward - reach, digits):.12g}, {round(forward + reach, digits):.12g}]"
