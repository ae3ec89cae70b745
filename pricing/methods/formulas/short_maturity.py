"""ZABR's implied vols in the limit of a short expiry. They have no term in time."""

from functools import partial

from pricing.core.errors import MethodUndefinedError
from pricing.kernels.vols.zabr import short_maturity_vols
from pricing.methods.formulas.explicit import BlackVolPricer, NormalVolPricer
from pricing.methods.grids.zabr import ONE_STEP
from pricing.smiles.dynamics import Dynamics, Setting
from pricing.smiles.pricer import Method, Pricer
from pricing.smiles.traits import Traits


def _normal(dynamics: Dynamics, setting: Setting) -> Pricer:
    return NormalVolPricer(partial(short_maturity_vols, dynamics.gamma, False), dynamics, setting)


def _lognormal(dynamics: Dynamics, setting: Setting) -> Pricer:
    if dynamics.boundary == "free":
        message = "A rate that passes through zero has no Black vol. Use short_maturity_normal."
        raise MethodUndefinedError(message, "model", "method")
    return BlackVolPricer(partial(short_maturity_vols, dynamics.gamma, True), dynamics, setting)


_TRAITS = Traits(has_holes=True)
SHORT_MATURITY_NORMAL = Method("short_maturity_normal", _normal, _TRAITS, ONE_STEP)
SHORT_MATURITY_LOGNORMAL = Method("short_maturity_lognormal", _lognormal, _TRAITS, ONE_STEP)
