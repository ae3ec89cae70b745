"""Paths of shifted SABR, by a scheme that shares nothing with the library."""

import numpy as np


def sabr_paths(*, alpha, beta, rho, nu, shift, days, step=1 / 252, count=1, seed=0):
    """Forwards from 2%, and alphas, with a row for each path."""
    shocks, others = np.sqrt(step) * np.random.default_rng(seed).standard_normal((2, days, count))
    levels, alphas = np.full((days, count), 0.02 + shift), np.full((days, count), alpha)
    for day in range(days - 1):
        levels[day + 1] = levels[day] + alphas[day] * levels[day] ** beta * shocks[day]
        own = rho * shocks[day] + np.sqrt(1 - rho**2) * others[day]
        alphas[day + 1] = alphas[day] * np.exp(nu * own - nu**2 * step / 2)
    return levels.T - shift, alphas.T
