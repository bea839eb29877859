"""Amplification, phase lags and PRCC, each found in the slow and obvious way."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.stats import pearsonr, rankdata


def random_stable_matrix(seed):
    random = np.random.default_rng(seed)
    size = random.integers(2, 7)
    units = 10 ** random.uniform(-1, 1, size)
    matrix = random.normal(size=(size, size)) * units / units[:, None]
    shift = np.linalg.eigvals(matrix).real.max() + 10 ** random.uniform(-1.5, 0)
    return matrix - shift * np.eye(size)


def amplification_by_integration(matrix):
    size, end = len(matrix), 8 / -np.linalg.eigvals(matrix).real.max()
    run = solve_ivp(
        lambda _, flat: (matrix @ flat.reshape(size, size)).ravel(),
        (0, end),
        np.eye(size).ravel(),
        "DOP853",
        np.linspace(0, end, 40_001),
        rtol=1e-9,
        atol=1e-12,
    )
    return np.linalg.norm(run.y.T.reshape(-1, size, size), 2, axis=(1, 2)).max()


def lags_by_sampling(rates, start, settled, period):
    times = settled + period * np.arange(20_000) / 20_000
    run = solve_ivp(rates, (0, times[-1]), start, "DOP853", times, rtol=1e-10, atol=1e-13)
    phases = run.y.argmax(axis=1) / len(times)
    return (phases - phases[0]) % 1


def prcc_by_regression(inputs, results):
    ranks, outcome = rankdata(inputs, axis=0), rankdata(results)
    found = []
    for column in range(inputs.shape[1]):
        others = np.column_stack([np.ones(len(ranks)), np.delete(ranks, column, axis=1)])
        both = np.column_stack([ranks[:, column], outcome])
        residuals = both - others @ np.linalg.lstsq(others, both)[0]
        found.append(pearsonr(*residuals.T).statistic)
    return found


def chain_rates(b1, d2=0.01, a1=5):
    """The chain of Hastings and Powell."""

    def rates(_, state):
        x, y, z = state
        first, second = a1 * x * y / (1 + b1 * x), 0.1 * y * z / (1 + 2 * y)
        return [x * (1 - x) - first, first - second - 0.4 * y, second - d2 * z]

    return rates


CHAIN = (
    "x' = x*(1 - x) - a1*x*y/(1 + b1*x); "
    "y' = a1*x*y/(1 + b1*x) - 0.1*y*z/(1 + 2*y) - 0.4*y; "
    "z' = 0.1*y*z/(1 + 2*y) - d2*z"
)
CHAIN_START = (0.8, 0.2, 8)
