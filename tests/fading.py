"""A rate whose vol fades as it accrues, by Euler's scheme."""

import numpy as np

from pricing import convert_quotes


def simulated_vols(model, forward, start, end, strikes, pairs, steps=100):
    """Normal vols to `end`, and their standard errors."""
    rng, values, variances = np.random.default_rng(0), 0.0, 0.0
    before = np.linspace(0, start, steps, endpoint=False) if start > 0 else []
    times = np.append(before, np.linspace(max(start, 0), end, steps + 1))
    signs = np.where(strikes >= forward, 1, -1)[:, None, None]
    for weight, dynamics in model.parts():
        rates = _final_rates(dynamics, forward, times, start, rng, pairs)
        payoffs = np.maximum(signs * (rates - strikes[:, None, None]), 0).mean(axis=1)
        values += weight * payoffs.mean(axis=1)
        variances += weight**2 * payoffs.var(axis=1) / pairs
    market = {"forward": forward, "expiry": end, "strikes": strikes, "option_type": "otm"}
    vols, raised = (
        convert_quotes(**market, prices=prices).normal_vols
        for prices in (values, values + np.sqrt(variances))
    )
    return vols, raised - vols


def _final_rates(dynamics, forward, times, start, rng, pairs):
    """Of antithetic pairs."""
    alpha, beta, rho, nu, boundary, shift = dynamics[:6]
    rates, vols = np.full((2, pairs), forward + shift), np.full((2, pairs), alpha)
    for middle, step in zip((times[1:] + times[:-1]) / 2, np.diff(times), strict=True):
        own, shared = np.sqrt(step) * rng.standard_normal((2, 1, pairs)) * [[1], [-1]]
        fade = min(1, (times[-1] - middle) / (times[-1] - start))
        # The part that moves with the vol is integrated exactly, as the vol's own change.
        growth = np.expm1(nu * shared - nu**2 * step / 2)
        move = rho * growth / nu + np.sqrt((1 - rho**2) * (1 + growth)) * own
        rates += fade * vols * np.abs(rates) ** beta * move
        vols *= 1 + growth
        if boundary == "absorbing":
            rates = np.maximum(rates, 0)
    return rates - shift
