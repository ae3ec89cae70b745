"""Parameters that are linear in the expiry between knots, and the flat vols that they give."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from pricing.calibration.fitter import Fitter
from pricing.calibration.spaces.base import Form
from pricing.calibration.targets import Targets
from pricing.core.errors import PricingError
from pricing.core.numerics import DEFAULT_NUMERICS
from pricing.kernels.jit import Floats
from pricing.market.caps.quotes import CapletStrip, FlatCap, flat_vols_of
from pricing.market.laws import logs_at
from pricing.models.base import Model, with_valid
from pricing.smiles.dynamics import Dynamics, Setting
from pricing.smiles.g_cache import GCache
from pricing.smiles.pricer import Pricer

_STEP = 1e-6
_QUOTES_FOR_TWO_KNOTS = 10


class Surface:
    """Each cap, shortest first, has a knot at its last caplet, and must have a quote.

    If the shortest has quotes enough, its first caplet is a knot too: smiles change fastest there.
    A point holds every knot's coordinates in turn. `parameters` are rows of a model's numbers.
    """

    def __init__(
        self, fitter: Fitter, strip: CapletStrip, caps: Sequence[FlatCap], draft: bool = False
    ) -> None:
        self.fitter, self.strip, self.caps, self._draft = fitter, strip, caps, draft
        self._g_cache = GCache(64)
        ends = [cap.caplet_count for cap in caps]
        has_front = ends[0] > 1 and (caps[0].normal_vols > 0).sum() >= _QUOTES_FOR_TWO_KNOTS
        at_knots = [caps[0]._replace(caplet_count=1)] * bool(has_front) + list(caps)
        self.knots = np.array([cap.caplet_count - 1 for cap in at_knots])
        self.forms = [self._form(cap) for cap in at_knots]
        self.lower = np.concatenate([form.lower for form in self.forms])
        self.upper = np.concatenate([form.upper for form in self.forms])
        times, self._count = strip.expiries, caps[-1].caplet_count
        places = np.interp(times[: self._count], times[self.knots], np.arange(self.knots.size))
        self._before = places.astype(np.int64)
        self._after = np.minimum(self._before + 1, self.knots.size - 1)
        self._along = (places - self._before)[:, None]
        self.shares = self._between(np.eye(self.knots.size))  # by caplet and knot

        quoted = [cap.normal_vols > 0 for cap in caps]
        pairs = list(zip(caps, quoted, strict=True))
        self.quotes = np.concatenate([cap.normal_vols[own] for cap, own in pairs])
        self.strikes = np.concatenate([cap.strikes[own] for cap, own in pairs])
        self.counts = np.repeat(ends, [own.sum() for own in quoted])
        self.most_quotes = int(np.bincount(self.counts).max())  # of any one cap
        self.is_determined = self.most_quotes >= self.forms[0].quotes_needed()
        self.flat = flat_vols_of(strip, self.counts, self.strikes)
        self._distinct, self._columns = np.unique(self.strikes, return_inverse=True)
        holds = np.arange(self._count)[:, None] < self.counts  # by caplet and quote
        self._weights = holds * strip.weights[: self._count, None]
        self._needed = [np.unique(self._columns[own]) for own in holds]
        self._template = self.forms[0].model(0.5 * (self.forms[0].lower + self.forms[0].upper))
        # A step in one knot, or in one part of a mixture, leaves most of the work as it was.
        self._part_values = lru_cache(40 * self._count)(self._values_of_part)
        self._slopes = lru_cache(4 * self._count)(self._slopes_of)

    def at_knots(self, point: Floats) -> Floats:
        parts = zip(self.forms, np.split(point, len(self.forms)), strict=True)
        return np.array([list(form.model(own).parameters.values()) for form, own in parts])

    def by_coordinate(self, point: Floats) -> Floats:
        """The derivatives of `at_knots`, by knot, parameter and that knot's coordinate."""
        rows, own, found = point.reshape(len(self.forms), -1), self.at_knots(point), []
        for column in np.eye(rows.shape[1]):
            steps = np.where(rows + _STEP > self.upper.reshape(rows.shape), -_STEP, _STEP) * column
            found.append((self.at_knots((rows + steps).ravel()) - own) / steps.sum(axis=1)[:, None])
        return np.stack(found, axis=2) if found else np.zeros((*own.shape, 0))

    def models(self, point: Floats) -> list[Model]:
        """The caplets' own, before any looks back."""
        return [self._model(row) for row in self._between(self.at_knots(point)).tolist()]

    def pricer(self, caplet: int, model: Model) -> Pricer:
        accrual = self.strip.accruals[caplet]
        model = accrual.model(model) if accrual else model
        return model.pricer(self._setting(caplet), self.fitter.method)

    def flat_vols(self, point: Floats) -> Floats:
        """By quote. NaN where the method is undefined."""
        return self._flat_vols(self._between(self.at_knots(point)).tolist())

    def flat_vols_of(self, models: Sequence[Model]) -> Floats:
        return self._flat_vols([list(model.parameters.values()) for model in models])

    def _flat_vols(self, rows: list[list[float]]) -> Floats:
        values = np.array([self._values(caplet, row) for caplet, row in enumerate(rows)])
        return self.flat.implied((self._weights * values[:, self._columns]).sum(axis=0))

    def jacobian(self, point: Floats, flat_vols: Floats) -> Floats:
        """By quote and coordinate."""
        by_coordinate = self.by_coordinate(point)
        moving = tuple(np.flatnonzero(by_coordinate.any(axis=(0, 2))).tolist())
        rows = self._between(self.at_knots(point)).tolist()
        slopes = np.array([self._slopes(j, tuple(row), moving) for j, row in enumerate(rows)])
        weighted = slopes[:, :, self._columns] * self._weights[:, None, :]
        by_knot = np.tensordot(self.shares, weighted, (0, 0))
        found = np.einsum("kpq,kpc->qkc", by_knot, by_coordinate[:, list(moving)])
        vegas = self.flat.vegas(flat_vols)
        return np.asarray(
            found.reshape(vegas.size, -1) / np.where(vegas > 0, vegas, np.inf)[:, None]
        )

    def _between(self, at_knots: Floats) -> Floats:
        before = at_knots[self._before]
        return np.asarray(before + self._along * (at_knots[self._after] - before))

    def _form(self, cap: FlatCap) -> Form:
        """The search space of a smile with the cap's quotes, at its last caplet."""
        quoted, last = np.flatnonzero(cap.normal_vols > 0), cap.caplet_count - 1
        order, setting = quoted[np.argsort(cap.strikes[quoted])], self._setting(last)
        targets = Targets(
            setting.forward, setting.expiry, cap.strikes[order], cap.normal_vols[order],
            np.full(order.size, 1 / order.size), False, order, cap.strikes, cap.normal_vols, (),
        )  # fmt: skip
        held = self.fitter.fixed | {"method": self.fitter.method.name}
        return self.fitter.form(self.fitter.model_type, held, targets)

    def _setting(self, caplet: int) -> Setting:
        strip, accrual = self.strip, self.strip.accruals[caplet]
        expiry = accrual.end if accrual else float(strip.expiries[caplet])
        forward, numerics = float(strip.forwards[caplet]), self.fitter.numerics or DEFAULT_NUMERICS
        return Setting(forward, expiry, self._g_cache, numerics, draft=self._draft)

    def _model(self, row: Sequence[float]) -> Model:
        return with_valid(self._template, dict(zip(self._template.ranges, row, strict=True)))

    def _values(self, caplet: int, row: Sequence[float]) -> Floats:
        """A caplet's time values at every strike, and 0 at those of no cap that holds it."""
        model = self._model(row)
        try:
            model.check_forward(float(self.strip.forwards[caplet]))
            parts = model.parts()
            terms = (weight * self._part_values(caplet, part) for weight, part in parts if weight)
            return sum(terms, start=np.zeros(self._distinct.size))
        except PricingError:
            return np.full(self._distinct.size, np.nan)

    def _values_of_part(self, caplet: int, dynamics: Dynamics) -> Floats:
        if accrual := self.strip.accruals[caplet]:
            alpha, rho, nu = accrual.effective(dynamics.alpha, dynamics.rho, dynamics.nu)
            dynamics = Dynamics(alpha, dynamics.beta, rho, nu, *dynamics[4:])
        pricer = self.fitter.method.pricer(dynamics, self._setting(caplet))
        needed, values = self._needed[caplet], np.zeros(self._distinct.size)
        values[needed] = np.exp(logs_at(pricer, self._distinct[needed] - pricer.forward))
        if pricer.traits.reach < math.inf:  # Beyond a grid, next to nothing is left.
            std_dev = dynamics.std_dev(pricer.forward, pricer.expiry)
            is_far = np.abs(self._distinct - pricer.forward) > pricer.traits.reach * std_dev
            values[is_far & np.isnan(values)] = 0.0
        return values

    def _slopes_of(self, caplet: int, row: tuple[float, ...], moving: tuple[int, ...]) -> Floats:
        """By parameter and strike. Zero where the method is undefined on both sides."""
        own, template = self._values(caplet, row), self._template
        slopes, ranges = np.zeros((len(moving), own.size)), list(template.ranges.items())
        for slope, place in zip(slopes, moving, strict=True):
            (name, allowed), value = ranges[place], row[place]
            step = _STEP * (value if name in template.vol_names and value else max(abs(value), 0.1))
            for side in (step, -step):
                if allowed.low < value + side < allowed.high:
                    beside = self._values(caplet, (*row[:place], value + side, *row[place + 1 :]))
                    if not np.isnan(beside).any():
                        slope[:] = (beside - own) / side
                        break
        return slopes
