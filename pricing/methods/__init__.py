"""The pricing methods of each model. The first of a model's methods is its default."""

from collections.abc import Callable

from pricing.methods import explicit
from pricing.methods.analytic import mapped
from pricing.methods.grids.asymptotic_density import AsymptoticSmile
from pricing.methods.grids.density_pde import DensityPdeSmile
from pricing.methods.grids.pde import PdeSmile
from pricing.methods.paths.monte_carlo import MonteCarloSmile
from pricing.smiles.dynamics import Dynamics, Setting
from pricing.smiles.smile import Smile

Method = Callable[[Dynamics, Setting], Smile]

_ENGINES: dict[str, Method] = {
    "density_pde": DensityPdeSmile,
    "pde": PdeSmile,
    "monte_carlo": MonteCarloSmile,
}
METHODS: dict[str, dict[str, Method]] = {
    "free": {
        "analytic": mapped.analytic,
        "map": mapped.plain_map,
        "hagan": explicit.hagan,
        **_ENGINES,
    },
    "normal": {"analytic": mapped.analytic, "hagan": explicit.hagan, **_ENGINES},
    "mixture": {"analytic": mapped.analytic, "monte_carlo": MonteCarloSmile},
    "shifted": {
        "hagan": explicit.hagan,
        "hagan_lognormal": explicit.hagan_lognormal,
        "lesniewski_normal": explicit.lesniewski_normal,
        "lesniewski_lognormal": explicit.lesniewski_lognormal,
        "floch_kennedy": explicit.floch_kennedy,
        "analytic": mapped.analytic,
        "asymptotic_density": AsymptoticSmile,
        **_ENGINES,
    },
    "cev": {"analytic": mapped.analytic, "monte_carlo": MonteCarloSmile},
    "lambda": {"pde": PdeSmile, "monte_carlo": MonteCarloSmile},
}
# Where the default method is undefined, and the caller did not name it, this one stands in.
FALLBACKS = {"free": "pde"}
# Slow methods that answer `Setting.draft` with a quick, rough smile, and noisy ones.
DRAFTED_METHODS = {"pde"}
RANDOM_METHODS = {"monte_carlo"}
# Methods that resolve strikes only so many standard deviations from the money.
REACH = dict.fromkeys(("pde", "density_pde", "asymptotic_density"), 4.0)
