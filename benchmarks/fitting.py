"""A fit of simulated prey and predator from a poor guess, beside one local search with SciPy."""

import time

import numpy as np

from chainviz import fit
from tests.analysis.fitting.test_fit import YEARS, locally
from tests.measuring import PELTS, as_data, noisy, pelts, poor_guess


def main(_):
    counts = noisy(pelts(YEARS, **PELTS), 0.22, seed=3)
    began = time.perf_counter()
    local = locally(counts, np.array([1, 0.1, 1, 0.1, 30, 4]))
    theirs = time.perf_counter() - began
    ours = fit(poor_guess(), as_data(YEARS, counts, "HL"), {"H": "H", "L": "L"}, progress=False)
    seconds = time.perf_counter() - began - theirs
    print(f"one local search {theirs:.2f} s, sum of squares {2 * local.cost:.4g}")
    print(
        f"chainviz {seconds:.2f} s ({seconds / theirs:.2f} times that), {ours.sum_of_squares:.4g}"
    )
