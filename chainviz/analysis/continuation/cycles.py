"""Branches of cycles: from Hopf points, from period doublings, from invasions, and from runs."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from chainviz.analysis.continuation import arclength
from chainviz.analysis.continuation.arclength import NoConvergenceError, Path
from chainviz.analysis.continuation.branches import (
    BranchProblem,
    ComputedBranch,
    Seed,
    Solution,
    Special,
    make_branch,
)
from chainviz.analysis.continuation.collocation import CollocatedCycle, PeriodicOrbit
from chainviz.analysis.continuation.continued_model import ContinuedModel, continued_model
from chainviz.analysis.continuation.cycle_problem import CycleProblem
from chainviz.analysis.continuation.forced_orbit import MAX_TURNS, ForcedOrbit, ShotCycle
from chainviz.analysis.continuation.results import Bifurcation
from chainviz.analysis.continuation.signals import BORN, BUDGET, DOUBLING, ENDLESS, HOPF, STUCK
from chainviz.analysis.continuation.steady_state import Rest
from chainviz.analysis.runs.multipliers import orbit_of, orbit_reached
from chainviz.analysis.sweeps.grid import classify_starts, inputs_for
from chainviz.classification.outcomes import Regime
from chainviz.classification.proposals import Findings
from chainviz.classification.regimes import STOPPED
from chainviz.dynamics import shooting
from chainviz.dynamics.face import Face
from chainviz.dynamics.kinds import system_of
from chainviz.dynamics.shooting import Orbits
from chainviz.dynamics.system import System
from chainviz.model.arrays import Array
from chainviz.model.model import Span
from chainviz.model.scenario import Scenario
from chainviz.model.structure.lags import owners_of, without_lags
from chainviz.solver.state import State

RUN_PLACES = (np.arange(32) + 0.382) / 31.764  # One run for each lane, clear of round values.
CLOSER_PLACES = (np.arange(256) + 0.382) / 255.764
SHORT_TURNS = 4  # Forced cycles of up to so many periods are sought at the closer places too.
GUESSED = 4  # One in so many forced runs that reach no cycle is searched for an unstable one.
SLOW = 3  # Times a branch's shortest period. An unfinished end that is slower may be near a loop.
NEUTRAL = 1e-6  # A multiplier this close to 1 marks a family of cycles, which is no branch.
BESIDE = (0.9, 0.95)  # Shares of an equilibrium's values, from which a cycle around it is sought.


class CycleMethod(NamedTuple):
    """How the cycles of a system are followed, and how many of them."""

    solution_along: Callable[[ContinuedModel, Orbits, float], Solution | None]
    max_branches: int
    doublings: int  # How many in a cascade are followed.
    flips: int  # How many doublings of one branch are, less one for each level of the cascade.
    follows_jumps: bool
    notes: tuple[str, ...] = ()


COLLOCATION = CycleMethod(CollocatedCycle.along, 12, 2, 2, follows_jumps=False)
SHOOTING = CycleMethod(
    ShotCycle.along,
    16,
    3,
    16,
    follows_jumps=True,
    notes=(
        "These cycles keep time with the seasons or events. Those that runs from this start lead "
        f"to are followed, with their offshoots, up to {MAX_TURNS} periods long. One that is "
        "stable over only a narrow stretch can be missed.",
    ),
)
ITERATION = SHOOTING._replace(
    notes=(
        f"Cycles are followed from doublings, and from runs that reach one of up to {MAX_TURNS} "
        "steps. One that is stable over only a narrow stretch can be missed.",
    )
)


def method_for(system: System) -> CycleMethod:
    """Collocation also finds a cycle's period. Where the forcing sets that, shooting will do."""
    if system.equations.is_discrete and system.has_equilibria:
        return ITERATION
    return SHOOTING if system.rhythms else COLLOCATION


def has_jumps(system: System) -> bool:
    """Say whether the state or its rates jump at a threshold."""
    everyone = Face(system, np.ones_like(system.is_log))
    return system.equations.has_conditions or bool(everyone.formulas.thresholds)


def starts_branch(special: Special) -> bool:
    if special.test == HOPF:
        return special.point.lyapunov_coefficient != 0  # Else its cycles are a neutral family.
    return special.point.kind in (Bifurcation.PERIOD_DOUBLING, Bifurcation.CYCLE_INVASION)


def model_for_cycles(scenario: Scenario, *spans: Span) -> ContinuedModel:
    """Return the model on which cycles are followed, which has a variable for each step back."""
    return continued_model(without_lags(scenario), spans)


def _with_steps_back(scenario: Scenario, rest: Rest) -> Rest:
    owners = owners_of(scenario.model.equations)
    present = tuple(place for place, owner in enumerate(owners) if owner in rest.present)
    return Rest(present, rest.unknowns[[rest.present.index(owners[place]) for place in present]])


def branch_from(scenario: Scenario, span: Span, special: Special) -> tuple[ComputedBranch, ...]:
    """Follow the cycles that are born at a special point. There are none if that fails."""
    if isinstance(rest := special.solution, Rest):
        special = special._replace(solution=_with_steps_back(scenario, rest))
    problem, unknowns = special.resume(model_for_cycles(scenario, span))
    with suppress(ArithmeticError, np.linalg.LinAlgError):
        if not isinstance(problem, CycleProblem) and special.test == DOUBLING:
            first = ForcedOrbit.from_doubling(problem.chart, unknowns)
        elif not isinstance(problem, CycleProblem):
            first = PeriodicOrbit.from_hopf(problem.chart, unknowns, special.point.period or 1)
        elif special.point.kind is Bifurcation.PERIOD_DOUBLING:
            first = problem.double(unknowns)
        else:
            first = problem.admit(unknowns, special.test.species)
        return (_finish(arclength.follow(first, first.problem.branch_steps, BORN)),)
    return ()


def branch_through(scenario: Scenario, span: Span, seed: Seed) -> tuple[ComputedBranch, ...]:
    """Follow the cycles through a seed. There are none if that fails."""
    model = model_for_cycles(scenario, span)
    with suppress(NoConvergenceError):
        problem, unknowns = seed.solution.resume(model, np.array([seed.value]))
        first = arclength.correct(problem, unknowns)
        if np.abs(first.problem.own_multipliers(first) - 1).min(initial=1) < NEUTRAL:
            return (make_branch(Path([first], (STUCK, STUCK))),)
        return (_finish(arclength.follow_both_ways(first, problem.branch_steps)),)
    return ()


def _finish(path: Path) -> ComputedBranch:
    remainders: list[Seed] = []
    slow_ends: list[Seed] = []
    shortest = min(point.problem.period(point.unknowns) for point in path.points)
    for ending, index in path.end_points:
        problem, unknowns, *_ = path.points[index]
        guess = problem.remainder(unknowns, ending)
        remainders += _seeds(problem.chart.model, [guess], unknowns[-1])
        is_slow = problem.period(unknowns) > SLOW * shortest
        may_be_loop = ending == ENDLESS or (is_slow and ending in (STUCK, BUDGET))
        if may_be_loop and isinstance(problem, PeriodicOrbit):
            slow_ends.append(Seed(problem.solution(unknowns), float(unknowns[-1])))
    return make_branch(path)._replace(remainders=tuple(remainders), slow_ends=tuple(slow_ends))


def _seeds(
    model: ContinuedModel, guesses: Iterable[Solution | None], value: float
) -> Iterator[Seed]:
    """Yield the cycle that Newton's method finds from each guess, where it finds one."""
    for guess in filter(None, guesses):
        with suppress(NoConvergenceError):
            point = arclength.correct(*guess.resume(model, np.array([value])))
            solution = point.problem.solution(point.unknowns)
            problem, unknowns = solution.resume(model, np.array([value]))
            (highs,) = point.problem.profiles([point]).highs
            period = problem.period(unknowns)
            if not (method_for(model.system) is ITERATION and period == 1):  # That is a rest.
                yield Seed(solution, float(value), period, highs)


def _seeds_along(
    model: ContinuedModel, orbits: Iterable[Orbits | None], value: float
) -> list[Seed]:
    along = method_for(model.system).solution_along
    return [*_seeds(model, (along(model, orbit, value) for orbit in orbits if orbit), value)]


def own_cycle(scenario: Scenario, base: Scenario, span: Span, period: float | None) -> list[Seed]:
    """Find the cycle of this period through the scenario's start, or else its run's cycle."""
    orbit = orbit_of(without_lags(scenario), period)
    return _seeds_along(model_for_cycles(base, span), [orbit], scenario.parameters[span.name])


def cycle_around(base: Scenario, span: Span, value: float, state: Array) -> list[Seed]:
    """Find the cycle, if any, that a run reaches from beside an equilibrium, with its species."""
    scenario = base.changed(parameters={span.name: value})
    system = system_of(scenario)
    if system.totals:  # The step aside would leave the level set.
        return []
    beside = state[None] * np.linspace(*BESIDE, len(state))
    start = State.of(system.equations, system.parameters[0], beside)
    run = classify_starts(scenario, system.parameters, start, passes=1)
    if (run.outcomes.survives[0] != (state != 0)).any():
        return []
    return _seeds_along(continued_model(base, (span,)), [orbit_reached(scenario, run)], value)


@dataclass(frozen=True, eq=False)
class RunOnCycle(Solution):
    """A run that has reached a cycle, which is solved for only if its branch is new."""

    scenario: Scenario
    run: Findings

    def resume(self, model: ContinuedModel, free: Array) -> tuple[BranchProblem, Array]:
        value = float(free[0])
        orbit = orbit_reached(
            without_lags(self.scenario.changed(parameters={model.spans[0].name: value})), self.run
        )
        solution = method_for(model.system).solution_along(model, orbit, value) if orbit else None
        if solution is None:
            raise NoConvergenceError
        return solution.resume(model, free)


def cycles_of_runs(scenario: Scenario, base: Scenario, span: Span) -> list[Seed]:
    """Find the cycles that runs from the start reach across the range, the shortest first."""
    model, values, seeds = model_for_cycles(base, span), span.at(RUN_PLACES), []
    is_forced = bool(model.system.rhythms)
    is_iterated = method_for(model.system) is ITERATION
    runs = _classify_along(scenario, span, values, passes=1 + is_forced)
    outcomes = runs.outcomes
    cycling = np.flatnonzero(outcomes.are(Regime.CYCLE)).tolist()
    if not is_forced and any(
        _is_neutral(scenario.changed(parameters={span.name: float(values[row])}), runs[[row]])
        for row in cycling[:1] + cycling[-1:]
    ):
        return []
    for row, value in enumerate(values.tolist()):
        if is_iterated and not outcomes.period[row] <= MAX_TURNS:
            continue
        if outcomes.regime(row) is Regime.CYCLE:
            seeds.append(_seed_of_run(model, scenario, runs[[row]], value))
        elif is_forced and row % GUESSED == 0 and outcomes.regime(row) not in STOPPED:
            seeds += _guess_seeds(
                model, scenario.changed(parameters={span.name: value}), runs[[row]]
            )
    if is_forced:
        seeds += _short_cycles_between(model, scenario, span)
    return sorted(seeds, key=lambda seed: seed.period or 0)


def _classify_along(scenario: Scenario, span: Span, values: Array, passes: int) -> Findings:
    whole = without_lags(scenario)
    return classify_starts(whole, *inputs_for(whole, {span.name: values}), passes=passes)


def _seed_of_run(model: ContinuedModel, scenario: Scenario, run: Findings, value: float) -> Seed:
    outcomes = run.outcomes
    present = tuple(np.flatnonzero(outcomes.survives[0] | ~model.domain.is_log).tolist())
    solution = RunOnCycle(present, np.empty(0), scenario, run)
    return Seed(solution, value, float(outcomes.period[0]), outcomes.high[0])


def _short_cycles_between(model: ContinuedModel, scenario: Scenario, span: Span) -> list[Seed]:
    """Seek the narrow windows in which a population locks on to a few periods of its forcing."""
    values = span.at(CLOSER_PLACES)
    runs = _classify_along(scenario, span, values, passes=1)
    turns = np.round(runs.outcomes.period / model.system.periods[0])
    is_wanted = turns <= SHORT_TURNS
    if method_for(model.system) is ITERATION:  # Longer ones are cheap, but only the wide matter.
        is_wanted |= (turns <= MAX_TURNS) & (turns == np.roll(turns, 1))
    rows = np.flatnonzero(runs.outcomes.are(Regime.CYCLE) & is_wanted).tolist()
    return [_seed_of_run(model, scenario, runs[[row]], float(values[row])) for row in rows]


def _is_neutral(scenario: Scenario, run: Findings) -> bool:
    """Say whether a run's cycle is one of a family, as in Lotka and Volterra's model."""
    orbit = orbit_reached(scenario, run)
    assert orbit
    shot = shooting.shoot(
        orbit.at_other_phase(shooting.PRECISE_TOLERANCE), shooting.PRECISE_TOLERANCE
    )
    return bool(abs(shot.log_growth[0]) < shooting.NEUTRAL)


def _guess_seeds(model: ContinuedModel, scenario: Scenario, run: Findings) -> list[Seed]:
    """Seek a cycle of one period from a forced run's end, and from its mean.

    A rest is such a cycle, and an unstable one may lie in the midst of motion that never repeats.
    """
    orbit = orbit_reached(without_lags(scenario), run, however_it_moves=True)
    assert orbit  # The model's calendar has a period at every value.
    means = State.from_plain(run.outcomes.mean[:, orbit.face.present], orbit.face.is_log)
    guesses = [orbit, replace(orbit, values=means.values)]
    return _seeds_along(model, guesses, scenario.parameters[model.spans[0].name])
