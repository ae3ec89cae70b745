"""`collocation`: Grzelak and Oosterlee (2017). The rate is a polynomial g of a standard normal X.

g meets the quantiles of Hagan's 2002 smile at a few points, and is then moved to keep the mean.
Rates here are shifted, and in units of the standard deviation.
"""

import math
from functools import cache, partial
from typing import NamedTuple, NoReturn

import numpy as np
from numpy.polynomial import hermite_e, polynomial
from numpy.typing import NDArray
from scipy.special import erfcx, ndtr, ndtri

from pricing.core.errors import MethodUndefinedError, Notice
from pricing.core.lazy import Lazy
from pricing.kernels.jit import Floats
from pricing.kernels.vols.bachelier import SQRT_TWO_PI
from pricing.kernels.vols.expansions import HAGAN_LOGNORMAL, explicit_vols
from pricing.methods.grids.coordinates import Lamperti
from pricing.smiles.dynamics import Dynamics, Setting
from pricing.smiles.pricer import Method, PointMass, Pricer
from pricing.smiles.traits import Traits

_LOWEST, _HIGHEST = (-ndtri([0.8, 0.05])).tolist()  # the outer points, by survival probability
# Much mass at the barrier keeps that probability under 0.8. The lowest point is then so far
# inside its peak.
_MARGIN = 0.1
_REACH = 10.0  # X is stopped here, or where g stops rising or meets the barrier
_LEAST_TURN = 2.0  # Nearer than this, a turn of g would cut off the body of the law.
_SLOPE_STEPS = np.array([0.0, -2.0, -1.0, 1.0, 2.0])
_SLOPE_WEIGHTS = np.array([0.0, 1.0, -8.0, 8.0, -1.0]) / 12


@cache
def _shares(count: int) -> Floats:
    """The roots of Hermite's polynomial, mapped to run from 0 to 1."""
    roots = hermite_e.hermegauss(count)[0]
    return np.asarray((roots - roots[0]) / (roots[-1] - roots[0]))


class _Law(NamedTuple):
    """g(X), with X stopped at two ends."""

    taylor: Floats  # Column j has the coefficients of the j-th derivative of g, over j!.
    low: float
    high: float

    def terms(self, x: Floats) -> Floats:
        """Rows of g and its derivatives, each over its factorial."""
        return np.asarray((np.vander(x, len(self.taylor), increasing=True) @ self.taylor).T)

    def beyond(self, x: Floats, sides: Floats) -> Floats:
        """E[|g(X) - g(x)|] over X beyond x on each side, as if X were not stopped."""
        depth, terms = sides * x, self.terms(x)
        moments = [ndtr(-depth)]  # of the excess over the depth
        density = np.exp(-0.5 * x * x) / SQRT_TWO_PI
        moments.append(density * (1 - depth * 0.5 * SQRT_TWO_PI * erfcx(depth / math.sqrt(2))))
        for order in range(1, len(terms) - 1):
            moments.append(order * moments[-2] - depth * moments[-1])
        return np.asarray(
            sum(sides ** (j + 1) * terms[j] * moments[j] for j in range(1, len(terms)))
        )

    def cut_off(self) -> Floats:
        """What stopping X takes from a put, and from a call."""
        return self.beyond(np.array([self.low, self.high]), np.array([-1.0, 1.0]))

    @np.errstate(divide="ignore", invalid="ignore")
    def inverse(self, rates: Floats) -> Floats:
        grid = np.linspace(self.low, self.high, 200)
        x = np.interp(rates, self.terms(grid)[0], grid)
        for _ in range(4):
            values, slopes = self.terms(x)[:2]
            x = np.where(slopes > 0, x - (values - rates) / slopes, x).clip(self.low, self.high)
        return x


def _refuse(cause: str) -> NoReturn:
    raise MethodUndefinedError(f"{cause} Use density_pde.", "model", "method")


def _real_roots(coefficients: NDArray[np.floating]) -> list[float]:
    return [root.real for root in polynomial.polyroots(coefficients).tolist() if not root.imag]


def _law_with_mean(coefficients: Floats, mean: float) -> _Law:
    count, turns = coefficients.size, _real_roots(polynomial.polyder(coefficients))
    taylor = np.array([
        [math.comb(i + j, j) * coefficients[i + j] if i + j < count else 0.0 for j in range(count)]
        for i in range(count)
    ])  # fmt: skip
    bottom = max([-_REACH, *(turn for turn in turns if turn < 0)])
    top = min([_REACH, *(turn for turn in turns if turn >= 0)])
    spread = sum(coefficients[j] * math.prod(range(1, j, 2)) for j in range(2, count, 2))
    for _ in range(30):  # Newton's method on the constant, which also moves the barrier's place.
        crossings = [x for x in _real_roots(taylor[:, 0]) if bottom < x < top]
        law = _Law(taylor, max([bottom, *crossings]), top)
        put, call = law.cut_off()
        if abs(error := taylor[0, 0] + spread + put - call - mean) < 1e-14 * (1 + mean):
            break
        taylor[0, 0] -= error / (ndtr(-law.low) if crossings else 1.0)
    else:
        _refuse("No move of the collocation's polynomial gives the forward as its mean.")
    if coefficients[1] <= 0 or top < _LEAST_TURN or -_LEAST_TURN < bottom == law.low:
        _refuse("The collocation's polynomial turns back within the body of the distribution.")
    return law


class CollocationPricer(Pricer):
    traits = Traits(has_holes=True, fit_seconds=lambda _: 0.3)

    def __init__(self, count: int, dynamics: Dynamics, setting: Setting) -> None:
        self.forward, self.expiry, self._dynamics = setting.forward, setting.expiry, dynamics
        self._shares = _shares(count)
        self._unit = dynamics.std_dev(self.forward, self.expiry)
        self._rate = self.forward + dynamics.shift
        self.place_singularity(dynamics)

    def estimated_seconds(self, strike_count: int) -> float:
        return 1e-3 + 1e-6 * strike_count

    @np.errstate(all="ignore")
    def _scores(self, rates: Floats) -> Floats:
        """The X whose survival probability is that of Hagan's smile at each rate."""
        case = self._dynamics._replace(shift=0.0).case(self._rate, self.expiry)
        step, root = 0.01 * min(self._unit / self._rate, 0.3), math.sqrt(self.expiry)
        strikes = np.outer(rates, np.exp(step * _SLOPE_STEPS))
        spreads = root * explicit_vols(HAGAN_LOGNORMAL, False, case, strikes.ravel())
        spread, slope = spreads[::5], spreads.reshape(-1, 5) @ _SLOPE_WEIGHTS / step
        d2 = np.log(self._rate / rates) / spread - 0.5 * spread
        return np.asarray(-ndtri(ndtr(d2) - np.exp(-0.5 * d2 * d2) / SQRT_TWO_PI * slope))

    def _points_and_quantiles(self) -> tuple[Floats, Floats]:
        """On the stretch around the money over which Hagan's survival probability falls."""
        alpha, _, rho, nu = self._dynamics[:4]
        root = math.sqrt(self.expiry)
        lamperti = Lamperti(self._dynamics, self.forward, alpha * root, nu * root, rho)
        rates = lamperti.rates(np.linspace(*lamperti.span(5.0), 101)[1:])
        scores = self._scores(rates)
        breaks = np.flatnonzero(~(scores[1:] > scores[:-1])) + 1
        for own in np.split(np.arange(rates.size), breaks):
            if scores[own[0]] < 0.5 and scores[own[-1]] > _HIGHEST:
                break
        else:
            _refuse("Hagan's survival probability nowhere falls steadily from 30% to 5%.")
        lowest = max(_LOWEST, scores[own[0]] + _MARGIN)
        points = lowest + (_HIGHEST - lowest) * self._shares
        last = rates[own][np.searchsorted(scores[own], points)]
        found, last_miss = np.interp(points, scores[own], rates[own]), self._scores(last) - points
        for _ in range(8):  # the secant method
            miss = self._scores(found) - points
            if (is_open := (np.abs(miss) > 1e-13) & (miss != last_miss)).sum() == 0:
                break
            slopes = (found - last) / np.where(is_open, miss - last_miss, np.inf)
            last, last_miss, found = found, miss, found - miss * slopes
        if not np.abs(miss).max() < 1e-6:
            _refuse("The quantiles of Hagan's smile cannot be found in double precision.")
        return points, found

    @Lazy
    def _law(self) -> _Law:
        points, quantiles = self._points_and_quantiles()
        coefficients = np.linalg.solve(np.vander(points, increasing=True), quantiles / self._unit)
        return _law_with_mean(coefficients.astype(float), self._rate / self._unit)

    def _placed(self, strikes: Floats) -> tuple[Floats, Floats, Floats]:
        """Each strike's X, which is NaN beyond the law's ends; its rate; and 1 for a call or -1."""
        law, rates = self._law, (strikes + self._dynamics.shift) / self._unit
        low, high = law.terms(np.array([law.low, law.high]))[0]
        x = np.where((max(low, 0.0) < rates) & (rates < high), law.inverse(rates), np.nan)
        return x, rates, np.where(strikes >= self.forward, 1.0, -1.0)

    @np.errstate(divide="ignore", invalid="ignore")
    def log_time_values(self, strikes: Floats) -> Floats:
        law, (x, rates, sides) = self._law, self._placed(strikes)
        values = law.beyond(x, sides) - law.cut_off()[(sides > 0).astype(int)]
        values += sides * (law.terms(x)[0] - rates) * ndtr(-sides * x)  # the inverse's own error
        return np.log(self._unit * np.where(np.isnan(x), 0.0, values))

    def vols_from_logs(self, strikes: Floats, logs: Floats) -> Floats:
        vols = super().vols_from_logs(strikes, logs)
        return np.where((vols == 0) & (strikes > self.lowest_rate), np.nan, vols)

    @np.errstate(divide="ignore", invalid="ignore")
    def slopes_and_densities(self, strikes: Floats) -> tuple[Floats, Floats]:
        law, (x, _, sides) = self._law, self._placed(strikes)
        slopes = -sides * ndtr(-sides * x)
        densities = np.exp(-0.5 * x * x) / (SQRT_TWO_PI * self._unit * law.terms(x)[1])
        lowest = self.point_masses()[0]
        outside = np.where((strikes >= lowest.location) & (sides < 0), lowest.mass, 0.0)
        return np.where(np.isnan(x), outside, slopes), np.where(np.isnan(x), 0.0, densities)

    def point_masses(self) -> list[PointMass]:
        law = self._law
        ends = law.terms(np.array([law.low, law.high]))[0]
        ends[ends < 1e-9] = 0.0  # the barrier, but for rounding
        places = (self._unit * ends - self._dynamics.shift).tolist()
        return list(map(PointMass, places, ndtr([law.low, -law.high]).tolist()))

    def why_no_price(self, strike: float) -> Notice:
        low, high = (mass.location for mass in self.point_masses())
        message = f"The collocation's rates lie between {low:.4g} and {high:.4g}. Use density_pde."
        return Notice("beyond_grid", message)


COLLOCATION = Method("collocation", partial(CollocationPricer, 6), CollocationPricer.traits)
COLLOCATION_CUBIC = Method(
    "collocation_cubic", partial(CollocationPricer, 4), CollocationPricer.traits
)
