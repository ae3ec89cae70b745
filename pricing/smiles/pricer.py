"""The interface of a pricing method, which the rest of the core works through."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing.core.errors import Notice
from pricing.core.numerics import Numerics
from pricing.core.payoffs import Signs, by_side
from pricing.core.quotes import Quotes
from pricing.kernels.jit import Floats, Mask
from pricing.kernels.vols import bachelier, black
from pricing.smiles.differences import strike_derivatives
from pricing.smiles.dynamics import Boundary, Dynamics, Setting
from pricing.smiles.traits import FORMULA, Traits


@dataclass(frozen=True, slots=True)
class PointMass:
    """A rate, as a decimal, and the probability of ending exactly there."""

    location: float
    mass: float


class Pricer(ABC):
    """A method at work on one forward at one expiry. `Smile` is its public face.

    A subclass sets `forward` and `expiry`, and gives `log_time_values`. All else has a default that
    it may improve on. Strikes come checked, as a flat array. A number that does not exist is NaN.
    """

    forward: float
    expiry: float
    traits: Traits = FORMULA
    numerics: Numerics | None = None  # as used, defaults included
    warnings: tuple[Notice, ...] = ()

    is_exact = False  # at these parameters
    is_martingale = True
    lowest_rate: float = -math.inf
    singular_rates: tuple[float, ...] = ()  # where the density is unbounded or ends
    kinks: tuple[float, ...] = ()  # where an approximation changes formula

    @abstractmethod
    def log_time_values(self, strikes: Floats) -> Floats:
        """Logarithms, so that a vol exists even where the time value underflows."""

    def estimated_seconds(self, strike_count: int) -> float:
        """About how long a quote takes, so that it can be scheduled or refused beforehand."""
        return 5e-6 * strike_count

    def time_values(self, strikes: Floats) -> Floats:
        """Undiscounted call prices less their intrinsic values."""
        return np.exp(self.log_time_values(strikes))

    def put_time_values(self, strikes: Floats) -> Floats:
        """The same as the calls', for a martingale."""
        return self.time_values(strikes)

    def leg_time_values(self, strikes: Floats, signs: Signs) -> Floats:
        """Those of one leg of the options that have these signs."""
        if self.is_martingale:
            return self.time_values(strikes)
        return by_side(
            lambda sign: self.time_values(strikes) if sign > 0 else self.put_time_values(strikes),
            signs,
        )

    def leg_values_and_vols(self, strikes: Floats, signs: Signs) -> tuple[Floats, Floats, Floats]:
        """`values_and_vols`, for any mix of options."""
        if isinstance(signs, float):
            return self.values_and_vols(strikes, signs)
        if self.is_martingale:
            return self.values_and_vols(strikes, 1.0)
        values = self.leg_time_values(strikes, signs)
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(values)
        return values, logs, self.vols_from_logs(strikes, logs)

    def out_of_the_money_values(self, strikes: Floats) -> Floats:
        """Puts below the forward, and calls from it on."""
        calls = self.time_values(strikes)
        if self.is_martingale:
            return calls
        return np.where(strikes < self.forward, self.put_time_values(strikes), calls)

    def variance(self) -> float | None:
        """That of the rate at expiry, if it has a closed form."""
        return None

    def normal_vols(self, strikes: Floats) -> Floats:
        """Those of the calls."""
        return self.vols_from_logs(strikes, self.log_time_values(strikes))

    def vols_from_logs(self, strikes: Floats, logs: Floats) -> Floats:
        """The normal vols of these log time values."""
        vols = bachelier.bachelier_vols(self.forward, self.expiry, strikes, logs)
        if self.traits.kind != "formula":  # Only past a barrier is such a zero real.
            vols[(vols == 0) & (strikes > self.lowest_rate)] = np.nan
        return vols

    def black_vols(self, strikes: Floats, logs: Floats | None, shift: float) -> Floats:
        """`logs` are the log time values, if the caller has them already."""
        logs = self.log_time_values(strikes) if logs is None else logs
        return black.black_vols(self.forward, self.expiry, shift, strikes, logs)

    def values_and_vols(self, strikes: Floats, sign: float) -> tuple[Floats, Floats, Floats]:
        """Time values, their logarithms and normal vols at once. `sign` is -1 for puts."""
        logs = self.log_time_values(strikes)
        return np.exp(logs), logs, self.vols_from_logs(strikes, logs)

    def for_densities(self) -> "Pricer":
        """A method that is only as fine as vols need gives a finer self here."""
        return self

    def slopes_and_densities(self, strikes: Floats) -> tuple[Floats, Floats]:
        """The time value's first derivative, from the right, and the price's second."""
        with np.errstate(all="ignore"):
            std_devs = self.normal_vols(strikes) * math.sqrt(self.expiry)
        return strike_derivatives(
            self.time_values, self.forward, strikes, std_devs, self.singular_rates, self.kinks
        )

    def point_masses(self) -> list[PointMass]:
        """The rates that have a probability of their own."""
        return []

    def standard_errors(self, strikes: Floats, sign: float) -> Floats:
        """Of the time values, for a method that samples."""
        return np.zeros(strikes.size)

    def solved_warnings(self) -> list[Notice]:
        """Those that are known only once the work is done."""
        return []

    def qualify(self, quotes: Quotes, strikes: Floats) -> None:  # noqa: B027
        """Add to `quotes` what the method knows of its own error."""

    def doubts(self, strikes: Floats) -> list[Notice]:
        """Where an approximation knows itself to be off."""
        return []

    def place_singularity(self, dynamics: Dynamics) -> None:
        """Set the lowest rate and the singular ones from the diffusion's boundary."""
        self.is_martingale = dynamics.boundary != "reflecting"
        if dynamics.boundary != "free":
            self.lowest_rate = 0.0 - dynamics.shift
        if dynamics.boundary != "free" or dynamics.beta > 0:
            self.singular_rates = (0.0 - dynamics.shift,)

    def why_no_price(self, strike: float) -> Notice:
        """The reason for a missing price or vol, with the remedy."""
        return Notice(
            "precision_lost",
            "The price is too far from the money to compute to six digits in double precision.",
        )

    def why_no_density(self, strike: float) -> Notice:
        """The reason for a missing density."""
        if strike in self.singular_rates:
            return Notice("singular_density", "The density has no finite value at this rate.")
        if self.traits.kind == "paths" or math.isnan(self.log_time_values(np.array([strike]))[0]):
            return self.why_no_price(strike)
        return Notice(
            "precision_lost",
            "The strike is too near a singular rate or the end of the method's range, or too far "
            "from the money, for the density to be computed reliably.",
        )


class Together(NamedTuple):
    """By case and strike."""

    log_time_values: Floats
    normal_vols: Floats | None = None  # if the method has those first
    left: Mask | None = None  # the cases that only a pricer of their own can do


class Method(NamedTuple):
    """A line in a model's table: how to price one diffusion, and what to expect of that."""

    name: str
    pricer: Callable[[Dynamics, Setting], Pricer]
    traits: Traits = FORMULA
    # If it may allow arbitrage: the nearest method that does not, on which an exact fit can stand.
    sound_version: "Method | None" = None
    # If it can price many cases in one call: from their boundary, their rows and a row of strikes
    # for each.
    together: Callable[[Boundary, Floats, Floats], Together] | None = None


def method_table(*methods: Method) -> dict[str, Method]:
    """By name. The first is the default."""
    return {method.name: method for method in methods}
