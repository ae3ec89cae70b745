"""SABR pricing and calibration for rates that can be negative.

The names below are the public API. Everything in the submodules may change.
"""

from pricing.calibration.fit import Calibration, calibrate
from pricing.errors import (
    InvalidInputError,
    MethodUndefinedError,
    Notice,
    PricingError,
    WorkLimitError,
)
from pricing.models import Cev, FreeSabr, LambdaSabr, MixtureSabr, Model, NormalSabr, ShiftedSabr
from pricing.numerics import Numerics
from pricing.quotes import Quotes, convert_quotes
from pricing.smile import Distribution, PointMass, Smile
from pricing.warm_up import warm_up

__all__ = [
    "Calibration",
    "Cev",
    "Distribution",
    "FreeSabr",
    "InvalidInputError",
    "LambdaSabr",
    "MethodUndefinedError",
    "MixtureSabr",
    "Model",
    "NormalSabr",
    "Notice",
    "Numerics",
    "PointMass",
    "PricingError",
    "Quotes",
    "ShiftedSabr",
    "Smile",
    "WorkLimitError",
    "calibrate",
    "convert_quotes",
    "warm_up",
]
