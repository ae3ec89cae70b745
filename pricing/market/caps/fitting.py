"""`calibrate_caps`: from the quotes of caps to a cube of their caplets."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from pricing.calibration.soundness import arbitrage_among
from pricing.calibration.spaces.base import LEVEL, Values
from pricing.core.errors import InvalidInputError, Notice
from pricing.core.numerics import Numerics
from pricing.core.periods import Period, label
from pricing.core.quotes import BASIS_POINT, name_strikes
from pricing.core.units import doubtful_shift
from pricing.market.caplets import Caplets, FittedCap
from pricing.market.caps.quotes import CapQuotes, FlatCap, flat_caps, negative_caplets
from pricing.market.caps.search import CapFit, fit_surface
from pricing.market.cube import Cube
from pricing.market.curves import Curves
from pricing.market.curves.coupons import index_months
from pricing.market.fitting import CubeFitter, check_cube_inputs
from pricing.market.nodes import Node
from pricing.models.base import Model
from pricing.models.looking_back import FADE
from pricing.smiles.smile import Smile

_POOR_FIT = 0.1  # an RMS, as a share of the cap's mean vol


def calibrate_caps(
    model_type: type[Model] | str,
    caps: CapQuotes | Iterable[Mapping[str, Any]],
    *,
    curves: Curves,
    fixed: Mapping[str, Any] | None = None,
    weights: Literal["uniform", "vega"] = "uniform",
    parametrization: Literal["stable", "full", "reduced"] | None = None,
    numerics: Numerics | None = None,
    initial: Cube | None = None,
    tenor: Period | None = None,
    looks_back: bool | None = None,
    fade: float = 1.0,
    flat_vols_fade: bool = False,
) -> Cube:
    """Fit caplet smiles to caps that start at spot, by least squares in flat normal vol.

    A cap is from `read_caps`, or has `term`, `strikes` and one of `normal_vols`, `black_vols` with
    `black_shift`, and `prices` for a unit of notional with `option_type`; and perhaps `atm_vol`.
    All are decimals. A strike may be "atm", and None marks a gap. Caplets are on a rate of `tenor`,
    by default the IBOR's, or an overnight rate's over 3M, which `looks_back` as in `looking_back`.
    A flat vol runs to each last fixing, unless `flat_vols_fade`. `initial` starts the search.

    >>> from pricing import NormalSabr
    >>> discount = {"tenors": ["1Y", "3Y"], "par_rates": [0.05, 0.043]}
    >>> curves = Curves(valuation_date="2024-03-19", convention="USD-SOFR", discount=discount)
    >>> quotes = {"strikes": [0.03, "atm", 0.06], "normal_vols": [0.012, 0.0105, 0.011]}
    >>> cube = calibrate_caps(NormalSabr, [{"term": "2Y"} | quotes], curves=curves)
    >>> len(cube.nodes), round(cube.caps[0].rms_bp, 3)
    (8, 0.0)
    """
    options = CubeFitter(
        model_type, weights, fixed=fixed, parametrization=parametrization, numerics=numerics
    )
    caplets = caplets_of(curves, tenor, looks_back, fade, flat_vols_fade)
    check_cube_inputs(caps, CapQuotes, "caps", curves, initial)
    quotes = caps if isinstance(caps, CapQuotes) else CapQuotes(list(caps))  # type: ignore[arg-type]
    fitter = CapFitter(options, quotes, curves, caplets)
    return fitter.fit(None if initial is None else fitter.seeds(initial))


def caplets_of(
    curves: Curves, tenor: Period | None = None, looks_back: bool | None = None, fade: float = 1.0,
    flat_vols_fade: bool = False,
) -> Caplets:  # fmt: skip
    """Checked, and with the convention's defaults."""
    if not isinstance(curves, Curves):
        raise InvalidInputError("Caps need curves, for their caplets' forwards.", "curves")
    if looks_back and curves.calendar.is_ibor:
        raise InvalidInputError("An IBOR is fixed in advance, and cannot look back.", "looks_back")
    looks_back = not curves.calendar.is_ibor if looks_back is None else bool(looks_back)
    months = index_months(curves, tenor, "tenor")
    return Caplets(months, looks_back, FADE.check(fade, "fade"), bool(flat_vols_fade))


class CapFitter:
    """What cannot be fitted is refused at once, before `fit`."""

    def __init__(
        self, options: CubeFitter, quotes: CapQuotes, curves: Curves, caplets: Caplets
    ) -> None:
        self._options, self._curves, self._caplets = options, curves, caplets
        self.fitter, self.by_vega = options.fitter, options.weights == "vega"
        if options.weights not in ("uniform", "vega"):
            raise InvalidInputError("The weights of caps are 'uniform' or 'vega'.", "weights")
        for name in ("match_atm", "exact_fit"):
            if getattr(self.fitter, name):
                message = f"{name} is for single smiles, and a cap spans many. Leave it out."
                raise InvalidInputError(message, name)
        if self.fitter.fixed.get("correction"):
            raise InvalidInputError("A correction belongs to one smile.", "model", "correction")
        self.strip, self._given, warnings = flat_caps(quotes.caps, curves, caplets)
        self._warnings = [*quotes.warnings, *warnings, *negative_caplets(self.strip, self._given)]
        self.usable = [self._within_reach(index, cap) for index, cap in enumerate(self._given)]
        quoted = [cap for cap in self.usable if (cap.normal_vols > 0).any()]
        self.caps = sorted(quoted, key=lambda cap: cap.caplet_count)
        if not self.caps:
            raise InvalidInputError("No cap has a quote to fit.", "caps")
        self._check_model()

    def seeds(self, initial: Cube) -> list[Values]:
        """For each caplet, the parameters of the node nearest in expiry."""
        initial.grid.check_can_price()
        times = self.strip.expiries
        nodes = [placed.node for placed in initial.grid.placed]
        if initial.caplets is None or nodes[0].model.type != self.fitter.model_type.type:
            message = f"initial must be a fit of the {self.fitter.model_type.type} model to caps."
            raise InvalidInputError(message, "initial")
        nearest = np.abs(times[:, None] - [node.expiry for node in nodes]).argmin(axis=1)
        return [nodes[place].model.parameters for place in nearest]

    def fit(self, seeds: list[Values] | None = None) -> Cube:
        found = fit_surface(self.fitter, self.strip, self.caps, self.by_vega, seeds)
        errors = (found.flat_vols - found.surface.quotes) / BASIS_POINT
        caps = {}
        for given, usable in zip(self._given, self.usable, strict=True):
            own, all_errors = (
                errors[found.surface.counts == given.caplet_count],
                given.strikes * np.nan,
            )
            all_errors[usable.normal_vols > 0] = own
            rms = math.sqrt(own @ own / own.size) if own.size else None
            caps[given.caplet_count] = FittedCap(
                given.term, given.strikes, given.normal_vols, all_errors, rms
            )
        nodes = self._nodes(found, caps)
        warnings = [*self._warnings, *_doubts(found, list(caps.values()), nodes)]
        return Cube(
            nodes, warnings, options=self._options.to_options(), curves=self._curves,
            caplets=self._caplets, caps=list(caps.values()),
        )  # fmt: skip

    def _within_reach(self, index: int, cap: FlatCap) -> FlatCap:
        quoted, lowest = cap.normal_vols > 0, self.fitter.lowest_rate
        if (barred := quoted & (cap.strikes <= lowest)).any():
            remedy = "Raise the shift" if "shift" in self.fitter.fixed else "Use the free boundary"
            message = (
                f"The model's rate never falls below {lowest:g}, so it cannot fit the quote at "
                f"strike {cap.strikes[barred][0]:g}. {remedy}, or leave that quote out."
            )
            raise InvalidInputError(message, "caps", index, "strikes", int(barred.argmax()))
        strip, own, reach = self.strip, slice(cap.caplet_count), self.fitter.method.traits.reach
        distances = (
            np.abs(cap.strikes[:, None] - strip.forwards[own]) / strip.flat_times[own] ** 0.5
        )
        if (far := quoted & (distances.min(axis=1) / reach > cap.normal_vols)).any():
            message = (
                f"The {label(cap.term)} cap at {name_strikes(cap.strikes[far].tolist())} is over "
                f"{reach:g} standard deviations out, too far for a grid, and is not fitted."
            )
            self._warnings.append(Notice("quote_skipped", message))
        return cap._replace(normal_vols=np.where(far, np.nan, cap.normal_vols))

    def _check_model(self) -> None:
        fixed, model_type = self.fitter.fixed, self.fitter.model_type
        arguments: dict[str, Any] = dict.fromkeys(model_type.ranges, 0.25) | fixed
        trial = model_type(**arguments)
        lowest = float(self.strip.forwards[: self.caps[-1].caplet_count].min())
        trial.check_forward(lowest)
        self._warnings += doubtful_shift("shift", fixed.get("shift"), lowest)
        if accrual := self.strip.accruals[0]:
            accrual.model(trial)

    def _nodes(self, found: CapFit, caps: dict[int, FittedCap]) -> list[Node]:
        """That of a cap's last caplet has the cap's RMS."""
        surface, strip, nodes = found.surface, self.strip, []
        for index, model in enumerate(surface.models(found.point)):
            smile, cap = Smile(surface.pricer(index, model), ""), caps.get(index + 1)
            node = Node(
                expiry=float(strip.expiries[index]), tenor=f"{self._caplets.months}M",
                forward=float(strip.forwards[index]), model=replace(model),
                rms_bp=cap.rms_bp if cap else None, converged=found.converged,
                violations=arbitrage_among(smile, surface.strikes[surface.counts > index]),
                expiry_label=strip.labels[index],
            )  # fmt: skip
            nodes.append(node)
        return nodes


def _doubts(found: CapFit, caps: list[FittedCap], nodes: list[Node]) -> list[Notice]:
    surface, form = found.surface, found.surface.forms[0]
    doubts = [Notice("shift_fitted", "Quotes barely tell the shift from beta. Better fix it.")]
    doubts *= "shift" in form.names
    if not surface.is_determined:
        message = (
            f"No cap has over {surface.most_quotes} quote(s), which cannot determine "
            f"{len(form.names)} parameters, so other smiles fit as well. Fix some, or add strikes."
        )
        doubts.append(Notice("too_few_quotes", message))
    stuck = (found.point <= surface.lower) | (found.point >= surface.upper)
    places = [
        f"{form.level_names[-1] if form.names[c] == LEVEL else form.names[c]} at "
        f"{nodes[surface.knots[knot]].name}"
        for knot, c in np.argwhere(stuck.reshape(surface.knots.size, -1))
    ]
    if places:
        where = ", ".join(places[:9]) + ", and more" * (len(places) > 9)
        doubts.append(Notice("at_bound", f"The fit ends on a bound of the search: {where}."))
    if not found.converged:
        message = "The search stopped short of a minimum. Fix a parameter, or change the method."
        doubts.append(Notice("not_converged", message))
    if poor := [
        label(cap.term)
        for cap in caps
        if cap.rms_bp and cap.rms_bp * BASIS_POINT > _POOR_FIT * np.nanmean(cap.normal_vols)
    ]:
        message = (
            f"The errors of the {', '.join(poor)} cap(s) are over {_POOR_FIT:.0%} of their vols. "
            "Check the quotes' kind and units, and the parameters that are fixed."
        )
        doubts.append(Notice("poor_fit", message))
    if unsound := [node.name for node in nodes if node.violations]:
        message = (
            f"{len(unsound)} caplet smile(s), the first of them {unsound[0]}, allow arbitrage "
            "among the quoted strikes. Use the mixture or the normal model."
        )
        doubts.append(Notice("fit_allows_arbitrage", message))
    return doubts
