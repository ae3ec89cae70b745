"""How the full and the reduced mixture are searched."""

import math
from collections.abc import Mapping

from pricing.calibration.spaces.base import LEVEL, FitNormal, Form, Values
from pricing.kernels.fitting import closed_form_fit as compiled
from pricing.kernels.fitting.guess import fit_parabola


class MixtureForm(Form):
    """The full mixture. Unless an alpha is fixed, both share a level: Mixing SABR models, (15)."""

    level_names = ("alpha1", "alpha2")
    scouting_steps = 6

    def closed_form(self) -> int | None:
        return None if self.fixed.keys() & set(self.level_names) else self.method.traits.closed_form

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
            level = fit_parabola(*self.targets.smile(), 3)[0]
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
