"""Building a bifurcation diagram in one parameter, branch by branch, for any kind of system."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import ParamSpec, Protocol, TypeVar

import numpy as np

from chainviz.analysis.continuation import cycles
from chainviz.analysis.continuation.branches import ComputedBranch, Seed, Special
from chainviz.analysis.continuation.connections import connection_beyond
from chainviz.analysis.continuation.continued_model import move_inside
from chainviz.analysis.continuation.duplicates import (
    distinct_points,
    has_cycle,
    is_among_connections,
    is_past_open_end,
    was_reached,
)
from chainviz.analysis.continuation.equilibria import equilibrium_branches, missing_rest
from chainviz.analysis.continuation.results import Bifurcation, Branch, Diagram
from chainviz.analysis.continuation.simulated_cycles import (
    FROM_RUNS,
    simulate_along,
    simulated_branches,
)
from chainviz.analysis.regions.plane import equilibrium_scenario
from chainviz.analysis.sweeps.grid import reset_time_span
from chainviz.dynamics.kinds import system_of
from chainviz.dynamics.spectra import Stability
from chainviz.model.arrays import Array
from chainviz.model.errors import join_names
from chainviz.model.model import Span
from chainviz.model.scenario import Scenario
from chainviz.model.structure.lags import without_lags

JUMPS = "This model jumps at a threshold, so its cycles are not followed."
NO_ORBIT = "No periodic orbit was found in this range."

Result = TypeVar("Result")
Arguments = ParamSpec("Arguments")


class Compute(Protocol):
    """A way to call a function, which may use a cache, or raise an error that means "not yet"."""

    def __call__(
        self,
        function: Callable[Arguments, Result],
        /,
        *arguments: Arguments.args,
        **_: Arguments.kwargs,
    ) -> Result: ...


class DiagramBuilder:
    """A diagram so far. All the real work goes through `compute`, one branch at a time."""

    def __init__(
        self, scenario: Scenario, span: Span, compute: Compute, doublings: int | None = None
    ) -> None:
        self.scenario, self.span, self.compute = reset_time_span(scenario), span, compute
        self.system = system_of(move_inside(scenario, [span]))
        self.system.equations.require_small("Bifurcations are followed")
        if not self.system.is_recurrent:
            self.system.require_equilibria("bifurcation diagram")
        # This holds only what a branch reads, so that each branch is cached once.
        self.base = equilibrium_scenario(scenario, {**scenario.parameters, span.name: span.high})
        self.cycle_model = without_lags(scenario).model
        self.method = cycles.method_for(self.system)
        self.doublings = self.method.doublings if doublings is None else doublings
        self.computed: list[ComputedBranch] = []
        self.notes: list[str] = []
        self.lost: list[float] = []  # The values of the seeds from which no branch came.

    @property
    def branches(self) -> list[Branch]:
        return [computed.branch for computed in self.computed]

    @property
    def cycle_count(self) -> int:
        return sum(branch.period is not None for branch in self.branches)

    def build(
        self, *, with_cycles: bool, with_own_run: bool = True, period: float | None = None
    ) -> None:
        """Add every branch. A system that has no equilibria gets its cycles in any case.

        `period` is that of a cycle through the scenario's start, if one is known.
        """
        if self.system.has_equilibria:
            self._add_equilibria(with_own_run)
        if self.system.has_equilibria and not with_cycles:
            return
        if self.system.equations.has_delays:
            self._add_simulated_cycles()
        else:
            self._add_cycles(period, with_own_run)

    def _add_equilibria(self, with_own_rest: bool) -> None:
        """Add the branches of equilibria, and the one on which the run rests if it was missed."""
        base, span = self.base, self.span
        found = self.compute(equilibrium_branches, base, span)
        self.computed, self.notes = list(found.branches), list(found.notes)
        is_inside = span.low <= self.scenario.parameters[span.name] <= span.high
        if not (with_own_rest and is_inside) or self.scenario.model.theory:
            return
        if missed := self.compute(missing_rest, self.scenario, base, span, self.branches):
            found = self.compute(equilibrium_branches, base, span, missed)
            self.computed, self.notes = list(found.branches), list(found.notes)

    def _add_simulated_cycles(self) -> None:
        self.notes.append(FROM_RUNS)
        runs = self.compute(simulate_along, self.scenario, self.span)
        points = [special.point for computed in self.computed for special in computed.specials]
        for branch in simulated_branches(self.scenario, self.span, runs, points):
            self.computed.append(ComputedBranch(branch).with_name(f"cycle {self.cycle_count + 1}"))

    def _add_cycles(self, period: float | None, with_runs: bool) -> None:
        if cycles.has_jumps(self.system) and not self.method.follows_jumps:
            self.notes.append(JUMPS)
            return
        scenario, base, span, steady = self.scenario, self.base, self.span, list(self.computed)
        self.notes += self.method.notes
        self._follow([special for computed in steady for special in computed.specials])
        if not self.system.equations.delayed:  # With lags, one state does not start a run.
            for value, state in _unstable_on_boundary(steady):
                self._follow(self.compute(cycles.cycle_around, base, span, value, state))
        if span.low < scenario.parameters[span.name] < span.high:
            self._follow(self.compute(cycles.own_cycle, scenario, base, span, period))
        if with_runs or not self.system.has_equilibria:
            for seed in self.compute(cycles.cycles_of_runs, scenario, base, span):
                if not is_past_open_end(self.branches, self.cycle_model, seed):
                    self._follow([seed])
        if self.lost:
            places = join_names((f"{value:.4g}" for value in sorted(self.lost)), 3)
            self.notes.append(f"Runs reach cycles at {places} that could not be followed.")
        elif not (self.computed or self.system.has_equilibria):
            self.notes = [NO_ORBIT]

    def _follow(self, origins: Sequence[Special | Seed]) -> None:
        """Follow the cycles from each special point or through each seed, and their offshoots."""
        waiting = deque((origin, 0) for origin in origins)
        while waiting:
            origin, doublings = waiting.popleft()
            if not self._is_new(origin):
                continue
            if self.cycle_count >= self.method.max_branches:
                most = self.method.max_branches
                self.notes.append(f"Only the first {most} branches of cycles were followed.")
                return
            if isinstance(origin, Seed):
                found = self.compute(cycles.branch_through, self.base, self.span, origin)
                self.lost += [] if found else [origin.value]
            elif not (found := self.compute(cycles.branch_from, self.base, self.span, origin)):
                value = origin.point.value
                self.notes.append(f"The cycles born at {value:.6g} could not be followed.")
            for computed in found:
                name = f"cycle {self.cycle_count + 1}"
                self.computed.append(self._with_connections(computed).with_name(name))
                offshoots = list(self._offshoots(self.computed[-1], doublings))
                # A seed's offshoots go first, since they may pass through the seeds that follow.
                is_urgent = bool(waiting) and isinstance(waiting[-1][0], Seed)
                waiting = deque([*offshoots, *waiting] if is_urgent else [*waiting, *offshoots])

    def _with_connections(self, computed: ComputedBranch) -> ComputedBranch:
        """Add the points at which the branch runs into saddles."""
        for end in computed.slow_ends:
            if not is_among_connections(self.computed, self.scenario.model, self.span, end):
                found = self.compute(connection_beyond, self.base, self.span, end)
                computed = computed._replace(specials=computed.specials + found)
        return computed

    def _is_new(self, origin: Special | Seed) -> bool:
        branches, model = self.branches, self.cycle_model
        if isinstance(origin, Seed):
            return not has_cycle(branches, model, origin)
        return cycles.starts_branch(origin) and not was_reached(branches, origin, model, self.span)

    def _offshoots(
        self, computed: ComputedBranch, doublings: int
    ) -> Iterator[tuple[Special | Seed, int]]:
        """Yield where more branches begin, each with the number of doublings that lead to it."""
        specials = computed.specials
        flips = [one for one in specials if one.point.kind is Bifurcation.PERIOD_DOUBLING]
        invasions = [one for one in specials if one.point.kind is Bifurcation.CYCLE_INVASION]
        if doublings < self.doublings:
            yield from (
                (special, doublings + 1) for special in flips[: self.method.flips - doublings]
            )
        yield from ((special, doublings) for special in invasions)
        yield from ((seed, doublings) for seed in computed.remainders)

    def diagram(self) -> Diagram:
        shown = [computed.among(self.scenario.start) for computed in self.computed]
        specials = distinct_points(shown, self.scenario.model, self.span)
        return Diagram(
            parameter=self.span.name,
            branches=tuple(computed.branch for computed in shown),
            points=tuple(sorted((one.point for one in specials), key=lambda point: point.value)),
            notes=tuple(dict.fromkeys(self.notes)),
        )


def _unstable_on_boundary(steady: Sequence[ComputedBranch]) -> Iterator[tuple[float, Array]]:
    """Yield a value and a state from the middle of each unstable branch that lacks a species.

    A cycle around it may span the whole range, and so have no Hopf point there.
    """
    for branch, specials, *_ in steady:
        has_hopf = any(special.point.kind is Bifurcation.HOPF for special in specials)
        middle = int(np.abs(branch.values - np.mean(branch.values[[0, -1]])).argmin())
        is_on_boundary = 1 < len(branch.survivors) < len(branch.state)
        if is_on_boundary and not has_hopf and branch.stability[middle] == Stability.UNSTABLE:
            state = np.array([column[middle] for column in branch.state.values()])
            yield float(branch.values[middle]), state
