"""`Smiles`: what a model gives for arrays of forwards or expiries."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from pricing.core.errors import InvalidInputError
from pricing.core.shapes import broadcast
from pricing.smiles.smile import Smile


def _for_each(name: str) -> Any:
    def method(self: "Smiles", strikes: ArrayLike, **options: Any) -> Any:
        return self.each(getattr(Smile, name), strikes=strikes, **options)

    method.__doc__ = getattr(Smile, name).__doc__
    return method


class Smiles(Smile):
    """Its forwards and expiries broadcast with the strikes. `price_many` is faster for many."""

    def __init__(self, make: Callable[..., Smile], forward: Any, expiry: Any, model: Any) -> None:
        self._make, self.forward, self.expiry, self.model = make, forward, expiry, model

    def __repr__(self) -> str:
        return f"<Smiles at forwards {self.forward!r} and expiries {self.expiry!r}>"

    def each(self, function: Callable[..., Any], **given: Any) -> Any:
        """`function` takes a smile, and then the `given` arguments by name."""

        def call(forward: float, expiry: float, **own: Any) -> Any:
            return function(self._make(forward=forward, expiry=expiry), **own)

        return broadcast(call, {"forward": self.forward, "expiry": self.expiry, **given})

    time_values, prices, normal_vols, black_vols, quote, distribution = map(
        _for_each, ("time_values", "prices", "normal_vols", "black_vols", "quote", "distribution")
    )


def check_one_smile(smile: object) -> None:
    if isinstance(smile, Smiles) or not isinstance(smile, Smile):
        message = "Give the smile of one forward and one expiry, as from model.smile or cube.smile."
        raise InvalidInputError(message, "smile")
