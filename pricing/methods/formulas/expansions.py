"""The expansions of SABR's implied vol in time, a line for each."""

from functools import partial

from pricing.kernels.fitting import closed_form_fit, hagan_jacobian
from pricing.kernels.vols import expansions, variants
from pricing.kernels.vols.paulot import paulot_vols
from pricing.methods.formulas.explicit import (
    BlackVolPricer,
    Formula,
    NormalVolPricer,
    formula_method,
)
from pricing.smiles.traits import Traits


def _classic(formula: int) -> Formula:
    return partial(expansions.explicit_vols, formula)


def variant(formula: int) -> Formula:
    return lambda _, cases, strikes: variants.variant_vols(formula, cases, strikes)


FREE_HAGAN = formula_method(
    "hagan",
    NormalVolPricer,
    _classic(expansions.HAGAN),
    Traits(closed_form=closed_form_fit.HAGAN_FREE),
)
HAGAN = formula_method(
    "hagan",
    NormalVolPricer,
    _classic(expansions.HAGAN),
    Traits(closed_form=closed_form_fit.HAGAN_SHIFTED, jacobian=hagan_jacobian.HAGAN_JACOBIAN),
)
HAGAN_LOGNORMAL = formula_method(
    "hagan_lognormal", BlackVolPricer, _classic(expansions.HAGAN_LOGNORMAL)
)
HAGAN_2002_NORMAL = formula_method(
    "hagan_2002_normal", NormalVolPricer, variant(variants.HAGAN_2002_NORMAL)
)
HAGAN_2016 = formula_method("hagan_2016", NormalVolPricer, variant(variants.HAGAN_2016))
OBLOJ = formula_method("obloj", BlackVolPricer, variant(variants.OBLOJ))
LESNIEWSKI_NORMAL = formula_method(
    "lesniewski_normal", NormalVolPricer, _classic(expansions.LESNIEWSKI_NORMAL)
)
LESNIEWSKI_LOGNORMAL = formula_method(
    "lesniewski_lognormal", BlackVolPricer, _classic(expansions.LESNIEWSKI_LOGNORMAL)
)
FLOCH_KENNEDY = formula_method("floch_kennedy", BlackVolPricer, _classic(expansions.FLOCH_KENNEDY))
FLOCH_KENNEDY_LINEAR = formula_method(
    "floch_kennedy_linear", BlackVolPricer, variant(variants.FLOCH_KENNEDY_LINEAR)
)
PAULOT = formula_method(
    "paulot",
    NormalVolPricer,
    lambda _, cases, strikes: paulot_vols(cases, strikes),
    Traits(has_holes=True),
)
