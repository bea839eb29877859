"""Random runs of a difference equation, in good years and bad.

Each next value is multiplied by exp(σ·Z - σ²/2), where Z is a standard normal number. That factor
has a mean of 1, and is what Itô's σ·x·dW does to a flow in one unit of time.
"""

from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from chainviz.model.arrays import Array
from chainviz.model.equations import Equations
from chainviz.model.errors import InputError
from chainviz.model.expression import ONE, TIME, ZERO, Expr, apply, symbol
from chainviz.model.noise import Noise
from chainviz.model.scenario import Scenario
from chainviz.model.structure.lags import lag_free
from chainviz.model.structure.signs import Signs, signs_of
from chainviz.model.structure.thresholds import unfed_in_steps
from chainviz.solver.generations.kernel import Recurrence
from chainviz.solver.generations.log_form import GONE, VOID
from chainviz.solver.generations.runs import are_sound, as_state, batches, whole_steps, with_past
from chainviz.solver.generations.step import Step, staying_at_zero
from chainviz.solver.state import State
from chainviz.solver.stochastic.random_numbers import seeds_for

_LEAST = symbol("least log")


class RandomSteps(NamedTuple):
    """Each run's states, which are NaN after growth without bound, its losses and its means."""

    states: State
    lost_at: Array
    means: Array


def require_steps_noise(noise: Noise) -> None:
    if noise.individuals:
        raise InputError(
            "Individuals cannot be counted in a model that goes in steps, since a next value does "
            "not say which of them are newborn and which survive. Put noise on a species instead."
        )


@lru_cache(maxsize=64)
def life_cycles(equations: Equations, signs: Signs) -> tuple[frozenset[str], ...]:
    """Return for each species a least set of variables with which it would be lost for good.

    That is the species itself, or all its stages. The set is empty if more keeps arriving.
    """
    free, cycles = lag_free(equations), []
    for name, is_unfed in zip(equations.species, unfed_in_steps(equations, signs), strict=True):
        members = staying_at_zero(free, signs, frozenset(free.species))
        for other in free.species:
            fewer = staying_at_zero(free, signs, members - {other})
            members = fewer if name in fewer else members
        cycles.append(members if name in members else frozenset([name] if is_unfed else []))
    return tuple(cycles)


@lru_cache(maxsize=64)
def _shaken(
    step: Step, cycles: tuple[frozenset[str], ...], sigmas: tuple[float, ...]
) -> Recurrence:
    """Compile the step with noise. It notes for how long each species lasts, and its sum."""
    names, grown, shocks = step.equations.species, [*step.grown], []
    for i in np.flatnonzero(sigmas).tolist():
        shocks.append(symbol(f"shock {names[i]}"))
        log_factor = shocks[-1] * sigmas[i] - sigmas[i] ** 2 / 2
        grown[i] = grown[i] + log_factor if step.is_log[i] else grown[i] * apply("exp", log_factor)
    after, notes = step.finish(grown)[1], {}

    def are_under(state: list[Expr], members: frozenset[str], level: Expr | float) -> Expr:
        tests = [
            apply("less", value, level) if is_log else apply("equal", value, 0)
            for name, value, is_log in zip(names, state, step.is_log, strict=True)
            if name in members
        ]
        return reduce(Expr.__mul__, tests) if tests else ZERO

    for members in dict.fromkeys(cycles):
        is_lost = are_under(after, members, _LEAST)
        after = [
            apply("if", is_lost, VOID, new) if is_log and name in members else new
            for name, new, is_log in zip(names, after, step.is_log, strict=True)
        ]
    for name, members, value, is_log in zip(
        names, cycles, step.variables, step.is_log, strict=False
    ):
        end, amount = symbol(f"end of {name}"), symbol(f"sum of {name}")
        notes[end] = apply("if", are_under(step.variables, members, GONE), end, TIME + ONE)
        notes[amount] = amount + (apply("exp", value) if is_log else value)
    return Recurrence(step.updates(after) | notes, [*step.parameters, _LEAST], shocks)


def random_steps(
    scenario: Scenario, noise: Noise, first: int, count: int, times: Array
) -> RandomSteps:
    """Make random runs, which are numbered from `first` on, and record them at these times."""
    require_steps_noise(noise)
    parameters, equations = scenario.parameter_vector, scenario.equations
    start = State.at_start(equations, parameters, scenario.initial_state)
    state = with_past(scenario, parameters[None], start.repeat(1))
    ((_, batch),) = batches(scenario, equations, parameters[None], state, np.zeros(1))
    batch, size, own = batch[np.zeros(count, np.intp)], batch.values.shape[1], len(start.values)
    cycles = life_cycles(scenario.model.equations, signs_of(parameters))
    least = np.log(scenario.extinct_below) if scenario.extinct_below else GONE
    constants = np.column_stack([batch.constants, np.full(count, least)])
    stops = whole_steps(np.append(times, times[-1] + 1))  # One more step takes note of the last.
    found = _shaken(batch.step, cycles, noise.sigmas)(
        batch.inputs(np.zeros((count, 2 * own))),
        constants,
        stops,
        seeds_for(noise.seed, first, count),
    )
    values, last = found[:, :-1, :size], found[:, -1]
    has_failed = np.isnan(values[:, -1]).any(axis=1)
    if has_failed.any():
        raise InputError(
            f"A random run had no number at t = {last[has_failed, size].min():.0f}. "
            "Look for a division by zero, or a root or logarithm of a negative number."
        )
    is_sound = are_sound(values, batch.is_log)
    states = np.where(is_sound[..., None], as_state(values, batch.is_log), np.nan)[..., :own]
    ends, sums = last[:, size + 1 :: 2], last[:, size + 2 :: 2]
    lost_at = np.where(ends < last[:, [size]], ends, np.inf)
    means = np.where(is_sound[:, -1:], sums / stops[-1], np.nan)
    return RandomSteps(State(states, start.is_log), lost_at, means)
