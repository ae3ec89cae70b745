"""Derivatives by differences that choose their own steps, for any smile at all."""

import math
from dataclasses import replace

import numpy as np

from pricing.core.checks import Range
from pricing.core.errors import Notice, PricingError
from pricing.core.numerics import DEFAULT_NUMERICS
from pricing.core.payoffs import Signs
from pricing.core.quotes import explain_gaps
from pricing.kernels.jit import Floats
from pricing.models.base import Model, with_valid
from pricing.risk.partials import Partials
from pricing.risk.stencils import Axis, Derivative, differentiate
from pricing.smiles.dynamics import Setting
from pricing.smiles.g_cache import GCache
from pricing.smiles.pricer import Pricer
from pricing.smiles.smile import Smile

_BUMP = Range(1e-10, 1e6)
_ROUNDING = 1e-10  # standard deviations: a forward so near zero is taken as zero
_LOOSEST = 1e-2  # a derivative whose estimates differ by more than this share is withheld
# Formulas bear small steps and high orders. Grids and paths take one wider step.
_UNIT_AXES = {"formula": Axis(0.1, 3, 5), "grid": Axis(0.02, 1, 1), "paths": Axis(0.1, 1, 1)}
# In standard deviations. A smaller move of the forward would drown in the noise.
_LEAST_FORWARD_SCALES = {"formula": 0.0, "grid": 0.1, "paths": 1.0}


class _Bumper:
    """Prices with inputs moved, by one method and one set of numerics, so on the same paths."""

    def __init__(self, model: Model, smile: Smile, strikes: Floats, signs: Signs) -> None:
        self._model, self._smile = model, smile
        self._signs = signs if isinstance(signs, float) else np.append(signs, 1.0)
        self._method = model.method_named(smile.method)
        self._strikes = np.append(strikes, smile.forward)
        # The option that is out of the money is smooth across it, and loses no digits.
        self.sides = np.where(self._strikes >= smile.forward, 1.0, -1.0)
        self._g_cache = GCache(64)
        self._known: dict[tuple[tuple[str, float], ...], Floats] = {}

    def prices(self, *moves: tuple[str, float]) -> Floats:
        if moves not in self._known:
            self._known[moves] = self._prices(*moves)
        return self._known[moves]

    def _prices(self, *moves: tuple[str, float]) -> Floats:
        """At the strikes, and last at the money. `level` scales every parameter that is a vol."""
        inputs = self._model.parameters | {
            "forward": self._smile.forward,
            "expiry": self._smile.expiry,
        }
        for name, move in moves:
            if name == "level":
                inputs |= {vol: inputs[vol] * math.exp(move) for vol in self._model.vol_names}
            else:
                inputs[name] += move
        forward, expiry = inputs.pop("forward"), inputs.pop("expiry")
        setting = Setting(forward, expiry, self._g_cache, self._smile.numerics or DEFAULT_NUMERICS)
        try:
            pricer = replace(self._model, **inputs).pricer(setting, self._method)  # type: ignore[arg-type]
            intrinsic: Floats = np.maximum(self.sides * (forward - self._strikes), 0.0)
            return pricer.leg_time_values(self._strikes, self._signs) + intrinsic
        except PricingError:
            return np.full(self._strikes.size, np.nan)

    def derivative(self, **axes: tuple[Axis, int]) -> Derivative:
        def values(*moves: float) -> Floats:
            return self.prices(*((n, move) for n, move in zip(axes, moves, strict=True) if move))

        return differentiate(values, *axes.values())


def bumped_partials(
    smile: Smile, strikes: Floats, signs: Signs, forward_bump: float | None, held: tuple[str, ...]
) -> tuple[Partials, list[Notice]]:
    """With NaN for what does not settle, and why. The parameters that are `held` are left out."""
    model, forward, expiry = smile.model, smile.forward, smile.expiry
    bumper, unit = _Bumper(model, smile, strikes, signs), _UNIT_AXES[smile.pricer.traits.kind]

    def axis(scale: float) -> Axis:
        return unit._replace(step=unit.step * scale)

    std_dev = _std_dev(smile)
    across, has_gamma, warnings = _forward_axis(smile.pricer, unit, std_dev, forward_bump)
    size = bumper.prices()
    unsettled = np.zeros(size.size, dtype=bool)

    def settled(scale: float, **axes: tuple[Axis, int]) -> Floats:
        value, error = bumper.derivative(**axes)
        loose = error > _LOOSEST * (np.abs(value) + 1e-3 * size / scale)
        unsettled[:] |= (loose | np.isnan(value)) & ~np.isnan(size)
        return np.where(loose, np.nan, value)

    delta = settled(std_dev, forward=(across, 1))
    gamma = settled(std_dev**2, forward=(across, 2)) if has_gamma else np.full(size.size, np.nan)
    scales = {name: _natural_scale(name, smile) for name in model.ranges if name not in held}
    by_name = {name: settled(scale, **{name: (axis(scale), 1)}) for name, scale in scales.items()}
    by_expiry = settled(expiry, expiry=(axis(expiry), 1))
    first, second = (settled(1.0, level=(unit, order)) for order in (1, 2))
    mixed = settled(std_dev, forward=(across, 1), level=(unit, 1))
    slopes = model.vol_per_rate(forward)
    bartlett = sum((by_name[name] * slope for name, slope in slopes.items()), np.zeros(size.size))
    if any(math.isnan(slope) for slope in slopes.values()):
        message = "Bartlett's delta divides by |F|^beta, which is zero here. Use delta."
        warnings.append(Notice("singular_bartlett_delta", message))
    reason = Notice(
        "greek_undefined",
        "A derivative does not settle, or the method is undefined on both sides of an input. "
        "Use pde, or for delta and gamma a forward_bump.",
    )
    flagged = unsettled[:-1] | unsettled[-1] | ~np.isfinite(1 / first[-1])
    warnings += explain_gaps(strikes, np.where(flagged, np.nan, 0.0), lambda _: reason)
    return Partials(delta, bartlett, gamma, first, second, mixed, by_expiry, by_name), warnings


def may_change_method(model: Model) -> bool:
    return model.method is None and type(model).chosen_method is not Model.chosen_method


def changes_method(smile: Smile) -> tuple[str, ...]:
    """The parameters at whose very values alone the default formula is exact, as a rho of zero."""
    model = smile.model
    if not may_change_method(model):
        return ()
    return tuple(name for name in model.ranges if _beside(name, smile) != smile.method)


def with_other_methods(
    smile: Smile, strikes: Floats, signs: Signs, names: tuple[str, ...]
) -> tuple[dict[str, Floats], list[Notice]]:
    """The derivatives to those parameters, each by the default method beside it."""
    found, warnings = {}, []
    for name in names:
        method, axis = _beside(name, smile), Axis(0.01 * _natural_scale(name, smile), 1, 1)
        try:
            other = replace(smile.model, method=method).smile(
                forward=smile.forward, expiry=smile.expiry
            )
            found[name] = (
                _Bumper(smile.model, other, strikes, signs).derivative(**{name: (axis, 1)}).value
            )
            message = f"No formula is exact once {name} moves, so {method} gives that derivative."
            warnings.append(Notice("method_changed", message))
        except PricingError as error:
            found[name] = np.full(strikes.size + 1, np.nan)
            warnings.append(Notice("greek_undefined", f"There is none to {name}: {error}"))
    return found, warnings


def _beside(name: str, smile: Smile) -> str:
    model: Model = smile.model
    return with_valid(model, {name: getattr(model, name) + 1e-6}).chosen_method().name


def _std_dev(smile: Smile) -> float:
    model: Model = smile.model
    return min(own.std_dev(smile.forward, smile.expiry) for weight, own in model.parts() if weight)


def _forward_axis(
    pricer: Pricer, unit: Axis, std_dev: float, bump: float | None
) -> tuple[Axis, bool, list[Notice]]:
    """How to move the forward, whether gamma exists, and what to say of a zero rate nearby."""
    if bump is not None:
        return Axis(_BUMP.check(bump, "forward_bump"), 1, 1), True, []
    distance = min((abs(pricer.forward - rate) for rate in pricer.singular_rates), default=math.inf)
    at_zero = distance < _ROUNDING * std_dev
    least = std_dev * _LEAST_FORWARD_SCALES[pricer.traits.kind]
    scale = max(0.0 if at_zero else min(std_dev, 2 * distance), least) or std_dev
    axis = unit._replace(step=unit.step * scale)
    if at_zero:
        message = (
            "Gamma diverges at a zero forward, like |F|^(-2 beta). Give forward_bump, such as "
            "0.0001, for the gamma of a finite move."
        )
        # Differences converge slowly there.
        return (
            axis._replace(levels=10 if unit.levels > 1 else 1),
            False,
            [Notice("singular_gamma", message)],
        )
    if unit.levels == 1 and distance < 2 * axis.step:
        message = f"So near a zero rate, delta and gamma are those of a move of {axis.step:.2g}."
        return axis, True, [Notice("singular_gamma", message)]
    return axis, True, []


def _natural_scale(name: str, smile: Smile) -> float:
    """A move of the parameter that changes prices by about their own size."""
    model: Model = smile.model
    value, expiry = model.parameters[name], smile.expiry
    match name.rstrip("12"):
        case "alpha":
            return value
        case "theta":
            return model.parameters["alpha"]
        case "nu":
            return 0.5 / math.sqrt(expiry)
        case "kappa":
            return 1 / expiry
        case "shift":
            return min(_std_dev(smile), smile.forward + value)
        case "beta":
            return 0.2
    return 0.5
