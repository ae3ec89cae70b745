"""The greeks of one smile. docs/risk.md has the conventions."""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import checks
from pricing.core.errors import InvalidInputError, Notice
from pricing.core.numerics import Numerics
from pricing.core.payoffs import OptionType, legs, option_signs
from pricing.core.quotes import Quotes
from pricing.kernels.jit import Floats
from pricing.methods.many import Solves
from pricing.models.base import Model
from pricing.risk.bumped import bumped_partials, changes_method, with_other_methods
from pricing.risk.partials import Partials, has_stencil, stencil_partials
from pricing.smiles.smile import Smile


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
    signs, warnings = option_signs(option_type, forward, checked), quotes.warnings
    if expiry == 0:
        return _at_expiry(
            quotes, annuity * 0.5 * (signs + np.sign(forward - checked)) * legs(signs)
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
    return Greeks(quotes.prices, *rows[:7], sensitivities, warnings)  # type: ignore[call-arg]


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
    if isinstance(model, Smile) and (forward, expiry, numerics) == (None, None, None):
        return model
    raise InvalidInputError("Give a model with forward and expiry, or a smile alone.", "model")


def _at_expiry(quotes: Quotes, delta: Floats) -> Greeks:
    """At the money, delta is halfway up its step."""
    gamma, vega, theta, vanna, volga = np.zeros((5, delta.size))
    return Greeks(
        quotes.prices, delta, delta.copy(), gamma, vega, theta, vanna, volga, {}, quotes.warnings
    )
