"""The nodes of a cube: as they are quoted, and as they are fitted."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from pricing.calibration.batch import SmileQuotes
from pricing.core.errors import Notice, PricingError
from pricing.core.quotes import BASIS_POINT
from pricing.kernels.jit import Floats
from pricing.market.periods import Period, years
from pricing.models.base import Model
from pricing.risk.arbitrage import Violation

ROUNDING = BASIS_POINT  # of a strike that is meant to be the forward


@dataclass(slots=True, kw_only=True)
class NodeQuotes(SmileQuotes):
    """One smile's quotes, as for `calibrate`, and the tenor of its swap, in years or as a label."""

    tenor: Period

    @property
    def is_only_at_the_money(self) -> bool:
        """Whether there is a single quote, at the forward. Bad quotes are left for the fit."""
        try:
            strikes, quotes = (np.asarray(v, float) for v in (self.strikes, self.given()[1]))
            quoted = strikes[~np.isnan(quotes)]
            return quoted.size == 1 and abs(float(quoted[0]) - self.forward) <= ROUNDING
        except (IndexError, TypeError, ValueError):
            return False


@dataclass(frozen=True, slots=True, kw_only=True)
class Node:
    """A fitted smile. `expiry` is in years, rates are decimals, and errors are in basis points.

    `errors_bp` follow `strikes`, and `violations` are the arbitrage among those strikes.
    """

    expiry: float
    tenor: Period
    forward: float
    model: Model
    rms_bp: float | None = None
    converged: bool | None = None
    strikes: Floats | None = None
    errors_bp: Floats | None = None
    violations: list[Violation] | None = None
    warnings: list[Notice] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Fault:
    """Why something was refused. `field` is the path to the input at fault."""

    code: str
    message: str
    field: tuple[str | int, ...]


@dataclass(frozen=True, slots=True)
class FailedNode:
    """A smile that could not be fitted, under the expiry and the tenor that it was given."""

    expiry: Period | None
    tenor: Period | None
    faults: list[Fault]

    @classmethod
    def of(cls, expiry: Period | None, tenor: Period | None, index: int, why: PricingError) -> Self:
        """The smile at `index` of its cube, refused for this reason."""
        return cls(expiry, tenor, [Fault(why.code, str(why), ("smiles", index, *why.field))])


@dataclass(frozen=True, slots=True)
class CubeQuotes:
    """A cube's quotes as decimals, smile by smile, and what was assumed or passed over in them."""

    smiles: list[NodeQuotes | FailedNode]
    warnings: list[Notice] = field(default_factory=list)


def node_key(expiry: float, tenor: Period) -> tuple[float, Period]:
    """The same for two ways of writing one node."""
    return round(expiry, 6), years(tenor) or tenor
