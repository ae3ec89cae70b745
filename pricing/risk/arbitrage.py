"""Static arbitrage in a model's prices, or in raw quotes."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricing.core import checks
from pricing.core.errors import InvalidInputError, Notice
from pricing.core.payoffs import OptionType, intrinsic_values, legs, option_signs
from pricing.core.periods import as_years
from pricing.core.quotes import convert_quotes, explain_gaps
from pricing.kernels.jit import Floats
from pricing.risk.cms import NOTHING_AT_THE_MONEY, at_the_money_std_dev, is_resolvable
from pricing.smiles.pricer import Pricer
from pricing.smiles.several import check_one_smile
from pricing.smiles.smile import Smile

Kind = Literal["negative_density", "call_spread", "below_intrinsic", "parity", "mass", "mean"]

_POINTS = 400
_DEVIATIONS = 6.0
_FARTHEST = 100.0  # at-the-money standard deviations


@dataclass(frozen=True, slots=True)
class Violation:
    """An arbitrage between the strikes `low` and `high`, which are decimals.

    `size` is a probability, or for below_intrinsic, parity and mean an undiscounted price.
    """

    kind: Kind
    low: float
    high: float
    size: float


@dataclass(frozen=True, slots=True)
class ArbitrageReport:
    """The verdict, and the strikes, as decimals, between which it holds."""

    arbitrage_free: bool
    violations: list[Violation]
    checked_range: tuple[float, float] | None
    warnings: list[Notice]


def check_smile(smile: Smile, strikes: ArrayLike | None = None) -> ArbitrageReport:
    """Look for arbitrage at the strikes, which are decimals, and densely between them.

    With none, it looks over six standard deviations either side of the forward.
    """
    check_one_smile(smile)
    pricer = smile.pricer
    if smile.expiry == 0:  # Intrinsic values allow none.
        return ArbitrageReport(True, [], None, [*smile.warnings])
    forward, std_dev = smile.forward, at_the_money_std_dev(pricer)
    if not is_resolvable(pricer, std_dev):
        warnings = [*smile.quote(forward).warnings, Notice("not_checked", NOTHING_AT_THE_MONEY)]
        return ArbitrageReport(False, [], None, warnings)
    given = checks.as_strikes([] if strikes is None else strikes)
    nodes = _nodes(pricer, std_dev, given)
    values = pricer.put_time_values(nodes)
    # A formula that stops at the barrier has no price there to be judged on.
    judged = (nodes > pricer.lowest_rate) | np.isfinite(values)
    if pricer.traits.kind == "grid":  # The step where it rounds its noise to zero is no kink.
        judged[1:-1] &= (values != 0)[1:-1] | (nodes <= pricer.lowest_rate)[1:-1]
    nodes, values = nodes[judged], values[judged]
    warnings = [*smile.warnings, *explain_gaps(nodes, values, pricer.why_no_price)]
    drifts = (pricer.time_values(nodes) - values)[np.isfinite(values)]
    nodes, values = nodes[np.isfinite(values)], values[np.isfinite(values)]

    violations, masses = _spreads(forward, nodes, values, pricer.traits.noise)
    if nodes.size:
        whole = float(nodes[0]), float(nodes[-1])
        drift = float(np.nanmax(np.abs(drifts), initial=0.0))
        if drift > 1e-9 * std_dev:
            violations.append(Violation("parity", *whole, drift))
        # Negative probabilities cancel some of the rest, which alone has too much mass.
        excess, mean = -float(masses.sum()), drift - float(masses @ (nodes[1:-1] - forward))
        if excess > 0:
            violations.append(Violation("mass", *whole, excess))
        if abs(mean) > 1e-9 * std_dev:
            violations.append(Violation("mean", *whole, abs(mean)))
    return _report(violations, nodes, warnings)


def check_quotes(
    *, forward: float, expiry: float, strikes: ArrayLike, prices: ArrayLike | None = None,
    normal_vols: ArrayLike | None = None, black_vols: ArrayLike | None = None,
    option_type: OptionType = "call", annuity: float = 1.0, black_shift: float | None = None,
) -> ArbitrageReport:  # fmt: skip
    """Call spreads and butterflies among the quotes themselves, with no model between them.

    The arguments are those of `convert_quotes`: rates and vols as decimals, and times in years.
    """
    forward, annuity = (
        checks.RATE.check(forward, "forward"),
        checks.ANNUITY.check(annuity, "annuity"),
    )
    expiry, nodes = (
        checks.EXPIRY.check(as_years(expiry, "expiry"), "expiry"),
        checks.as_strikes(strikes),
    )
    quotes = convert_quotes(
        forward=forward, expiry=expiry, strikes=strikes, prices=prices, normal_vols=normal_vols,
        black_vols=black_vols, option_type=option_type, annuity=annuity,
        black_shift=None if black_vols is None else black_shift,
    )  # fmt: skip
    if quotes.prices.shape != nodes.shape:
        raise InvalidInputError("Give the quotes of one smile, one for each strike.", "strikes")
    signs = option_signs(option_type, forward, nodes)
    intrinsic = intrinsic_values(signs, forward, nodes)
    values = np.where(
        np.isnan(quotes.time_values), quotes.prices / annuity - intrinsic, quotes.time_values
    ) / legs(signs)
    order = np.lexsort((values, nodes))
    order = order[~np.isnan(values[order])]
    nodes, values = nodes[order], values[order]
    violations = _runs("below_intrinsic", values < 0, nodes, nodes, -values, np.maximum)
    # Two prices for one option are a spread of no width, as good as a certain payment.
    repeated = np.diff(nodes) == 0
    clash = repeated & (np.diff(values) > 1e-12 * np.abs(values[1:]))
    violations += _runs("call_spread", clash, nodes[1:], nodes[1:], np.ones(clash.size), np.maximum)
    distinct = np.append(True, ~repeated)[: nodes.size]
    violations += _spreads(forward, nodes[distinct], values[distinct], 1e-12)[0]
    return _report(violations, nodes, [w for w in quotes.warnings if w.code != "below_intrinsic"])


def _report(violations: list[Violation], nodes: Floats, warnings: list[Notice]) -> ArbitrageReport:
    checked = (float(nodes[0]), float(nodes[-1])) if nodes.size else None
    if nodes.size < 3:
        warnings.append(Notice("too_few_quotes", "A butterfly takes three strikes with prices."))
    return ArbitrageReport(not violations, violations, checked, warnings)


def _nodes(pricer: Pricer, std_dev: float, given: Floats) -> Floats:
    forward = pricer.forward
    if given.size > 1:
        low, high = given.min(), given.max()
    else:
        # Out to where the strike is so many of its own standard deviations away.
        moves = std_dev * np.geomspace(1.0, _FARTHEST, 40)
        vols = pricer.normal_vols(forward + np.concatenate([-moves, moves])).reshape(2, -1)
        near = vols * math.sqrt(pricer.expiry) * _DEVIATIONS > moves
        down, up = (moves[min(np.flatnonzero(side).max(initial=0) + 1, 39)] for side in near)
        low, high = (
            given.min(initial=max(forward - down, pricer.lowest_rate)),
            given.max(initial=forward + up),
        )
    first, last = (math.asinh((end - forward) / std_dev) for end in (low, high))
    even = forward + std_dev * np.sinh(np.linspace(first, last, _POINTS))
    # Trouble gathers beside a barrier or a zero rate, and at the map's kink.
    offsets = np.geomspace(1e-4, 1.0, 50) * std_dev
    special = [rate + side * offsets for rate in pricer.singular_rates for side in (-1, 1)]
    special += [kink * np.array([1 - 1e-4, 1.0, 1 + 1e-4]) for kink in pricer.kinks]
    nodes: Floats = np.unique(np.concatenate([given, even[1:-1], [low, high], *special]))
    nodes = nodes[(nodes >= low) & (nodes <= high)]
    return np.compress(np.append(True, np.diff(nodes) > 1e-7 * std_dev), nodes)


def _spreads(
    forward: float, nodes: Floats, values: Floats, noise: float
) -> tuple[list[Violation], Floats]:
    """Violations among put time values at ascending strikes, and the negative masses between."""
    widths = np.diff(nodes)
    in_the_money = np.clip((nodes[1:] - forward) / widths, 0.0, 1.0)
    # A put spread over its width is a probability. Each part is differenced on its own, for digits.
    slopes = np.diff(values) / widths
    rounding = 1e-10 * (np.abs(values[1:]) + np.abs(values[:-1])) + 4 * np.spacing(
        np.abs(nodes[1:]) + abs(forward)
    )
    slack = noise + rounding / widths
    outside = np.maximum(-slopes - in_the_money, slopes - (1 - in_the_money))
    masses = np.diff(slopes) + np.diff(in_the_money)
    negative = masses < -(slack[1:] + slack[:-1])
    violations = _runs("negative_density", negative, nodes[:-2], nodes[2:], -masses, np.add)
    violations += _runs("call_spread", outside > slack, nodes[:-1], nodes[1:], outside, np.maximum)
    return violations, np.where(negative, masses, 0.0)


def _runs(
    kind: Kind, bad: NDArray[np.bool_], lows: Floats, highs: Floats, sizes: Floats, merge: np.ufunc
) -> list[Violation]:
    """One violation for each unbroken run."""
    bounds = np.flatnonzero(np.diff(np.pad(bad, 1).astype(int))).reshape(-1, 2)
    return [
        Violation(
            kind, float(lows[first]), float(highs[end - 1]), float(merge.reduce(sizes[first:end]))
        )
        for first, end in bounds
    ]
