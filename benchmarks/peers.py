"""The work that all are timed on: Rosenzweig-MacArthur to t = 5000, on log densities."""

import math
import statistics
import time

import numpy as np
from scipy.integrate import solve_ivp

END = 5000.0
START = np.log([0.8, 0.2, 8])


def rates(logs, K, r, exp=math.exp):
    x, y, z = (exp(each) for each in logs)
    eaten, hunted = 5 / 3 / (1 / 3 + x), 0.05 / (0.5 + y)
    return [r * (1 - x / K) - eaten * y, eaten * x - hunted * z - 0.4, hunted * y - 0.01]


def by_scipy(K, r, tolerance, end=END):
    def bounded_rates(_, logs):
        return rates([min(each, 50) for each in logs.tolist()], K, r)

    return solve_ivp(bounded_rates, (0, end), START, "DOP853", rtol=tolerance, atol=tolerance)


def by_heyoka(tolerance, width=16):
    """A function that integrates rows of (K, r) in heyoka's batch mode, and does nothing else."""
    import heyoka  # noqa: PLC0415 (only some benchmarks need it)

    logs = heyoka.make_vars("x", "y", "z")
    system = list(zip(logs, rates(logs, heyoka.par[0], heyoka.par[1], heyoka.exp), strict=True))
    starts = np.repeat(START[:, None], width, axis=1)
    integrator = heyoka.taylor_adaptive_batch(
        system, starts, pars=np.ones((2, width)), tol=tolerance
    )

    def integrate(cells):
        for batch in cells.reshape(-1, width, 2):
            integrator.set_time(0.0)
            integrator.state[:], integrator.pars[:] = starts, batch.T
            integrator.propagate_until(END)

    return integrate


def timed(work, repeats=1):
    """The median number of seconds."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds)
