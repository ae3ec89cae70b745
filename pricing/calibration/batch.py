"""From quotes as the caller gave them to checked, sorted normal vols, for many smiles at once."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pricing.calibration.cms_quote import with_cms_quote
from pricing.calibration.smile_quotes import MAX_QUOTES, SmileQuotes
from pricing.calibration.targets import Targets
from pricing.core import checks
from pricing.core.errors import InvalidInputError, Notice, PricingError
from pricing.core.quotes import name_strikes
from pricing.core.units import (
    doubtful_forward,
    doubtful_normal_vol,
    doubtful_shift,
    doubtful_strike,
)
from pricing.kernels.fitting import sorting
from pricing.kernels.fitting.repair import nearest_sound_vols
from pricing.kernels.jit import Floats
from pricing.kernels.vols.units import LARGEST_USUAL_RATE

_LISTS = (list, tuple, np.ndarray)


class Batch:
    """Flat arrays over all smiles, as `sort_quotes` describes. A refused smile has no quotes.

    A check in Python would take longer than a formula's whole fit. So a kernel looks at every
    smile, and Python finds the words for what it reports.
    """

    def __init__(self, smiles: Sequence[SmileQuotes]) -> None:
        self.smiles = smiles
        try:
            self._lay_out(convert_all=False)
        except (
            OverflowError,
            TypeError,
            ValueError,
        ):  # Something is no number, which the conversion will name.
            self._lay_out(convert_all=True)
        self.order, self.counts, self.findings = sorting.sort_quotes(
            self.markets, self.ends, self.strikes, self.vols, self._weights, checks.RATE.high,
            checks.EXPIRY.low, checks.EXPIRY.high,
        )  # fmt: skip

    def _lay_out(self, convert_all: bool) -> None:
        self._refusals: dict[int, PricingError] = {}
        self.has_own_options: list[int] = []  # weights, a CMS quote, `initial` or an odd shift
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
                and smile.offsets is None and smile.atm_vol is None and smile.annuity == 1.0
                and smile.option_type.__class__ is str and smile.option_type == "call"
                and isinstance(own, _LISTS) and isinstance(quotes, _LISTS)
                and len(own) == len(quotes) <= MAX_QUOTES
            )  # fmt: skip
            if convert_all or not needs_no_conversion:
                try:
                    own, quotes, weights[len(strikes)] = smile.as_normal_vols()
                    market = smile.forward, smile.expiry  # A label is now years.
                    if (
                        smile.black_vols is not None
                        and (smile.black_shift or 0) > LARGEST_USUAL_RATE
                    ):
                        self.has_own_options.append(len(ends))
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
        self._ones = np.empty(len(strikes))
        self._ones.fill(1.0)  # np.ones takes three times as long
        self._weights = self._ones.copy() if weights else self._ones
        for first, given in weights.items():
            self._weights[first : first + given.size] = given

    def floors(self) -> tuple[list[float], Floats]:
        """Each smile's arbitrage floor in bp, and the nearest sound vol to each quote."""
        floors, repaired = nearest_sound_vols(
            self.markets, self.ends, self.strikes, self.vols, self._ones, self.order, self.counts
        )
        return floors.tolist(), repaired

    def own(self, index: int) -> slice:
        """Where one smile lies in the flat arrays."""
        return slice(self.ends[index - 1] if index else 0, self.ends[index])

    def targets(self, index: int) -> Targets:
        """One smile, with its warnings. Raises if it is refused."""
        smile, findings = self.smiles[index], self.findings[index]
        if index in self._refusals:
            raise self._refusals[index]
        if findings & sorting.OUT_OF_RANGE:
            smile.as_normal_vols()
        own = self.own(index)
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
        if findings & sorting.LARGE_NUMBERS:
            warnings += _doubtful_units(smile, strikes[used], vols[used])
        if name == "black_vols":
            warnings += doubtful_shift("black_shift", smile.black_shift, smile.forward)
        targets = Targets(
            forward=float(smile.forward), expiry=float(smile.expiry), strikes=strikes[used],
            vols=vols[used], weights=weights[used] / weights[used].sum(),
            by_vega=isinstance(smile.weights, str) and smile.weights == "vega", positions=used,
            all_strikes=strikes, all_vols=vols, warnings=tuple(warnings),
        )  # fmt: skip
        return with_cms_quote(targets, smile.cms_vol, smile.cms_limits)


def _doubtful_units(smile: SmileQuotes, strikes: Floats, vols: Floats) -> list[Notice]:
    """Black vols hold no unit that could disagree with the forward's."""
    name, forward, vol = smile.given()[0], smile.forward, float(vols.max())
    farthest = float(strikes[np.abs(strikes - forward).argmax()])
    doubts = doubtful_strike(farthest, forward, vol)
    if name != "black_vols":
        doubts += doubtful_forward(forward, vol)
    if name == "normal_vols":
        doubts += doubtful_normal_vol(vol, max(abs(forward), float(np.abs(strikes).max())))
    return doubts[:1]


def _zero_vols(name: str, strikes: Floats, empty: Any) -> Notice:
    where = name_strikes(strikes[empty].tolist())
    if name != "prices":
        message = f"The vol is 0 at {where}. Send null for a missing quote."
        raise InvalidInputError(message, name, int(empty.argmax()))
    message = f"The price at {where} is its intrinsic value, which says nothing of the vol."
    return Notice("quote_skipped", message)
