"""`price_many`: options that each have a market and parameters of their own."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pricing.core.errors import MethodUndefinedError, Notice, PricingError
from pricing.core.payoffs import intrinsic_values, legs
from pricing.core.periods import all_as_years
from pricing.core.quotes import Quotes
from pricing.kernels.arithmetic.arrays import first_outside
from pricing.kernels.vols.bachelier import bachelier_vols
from pricing.methods.many import model_logs
from pricing.models.base import Model, model_type_of
from pricing.risk.bumped import may_change_method
from pricing.risk.greeks import Greeks, greeks
from pricing.risk.option_table import OptionTable
from pricing.risk.partials import has_stencil, stencil_partials

_AT_ONCE, _WITH_GREEKS = 4096, 512  # options, so that the arrays between stay in the cache
_MOST_EXPLAINED = 50  # rows
_GREEKS = ("delta", "bartlett_delta", "gamma", "vega", "theta", "vanna", "volga")


@dataclass(slots=True)
class ManyQuotes(Quotes):
    """`Quotes`, as decimals in the inputs' shape, and if they were asked for the `greeks` too."""

    greeks: Greeks | None = None


def price_many(
    model_type: type[Model] | str, *, forward: ArrayLike, expiry: ArrayLike, strike: ArrayLike,
    option_type: Any = "call", annuity: ArrayLike = 1.0, greeks: bool = False, **arguments: Any,
) -> ManyQuotes:  # fmt: skip
    """Price options by a formula, from arrays that broadcast. Rates are decimals, and times years.

    `arguments` are the model's: an array for each parameter, and perhaps `method`. An input out of
    range is refused with its index. A number that does not exist is NaN, and a warning says why.

    >>> from pricing import NormalSabr
    >>> market = {"forward": [0.01, 0.03], "expiry": 1.0, "strike": [0.01, 0.03]}
    >>> price_many(NormalSabr, alpha=[0.005, 0.01], rho=0.0, nu=0.0, **market).prices.round(6)
    array([0.001995, 0.003989])
    """
    given = {
        "forward": forward,
        "expiry": all_as_years(expiry),
        "strike": strike,
        "annuity": annuity,
    }
    table = OptionTable(model_type_of(model_type), option_type, given | arguments)
    if (method := table.model.chosen_method()).traits.kind != "formula":
        message = f"price_many needs a formula, and {method.name} is none. Name a method that is,"
        raise MethodUndefinedError(f"{message} or price each smile.", "method")
    quotes = _quotes(table)
    if greeks:
        quotes.greeks = _greeks(table, quotes)
    return quotes


def _quotes(table: OptionTable) -> ManyQuotes:
    values, prices, vols = (np.empty(table.strikes.shape) for _ in range(3))
    # What has no formula in the kernels has a smile of its own, which checks it and explains it.
    method, is_left = table.model.chosen_method(), np.ones(len(values), bool)
    is_plain = method.together and has_stencil(table.model, method)
    for rows, model, forwards, expiries, strikes, signs in (
        table.chunks(_AT_ONCE) if is_plain else ()
    ):
        logs, own_vols, left = model_logs(method, model.parts(), forwards, expiries, strikes)
        if own_vols is None:
            std_devs = bachelier_vols(0.0, 1.0, (strikes - forwards[:, None]).ravel(), logs.ravel())
            own_vols = std_devs.reshape(logs.shape) / np.sqrt(expiries[:, None])
        vols[rows], is_left[rows] = own_vols, left is not None and left
        np.multiply(legs(signs), np.exp(logs), out=values[rows])
        intrinsic = intrinsic_values(signs, forwards[:, None], strikes)
        np.multiply(table.annuities[rows], values[rows] + intrinsic, out=prices[rows])
    is_left[table.perhaps_in_percent()[:_MOST_EXPLAINED]] = True
    if has_gaps := not is_plain or first_outside(vols.ravel(), 0.0, math.inf) >= 0:
        is_left[np.flatnonzero(np.isnan(vols).any(axis=1))[:_MOST_EXPLAINED]] = True
    doubts = []
    for row in np.flatnonzero(is_left).tolist():
        try:
            own = table.smile(row).quote(table.strikes[row], option_type=table.option_types(row))
            values[row], vols[row] = own.time_values, own.normal_vols
            prices[row] = table.annuities[row] * own.prices
            doubts += [(row, warning) for warning in own.warnings]
        except PricingError as error:
            values[row] = prices[row] = vols[row] = np.nan
            doubts.append((row, Notice(error.code, str(error))))
    warnings = _first_of_each_kind(table, doubts)
    if has_gaps and (missing := int(np.isnan(vols).sum())) > 1:
        warnings.append(Notice("no_vol", f"In all, {missing} options have no vol."))
    shape = table.shape
    return ManyQuotes(
        values.reshape(shape), prices.reshape(shape), vols.reshape(shape), None, warnings
    )


@np.errstate(all="ignore")
def _greeks(table: OptionTable, quotes: Quotes) -> Greeks:
    method, names, doubts = table.model.chosen_method(), list(table.model.ranges), []
    found = np.full((len(_GREEKS) + len(names), *table.strikes.shape), np.nan)
    is_plain = has_stencil(table.model, method) and not may_change_method(table.model)
    for rows, model, forwards, expiries, strikes, signs in (
        table.chunks(_WITH_GREEKS) if is_plain else ()
    ):
        own = stencil_partials(
            model, method, forwards, expiries, np.column_stack([strikes, forwards])
        )
        own = own._replace(by_parameter={name: own.by_parameter[name] for name in names})
        parity = np.asarray(0.5 * (signs + 1) - (strikes >= forwards[:, None]), float)
        found[:, rows] = own.greeks(expiries[:, None], parity) * legs(signs)
    has_price = ~np.isnan(quotes.prices.reshape(table.strikes.shape))
    for row in np.flatnonzero((has_price & ~np.isfinite(found).all(axis=0)).any(axis=1)).tolist():
        one = greeks(
            table.smile(row), strikes=table.strikes[row], option_type=table.option_types(row)
        )
        found[:, row] = [*(getattr(one, name) for name in _GREEKS), *one.sensitivities.values()]
        doubts += [(row, warning) for warning in one.warnings]
    shaped = [
        row.reshape(table.shape) for row in np.where(has_price, found * table.annuities, np.nan)
    ]
    known = {warning.code for warning in quotes.warnings}
    warnings = [
        *quotes.warnings,
        *(w for w in _first_of_each_kind(table, doubts) if w.code not in known),
    ]
    return Greeks(
        quotes.prices, **dict(zip(_GREEKS, shaped, strict=False)),
        sensitivities=dict(zip(names, shaped[len(_GREEKS) :], strict=True)), warnings=warnings,
        strikes=table.strikes.reshape(table.shape),
    )  # fmt: skip


def _first_of_each_kind(table: OptionTable, doubts: list[tuple[int, Notice]]) -> list[Notice]:
    counts = Counter(doubt.code for _, doubt in doubts)
    found: dict[str, Notice] = {}
    for row, doubt in doubts:
        if doubt.code not in found:
            more = " So it is at others too." * (counts[doubt.code] > 1)
            found[doubt.code] = Notice(doubt.code, table.about(row, doubt.message) + more)
    return list(found.values())
