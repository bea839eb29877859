"""A lone variable against its own past, which stands in for a second variable in a portrait."""

import numpy as np

from chainviz.analysis.runs.downsampling import DownsampledRun
from chainviz.model.arrays import Array
from chainviz.model.expression import TIME, evaluate_at, names_in
from chainviz.model.scenario import Scenario
from chainviz.solver.state import State
from chainviz.solver.trajectory import Trajectory

RULE_POINTS = 400


def beside_its_past(run: Trajectory, outline: DownsampledRun) -> DownsampledRun:
    """Return the outline with a second column, which holds the model's first delayed value."""
    scenario = run._scenario
    equations = scenario.model.equations
    (delay,) = evaluate_at([equations.delayed[0].delay], scenario.parameters)
    times = outline.times - delay
    earlier, is_log = run.state_at(times)
    past = scenario.initial_state[0]
    if equations.past_formulas:
        (past,) = evaluate_at(equations.past_formulas, {**scenario.parameters, TIME.name: times})
    with np.errstate(all="ignore"):
        column = np.where(times < 0, np.log(past) if is_log[0] else past, earlier[:, 0])
    both = State(np.column_stack([outline.state.values, column]), is_log.repeat(2))
    return outline.with_state(both)


def next_value_curve(scenario: Scenario, span: tuple[float, float]) -> Array | None:
    """Return points (x, next x) across the span, or None if the rule changes with time."""
    equations = scenario.model.equations
    if TIME.name in names_in(equations.right_sides):
        return None
    values = np.linspace(*span, RULE_POINTS)
    given = {**scenario.parameters, equations.species[0]: values}
    (following,) = evaluate_at(equations.right_sides, given)
    following = np.broadcast_to(following, values.shape)
    return np.column_stack([values, np.where(np.isfinite(following), following, np.nan)])
