"""What is noted of a run as it goes. Each running statistic is one more variable on the tape."""

from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from chainviz.model.arrays import Array, Mask
from chainviz.model.expression import ONE, TIME, Expr, apply, symbol
from chainviz.solver.generations.kernel import Recurrence
from chainviz.solver.generations.log_form import GONE
from chainviz.solver.generations.runs import Batch
from chainviz.solver.generations.step import Step
from chainviz.solver.limits import LOG_RELATIVE_TOLERANCE, PLAIN_SHARE
from chainviz.solver.outputs import harvested_species

CLOSER = 0.1  # A later return counts only if it misses by less than this share of the best so far.

_COUNT = symbol("steps watched")


def yardsticks(batch: Batch) -> Array:
    """Return what a change in each variable is measured against, to make it a relative one."""
    sizes = np.abs(np.where(batch.is_log & (batch.values < GONE), 0, batch.values))
    of_logs = 1 + LOG_RELATIVE_TOLERANCE * sizes
    return np.where(batch.is_log, of_logs, sizes + PLAIN_SHARE * batch.units)


def _tops(step: Step) -> dict[Expr, Expr]:
    """Return the updates of each variable's highest log, or of a plain one's largest size."""
    updates = {}
    for variable, is_log in zip(step.variables, step.is_log, strict=True):
        top = symbol(f"top of {variable.name}")
        updates[top] = apply("max", top, variable if is_log else apply("abs", variable))
    return updates


class Returns(NamedTuple):
    """After how many `steps` each run came nearest to where it began, or 0, and by what `miss`."""

    runs: Batch
    steps: Array
    miss: Array
    tops: Array

    def take(self, rows: Mask) -> "Returns":
        return Returns(self.runs[rows], self.steps[rows], self.miss[rows], self.tops[rows])


@lru_cache(maxsize=128)
def _scout(step: Step) -> Recurrence:
    origins = [symbol(f"origin of {variable.name}") for variable in step.variables]
    weights = [symbol(f"weight of {variable.name}") for variable in step.variables]
    best, best_count, enough, season = map(
        symbol, ("best miss", "best count", "near enough", "a season")
    )
    gaps = (
        apply("abs", variable - origin) * weight
        for variable, origin, weight in zip(step.variables, origins, weights, strict=True)
    )
    miss = reduce(lambda one, other: apply("max", one, other), gaps)
    is_closer = apply("less", miss, best * CLOSER) * _COUNT
    if step.equations.is_forced:
        is_closer *= apply("at_most", _COUNT, apply("floor", _COUNT / season) * season)
    updates = {
        _COUNT: _COUNT + 1,
        best_count: apply("if", is_closer, _COUNT, best_count),
        best: apply("if", is_closer, miss * apply("less", enough, miss), best),
    }
    parameters = [*step.parameters, *origins, *weights, enough, season]
    return Recurrence(step.updates() | updates | _tops(step), parameters)


def seek_returns(
    runs: Batch,
    steps: Array,
    is_watched: Mask,
    seasons: Array,
    misses: tuple[Array | float, Array | float],
) -> Returns:
    """Take runs on, and note their best returns after whole `seasons`, in the watched variables.

    Of the `misses`, the first is the largest that counts. One under the second counts as none.
    """
    size, ones = runs.values.shape[1], np.ones(len(runs))
    inputs = runs.inputs(
        0 * ones, 0 * ones, misses[0] / CLOSER * ones, np.full_like(runs.values, -np.inf)
    )
    weights = is_watched / yardsticks(runs)
    constants = np.column_stack([runs.constants, runs.values, weights, misses[1] * ones, seasons])
    found = _scout(runs.step)(inputs, constants, np.reshape(steps, (-1, 1)))[:, 0]
    return Returns(runs.moved_to(found), found[:, size + 2], found[:, size + 3], found[:, -size:])


class Stretch(NamedTuple):
    """What was seen over some steps, which were cut into equal parts.

    `path` and `growth` have the state and the log of the tangent's length after each part.
    `statistics` are the low, mean, high and variance of each variable, output and yield. The
    `smooth` figures are means under a weight that fades at both ends of the stretch.
    """

    runs: Batch
    tangents: Array
    path: Array
    growth: Array
    tops: Array
    statistics: Array
    smooth_growth: Array
    smooth_means: Array
    smooth_variances: Array


@lru_cache(maxsize=128)
def _surveyor(step: Step) -> Recurrence:
    equations, length = step.equations, symbol("steps to watch")
    # In the long run events take what grows, so that is their yield.
    yields = (
        equations.rates[equations.species.index(name)] for name in harvested_species(equations)
    )
    curves = [*map(symbol, equations.species), *equations.outputs, *yields]
    values = [value.plain for value in step.scaled(curves, step.variables, TIME)]
    tangent = step.tangent_updates(1)
    growth, grown = [*tangent.items()][-1]
    share = (_COUNT + 0.5) / length
    weight = (share - share * share) ** 4
    updates = {_COUNT: _COUNT + 1}
    for name, term in ("weights", weight), ("smooth growth", weight * (grown - growth)):
        updates[symbol(f"sum of {name}")] = symbol(f"sum of {name}") + term
    newest = ONE / (_COUNT + 1)
    for place, value in enumerate(values):
        names = "low", "mean", "high", "squares", "weighted", "weighted squares"
        low, mean, high, squares, first, second = (symbol(f"{name} {place}") for name in names)
        new_mean = mean + (value - mean) * newest  # Welford's update.
        updates |= {
            low: apply("min", low, value),
            mean: new_mean,
            high: apply("max", high, value),
            squares: squares + (value - mean) * (value - new_mean),
            first: first + weight * value,
            second: second + weight * value * value,
        }
    return Recurrence(step.updates() | tangent | _tops(step) | updates, [*step.parameters, length])


def survey(runs: Batch, steps: Array, parts: int = 1, tangents: Array | None = None) -> Stretch:
    """Take runs on by these numbers of steps, which are multiples of `parts`, with a tangent."""
    recurrence, (count, size) = _surveyor(runs.step), runs.values.shape
    steps = np.broadcast_to(steps, count)
    tangents = np.full((count, size), size**-0.5) if tangents is None else tangents
    sums = np.tile([np.inf, 0, -np.inf, 0, 0, 0], (count, (recurrence.count - 3 * size - 5) // 6))
    tops = np.full((count, size), -np.inf)
    inputs = runs.inputs(tangents, np.zeros(count), tops, np.zeros((count, 3)), sums)
    stops = steps[:, None] // parts * np.arange(1, parts + 1)
    found = recurrence(inputs, np.column_stack([runs.constants, steps]), stops)
    ends = np.split(found[:, -1], np.cumsum([size + 1, size, 1, size, 3]), axis=1)
    _, tangents, _, tops, (_, weights, smooth_growth), sums = *ends[:4], ends[4].T, ends[5]
    low, mean, high, squares, first, second = np.moveaxis(sums.reshape(count, -1, 6), -1, 0)
    low, high = (np.where(np.isfinite(mean), extreme, np.nan) for extreme in (low, high))
    means = first / weights[:, None]
    return Stretch(
        runs=runs.moved_to(found[:, -1]),
        tangents=tangents,
        path=found[..., :size],
        growth=found[..., 2 * size + 1],
        tops=tops,
        statistics=np.stack([low, mean, high, squares / steps[:, None]], axis=1),
        smooth_growth=smooth_growth / weights * steps,
        smooth_means=means[:, :size],
        smooth_variances=(second / weights[:, None] - means**2)[:, :size],
    )
