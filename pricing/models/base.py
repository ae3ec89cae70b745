"""What all models share: checked parameters, and the way from them to a smile."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, TypeVar

from numpy.typing import ArrayLike

from pricing.core import checks
from pricing.core.checks import Range
from pricing.core.errors import InvalidInputError, NotFlatError, PricingError
from pricing.core.numerics import DEFAULT_NUMERICS, Numerics
from pricing.core.periods import as_years
from pricing.core.units import doubtful_forward, doubtful_shift
from pricing.kernels.vols.units import LARGEST_USUAL_RATE
from pricing.methods.combinations import WeightedSum
from pricing.methods.corrected import CorrectedPricer
from pricing.methods.tailed import TailedPricer
from pricing.smiles.correction import Correction
from pricing.smiles.dynamics import Dynamics, Setting
from pricing.smiles.g_cache import SHARED_G_CACHE
from pricing.smiles.pricer import Method, Pricer
from pricing.smiles.several import Smiles
from pricing.smiles.smile import Smile
from pricing.smiles.tails import Tails


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """Parameters, and the method that prices them. With `method` left out, the type's default.

    Rates are decimals and times are years, so alpha |F|^beta is about a normal vol such as 0.0057,
    and nu is a lognormal vol such as 0.4. An exact fit adds a `correction`, and `tails` replace
    the far wings.
    """

    type: ClassVar[str]
    methods: ClassVar[Mapping[str, Method]]
    ranges: ClassVar[Mapping[str, Range]]
    vol_names: ClassVar[tuple[str, ...]] = ("alpha",)  # the parameters that scale with the vol

    is_plain: ClassVar[bool] = True  # Its parts are SABR, and its parameters are named as theirs.

    # The arguments that make it a special case with an exact formula, if it needs any.
    exact_case: ClassVar[Mapping[str, Any]] = {}

    method: str | None = None
    correction: Correction | None = None
    tails: Tails | None = None

    def __post_init__(self) -> None:
        for name, allowed in self.ranges.items():
            value = getattr(self, name)
            if not (value.__class__ is float and allowed.low < value < allowed.high):
                object.__setattr__(self, name, allowed.check(value, "model", name))
        if self.method is not None:
            self.method_named(self.method)
        if self.correction is not None:
            what = "A correction has offsets and slopes, as an exact fit gives them."
            self._convert("correction", Correction, what)
        if self.tails is not None:
            what = (
                "Tails have right_cutoff and right_index, or left_cutoff and left_index, or both."
            )
            self._convert("tails", Tails, what)

    def _convert(self, name: str, kind: Any, what_it_has: str) -> None:
        """A field may come as a mapping, or as its wire model."""
        try:
            if not isinstance(given := getattr(self, name), kind):
                object.__setattr__(self, name, kind(**dict(given)))
        except PricingError:
            raise
        except (TypeError, ValueError):
            raise InvalidInputError(what_it_has, "model", name) from None

    @property
    def is_bare(self) -> bool:
        """Whether its prices are those of its diffusions, with no correction and no tails."""
        return self.correction is None and self.tails is None

    @classmethod
    def method_named(cls, name: str | None) -> Method:
        """That line of the table of methods, or for None the first."""
        if name is None:
            return next(iter(cls.methods.values()))
        if not (isinstance(name, str) and name in cls.methods):
            raise InvalidInputError(
                f"The {cls.type} model has no method {name!r}. "
                f"Choose from {', '.join(cls.methods)}.",
                "model",
                "method",
            )
        return cls.methods[name]

    @property
    def parameters(self) -> dict[str, float]:
        """The numbers among the fields, by name."""
        return {name: getattr(self, name) for name in self.ranges}

    def to_json(self) -> dict[str, Any]:
        """The model as the service takes and gives it. The client takes the model itself too."""
        fields = {"type": self.type, **vars(self)}
        if tails := fields.pop("tails"):
            fields["tails"] = {name: x for name, x in vars(tails).items() if x is not None}
        if correction := fields.pop("correction"):
            offsets, slopes = list(correction.offsets), list(correction.slopes)
            fields["correction"] = {"offsets": offsets, "slopes": slopes}
        return fields

    @classmethod
    def from_json(cls, document: Any) -> "Model":
        """From `to_json`, or from the model in an answer of the service or of its client."""
        document = document.model_dump() if hasattr(document, "model_dump") else document
        checks.check_type(document, Mapping, "model", "a mapping with a type")
        fields = dict(document)
        kind = model_type_of(fields.pop("type", None))
        if not issubclass(kind, cls):
            raise InvalidInputError(f"This is a {kind.type} model, not a {cls.type} one.", "model")
        try:
            return kind(**fields)
        except TypeError as error:
            message = f"The {kind.type} model has {', '.join(kind.ranges)}: {error}."
            raise InvalidInputError(message, "model") from None

    def smile(
        self, *, forward: Any, expiry: Any, numerics: Numerics | None = None,
        strikes: ArrayLike | None = None,
    ) -> Smile:  # fmt: skip
        """This model's options on one forward at one expiry. Work is done on first use.

        The forward is a decimal, and the expiry is years or a label such as 6M. Arrays of them
        broadcast with the strikes. `strikes` here changes nothing.
        """
        if not (
            forward.__class__ is expiry.__class__ is float
            and -1 < forward < 1
            and 1e-6 < expiry < 99
        ):
            try:
                checks.RATE.check(forward, "forward")
                expiry = checks.EXPIRY.check(as_years(expiry, "expiry"), "expiry")
            except NotFlatError:
                return Smiles(partial(self.smile, numerics=numerics), forward, expiry, self)
            forward = float(forward)
        if numerics is not None:
            checks.check_type(numerics, Numerics, "numerics", "Numerics")
        # Its own constructor would take a tenth of the time of twenty Hagan vols.
        setting = tuple.__new__(
            Setting, (forward, expiry, SHARED_G_CACHE, numerics or DEFAULT_NUMERICS, 0, False)
        )
        method = self.chosen_method()
        smile = Smile(self.pricer(setting, method), method.name, self)
        if numerics is not None:
            smile.warnings += numerics.unused(smile.method, smile.numerics)
        if abs(forward) + (shift := getattr(self, "shift", 0.0)) > LARGEST_USUAL_RATE:
            vol = max(dynamics.std_dev(forward, 1.0) for weight, dynamics in self.parts() if weight)
            doubts = doubtful_forward(forward, vol) + doubtful_shift("shift", shift, forward)
            smile.warnings += tuple(doubts)
        return smile

    def chosen_method(self) -> Method:
        """The one that is named, or else the default at these parameters."""
        return self.methods[self.method or next(iter(self.methods))]

    def pricer(self, setting: Setting, method: Method) -> Pricer:
        """`method` at work on this model, for the core. The setting is taken as checked."""
        self.check_forward(setting.forward)
        parts, price = self.parts(), method.pricer
        if len(parts) == 1:
            bare = price(parts[0][1], setting)
        else:
            bare = WeightedSum(
                [
                    (weight, price(dynamics, Setting(*setting[:4], part) if part else setting))
                    for part, (weight, dynamics) in enumerate(parts)
                    if weight > 0
                ]
            )
        core = CorrectedPricer(bare, self.correction) if self.correction else bare
        return TailedPricer(core, self.tails) if self.tails else core

    def check_forward(self, forward: float) -> None:  # noqa: B027
        """Refuse a forward, as a decimal, that the rate cannot start from."""

    def vol_per_rate(self, forward: float) -> dict[str, float]:
        """The mean move of each initial vol that comes with a unit move of the rate."""
        ((_, dynamics),) = self.parts()
        local, joint = abs(forward + dynamics.shift) ** dynamics.beta, dynamics.rho * dynamics.nu
        return {"alpha": joint / local if local else math.nan} if joint else {}

    @abstractmethod
    def parts(self) -> list[tuple[float, Dynamics]]:
        """The diffusions that the rate may follow, each with its probability."""


NESTED_FIELDS = ("correction", "tails")  # those that are objects in a model's JSON
MODEL_TYPES: dict[str, type[Model]] = {}  # which the catalogue fills


def model_type_of(given: object) -> type[Model]:
    """From the class, or from its name on the wire."""
    if isinstance(given, type) and issubclass(given, Model) and given is not Model:
        return given
    if isinstance(given, str) and given.lower() in MODEL_TYPES:
        return MODEL_TYPES[given.lower()]
    message = f"The model's type is a class such as MixtureSabr, or one of {', '.join(MODEL_TYPES)}"
    raise InvalidInputError(f"{message}, but not {repr(given)[:60]}.", "model", "type")


AnyModel = TypeVar("AnyModel", bound=Model)


def with_valid(model: AnyModel, values: Mapping[str, float | str]) -> AnyModel:
    """`dataclasses.replace` without the checks, which take ten times as long."""
    copy = object.__new__(type(model))
    object.__setattr__(copy, "__dict__", {**model.__dict__, **values})
    return copy
