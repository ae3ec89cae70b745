"""The pricing methods of each model. The first of a model's methods is its default."""

from collections.abc import Callable

from pricing.dynamics import Dynamics, Setting
from pricing.methods import explicit, mapped
from pricing.smile import Smile

Method = Callable[[Dynamics, Setting], Smile]

METHODS: dict[str, dict[str, Method]] = {
    "free": {
        "analytic": mapped.analytic,
        "map": mapped.plain_map,
        "hagan": explicit.hagan,
    },
    "normal": {
        "analytic": mapped.analytic,
        "hagan": explicit.hagan,
    },
    "mixture": {
        "analytic": mapped.analytic,
    },
    "shifted": {
        "hagan": explicit.hagan,
        "hagan_lognormal": explicit.hagan_lognormal,
        "lesniewski_normal": explicit.lesniewski_normal,
        "lesniewski_lognormal": explicit.lesniewski_lognormal,
        "floch_kennedy": explicit.floch_kennedy,
        "analytic": mapped.analytic,
    },
    "cev": {
        "analytic": mapped.analytic,
    },
}
