"""Compiling the kernels ahead of need. That is needed once for each installation."""

import time
from contextlib import suppress
from typing import Any

import numpy as np

from chainviz.analysis.continuation.cycles import own_cycle
from chainviz.analysis.equilibria.search import search_equilibria
from chainviz.analysis.risk import work_per_run
from chainviz.classification.budgets import Budget
from chainviz.classification.checkpoints import Checkpoints
from chainviz.classification.classifier import classify
from chainviz.classification.observer.ensemble import classify_lanes
from chainviz.classification.observing import Stage, observe
from chainviz.dynamics.kinds import system_of
from chainviz.formats.model_file import make_model
from chainviz.library.catalogue import built_in
from chainviz.model.arrays import Array
from chainviz.model.model import Description, Entry
from chainviz.model.noise import Noise
from chainviz.model.scenario import Scenario, Solver
from chainviz.solver.delays.sampling import sample_with_delays
from chainviz.solver.sampling import sample, sample_lanes
from chainviz.solver.segments import integrate_segment
from chainviz.solver.simulate import first_state, simulate
from chainviz.solver.state import State

PATIENCE = 40  # A request waits so many seconds for the pool to compile the simulator.

_found_on_disk: set[Any] = set()  # To look again would cost a tenth of each frame of a drag.


def _example() -> tuple[Scenario, Array, State]:
    logistic = Description("x' = r*x*(1 - x)", (Entry("x", 0.5),), (Entry("r", 1),), time=1)
    scenario = Scenario(make_model(logistic))
    return scenario, scenario.parameter_vector[None], first_state(scenario).repeat(1)


def load_classifier() -> None:
    """Load or compile the classifier's kernels, which take as long as all the others together."""
    scenario, _, state = _example()
    observe(system_of(scenario), Checkpoints.at_start(state), Stage(Solver.AUTO, 1e-6, 100))
    search_equilibria(scenario, is_thorough=False)


def load_others() -> None:
    """Load or compile the kernel that the sliders need, and then the one that confirms a cycle."""
    scenario, parameters, state = _example()
    simulate(scenario)
    sample(scenario, parameters, state, np.ones(1), 1e-6, 100)


def warm_up() -> None:
    load_classifier()
    load_others()


def _load_rare_kernels() -> None:
    """Load or compile the kernels for SciPy's methods, noise, steps, delays and cycles."""
    scenario, parameters, state = _example()
    by_scipy = scenario.changed(solver=Solver.LSODA)
    simulate(by_scipy)
    classify(by_scipy, parameters, state, Budget(1e-6, 100, 0, 0))
    work_per_run(scenario, Noise(1, (0,), 1))
    simulate(Scenario(built_in("ricker")))
    delayed = Scenario(built_in("hutchinson"))
    simulate(delayed)
    start = first_state(delayed).repeat(1)
    sample_with_delays(delayed, delayed.parameter_vector[None], start, np.ones(1), 1e-6, 100)
    pair = Scenario(built_in("lotka-volterra"))
    own_cycle(pair, pair, pair.model.span("a"), None)


def _is_kernel_ready(kernel: Any) -> bool:
    """Whether a kernel is loaded, is on disk for this processor, or can never be kept on disk."""
    if kernel in _found_on_disk or kernel.signatures or not kernel.stats.cache_path:
        return True
    # numba has no public way to look into its cache.
    with suppress(AttributeError, OSError):
        processor = kernel.targetctx.codegen().magic_tuple()
        if any(key[1] == processor for key in kernel._cache._cache_file._load_index()):
            _found_on_disk.add(kernel)
    return kernel in _found_on_disk


def can_simulate() -> bool:
    return _is_kernel_ready(integrate_segment)


def wait_for_simulator() -> None:
    """Wait while the pool compiles the simulator, since doing the same here would slow it."""
    deadline = time.monotonic() + PATIENCE
    while not can_simulate() and time.monotonic() < deadline:
        time.sleep(0.2)


def can_classify() -> bool:
    return _is_kernel_ready(classify_lanes) and _is_kernel_ready(sample_lanes)


if __name__ == "__main__":
    warm_up()
    _load_rare_kernels()
