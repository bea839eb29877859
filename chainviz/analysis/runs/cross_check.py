"""Cross-checking a run against another integrator, to see for how long it can be trusted."""

from dataclasses import dataclass

import numpy as np

from chainviz.model.presentation import Presented
from chainviz.model.scenario import Scenario, Solver
from chainviz.solver.delays.run import DelayRun
from chainviz.solver.generations.runs import simulate_steps
from chainviz.solver.simulate import TOLERANCE, finish, first_state, simulate, start_run
from chainviz.solver.trajectory import Trajectory

TIGHTER = TOLERANCE / 100
AGREEMENT = 0.01  # A share of a density itself, or of any other variable's largest size.


@dataclass(frozen=True, kw_only=True)
class Check(Presented):
    """A run beside its repeat by another integrator, from `check_run`.

    Attributes
    ----------
    solver : Solver
        The other integrator.
    agrees_until : float
        The last time at which the runs agree to 1%.
    parted : bool
        False if they agree for as long as both go.
    other : Trajectory
        The repeat.

    Examples
    --------
    >>> cycle = chainviz.Scenario(chainviz.load_model("lotka-volterra"))
    >>> chainviz.check_run(cycle).agrees_until == cycle.time
    True
    """

    solver: Solver
    agrees_until: float
    parted: bool
    other: Trajectory


def method_of(check: Check) -> str:
    """Name the other integrator. With a delay it is the automatic solver's implicit method."""
    return "Rodas5P" if check.other._scenario.equations.has_delays else check.solver.value


def check_run(scenario: Scenario) -> Check:
    """Repeat the run with a SciPy method of another family, at a hundredth of the tolerance.

    A difference equation has only the error of rounding, so it is repeated with that made larger.
    A model with a delay is repeated by the automatic solver's implicit method.
    """
    solver = Solver.RADAU if scenario.solver is Solver.LSODA else Solver.LSODA
    run = simulate(scenario)
    repeat = None if scenario.model.equations.is_discrete else start_run(scenario, TIGHTER)
    if isinstance(repeat, DelayRun):  # SciPy keeps no past, so the compiled implicit method serves.
        repeat.use_implicit_method()
        solver, other = Solver.AUTO, finish(repeat)
    elif scenario.model.equations.is_discrete:
        solver, other = Solver.AUTO, simulate_steps(scenario, first_state(scenario), jitters=True)
    else:
        other = simulate(scenario.changed(solver=solver), TIGHTER)
    times = np.append(run.times[run.times < other.times[-1]], min(run.times[-1], other.times[-1]))
    (ours, is_log), (theirs, _) = run.state_at(times), other.state_at(times)
    with np.errstate(invalid="ignore"):
        allowed = AGREEMENT * np.where(is_log, 1, np.abs(ours).max(axis=0))
        differs = (np.abs(ours - theirs) > allowed).any(axis=1)
    until = times[max(int(differs.argmax()) - 1, 0)] if differs.any() else times[-1]
    return Check(solver=solver, agrees_until=float(until), parted=bool(differs.any()), other=other)
