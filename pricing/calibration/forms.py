"""How each model is searched: its coordinates, their bounds, and where to start."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from pricing.calibration.guess import explicit_guess, fit_parabola
from pricing.calibration.targets import Targets
from pricing.errors import InvalidInputError, Notice
from pricing.kernels import closed_form_fit as compiled
from pricing.kernels.jit import Floats
from pricing.methods import METHODS
from pricing.models import Model

LEVEL = "level"  # the normal vol alpha |F|^beta, which unlike alpha does not move with beta
Values = dict[str, float]
FitNormal = Callable[[Mapping[str, float]], Values]

# |F| is replaced by at least this in the level, the tie (15) and the weight (16) of Mixing SABR
# models, which all degenerate at a zero forward. The paper's own forward is -11 bp.
LEAST_RATE = 0.001

_MOST_RHO = 0.999
_MOST_FREE_BETA = 0.499
_MOST_TIME = 50.0  # T nu²
_CLOSED_FORMS = {
    ("normal", "analytic"): compiled.MIXTURE,
    ("normal", "hagan"): compiled.HAGAN_FREE,
    ("free", "hagan"): compiled.HAGAN_FREE,
    ("shifted", "hagan"): compiled.HAGAN_SHIFTED,
}


class Form(ABC):
    """A search space. Coordinates are of order one: the log level first, then scaled parameters."""

    level_names: ClassVar[tuple[str, ...]]
    scouting_steps: ClassVar[int] = 0  # if not 0, only the best starts go on after so many steps

    def __init__(self, model_type: type[Model], fixed: Mapping[str, Any], targets: Targets) -> None:
        self.model_type, self.fixed, self.targets = model_type, dict(fixed), targets
        self.method = fixed.get("method") or next(iter(METHODS[model_type.type]))
        self.warnings: list[Notice] = []
        self.fits_level = self._level_is_free()
        self.names = [LEVEL] * self.fits_level + [n for n in self._shape() if n not in fixed]
        units_and_bounds = np.array([self._unit_and_bounds(name) for name in self.names])
        units, lower, upper = units_and_bounds.reshape(-1, 3).T
        self.units: list[float] = units.tolist()
        self.lower, self.upper = lower / units, upper / units

    def _level_is_free(self) -> bool:
        return not all(name in self.fixed for name in self.level_names)

    def _unit_and_bounds(self, name: str) -> tuple[float, float, float]:
        kind = name.rstrip("12")
        if kind == LEVEL:
            vols = self.targets.vols
            return 1.0, math.log(vols.min()) - 7, math.log(vols.max()) + 7
        if kind == "beta":
            wide = self.fixed.get("boundary", "absorbing" if "shift" in self._shape() else "free")
            return 1.0, 0.0, 1.0 if wide == "absorbing" else _MOST_FREE_BETA
        if kind == "rho":
            return 1.0, -_MOST_RHO, _MOST_RHO
        if kind == "nu":
            unit = self.targets.expiry**-0.5
            return unit, 0.0, min(math.sqrt(_MOST_TIME) * unit, 50.0)
        if kind == "shift":
            least = max(1e-4 - min(self.targets.strikes[0], self.targets.forward), 0.0)
            return 0.03, least, least + 1.0
        if kind == "kappa":
            return 1 / self.targets.expiry, 0.0, min(20 / self.targets.expiry, 100.0)
        if kind == "theta":  # as a multiple of alpha
            return 1.0, 0.0, 10.0
        return 1.0, 0.0, 1.0

    def model(self, coordinates: Floats) -> Model:
        values = dict(self.fixed)
        for name, unit, coordinate in zip(
            self.names, self.units, coordinates.tolist(), strict=True
        ):
            values[name] = math.exp(coordinate) if name == LEVEL else coordinate * unit
        self._complete(values)
        return self.model_type(**values)

    def locate(self, values: Mapping[str, float]) -> Floats:
        """The nearest coordinates within the bounds."""
        coordinates = [
            math.log(values[name]) if name == LEVEL else values[name] / unit
            for name, unit in zip(self.names, self.units, strict=True)
        ]
        return np.clip(coordinates, self.lower, self.upper)

    def rate(self, values: Mapping[str, float]) -> float:
        return max(abs(self.targets.forward + values.get("shift", 0.0)), LEAST_RATE)

    def searched_values(self, parameters: Mapping[str, float]) -> Values:
        """What some or all of a model's parameters say of the searched names."""
        level = self.level_of({**self.fixed, **parameters})
        return dict(parameters) | ({LEVEL: level} if level else {})

    @abstractmethod
    def closed_form(self) -> int | None:
        """The kind of compiled fit that does the same as this form, if there is one."""

    @abstractmethod
    def _shape(self) -> tuple[str, ...]:
        """The parameters that are searched beside the level, unless fixed."""

    @abstractmethod
    def _complete(self, values: Values) -> None:
        """Replace the level by the parameters that follow from the searched ones."""

    @abstractmethod
    def level_of(self, parameters: Mapping[str, float]) -> float | None:
        """The level that these parameters imply, if they do."""

    @abstractmethod
    def starts(self, fit_normal: FitNormal) -> list[Values]:
        """Values of the searched names, the most promising first."""


class SabrForm(Form):
    """One diffusion, with whichever of beta, rho, nu and shift the model has."""

    level_names = ("alpha",)

    def closed_form(self) -> int | None:
        usual = self.fits_level and "shift" not in self.names
        return _CLOSED_FORMS.get((self.model_type.type, self.method)) if usual else None

    def _shape(self) -> tuple[str, ...]:
        return tuple(name for name in self.model_type._ranges if name != "alpha")

    def _complete(self, values: Values) -> None:
        if self.fits_level:
            values["alpha"] = values.pop(LEVEL) / self.rate(values) ** values.get("beta", 0.0)
        if "theta" in self.names:
            values["theta"] *= values["alpha"]

    def searched_values(self, parameters: Mapping[str, float]) -> Values:
        values = super().searched_values(parameters)
        if "theta" in values:
            values["theta"] = values["theta"] / values["alpha"] if "alpha" in values else 1.0
        return values

    def level_of(self, parameters: Mapping[str, float]) -> float | None:
        if "alpha" not in parameters:
            return None
        return float(parameters["alpha"] * self.rate(parameters) ** parameters.get("beta", 0.0))

    def starts(self, fit_normal: FitNormal) -> list[Values]:
        shape = self._shape()
        shift = self.fixed.get("shift", 0.0)
        if "shift" in self.names:
            shift = self._unit_and_bounds("shift")[1] + 0.02
            message = "The shift was fitted, but quotes barely tell it from beta. Better fix it."
            self.warnings = [Notice("shift_fitted", message)]
        betas = [self.fixed.get("beta", 0.0)]
        if "beta" in self.names:
            betas = [share * self._unit_and_bounds("beta")[2] for share in (0.1, 0.5, 0.9)]
        # At a rate near zero the expansion behind the guess fails, as beta's skew turns round.
        parabolas = [fit_parabola(self.targets, 3), fit_parabola(self.targets)]
        rate = self.targets.forward + shift
        reach = 0.5 * parabolas[0].level * math.sqrt(self.targets.expiry)
        rate = math.copysign(max(abs(rate), reach), rate)
        starts = []
        for beta in betas:
            for parabola in parabolas if "rho" in shape else parabolas[:1]:
                level, rho, nu = explicit_guess(parabola, beta, rate, self.targets.expiry)
                level *= (self.rate({"shift": shift}) / abs(rate)) ** beta
                starts.append({LEVEL: level, "beta": beta, "rho": rho, "nu": nu, "shift": shift})
        if "rho" in self.names:  # At long expiries beta's own skew can hide rho's sign.
            middle = starts[len(starts) // 2]
            starts += [middle | {"rho": rho, "nu": 1.3 * middle["nu"]} for rho in (-0.6, 0.6)]
        return [start | {"kappa": 1 / self.targets.expiry, "theta": 1.0} for start in starts]


class FreeForm(SabrForm):
    """The map has holes, which a search cannot cross, so it also starts from both exact cases."""

    def starts(self, fit_normal: FitNormal) -> list[Values]:
        starts = super().starts(fit_normal)
        if "rho" in self.names and self.method in ("analytic", "map"):
            starts += [start | {"rho": 0.0} for start in starts[:-2:2]]
        elif "beta" in self.names:  # No holes, and dearer to try.
            starts = starts[1:6:2]
        if "beta" in self.names:
            normal = fit_normal(
                {n: self.fixed[n] for n in ("alpha", "rho", "nu") if n in self.fixed}
            )
            starts.insert(0, normal | {LEVEL: normal["alpha"], "beta": 0.0})
        return starts


class MixtureForm(Form):
    """The full mixture. Unless an alpha is fixed, both share a level: Mixing SABR models, (15)."""

    level_names = ("alpha1", "alpha2")
    scouting_steps = 6

    def closed_form(self) -> int | None:
        return None if self.fixed.keys() & set(self.level_names) else compiled.MIXTURE

    def _shape(self) -> tuple[str, ...]:
        return ("beta1", "nu1", "rho2", "nu2", "p")

    def _complete(self, values: Values) -> None:
        level = values.pop(LEVEL) if self.fits_level else self.level_of(values)
        assert level is not None
        values.setdefault("alpha1", level / self.rate(values) ** values["beta1"])
        values.setdefault("alpha2", level)

    def level_of(self, parameters: Mapping[str, float]) -> float | None:
        if "alpha2" in parameters or not {"alpha1", "beta1"} <= parameters.keys():
            return parameters.get("alpha2")
        return float(parameters["alpha1"] * self.rate(parameters) ** parameters["beta1"])

    def searched_values(self, parameters: Mapping[str, float]) -> Values:
        if "alpha2" in self.fixed:  # The level is then the first part's.
            level = self.level_of({n: v for n, v in parameters.items() if n != "alpha2"})
            return dict(parameters) | ({LEVEL: level} if level else {})
        return super().searched_values(parameters)

    def starts(self, fit_normal: FitNormal) -> list[Values]:
        held = {n: self.fixed[f"{n}2"] for n in ("alpha", "rho", "nu") if f"{n}2" in self.fixed}
        normal = fit_normal(held)
        level, rho, nu = normal["alpha"], normal["rho"], normal["nu"]
        contained = {LEVEL: level, "beta1": 0.0, "nu1": nu, "rho2": rho, "nu2": nu, "p": 0.0}
        unit = self.targets.expiry**-0.5
        starts = self._restarts(rho, max(nu, 0.2 * unit))
        if nu > 2 * unit:  # A smile that the normal model cannot fit drives its nu to extremes.
            level = fit_parabola(self.targets, 3).level
            starts[1::2] = [start | {LEVEL: level} for start in self._restarts(rho, 2 * unit)[1::2]]
        return [contained] + [contained | start for start in starts]

    def _restarts(self, rho: float, nu: float) -> list[Values]:
        # The normal part alone carries the skew from rho, so it needs more of it.
        return [
            {"beta1": beta, "nu1": nu * first, "nu2": nu * second, "p": p,
             "rho2": min(max(side * rho / (1 - p), -0.95), 0.95)}
            for beta, first, second, p, side in (
                (0.25, 0.3, 1.1, 0.25, 1), (0.35, 1.5, 0.6, 0.25, 1), (0.1, 0.5, 1.4, 0.6, 1),
                (0.45, 0.8, 0.6, 0.5, 1), (0.35, 0.2, 1.5, 0.75, -1),
            )
        ]  # fmt: skip


class ReducedMixtureForm(MixtureForm):
    """nu2 and p follow from the rest: Mixing SABR models, (18)."""

    def _level_is_free(self) -> bool:
        return not any(name in self.fixed for name in self.level_names)

    def _shape(self) -> tuple[str, ...]:
        return ("beta1", "rho2") if "nu2" in self.fixed else ("beta1", "nu1", "rho2")

    def _complete(self, values: Values) -> None:
        super()._complete(values)
        beta = values["beta1"]
        if "nu2" not in values:
            values["nu2"] = values["nu1"] / (1 - beta)
        values.setdefault("nu1", values["nu2"] * (1 - beta))
        lognormal = values["alpha2"] / self.rate(values)
        values.setdefault(
            "p", compiled.reduced_weight(lognormal, beta, values["rho2"], values["nu2"])
        )

    def closed_form(self) -> int | None:
        tied = not self.fixed.keys() & {"nu2", "p"}
        return compiled.REDUCED_MIXTURE if tied and super().closed_form() is not None else None

    def _restarts(self, rho: float, nu: float) -> list[Values]:
        # p has a kink at rho2 = 0, which a search seldom crosses.
        side = math.copysign(1.0, rho)
        return [
            {"beta1": beta, "nu1": nu * (1 - beta), "rho2": side * lean}
            for beta, lean in ((0.05, 0.7), (0.2, 0.9), (0.4, 0.5), (0.3, -0.5), (0.25, 0.0))
        ]


_FORMS: dict[str, dict[str, type[Form]]] = {
    "free": {"full": FreeForm},
    "mixture": {"full": MixtureForm, "reduced": ReducedMixtureForm},
}


def choose_form(model_type: type[Model], parametrization: str) -> type[Form]:
    forms = _FORMS.get(model_type.type, {"full": SabrForm})
    if parametrization not in forms:
        raise InvalidInputError(
            f"The {model_type.type} model has no parametrization {parametrization!r}. "
            f"Choose from {', '.join(forms)}.",
            "parametrization",
        )
    return forms[parametrization]
