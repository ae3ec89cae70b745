"""From quotes as the caller gave them to checked, sorted normal vols, for many smiles at once."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pricing.calibration.cms_quote import with_cms_quote
from pricing.calibration.targets import Targets, Weights, weights_of
from pricing.core import checks
from pricing.core.checks import OptionType
from pricing.core.errors import InvalidInputError, Notice, PricingError, WorkLimitError
from pricing.core.quotes import Quotes, convert_quotes, name_strikes, the_one_kind
from pricing.kernels.fitting import sorting
from pricing.kernels.jit import Floats
from pricing.models.base import Model
from pricing.risk.replication import Limits

MAX_QUOTES = 500
_LISTS = (list, tuple, np.ndarray)


@dataclass(slots=True, kw_only=True)
class SmileQuotes:
    """The arguments of `calibrate` that belong to one smile, not yet checked."""

    forward: float
    expiry: float
    strikes: ArrayLike
    normal_vols: ArrayLike | None = None
    black_vols: ArrayLike | None = None
    prices: ArrayLike | None = None
    option_type: OptionType = "call"
    annuity: float = 1.0
    black_shift: float | None = None
    weights: Weights = "uniform"
    initial: Model | Mapping[str, float] | None = None
    cms_vol: float | None = None
    cms_limits: Limits | None = None

    def given(self) -> tuple[str, ArrayLike]:
        """The kind of the quotes, and their values."""
        return the_one_kind(
            prices=self.prices, normal_vols=self.normal_vols, black_vols=self.black_vols
        )

    def converted(self, quotes: ArrayLike) -> Quotes:
        """These quotes, of the smile's own kind, in every convention."""
        name = self.given()[0]
        kind: dict[str, Any] = {name: quotes}
        return convert_quotes(
            forward=self.forward, expiry=self.expiry, strikes=self.strikes, **kind,
            option_type=self.option_type, annuity=self.annuity,
            black_shift=self.black_shift if name == "black_vols" else None,
        )  # fmt: skip


class Batch:
    """Flat arrays over all smiles, as `sort_quotes` describes. A refused smile has no quotes.

    A check in Python would take longer than a formula's whole fit. So a kernel looks at every
    smile, and Python finds the words for what it reports.
    """

    def __init__(self, smiles: Sequence[SmileQuotes]) -> None:
        self.smiles = smiles
        try:
            self._lay_out(convert_all=False)
        except (TypeError, ValueError):  # Something is no number, which the conversion will name.
            self._lay_out(convert_all=True)
        self.order, self.counts, self.findings = sorting.sort_quotes(
            self.markets, self.ends, self.strikes, self.vols, self._weights, checks.RATE.high,
            checks.EXPIRY.low, checks.EXPIRY.high,
        )  # fmt: skip

    def _lay_out(self, convert_all: bool) -> None:
        self._refusals: dict[int, PricingError] = {}
        self.has_own_options: list[int] = []  # the smiles with weights, a CMS quote or `initial`
        ends: list[int] = []
        markets: list[float] = []
        strikes: list[float] = []
        vols: list[float] = []
        weights: dict[int, Floats] = {}
        for smile in self.smiles:
            own: Any = smile.strikes
            quotes: Any = smile.normal_vols
            is_uniform = smile.weights.__class__ is str and smile.weights == "uniform"
            has_cms = smile.cms_vol is not None or smile.cms_limits is not None
            if has_cms or not is_uniform or smile.initial is not None:
                self.has_own_options.append(len(ends))
            market = smile.forward, smile.expiry
            needs_no_conversion = (
                is_uniform and smile.prices is smile.black_vols is None
                and smile.option_type == "call" and smile.annuity == 1.0
                and isinstance(own, _LISTS) and isinstance(quotes, _LISTS)
                and len(own) == len(quotes) <= MAX_QUOTES
            )  # fmt: skip
            if convert_all or not needs_no_conversion:
                try:
                    own, quotes, weights[len(strikes)] = _strikes_vols_and_weights(smile)
                except PricingError as error:
                    self._refusals[len(ends)] = error
                    own, quotes, market = (), (), (math.nan, math.nan)
            markets += market
            strikes.extend(own)
            vols.extend(quotes)
            ends.append(len(strikes))
        self.ends = np.array(ends, np.int64)
        self.markets = np.fromiter(markets, float, len(markets))
        self.strikes = np.fromiter(strikes, float, len(strikes))
        self.vols = np.fromiter(vols, float, len(vols))
        self._weights = np.empty(len(strikes))
        self._weights.fill(1.0)  # np.ones takes three times as long
        for first, given in weights.items():
            self._weights[first : first + given.size] = given

    def targets(self, index: int) -> Targets:
        """One smile, with its warnings. Raises if it is refused."""
        smile, findings = self.smiles[index], self.findings[index]
        if index in self._refusals:
            raise self._refusals[index]
        if findings & sorting.OUT_OF_RANGE:
            _strikes_vols_and_weights(smile)
        own = slice(self.ends[index - 1] if index else 0, self.ends[index])
        strikes, vols, weights = self.strikes[own], self.vols[own], self._weights[own]
        used, name = self.order[own][: self.counts[index]], smile.given()[0]
        warnings = []
        if findings & sorting.ZERO_VOL:
            warnings.append(_zero_vols(name, strikes, (vols == 0) & (weights != 0)))
        if not used.size:
            raise InvalidInputError("There is no quote with a positive weight to fit.", name)
        if findings & sorting.REPEATED_STRIKE:
            repeated = strikes[used][1:][np.diff(strikes[used]) == 0]
            message = f"Several quotes at {name_strikes(sorted(set(repeated.tolist())))}"
            warnings.append(Notice("repeated_strike", f"{message} are all fitted."))
        if findings & sorting.ODD_UNITS:
            message = (
                f"Normal vols reach {vols[used].max():g} and strikes "
                f"{np.abs(strikes[used]).max():g}. Are they in percent or basis points? Both are "
                "decimals: 57 bp is 0.0057."
            )
            warnings.append(Notice("doubtful_units", message))
        targets = Targets(
            forward=float(smile.forward), expiry=float(smile.expiry), strikes=strikes[used],
            vols=vols[used], weights=weights[used] / weights[used].sum(),
            by_vega=isinstance(smile.weights, str) and smile.weights == "vega", positions=used,
            all_strikes=strikes, all_vols=vols, warnings=tuple(warnings),
        )  # fmt: skip
        return with_cms_quote(targets, smile.cms_vol, smile.cms_limits)


def _strikes_vols_and_weights(smile: SmileQuotes) -> tuple[Floats, Floats, Floats]:
    name, given = smile.given()
    strikes = checks.as_strikes(smile.strikes)
    if strikes.size > MAX_QUOTES:
        raise WorkLimitError(f"A fit takes {MAX_QUOTES} quotes, not {strikes.size}.", "strikes")
    quotes = smile.converted(given)
    vols, faults = quotes.normal_vols, quotes.warnings
    weights = weights_of(smile.weights, smile.forward, smile.expiry, strikes, vols)
    if faults and not isinstance(smile.weights, str):
        # A quote without weight may be as bad as it likes.
        faults = smile.converted(np.where(weights == 0, np.nan, getattr(quotes, name))).warnings
    if faults:
        raise InvalidInputError(faults[0].message, name)
    if isinstance(smile.weights, str):  # A vol of 0 has no vega, but is still to be told of.
        weights[vols == 0] = 1.0
    return strikes, vols, weights


def _zero_vols(name: str, strikes: Floats, empty: Any) -> Notice:
    where = name_strikes(strikes[empty].tolist())
    if name != "prices":
        message = f"The vol is 0 at {where}. Send null for a missing quote."
        raise InvalidInputError(message, name, int(empty.argmax()))
    message = f"The price at {where} is its intrinsic value, which says nothing of the vol."
    return Notice("quote_skipped", message)
