"""The nodes of a cube: as they are quoted, and as they are fitted."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from pricing.calibration.smile_quotes import SmileQuotes
from pricing.calibration.targets import ATM_ROUNDING
from pricing.core.errors import Notice, PricingError
from pricing.core.periods import Period, label, years
from pricing.core.table_report import TableReport
from pricing.kernels.jit import Floats
from pricing.market.curves import Curves
from pricing.models.base import Model
from pricing.risk.arbitrage import Violation

_ON_THE_WIRE = (
    "forward", "strikes", "offsets", "atm_vol", "normal_vols", "black_vols", "prices",
    "option_type", "annuity", "black_shift",
)  # fmt: skip


@dataclass(slots=True, kw_only=True)
class NodeQuotes(SmileQuotes):
    """One smile's quotes, as for `calibrate`, and the tenor of its swap, in years or as a label.

    Until `with_curves` has filled them in, a missing forward and an expiry that is a date are NaN.
    """

    tenor: Period
    expiry_label: str | None = None  # as the user wrote it, if as a label or a date

    def to_json(self) -> dict[str, Any]:
        """As a smile of a calibration job, with null for what is missing."""
        found: dict[str, Any] = {"expiry": self.expiry_label or self.expiry, "tenor": self.tenor}
        for name in _ON_THE_WIRE:
            if (value := getattr(self, name)) is not None:
                found[name] = value if name == "option_type" else _nulled(value)
        return found

    @property
    def is_only_at_the_money(self) -> bool:
        """Whether there is a single quote, at the forward. Bad quotes are left for the fit."""
        try:
            quoted = self.checked_strikes()[~np.isnan(np.asarray(self.given()[1], float))]
            moves = [*(quoted - self.forward).tolist(), *[0.0] * (self.atm_vol is not None)]
        except (IndexError, TypeError, ValueError):
            return False
        return len(moves) == 1 and bool(abs(moves[0]) <= ATM_ROUNDING)


@dataclass(frozen=True, slots=True, kw_only=True)
class Node:
    """A fitted smile. `expiry` is in years, rates are decimals, and errors are in basis points.

    Arrays follow `strikes`, which end with the forward if an `atm_vol` was given. `violations` are
    the arbitrage among the quoted strikes. `normal_vols` are the quotes. The other fields are those
    of `Calibration`.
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
    expiry_label: str | None = None
    arbitrage_floor_bp: float | None = None
    repaired_normal_vols: Floats | None = None
    rebased_by_bp: float | None = None
    # What it was fitted from, for the risk to its quotes.
    normal_vols: Floats | None = None
    weights: Floats | None = None  # if they were given as numbers
    initial: dict[str, float] | None = None
    borrows: bool | None = None

    @property
    def name(self) -> str:
        """Such as 6Mx10Y."""
        return f"{self.expiry_label or label(self.expiry)}x{label(self.tenor)}"

    @property
    def has_one_quote(self) -> bool:
        """Then its RMS says nothing of the model."""
        return self.errors_bp is not None and int(np.isfinite(self.errors_bp).sum()) == 1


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
    """A cube's quotes as decimals, smile by smile, and what was assumed or passed over in them.

    `tables` say how each table of a file was read.
    """

    smiles: list[NodeQuotes | FailedNode]
    warnings: list[Notice] = field(default_factory=list)
    curves: Curves | None = None
    tables: list[TableReport] = field(default_factory=list, compare=False)

    def to_json(self) -> list[dict[str, Any]]:
        """The `smiles` of a calibration job. The client takes these quotes themselves too."""
        return [smile.to_json() for smile in self.smiles if isinstance(smile, NodeQuotes)]

    def __repr__(self) -> str:
        remarks = (f"Warning: {warning.message}" for warning in self.warnings)
        return "\n".join(
            [f"The quotes of {len(self.smiles)} smile(s).", *map(str, self.tables), *remarks]
        )


def _nulled(values: Any) -> Any:
    numbers = np.asarray(values, float)
    return np.where(np.isnan(numbers), np.array(None), numbers).tolist()


def node_key(expiry: float, tenor: Period) -> tuple[float, Period]:
    """The same for two ways of writing one node."""
    return round(expiry, 6), years(tenor) or tenor
