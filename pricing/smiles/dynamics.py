"""What a method is given: one diffusion, and the setting to price it in."""

import math
import struct
from typing import Any, Literal, NamedTuple

import numpy as np

from pricing.core.numerics import DEFAULT_NUMERICS, Numerics
from pricing.kernels.cases import COLUMNS
from pricing.kernels.jit import Floats
from pricing.smiles.g_cache import GCache

Boundary = Literal["free", "absorbing", "reflecting"]
_write_case: Any = struct.Struct(f"{COLUMNS}d").pack_into  # in half the time of np.array


class Dynamics(NamedTuple):
    """dF = v |F + shift|^beta dW and dv = kappa (theta - v) dt + nu v dZ.

    v starts at alpha, and dW dZ = rho dt. In ZABR the last term is nu alpha (v / alpha)^gamma dZ.
    """

    alpha: float
    beta: float
    rho: float
    nu: float
    boundary: Boundary = "free"
    shift: float = 0.0
    kappa: float = 0.0
    theta: float = 0.0
    gamma: float = 1.0

    def case(self, forward: float, expiry: float) -> Floats:
        """As the kernels take it."""
        alpha, beta, rho, nu, _, shift, _, _, _ = self
        case = np.empty((1, COLUMNS))
        _write_case(case, 0, alpha, beta, rho, nu, shift, forward, expiry)
        return case

    def std_dev(self, forward: float, expiry: float) -> float:
        """Roughly that of the rate at expiry, also from a zero forward."""
        spread = self.alpha * math.sqrt(expiry)
        if self.kappa:
            fade = -math.expm1(-self.kappa * expiry) / (self.kappa * expiry)
            spread *= fade + (1 - fade) * self.theta / self.alpha
        local: float = spread * abs(forward + self.shift) ** self.beta
        if self.boundary == "absorbing":
            return local
        return float(max(local, ((1 - self.beta) * spread) ** (1 / (1 - self.beta))))


class Setting(NamedTuple):
    forward: float
    expiry: float
    g_cache: GCache
    numerics: Numerics = DEFAULT_NUMERICS
    part: int = 0  # of a mixture, each of which gets its own random numbers
    draft: bool = False  # a rough, quick answer will do, if the method has one


def mirrored(dynamics: Dynamics, setting: Setting) -> tuple[Dynamics, Setting]:
    """The free-boundary process -F."""
    rho, forward = dynamics.rho, setting.forward  # _replace would take twice as long
    image = Dynamics(dynamics.alpha, dynamics.beta, -rho, *dynamics[3:]) if rho else dynamics
    return image, Setting(-forward, *setting[1:])
