"""How the peers are called."""

from typing import Any

import pyfeng


def pyfeng_normal(alpha: float, rho: float, nu: float) -> Any:
    # The class's own constructor raises in PyFENG 0.5.0.
    model = pyfeng.SabrNormAnalytic.__new__(pyfeng.SabrNormAnalytic)
    pyfeng.sabr.SabrABC.__init__(model, sigma=alpha, vov=nu, rho=rho, beta=0.0)
    model.quad_correction, model.n_quad = True, 40
    return model
