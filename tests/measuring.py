"""Data simulated with SciPy alone, for fitting."""

import numpy as np
from scipy.integrate import solve_ivp

from chainviz.formats.data.choices import Choices
from chainviz.formats.data.series import find_series
from chainviz.formats.data.table import read_table
from tests.scenarios import built

PELTS = {"a": 0.55, "b": 0.028, "g": 0.8, "d": 0.024, "H": 34, "L": 6}
CHAIN = {"p": 4.5, "q": 2.5, "r": 1.2, "m1": 0.35, "m2": 0.02, "x": 0.6, "y": 0.3, "z": 0.8}
CHAIN_TIMES = np.arange(0, 121, 2.0)


def _run(rates, start, times):
    return solve_ivp(rates, (0, times[-1]), start, "DOP853", times, rtol=1e-11, atol=1e-13).y.T


def pelts(times, a, b, g, d, H, L):
    return _run(lambda _, u: [u[0] * (a - b * u[1]), u[1] * (d * u[0] - g)], [H, L], times)


def chain(times, p, q, r, m1, m2, x, y, z):
    def rates(_, u):
        first, second = 0.94 * p * u[0] / (1 + p * u[0]), 0.11 * q * u[1] / (1 + q * u[1])
        return [
            r * u[0] * (1 - u[0]) - first * u[1],
            u[1] * (0.85 * first - m1) - second * u[2],
            u[2] * (0.45 * second - m2),
        ]

    return _run(rates, [x, y, z], times)


def noisy(values, spread, seed):
    return values * np.exp(np.random.default_rng(seed).normal(0, spread, values.shape))


def as_csv(times, values, names):
    rows = [",".join(map(repr, row)) for row in np.column_stack([times, values]).tolist()]
    return "\n".join([",".join(["time", *names]), *rows])


def as_data(times, values, names):
    return find_series(read_table(as_csv(times, values, names).encode(), Choices()), Choices())


def poor_guess():
    return built("lotka-volterra", (30, 4), a=1, g=1, b=0.1, d=0.1)
