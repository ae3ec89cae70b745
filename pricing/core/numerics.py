"""The settings of the numerical methods, and the limits on their work."""

from dataclasses import dataclass

from pricing.core.checks import Range
from pricing.core.errors import InvalidInputError, Notice, WorkLimitError

_RANGES = {
    "points": Range(16, 100_000),
    "steps": Range(1, 100_000),
    "std_devs": Range(1.0, 20.0),
    "tolerance_bp": Range(0.001, 10.0),
    "paths": Range(100, 100_000_000),
    "seed": Range(0, 2**53),
    "threads": Range(1, 64),
}


@dataclass(frozen=True, kw_only=True)
class Numerics:
    """Each method has defaults for what is left out, and warns of what it has no use for.

    `points`, `steps` and `paths` are counts, and `std_devs` is half the width of the rate's grid,
    in standard deviations. `pde` chooses its grid for `tolerance_bp`, in basis points of vol.
    """

    scheme: str | None = None
    form: str | None = None
    points: int | None = None
    steps: int | None = None
    std_devs: float | None = None
    paths: int | None = None
    seed: int | None = None
    threads: int | None = None
    tolerance_bp: float | None = None

    def __post_init__(self) -> None:
        for name, allowed in _RANGES.items():
            if (value := getattr(self, name)) is not None:
                allowed.check(value, "numerics", name)
                if name not in ("std_devs", "tolerance_bp") and not isinstance(value, int):
                    raise InvalidInputError(f"{name} must be an integer.", "numerics", name)

    def choose(self, name: str, *choices: str) -> str:
        """The named option, which defaults to the first choice."""
        chosen = getattr(self, name) or choices[0]
        if chosen not in choices:
            raise InvalidInputError(
                f"This method has no {name} {chosen!r} here. Choose from {', '.join(choices)}.",
                "numerics",
                name,
            )
        return chosen

    def unused(self, method: str, used: "Numerics | None") -> tuple[Notice, ...]:
        """A warning of the settings that are given here, but are not among those `used`."""
        names = [
            n for n, v in vars(self).items() if v is not None and getattr(used, n, None) is None
        ]
        message = f"The {method} method has no use for numerics: {', '.join(names)}."
        return (Notice("unused_numerics", message),) if names else ()


DEFAULT_NUMERICS = Numerics()


def limit_work(amount: float, limit: float, what: str) -> None:
    if amount > limit:
        message = f"{what} is {amount:.3g}, over the limit of {limit:.3g}. Ask for less."
        raise WorkLimitError(message, "numerics")
