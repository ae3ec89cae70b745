"""What a method says of itself, so that no fit, greek or route needs to know its name."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from pricing.core.numerics import Numerics
from pricing.kernels.fitting.jacobian import Jacobian


@dataclass(frozen=True, kw_only=True)
class Traits:
    """The defaults are those of a smooth, quick formula."""

    # A formula bears small steps. A grid has a little noise, and paths have too much to be fitted.
    kind: Literal["formula", "grid", "paths"] = "formula"
    noise: float = 1e-10  # the largest negative probability that is only numerical error
    reach: float = math.inf  # how many standard deviations from the money it resolves
    has_holes: bool = False  # it is undefined for some valid parameters
    has_draft: bool = False  # it answers `Setting.draft` with a quick, rough smile
    # About what its solves add to a fit, in seconds.
    fit_seconds: Callable[[Numerics], float] = lambda _: 0.0
    # Its kind in `kernels.fitting.closed_form_fit`, if it can be searched with no Python.
    closed_form: int | None = None
    jacobian: Jacobian | None = None  # the compiled derivatives of its vols


FORMULA = Traits()
