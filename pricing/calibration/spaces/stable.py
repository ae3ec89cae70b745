"""How the stable mixture is searched: all seven parameters, under weak pulls."""

import math
from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np

from pricing.calibration.anchor import Anchor
from pricing.calibration.spaces.base import LEVEL, FitNormal, Values
from pricing.calibration.spaces.mixture import MixtureForm
from pricing.calibration.targets import Targets
from pricing.core.quotes import BASIS_POINT
from pricing.kernels.fitting import stable_fit as compiled
from pricing.kernels.fitting.closed_form_fit import Mixture, mixture_vols
from pricing.kernels.jit import Floats
from pricing.models.base import Model

_PLACES = {name: place for place, name in enumerate(Mixture._fields)} | {LEVEL: compiled.LEVEL}

# What a unit of each penalty costs, in bp of RMS. benchmarks/stability.py shows what they buy.
_PULLS = Mixture(alpha1=0.26, beta1=0.13, nu1=0.24, alpha2=0.2, rho2=0.36, nu2=0.27, p=0.1)
_FREE_GROWTH_FIRMNESS, _NORMAL_GROWTH_FIRMNESS = 0.022, 3.0
_MILD_GROWTH = 2.5  # nu² T: the normal part may have this, or the anchor's if that is more
_RAGGED = 2.8  # bp: the pulls grow in proportion to an anchor's misfit that is well over this
_WITH_CMS = 0.15  # of the pulls, since a CMS quote itself holds the tails

# The centre's free part. Its nu is a multiple of the anchor's, and its ratio a log of local vols.
_BETA, _NU, _RATIO, _SHARE = 0.215, 0.85, -0.05, 0.56
_ROUNDING = 0.12  # bp: an anchor's misfit well under this calls for no free part
_TYPICAL_MOVE = 0.4  # standard deviations, which stand in for a forward near zero

# For the low wing and the high: its firmness, over the weight of the last quote on its side, and
# its departure from the anchor, over that of the smile at the last quote.
_WING_FIRMNESS = np.array([0.6, 2.2])
_LEVERAGE = np.array([1.4, 2.3])
_WING_REACH = 0.45  # of the quoted range


class StableMixtureForm(MixtureForm):
    """With neither alpha fixed, the coordinate alpha1 is the log of the parts' ratio of levels."""

    keeps_first_start = True

    def __init__(self, model_type: type[Model], fixed: Mapping[str, Any], targets: Targets) -> None:
        super().__init__(model_type, fixed, targets)
        low, high = targets.strikes[[0, -1]]
        reach = _WING_REACH * (high - low)
        strikes = np.append(targets.strikes, [low - reach, high + reach])
        self._parts = compiled.new_parts(targets.forward, targets.expiry, strikes)
        self._money = compiled.new_parts(targets.forward, targets.expiry, np.zeros(1))
        self._anchor = Anchor(targets, self._parts)
        self._vols = lru_cache(maxsize=2)(partial(mixture_vols, self._parts))

    def closed_form(self) -> int | None:
        return None

    def quotes_needed(self) -> int:
        """The anchor's three. The pulls settle the rest."""
        return min(len(self.names), 3)

    def _shape(self) -> tuple[str, ...]:
        untied = self.fixed.keys().isdisjoint(self.level_names)
        return ("alpha1",) * untied + super()._shape()

    def _unit_and_bounds(self, name: str) -> tuple[float, float, float]:
        return (1.0, -7.0, 7.0) if name == "alpha1" else super()._unit_and_bounds(name)

    def _complete(self, values: Values) -> None:
        if "alpha1" in self.names:
            level = values[LEVEL] * math.exp(values["alpha1"])
            values["alpha1"] = level / self.rate(values) ** values["beta1"]
        super()._complete(values)

    def searched_values(self, parameters: Mapping[str, float]) -> Values:
        values, known = super().searched_values(parameters), {**parameters, **self.fixed}
        values.pop("alpha1", None)
        if "alpha1" in self.names and {"alpha1", "beta1", "alpha2"} <= known.keys():
            level = known["alpha1"] * self.rate(known) ** known["beta1"]
            values["alpha1"] = math.log(level / known["alpha2"])
        return values

    def starts(self, fit_normal: FitNormal) -> list[Values]:
        """The centre, and in case that fails, a larger free part beside a skew of each sign."""
        centre = self._centre(self.targets, self._anchor.model(self.targets))
        others = [centre._replace(rho2=rho, nu2=0.5 * centre.nu2, p=0.7) for rho in (-0.5, 0.5)]
        if "alpha1" not in self.names:  # A fixed alpha may be too large for any but a small share.
            others += [centre._replace(p=share) for share in (0.02, 0.98)]
        return [self.searched_values(start._asdict()) for start in (centre, *others)]

    def stable_fit(self, targets: Targets, matched: int | None) -> compiled.StableFit:
        anchor, count = self._anchor.model(targets), targets.vols.size
        centre, rate = self._centre(targets, anchor), self._typical_rate(anchor)
        wings = compiled.wing_measures(self._vols(anchor), _LEVERAGE)
        centres = np.array([*compiled.stretched(centre, targets.expiry, rate), 0.0, 0.0, *wings])
        values = np.array([self.fixed.get(name, 0.0) for name in Mixture._fields])
        alphas = values[[compiled.RATIO, compiled.LEVEL]]
        values[compiled.RATIO], values[compiled.LEVEL] = 0.0, anchor.alpha2
        # The larger of the two, with the corner rounded.
        allowed_growth = (_MILD_GROWTH**8 + (anchor.nu2**2 * targets.expiry) ** 8) ** 0.125
        money, first = self._money, int(matched is not None)
        if matched is not None:
            money = money._replace(strikes=targets.strikes[matched : matched + 1].copy())
        return compiled.StableFit(
            self._parts, targets.vols, np.sqrt(targets.wanted()[1][:count]) / BASIS_POINT, values,
            np.array([_PLACES[name] for name in self.names[first:]], dtype=float),
            np.array(self.units[first:], dtype=float), alphas, self.rate(self.fixed), rate,
            self._firmness(targets, anchor), centres, allowed_growth, _LEVERAGE,
            -1 if matched is None else matched, money,
        )  # fmt: skip

    def _typical_rate(self, anchor: Mixture) -> float:
        move = _TYPICAL_MOVE * anchor.alpha2 * math.sqrt(self.targets.expiry)
        return math.hypot(self.targets.forward, move)

    def _misfit(self, targets: Targets, model: Mixture) -> float:
        errors = self._vols(model)[:-2] - targets.vols
        return math.sqrt(errors**2 @ targets.weights) / BASIS_POINT

    def _centre(self, targets: Targets, anchor: Mixture) -> Mixture:
        """The anchor with a mild free part, whose share fades where the anchor alone would do."""
        held = {name: self.fixed[name] for name in ("alpha2", "rho2", "nu2") if name in self.fixed}
        need = (self._misfit(targets, anchor._replace(**held)) / _ROUNDING) ** 4
        share = _SHARE if targets.cms or not math.isfinite(need) else _SHARE * need / (1 + need)
        beta = self.fixed.get("beta1", _BETA)
        alpha = anchor.alpha2 * math.exp(_RATIO) / self._typical_rate(anchor) ** beta
        return anchor._replace(alpha1=alpha, beta1=beta, nu1=_NU * anchor.nu2, p=share)

    def _firmness(self, targets: Targets, anchor: Mixture) -> Floats:
        """Nothing pulls on what is fixed."""
        free = {name: name not in self.fixed for name in Mixture._fields}
        free["alpha1"] |= free["alpha2"] or free["beta1"]  # Each of these moves the ratio.
        pulls = [
            *(pull * free[name] for name, pull in _PULLS._asdict().items()),
            _FREE_GROWTH_FIRMNESS * (free["beta1"] or free["nu1"]),
            _NORMAL_GROWTH_FIRMNESS * free["nu2"],
        ]
        scale = math.hypot(1.0, self._misfit(targets, anchor) / _RAGGED)
        if targets.cms:
            return np.append(_WITH_CMS * scale * np.array(pulls), [0.0, 0.0])
        wings = _WING_FIRMNESS * targets.weights[[0, -1]] / BASIS_POINT
        return np.append(scale * np.array(pulls), wings)
