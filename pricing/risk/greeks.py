"""Greeks, by differences of prices. docs/risk.md has the conventions."""

import math
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import checks
from pricing.core.checks import Range
from pricing.core.errors import InvalidInputError, Notice, PricingError
from pricing.core.numerics import DEFAULT_NUMERICS, Numerics
from pricing.core.payoffs import OptionType, Signs, legs, option_signs
from pricing.core.quotes import Quotes, explain_gaps
from pricing.kernels.jit import Floats
from pricing.models.base import Model, with_valid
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


@dataclass(frozen=True, slots=True)
class Greeks:
    """Derivatives of the price, annuity included, for a unit move: multiply by 1e-4 for 1 bp."""

    prices: Floats
    delta: Floats
    bartlett_delta: Floats
    gamma: Floats
    vega: Floats
    theta: Floats
    vanna: Floats
    volga: Floats
    sensitivities: dict[str, Floats]
    warnings: list[Notice]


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


@np.errstate(all="ignore")  # What is not finite is withheld, with a warning.
def greeks(
    model: Model | Smile, *, forward: float | None = None, expiry: float | None = None,
    strikes: ArrayLike,
    option_type: OptionType = "call", annuity: float = 1.0, forward_bump: float | None = None,
    numerics: Numerics | None = None,
) -> Greeks:  # fmt: skip
    """The prices' derivatives. Rates are decimals, and `expiry` is in years.

    Give a model with `forward` and `expiry`, or a smile alone, such as one from a cube.
    With `forward_bump`, derivatives in the forward are central differences of that size.
    """
    smile = _smile_of(model, forward, expiry, numerics)
    model, forward, expiry = cast(Model, smile.model), smile.forward, smile.expiry
    quotes = smile.quote(strikes, option_type=option_type, annuity=annuity)
    checked = checks.as_strikes(strikes)
    signs = option_signs(option_type, forward, checked)
    if expiry == 0:
        return _at_expiry(
            quotes, annuity * 0.5 * (signs + np.sign(forward - checked)) * legs(signs)
        )
    bumper, warnings = _Bumper(model, smile, checked, signs), list(quotes.warnings)
    std_dev = min(dynamics.std_dev(forward, expiry) for weight, dynamics in model.parts() if weight)
    unit = _UNIT_AXES[smile.pricer.traits.kind]

    def axis(scale: float) -> Axis:
        return unit._replace(step=unit.step * scale)

    across, has_gamma, doubts = _forward_axis(smile.pricer, unit, std_dev, forward_bump)
    warnings += doubts
    size = bumper.prices()
    unsettled = np.zeros(size.size, dtype=bool)

    def settled(scale: float, **axes: tuple[Axis, int]) -> Floats:
        value, error = bumper.derivative(**axes)
        loose = error > _LOOSEST * (np.abs(value) + 1e-3 * size / scale)
        unsettled[:] |= (loose | np.isnan(value)) & ~np.isnan(size)
        return np.where(loose, np.nan, value)

    # All is for one leg until the end. A straddle's is half a call and half a put.
    delta = settled(std_dev, forward=(across, 1))
    delta[:-1] += 0.5 * (signs - bumper.sides[:-1])
    gamma = settled(std_dev**2, forward=(across, 2)) if has_gamma else np.full(size.size, np.nan)

    sensitivities = {}
    for name, value in model.parameters.items():
        scale = _natural_scale(name, value, model, forward, expiry, std_dev)
        # The default formula may be exact only at this very value, as at a correlation of zero.
        beside = with_valid(model, {name: value + 1e-3 * scale}).chosen_method()
        if beside.name == smile.method:
            sensitivities[name] = settled(scale, **{name: (axis(scale), 1)})
            continue
        message = f"No formula is exact once {name} moves, so {beside.name} gives that derivative."
        try:
            other = replace(model, method=beside.name).smile(forward=forward, expiry=expiry)
            found = _Bumper(model, other, checked, signs).derivative(
                **{name: (Axis(0.01 * scale, 1, 1), 1)}
            )
            sensitivities[name] = found.value
            warnings.append(Notice("method_changed", message))
        except PricingError as error:
            sensitivities[name] = np.full(size.size, np.nan)
            warnings.append(Notice("greek_undefined", f"There is none to {name}: {error}"))
    theta = -settled(expiry, expiry=(axis(expiry), 1))

    # The normal vol at the money is in proportion to the last price, which gives the chain rule.
    first, second = (settled(1.0, level=(unit, order)) for order in (1, 2))
    mixed = settled(std_dev, forward=(across, 1), level=(unit, 1))
    per_vol = math.sqrt(expiry / (2 * math.pi)) / first[-1]
    volga = (second - first * second[-1] / first[-1]) * per_vol**2
    slopes = model.vol_per_rate(forward)
    bartlett = delta + sum(sensitivities[name] * slope for name, slope in slopes.items())
    if any(math.isnan(slope) for slope in slopes.values()):
        message = "Bartlett's delta divides by |F|^beta, which is zero here. Use delta."
        warnings.append(Notice("singular_bartlett_delta", message))
    reason = Notice(
        "greek_undefined",
        "A derivative does not settle, or the method is undefined on both sides of an input. "
        "Use pde, or for delta and gamma a forward_bump.",
    )
    flagged = unsettled[:-1] | unsettled[-1] | ~np.isfinite(per_vol)
    warnings += explain_gaps(checked, np.where(flagged, np.nan, 0.0), lambda _: reason)

    def scaled(values: Floats) -> Floats:
        return np.where(np.isfinite(values[:-1]), annuity * legs(signs) * values[:-1], np.nan)

    columns = (delta, bartlett, gamma, first * per_vol, theta, mixed * per_vol, volga)
    named = {name: scaled(values) for name, values in sensitivities.items()}
    return Greeks(quotes.prices, *map(scaled, columns), named, warnings)  # type: ignore[call-arg, arg-type]


def _smile_of(
    model: Model | Smile, forward: float | None, expiry: float | None, numerics: Numerics | None
) -> Smile:
    if isinstance(model, Model) and forward is not None and expiry is not None:
        return model.smile(forward=forward, expiry=expiry, numerics=numerics)
    if isinstance(model, Smile) and (forward, expiry, numerics) == (None, None, None):
        return model
    raise InvalidInputError("Give a model with forward and expiry, or a smile alone.", "model")


def _at_expiry(quotes: Quotes, delta: Floats) -> Greeks:
    """At the money, delta is halfway up its step."""
    gamma, vega, theta, vanna, volga = np.zeros((5, delta.size))
    return Greeks(
        quotes.prices, delta, delta.copy(), gamma, vega, theta, vanna, volga, {}, quotes.warnings
    )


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


def _natural_scale(
    name: str, value: float, model: Model, forward: float, expiry: float, std_dev: float
) -> float:
    """A move of the parameter that changes prices by about their own size."""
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
            return min(std_dev, forward + value)
        case "beta":
            return 0.2
    return 0.5
