"""One smile's quotes, in whatever convention they came."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from pricing.calibration.targets import Weights, weights_of
from pricing.core import checks
from pricing.core.errors import InvalidInputError, WorkLimitError
from pricing.core.payoffs import OptionType
from pricing.core.periods import as_years
from pricing.core.quotes import Quotes, convert_without_doubts, the_one_kind
from pricing.kernels.jit import Floats
from pricing.kernels.vols.units import largest_plausible_vol
from pricing.models.base import Model
from pricing.risk.replication import Limits

MAX_QUOTES = 500


@dataclass(slots=True, kw_only=True)
class SmileQuotes:
    """The arguments of `calibrate` that belong to one smile, not yet checked."""

    forward: float
    expiry: float
    strikes: ArrayLike | None = None
    offsets: ArrayLike | None = None
    normal_vols: ArrayLike | None = None
    black_vols: ArrayLike | None = None
    prices: ArrayLike | None = None
    atm_vol: float | None = None
    option_type: OptionType = "call"
    annuity: float = 1.0
    black_shift: float | None = None
    weights: Weights = "uniform"
    initial: Any = None  # a fit, a model, or some parameters
    cms_vol: float | None = None
    cms_limits: Limits | None = None

    def given(self) -> tuple[str, ArrayLike]:
        """The kind of the quotes at the strikes, and their values."""
        if self._has_only_atm_vol():
            return "normal_vols", []
        return the_one_kind(
            prices=self.prices, normal_vols=self.normal_vols, black_vols=self.black_vols
        )

    def earlier(self) -> Model | Mapping[str, float] | None:
        """`initial`, which may be a fit of the library or of the client."""
        initial = getattr(self.initial, "model", self.initial)
        if hasattr(initial, "model_dump") or (isinstance(initial, Mapping) and "type" in initial):
            return Model.from_json(initial)
        expected = "a fit, a model or a mapping of parameters"
        checks.check_type(initial, Model | Mapping | None, "initial", expected)
        return cast(Model | Mapping[str, float] | None, initial)

    def initial_values(self) -> dict[str, float] | None:
        """The parameters of `initial`, once a fit has checked it."""
        initial = self.earlier()
        initial = initial.parameters if isinstance(initial, Model) else initial
        return dict(initial) if initial else None

    def checked_strikes(self) -> Floats:
        if self._has_only_atm_vol():
            return np.zeros(0)
        name, given = the_one_kind(strikes=self.strikes, offsets=self.offsets)
        values = checks.as_strikes(given, name)
        if values.size > MAX_QUOTES:
            raise WorkLimitError(f"A fit takes {MAX_QUOTES} quotes, not {values.size}.", name)
        return values if name == "strikes" else checks.RATE.check(self.forward, "forward") + values

    def as_normal_vols(self) -> tuple[Floats, Floats, Floats]:
        """Strikes, vols and weights, checked. Any `atm_vol` comes last, with the mean weight."""
        self.expiry = as_years(self.expiry, "expiry")
        (name, given), strikes = self.given(), self.checked_strikes()
        quotes = self._converted(strikes, given)
        vols = quotes.normal_vols
        weights = weights_of(self.weights, self.forward, self.expiry, strikes, vols)
        if quotes.warnings and not isinstance(self.weights, str):
            # A quote without weight may be as bad as it likes.
            quotes = self._converted(strikes, np.where(weights == 0, np.nan, getattr(quotes, name)))
        if quotes.warnings:
            raise InvalidInputError(quotes.warnings[0].message, name)
        if isinstance(self.weights, str):  # A vol of 0 has no vega, but is still to be told of.
            weights[vols == 0] = 1.0
        if self.atm_vol is None:
            return strikes, vols, weights
        used = (vols > 0) & (weights > 0)
        weight = 1.0 if isinstance(self.weights, str) or not used.any() else weights[used].mean()
        vol = self._checked_atm_vol(self.atm_vol, strikes[used])
        return np.append(strikes, self.forward), np.append(vols, vol), np.append(weights, weight)

    def _has_only_atm_vol(self) -> bool:
        others = (self.strikes, self.offsets, self.normal_vols, self.black_vols, self.prices)
        return self.atm_vol is not None and all(other is None for other in others)

    def _converted(self, strikes: Floats, quotes: ArrayLike) -> Quotes:
        name = self.given()[0]
        return convert_without_doubts(
            self.forward, self.expiry, strikes, name, quotes, self.option_type, self.annuity,
            self.black_shift if name == "black_vols" else None,
        )  # fmt: skip

    def _checked_atm_vol(self, vol: float, quoted: Floats) -> float:
        vol = checks.VOL._replace(open_low=True).check(vol, "atm_vol")
        if (np.abs(quoted - self.forward) < 1e-9).any():
            message = "A strike at the forward has a quote already. Give that or atm_vol, not both."
            raise InvalidInputError(message, "atm_vol")
        if vol > largest_plausible_vol(float(np.abs(quoted).max(initial=abs(self.forward)))):
            message = f"atm_vol is {vol:g}, which looks like basis points or percent."
            raise InvalidInputError(f"{message} Vols are decimals: 57 bp is 0.0057.", "atm_vol")
        return vol
