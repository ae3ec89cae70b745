"""SABR pricing and calibration for rates that can be negative.

The names below are the public API. Everything in the submodules may change.
"""

from pricing.calibration.fit import calibrate, calibrate_many
from pricing.calibration.result import Calibration
from pricing.core.errors import (
    AccuracyWarning,
    InvalidInputError,
    MethodUndefinedError,
    Notice,
    PricingError,
    WorkLimitError,
)
from pricing.core.numerics import Numerics
from pricing.core.quotes import Quotes, convert_quotes
from pricing.market.caps.fitting import calibrate_caps
from pricing.market.cube import Cube
from pricing.market.curves import Curves
from pricing.market.fitting import calibrate_cube
from pricing.market.nodes import CubeQuotes, FailedNode, Node
from pricing.market.reading.cap_quotes import read_caps
from pricing.market.reading.curve_quotes import read_curves
from pricing.market.reading.swaption_vols import read_quotes
from pricing.models.base import Model
from pricing.models.catalogue import (
    Cev,
    FreeSabr,
    LambdaSabr,
    MixtureSabr,
    NormalSabr,
    ShiftedSabr,
    Zabr,
)
from pricing.models.hagan import hagan_vols
from pricing.models.looking_back import looking_back
from pricing.products.portfolio import Portfolio, Scenario, value_portfolio
from pricing.products.reading import read_trades
from pricing.risk.arbitrage import ArbitrageReport, Violation, check_quotes, check_smile
from pricing.risk.cms import Cms, SwapTerms, cms
from pricing.risk.greeks import Greeks, greeks
from pricing.risk.many import ManyQuotes, price_many
from pricing.smiles.correction import Correction
from pricing.smiles.pricer import PointMass
from pricing.smiles.smile import Distribution, Smile
from pricing.smiles.tails import Tails
from pricing.studies.backbone import Backbone, backbone_beta
from pricing.studies.hedging import HedgeReplay, replay_hedges
from pricing.warm_up import warm_up

__all__ = [
    "AccuracyWarning",
    "ArbitrageReport",
    "Backbone",
    "Calibration",
    "Cev",
    "Cms",
    "Correction",
    "Cube",
    "CubeQuotes",
    "Curves",
    "Distribution",
    "FailedNode",
    "FreeSabr",
    "Greeks",
    "HedgeReplay",
    "InvalidInputError",
    "LambdaSabr",
    "ManyQuotes",
    "MethodUndefinedError",
    "MixtureSabr",
    "Model",
    "Node",
    "NormalSabr",
    "Notice",
    "Numerics",
    "PointMass",
    "Portfolio",
    "PricingError",
    "Quotes",
    "Scenario",
    "ShiftedSabr",
    "Smile",
    "SwapTerms",
    "Tails",
    "Violation",
    "WorkLimitError",
    "Zabr",
    "backbone_beta",
    "calibrate",
    "calibrate_caps",
    "calibrate_cube",
    "calibrate_many",
    "check_quotes",
    "check_smile",
    "cms",
    "convert_quotes",
    "greeks",
    "hagan_vols",
    "looking_back",
    "price_many",
    "read_caps",
    "read_curves",
    "read_quotes",
    "read_trades",
    "replay_hedges",
    "value_portfolio",
    "warm_up",
]
