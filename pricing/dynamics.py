"""What a method is given: one diffusion, and the setting to price it in."""

from typing import Literal, NamedTuple

from pricing.g_cache import GCache

Boundary = Literal["free", "absorbing", "reflecting"]


class Dynamics(NamedTuple):
    """dF = v |F + shift|^beta dW and dv = nu v dZ, with v(0) = alpha and dW dZ = rho dt."""

    alpha: float
    beta: float
    rho: float
    nu: float
    boundary: Boundary = "free"
    shift: float = 0.0


class Setting(NamedTuple):
    forward: float
    expiry: float
    g_cache: GCache


def mirrored(dynamics: Dynamics, setting: Setting) -> tuple[Dynamics, Setting]:
    """The free-boundary process -F."""
    return dynamics._replace(rho=-dynamics.rho), setting._replace(forward=-setting.forward)
