"""Arrays of options that broadcast, checked, in rows that share a model and a market."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pricing.core import checks
from pricing.core.errors import InvalidInputError, PricingError
from pricing.core.payoffs import Signs, named_sign, resolved_signs
from pricing.kernels.jit import Floats, Integers
from pricing.kernels.vols.units import LARGEST_USUAL_RATE
from pricing.models.base import Model, with_valid
from pricing.smiles.smile import Smile

_RANGES = {
    "forward": checks.RATE,
    "expiry": checks.EXPIRY,
    "strike": checks.RATE,
    "annuity": checks.ANNUITY,
}
_BY_STRIKE = ("strike", "annuity", "sign")
_SIGN_NAMES = {1.0: "call", -1.0: "put", 0.0: "straddle"}


class Rows(NamedTuple):
    places: slice
    model: Model  # whose parameters are arrays by row
    forwards: Floats
    expiries: Floats
    strikes: Floats
    signs: Signs


class OptionTable:
    """`given` holds the market, the strike, the annuity and the model's arguments.

    `model` has each parameter at its largest size, where a default method is the most general.
    """

    def __init__(self, model_type: type[Model], option_type: Any, given: Mapping[str, Any]) -> None:
        ranges, arrays, self._largest = {**_RANGES, **model_type.ranges}, {}, {}
        for name in [name for name in ranges if name in given]:
            arrays[name], self._largest[name] = _checked(name, given[name], ranges[name])
        arguments: dict[str, Any] = {
            n: self._largest.get(n, x) for n, x in given.items() if n not in _RANGES
        }
        try:
            self.model = model_type(**arguments)
        except TypeError as error:
            message = f"The {model_type.type} model has {', '.join(model_type.ranges)}: {error}."
            raise InvalidInputError(message, "model") from None
        arrays["sign"] = _signs(option_type)
        try:
            self.shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {own.shape}" for name, own in arrays.items() if own.ndim)
            raise InvalidInputError(f"The shapes do not broadcast: {shapes}.") from None
        is_shared = all(
            x.shape[-1:] in ((), (1,)) for n, x in arrays.items() if n not in _BY_STRIKE
        )
        self._width = width = max(self.shape[-1], 1) if self.shape and is_shared else 1
        self._table = {
            n: np.broadcast_to(x, self.shape).reshape(-1, width) for n, x in arrays.items()
        }
        self.strikes, self.annuities = self._table["strike"], self._table["annuity"]
        self._parameters = [name for name in model_type.ranges if name in arrays]
        if self.model.parts()[0][1].boundary != "free" and self.strikes.size:
            self._check_lowest_forward()

    def chunks(self, options: int) -> Iterator[Rows]:
        """Of about so many options each."""
        table, size = self._table, max(options // self._width, 1)
        for first in range(0, len(self.strikes), size):
            places = slice(first, first + size)
            own: dict[str, Any] = {name: table[name][places, 0] for name in self._parameters}
            yield Rows(
                places, with_valid(self.model, own), table["forward"][places, 0],
                table["expiry"][places, 0], np.array(self.strikes[places]), self._signs(places),
            )  # fmt: skip

    def smile(self, row: int) -> Smile:
        forward, expiry = (float(self._table[name][row, 0]) for name in ("forward", "expiry"))
        return self._model(row).smile(forward=forward, expiry=expiry)

    def option_types(self, row: int) -> Any:
        """One name if they are all the same, as a caller of a single smile would give it."""
        names = [_SIGN_NAMES.get(x, "otm") for x in self._table["sign"][row].tolist()]
        return names[0] if len(set(names)) == 1 else names

    def perhaps_in_percent(self) -> Integers:
        """The rows with rates so large that a smile would look at their units."""
        names = [name for name in ("forward", "shift") if name in self._table]
        if (
            sum(abs(self._largest[n]) for n in names) <= LARGEST_USUAL_RATE
            and abs(self._largest["strike"]) <= 1
        ):
            return np.zeros(0, np.int64)
        rates = sum(np.abs(self._table[name][:, 0]) for name in names)
        return np.flatnonzero((rates > LARGEST_USUAL_RATE) | (np.abs(self.strikes[:, 0]) > 1))

    def about(self, row: int, message: str) -> str:
        index = np.unravel_index(row * self._width, self.shape)
        return _at(index[:-1] if self._width > 1 else index, message)

    def _model(self, row: int) -> Model:
        own: dict[str, Any] = {name: float(self._table[name][row, 0]) for name in self._parameters}
        return replace(self.model, **own)

    def _signs(self, rows: slice | int) -> Signs:
        signs = self._table["sign"]
        if not any(signs.strides) and not math.isnan(signs.flat[0]):
            return float(signs.flat[0])
        return resolved_signs(signs[rows], self._table["forward"][rows], self.strikes[rows])

    def _check_lowest_forward(self) -> None:
        """Only the one that is nearest to a barrier can be at fault."""
        forwards, shifts = self._table["forward"][:, 0], self._table.get("shift")
        is_uniform = shifts is None or not any(shifts.strides)
        row = int((forwards if is_uniform else forwards + self._table["shift"][:, 0]).argmin())
        try:
            self._model(row).check_forward(float(forwards[row]))
        except PricingError as error:
            raise InvalidInputError(self.about(row, str(error)), *error.field) from None


def _at(index: tuple[Any, ...], message: str) -> str:
    return f"At index {[*map(int, index)]}: {message}" if index else message


def _checked(name: str, values: ArrayLike, allowed: checks.Range) -> tuple[Floats, float]:
    """The array, and its value of the largest size."""
    try:
        array = np.asarray(values, float)
    except (TypeError, ValueError):
        raise InvalidInputError(f"{name} must be a number, or an array of them.", name) from None
    if not array.size:
        return array, 0.25
    low, high = float(array.min()), float(array.max())
    for place in (
        () if allowed.low < low and high < allowed.high else (array.argmin(), array.argmax())
    ):
        index = np.unravel_index(place, array.shape)
        try:
            allowed.check(array[index], name, *map(int, index))
        except InvalidInputError as error:
            raise InvalidInputError(_at(index, str(error)), *error.field) from None
    return array, max(low, high, key=abs)


def _signs(option_type: Any) -> Floats:
    names = np.asarray(option_type)
    signs, is_left = np.empty(names.shape), np.ones(names.shape, bool)
    while is_left.any():
        name = names.flat[is_left.argmax()]
        sign, own = named_sign(name), names == name
        signs[own], is_left = sign, is_left & ~own
    return signs
