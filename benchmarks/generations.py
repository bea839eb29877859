"""A classified map of a difference equation, against a bare numba loop over the same steps."""

import math
import time

import numba
import numpy as np

from chainviz import Scenario, load_model
from chainviz.analysis.sweeps.grid import Axis, Grid, first_tile, later_tile
from chainviz.classification.budgets import PASSES, needs_pass

SIDE = 96


@numba.njit
def bare_ricker(parameters, starts, steps):
    ends = np.empty(len(steps))
    for cell in range(len(steps)):
        (r, K), N = parameters[cell], starts[cell, 0]
        for _ in range(steps[cell]):
            N *= math.exp(r * (1 - N / K))
        ends[cell] = N
    return ends


@numba.njit
def bare_beetle(parameters, starts, steps):
    ends = np.empty(len(steps))
    for cell in range(len(steps)):
        (b, c_el, c_ea, mu_l, c_pa, mu_a), (L, P, A) = parameters[cell], starts[cell]
        for _ in range(steps[cell]):
            larvae = b * A * math.exp(-c_el * L - c_ea * A)
            L, P, A = larvae, (1 - mu_l) * L, P * math.exp(-c_pa * A) + (1 - mu_a) * A
        ends[cell] = A
    return ends


CASES = {
    "ricker": (bare_ricker, ("r", "K"), {"r": (1.5, 3.5), "K": (50, 150)}),
    "flour-beetle": (
        bare_beetle,
        ("b", "c_el", "c_ea", "mu_l", "c_pa", "mu_a"),
        {"c_pa": (0, 1), "mu_a": (0.1, 0.99)},
    ),
}


def classified(grid):
    """Take the grid through every pass, in tiles of the usual sizes."""

    def tiles(cells, number):
        return np.array_split(cells, math.ceil(len(cells) / grid.tile_size(number)))

    first = [first_tile(grid, cells) for cells in tiles(np.arange(grid.size), 0)]
    found = first[0].concatenate(first)
    for number in range(1, len(PASSES)):
        waiting = np.flatnonzero(needs_pass(found, number))
        for cells in tiles(waiting, number) if len(waiting) else ():
            found[cells] = later_tile(grid, cells, number, found.checkpoints[cells])
    return found


def least_time(work):
    times = []
    for _ in range(4):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)


def compare(name, bare, names, spans):
    scenario = Scenario(load_model(name))
    grid = Grid.over(scenario, [Axis(axis, *ends, SIDE) for axis, ends in spans.items()])
    found, (parameters, starts) = classified(grid), grid.inputs(np.arange(grid.size))
    columns = [scenario.model.equations.parameters.index(name) for name in names]
    inputs = np.ascontiguousarray(parameters[:, columns]), starts.plain, found.checkpoints.steps
    ours, theirs = least_time(lambda: classified(grid)), least_time(lambda: bare(*inputs))
    unsettled = (found.outcomes.regime_names == "unsettled").mean()
    print(
        f"{name}: {grid.size:,} cells and {inputs[2].sum():,} steps in {ours:.2f} s, with "
        f"{unsettled:.1%} unsettled. That is {theirs / ours:.2f} x the bare loop's speed (target 1)"
    )


def main(_):
    for name, case in CASES.items():
        compare(name, *case)
