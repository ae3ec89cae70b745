"""The greeks of one smile. docs/risk.md has the conventions."""

import math
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import checks
from pricing.core.charts import axes_for
from pricing.core.errors import InvalidInputError, Notice
from pricing.core.numerics import Numerics
from pricing.core.payoffs import OptionType, legs, option_signs
from pricing.core.quotes import Quotes
from pricing.core.shapes import any_shape
from pricing.core.tables import Printed, Table, Tabular, warnings_table
from pricing.kernels.jit import Floats
from pricing.methods.many import Solves
from pricing.models.base import Model
from pricing.risk.bumped import bumped_partials, changes_method, with_other_methods
from pricing.risk.partials import Partials, has_stencil, stencil_partials
from pricing.smiles.several import Smiles
from pricing.smiles.smile import Smile

_NAMES = ("delta", "bartlett_delta", "gamma", "vega", "theta", "vanna", "volga")


@dataclass(frozen=True, slots=True, repr=False)
class Greeks(Tabular):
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
    strikes: Floats | None = None

    def plot(self, name: str = "delta", *, axes: Any = None) -> Any:
        """One greek or sensitivity against the strike, on Matplotlib's `axes` or on new ones."""
        columns = self._tables()[0].columns
        known = [column.removeprefix("by_") for column in columns if column != "strike"]
        if name not in known:
            raise InvalidInputError(f"name is {name!r}. Give {', '.join(known)}.", "name")
        strikes = np.array(columns.get("strike", range(self.prices.size)), float)
        values, order = (
            np.array(columns.get(name) or columns[f"by_{name}"], float),
            strikes.argsort(),
        )
        title = name.replace("_", " ").capitalize() if name in columns else f"Sensitivity to {name}"
        axes = axes_for(axes, title, "Strike (%)", "For a unit move")
        axes.plot(100 * strikes[order], values[order], marker="o" if strikes.size < 30 else None)
        return axes

    def _tables(self) -> list[Table]:
        arrays = {"strike": self.strikes, "price": self.prices}
        arrays |= {name: getattr(self, name) for name in _NAMES}
        arrays |= {f"by_{name}": values for name, values in self.sensitivities.items()}
        columns = {name: own.ravel().tolist() for name, own in arrays.items() if own is not None}
        return [Table("greeks", columns), warnings_table((None, own) for own in self.warnings)]

    def _printed(self) -> Printed:
        columns = {n: own for n, own in self._tables()[0].columns.items() if n[:3] != "by_"}
        heading = "Greeks for a unit move: multiply by 1e-4 for 1 bp. Theta is for a year."
        return Printed([heading], Table("greeks", columns), self.warnings)


@any_shape
@np.errstate(all="ignore")  # What is not finite is withheld, with a warning.
def greeks(
    model: Model | Smile, *, forward: Any = None, expiry: Any = None,
    strikes: ArrayLike,
    option_type: OptionType = "call", annuity: float = 1.0, forward_bump: float | None = None,
    numerics: Numerics | None = None,
) -> Greeks:  # fmt: skip
    """The prices' derivatives. Rates are decimals, and `expiry` is years or a label.

    Give a model with `forward` and `expiry`, or a smile alone, such as one from a cube.
    Arrays broadcast. With `forward_bump`, derivatives in the forward are differences of that size.
    """
    smile = _smile_of(model, forward, expiry, numerics)
    if isinstance(smile, Smiles):
        given = {"option_type": option_type, "annuity": annuity, "forward_bump": forward_bump}
        return cast(Greeks, smile.each(greeks, strikes=strikes, **given))
    checked, annuity = checks.as_strikes(strikes), checks.ANNUITY.check(annuity, "annuity")
    model, forward, expiry = cast(Model, smile.model), smile.forward, smile.expiry
    quotes = smile.quote(checked, option_type=option_type, annuity=annuity)
    signs, warnings = option_signs(option_type, forward, checked), quotes.warnings
    if expiry == 0:
        return _at_expiry(
            quotes, checked, annuity * 0.5 * (signs + np.sign(forward - checked)) * legs(signs)
        )
    # All is for one leg until the end. A straddle's is half a call and half a put.
    parity, found = np.asarray(0.5 * (signs + 1) - (checked >= forward), float), None
    switching = changes_method(smile)
    if forward_bump is None and has_stencil(model, smile.model.method_named(smile.method)):
        partials = _by_stencil(smile, checked, switching)
        found = partials.greeks(expiry, parity)[:, 0]
        if not (
            math.isfinite(found.sum()) or np.isfinite(found[:, ~np.isnan(quotes.prices)]).all()
        ):
            found = None
    if found is None:
        partials, doubts = bumped_partials(smile, checked, signs, forward_bump, switching)
        found = partials.greeks(expiry, parity)
        found[np.isinf(found)], warnings = np.nan, warnings + doubts
    rows = list(found * (annuity * legs(signs)))
    by_name = dict(zip(partials.by_parameter, rows[7:], strict=True))
    if switching:
        others, doubts = with_other_methods(smile, checked, signs, switching)
        by_name |= {name: annuity * legs(signs) * values[:-1] for name, values in others.items()}
        warnings = warnings + doubts
    sensitivities = {name: by_name[name] for name in model.ranges}
    return Greeks(quotes.prices, *rows[:7], sensitivities, warnings, checked)  # type: ignore[call-arg]


def _by_stencil(smile: Smile, strikes: Floats, held: tuple[str, ...]) -> Partials:
    model, solves = smile.model, None
    method, forward, expiry = model.method_named(smile.method), smile.forward, smile.expiry
    if method.traits.kind == "grid":
        ((_, dynamics),) = model.parts()
        solves = Solves(method, dynamics.boundary, smile.numerics)
        solves.remember(dynamics.case(forward, expiry)[0].tolist(), smile.pricer)
    with_the_money = np.empty((1, strikes.size + 1))
    with_the_money[0, :-1], with_the_money[0, -1] = strikes, forward
    return stencil_partials(model, method, forward, expiry, with_the_money, solves, held)


def _smile_of(
    model: Model | Smile, forward: float | None, expiry: float | None, numerics: Numerics | None
) -> Smile:
    if isinstance(model, Model) and forward is not None and expiry is not None:
        return model.smile(forward=forward, expiry=expiry, numerics=numerics)
    if isinstance(model, Smile) and forward is expiry is None and numerics is None:
        return model
    raise InvalidInputError("Give a model with forward and expiry, or a smile alone.", "model")


def _at_expiry(quotes: Quotes, strikes: Floats, delta: Floats) -> Greeks:
    """At the money, delta is halfway up its step."""
    gamma, vega, theta, vanna, volga = np.zeros((5, delta.size))
    return Greeks(
        quotes.prices, delta, delta.copy(), gamma, vega, theta, vanna, volga, {}, quotes.warnings,
        strikes,
    )  # fmt: skip
