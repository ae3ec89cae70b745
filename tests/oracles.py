"""Slow, high-precision prices straight from the printed formulas. They share no code with ours."""

import mpmath as mp
import numpy as np

LONG = np.longdouble
PI = np.arccos(LONG(-1))


def normal_sabr(alpha, rho, nu, forward, expiry, strike):
    """The elliptic form of Mixing SABR models, appendix A, which has no G, in 30 digits."""
    with mp.workdps(30):
        alpha, rho, nu, forward, expiry, strike = map(
            mp.mpf, (alpha, rho, nu, forward, expiry, strike)
        )
        if nu == 0:
            return float(bachelier(forward, expiry, strike, alpha))
        t, v0, rho_bar2 = nu**2 * expiry, alpha / nu, 1 - rho**2
        k = (strike - forward) / v0 + rho
        s0 = mp.acosh(max((mp.sqrt(k**2 + rho_bar2) - rho * k) / rho_bar2, 1))

        def integrand(u):
            root = mp.sqrt(max(rho_bar2 * (mp.sinh(u) ** 2 - (k - rho * mp.cosh(u)) ** 2), 0))
            high = rho_bar2 * mp.cosh(u) + rho * k + root
            in_time = sum(
                mp.exp(side * u / 2) * mp.ncdf(-(u + side * t / 2) / mp.sqrt(t)) for side in (1, -1)
            )
            return in_time * mp.sqrt(high) * mp.ellipe(min(2 * root / high, 1))

        end = t / 2 + mp.sqrt(max(s0 - t / 2, 0) ** 2 + 90 * t)
        scale = integrand(s0)  # mpmath's tolerance is absolute
        total = mp.quad(
            lambda u: integrand(u) / scale,
            mp.linspace(s0, end, 7),
            method="gauss-legendre",
            maxdegree=4,
        )
        return float(v0 / mp.pi * total * scale)


def bachelier(forward, expiry, strike, vol):
    with mp.workdps(60):
        std_dev = mp.mpf(vol) * mp.sqrt(expiry)
        d = abs(mp.mpf(strike) - forward) / std_dev
        return std_dev * (mp.npdf(d) - d * mp.ncdf(-d))


def black(forward, expiry, strike, vol, shift):
    with mp.workdps(60):
        low, high = sorted([mp.mpf(forward) + shift, mp.mpf(strike) + shift])
        std_dev = mp.mpf(vol) * mp.sqrt(expiry)
        d1 = mp.log(low / high) / std_dev + std_dev / 2
        return low * mp.ncdf(d1) - high * mp.ncdf(d1 - std_dev)


def _gauss_legendre(count):
    """The rule on (0, 1), polished to extended precision."""
    legendre = np.polynomial.Legendre.basis(count).coef.astype(LONG)
    derivative = np.polynomial.legendre.legder(legendre)
    x = np.polynomial.legendre.leggauss(count)[0].astype(LONG)
    x -= np.polynomial.legendre.legval(x, legendre) / np.polynomial.legendre.legval(x, derivative)
    return (x + 1) / 2, 1 / ((1 - x * x) * np.polynomial.legendre.legval(x, derivative) ** 2)


_NODES, _WEIGHTS = _gauss_legendre(16)


def _panels(edges):
    edges = np.asarray(edges, dtype=LONG)
    widths = np.diff(edges)[:, None]
    return edges[:-1, None] + widths * _NODES, widths * _WEIGHTS


_V, _V_WEIGHTS = (
    part.ravel()
    for part in _panels([0, 1e-4, 1e-3, 0.005, 0.02, 0.07, 0.2, 0.35, 0.5, 0.65, 0.8, 1])
)


def g_function(t, s):
    """The free boundary SABR, (17), with u = s + v²."""
    t, s = LONG(t), np.asarray(s, dtype=LONG)[..., None]
    past_peak = np.maximum(s - t / 2, 0)
    reach = np.maximum(t / 2 - s, 0) + 100 * t / (past_peak + np.sqrt(past_peak**2 + 100 * t))
    gap = reach * _V**2
    root = np.sqrt(2 * np.sinh(s + gap / 2) * np.sinh(gap / 2))
    terms = (s + gap) * np.exp(-((s + gap) ** 2) / (2 * t)) * root * 2 * reach * _V * _V_WEIGHTS
    return 2 * np.exp(-t / 8) / (t * np.sqrt(PI * t)) * terms.sum(axis=-1)


def zero_correlation(alpha, beta, nu, forward, expiry, strike, boundary):
    """Mixing SABR models, (5) to (7), in extended precision, for a positive forward."""
    alpha, nu, forward, expiry, strike = map(LONG, (alpha, nu, forward, expiry, strike))
    power = max(1 - LONG(beta), LONG(1e-15))
    eta, t = 1 / (2 * power), nu**2 * expiry
    q_bar = abs(forward * strike) ** power / power**2
    b_less_1 = (
        2 * np.sinh(power * np.log1p((abs(strike) - forward) / forward) / 2) ** 2
        if abs(strike) > forward / 2
        else 2 * np.sinh(power * np.log(abs(strike) / forward) / 2) ** 2
    )

    def mean_decay(distance):
        r2 = 2 * q_bar * distance
        if nu == 0:
            return np.exp(-r2 / (2 * alpha**2 * expiry))
        s = np.arcsinh(nu / alpha * np.sqrt(r2))
        return g_function(t, s) / np.cosh(s)

    scale = min(alpha * np.sqrt(expiry / q_bar), 1 / eta)
    total, oscillates = 0, eta > 120
    if strike > 0:
        turns = np.arange(1, 101 if oscillates else eta) * PI / eta
        start = min(scale, np.sqrt(b_less_1) or scale) / 100
        end = min(PI, PI / eta)
        doublings = np.geomspace(float(start), float(end), int(np.log2(end / start)) + 2)[:-1]
        phi, weights = _panels([0, *doublings, *turns, *([] if oscillates else [PI])])
        distance = b_less_1 + 2 * np.sin(phi / 2) ** 2
        terms = np.sin(phi) * np.sin(eta * phi) / distance * mean_decay(distance) * weights
        sums = np.cumsum(terms.sum(axis=1))
        if oscillates:  # Euler's summation of the alternating half turns
            sums = sums[-40:]
            while sums.size > 1:
                sums = (sums[1:] + sums[:-1]) / 2
        total += sums[-1]
    if not oscillates:
        last_s = 1.5 * t + 10 * np.sqrt(t) + 3
        end = (
            2 * np.arcsinh(alpha * np.sqrt(expiry / q_bar) * 40 * np.exp(last_s))
            + 3 * np.log(2 + b_less_1)
            + 2
        )
        first = np.geomspace(float(scale) / 1000, 1.5, int(np.log2(1500 / scale)) + 2)
        psi, weights = _panels([0, *first, *np.arange(2, float(end), 0.75 if t < 2 else 2.0)])
        weight = {
            "absorbing": lambda: np.exp(-eta * psi),
            "reflecting": lambda: np.exp(eta * psi),
            "free": lambda: np.cosh(eta * psi) if strike > 0 else np.sinh(eta * psi),
        }[boundary]()
        distance = b_less_1 + 1 + np.cosh(psi)
        total += (
            np.sin(eta * PI)
            * (np.sinh(psi) * weight / distance * mean_decay(distance) * weights).sum()
        )
    return float(np.sqrt(abs(strike) * forward) / PI * total)
