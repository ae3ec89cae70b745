"""How the models of one diffusion are searched."""

from collections.abc import Mapping

from pricing.calibration.spaces.base import LEVEL, FitNormal, Form, Values
from pricing.core.errors import Notice
from pricing.kernels.fitting.guess import RESTART_NU_FACTOR, RESTART_RHO, explicit_guesses


class SabrForm(Form):
    """One diffusion, with whichever of beta, rho, nu and shift the model has."""

    level_names = ("alpha",)

    def closed_form(self) -> int | None:
        usual = self.fits_level and "shift" not in self.names
        return self.method.traits.closed_form if usual else None

    def _shape(self) -> tuple[str, ...]:
        return tuple(name for name in self.model_type.ranges if name != "alpha")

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
        (moves, vols), rate = self.targets.smile(), self.targets.forward + shift
        starts = []
        for beta in betas:
            guesses = explicit_guesses(moves, vols, beta, rate, self.targets.expiry)
            for alpha, rho, nu in guesses if "rho" in shape else guesses[:1]:
                level = alpha * self.rate({"shift": shift}) ** beta
                starts.append({LEVEL: level, "beta": beta, "rho": rho, "nu": nu, "shift": shift})
        if "rho" in self.names:
            middle = starts[len(starts) // 2]
            wider = middle | {"nu": RESTART_NU_FACTOR * middle["nu"]}
            starts += [wider | {"rho": rho} for rho in (-RESTART_RHO, RESTART_RHO)]
        others = {"kappa": 1 / self.targets.expiry, "theta": 1.0, "gamma": 1.0}
        return [start | others for start in starts]


class FreeForm(SabrForm):
    """The map has holes, which a search cannot cross, so it also starts from both exact cases."""

    def starts(self, fit_normal: FitNormal) -> list[Values]:
        starts = super().starts(fit_normal)
        if "rho" in self.names and self.method.traits.has_holes:
            starts += [start | {"rho": 0.0} for start in starts[:-2:2]]
        elif "beta" in self.names:  # No holes, and dearer to try. The middle beta goes first.
            starts, self.hasty_starts = starts[3:6:2] + starts[1:2], 1
        if "beta" in self.names:
            normal = fit_normal(
                {n: self.fixed[n] for n in ("alpha", "rho", "nu") if n in self.fixed}
            )
            starts.insert(self.hasty_starts or 0, normal | {LEVEL: normal["alpha"], "beta": 0.0})
        return starts
