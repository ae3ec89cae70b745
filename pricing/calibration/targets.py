"""What one search aims at: normal vols by rising strike, their weights, and any CMS vol."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricing.core import checks
from pricing.core.errors import InvalidInputError, Notice
from pricing.core.quotes import name_strikes
from pricing.kernels.jit import Floats
from pricing.risk.replication import Limits

Weights = Literal["uniform", "vega"] | ArrayLike

ATM_ROUNDING = 1e-4  # of a strike that is meant to be the forward


class CmsQuote(NamedTuple):
    vol: float
    limits: Limits


@dataclass(frozen=True, slots=True)
class Targets:
    forward: float
    expiry: float
    strikes: Floats  # ascending
    vols: Floats
    weights: Floats  # positive, and adding up to one
    by_vega: bool
    positions: NDArray[np.intp]  # in the caller's list
    all_strikes: Floats  # that list
    all_vols: Floats
    warnings: tuple[Notice, ...]
    cms: CmsQuote | None = None

    def wanted(self) -> tuple[Floats, Floats]:
        """The vols to fit and their weights. A CMS vol comes last, and weighs as a mean quote."""
        if self.cms is None:
            return self.vols, self.weights
        weights = np.append(self.weights, self.weights.mean())
        return np.append(self.vols, self.cms.vol), weights / weights.sum()

    def smile(self) -> tuple[list[float], list[float]]:
        """Each strike less the forward, and its vol."""
        return (self.strikes - self.forward).tolist(), self.vols.tolist()

    def bumped(self, index: int, move: float) -> "Targets":
        """With one of the wanted vols moved."""
        if self.cms is not None and index == self.vols.size:
            return replace(self, cms=self.cms._replace(vol=self.cms.vol + move))
        vols = self.vols + move * (np.arange(self.vols.size) == index)
        weights = (
            weights_of("vega", self.forward, self.expiry, self.strikes, vols)
            if self.by_vega
            else self.weights
        )
        return replace(self, vols=vols, weights=weights / weights.sum())

    def within(self, deviations: float) -> "Targets":
        """Without the quotes that lie farther from the money, and with a warning if any do."""
        near = np.abs(self.strikes - self.forward) <= deviations * self.vols * math.sqrt(
            self.expiry
        )
        if near.all() or not near.any():
            return self
        message = (
            f"At {name_strikes(self.strikes[~near].tolist())}: the quote is over {deviations:g} "
            "standard deviations out, too far for a grid to resolve, and is not fitted."
        )
        return replace(
            self, strikes=self.strikes[near], vols=self.vols[near], positions=self.positions[near],
            weights=self.weights[near] / self.weights[near].sum(),
            warnings=(*self.warnings, Notice("quote_skipped", message)),
        )  # fmt: skip

    def at_the_money(self) -> int:
        """The place of the quote at the forward, for `match_atm`."""
        nearest = int(np.argmin(np.abs(self.strikes - self.forward)))
        if abs(self.strikes[nearest] - self.forward) > ATM_ROUNDING:
            raise InvalidInputError(
                f"match_atm needs a quote, with a weight, at the forward ({self.forward:g}) or "
                "within 1 bp of it. Give atm_vol.",
                "match_atm",
            )
        return nearest


def weights_of(
    weights: Weights, forward: float, expiry: float, strikes: Floats, vols: Floats
) -> Floats:
    if not isinstance(weights, str):
        given = checks.one_per_strike(weights, "weights", strikes.size, checks.Range(0.0, 1e100))
        if (missing := np.isnan(given) & (vols > 0)).any():
            raise InvalidInputError(
                "A quote has no weight. Give 0 to leave it out.", "weights", int(missing.argmax())
            )
        return given
    if weights == "uniform":
        return np.ones(strikes.size)
    if weights == "vega":
        with np.errstate(all="ignore"):
            return np.exp(-0.5 * ((strikes - forward) / (vols * math.sqrt(expiry))) ** 2)
    raise InvalidInputError(
        f"weights is {weights!r}. Give 'uniform', 'vega' or a number for each strike.", "weights"
    )
