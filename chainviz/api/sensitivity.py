"""Global sensitivity, as a notebook asks for it."""

from collections.abc import Mapping
from functools import partial

from chainviz.analysis.sensitivity.hypercube import Hypercube
from chainviz.analysis.sensitivity.results import MEASURES, Sensitivity, summarise
from chainviz.api.running import (
    announce,
    job_result,
    read_ranges,
    require_scenario,
    with_question,
    worker_count,
)
from chainviz.jobs.sweeps import foresee_seconds, sweep_job
from chainviz.model.errors import unknown
from chainviz.model.scenario import Scenario, read_span


def assess_sensitivity(
    scenario: Scenario,
    vary: Mapping[str, tuple[float, float]],
    *,
    measure: str = "mean",
    samples: int = 1000,
    seed: int = 1,
    workers: int | None = None,
    progress: bool = True,
) -> Sensitivity:
    """Vary several values at once, in a Latin hypercube, and rank them by their effect.

    Parameters
    ----------
    scenario : Scenario
        The model and its values.
    vary : mapping of str to (low, high)
        The ranges, each of which is sampled evenly. A name is a parameter, or a species whose
        start is varied.
    measure : str
        What is measured in the long run: each species' `mean`, `min` or `max`, or the `period`.
    samples : int
        How many runs, up to 100,000.
    seed : int
        The same seed gives the same result.
    workers : int, optional
        How many cores to use. The result does not depend on it.
    progress : bool
        Whether to show a progress bar on standard error.

    Returns
    -------
    Sensitivity
        The share of each regime, and the partial rank correlations with their intervals.

    Examples
    --------
    >>> decay = chainviz.Scenario(chainviz.parse_model("x' = a - b*x"))
    >>> found = chainviz.assess_sensitivity(decay, {"a": (1, 2), "b": (1, 2)}, samples=64)
    >>> {name: round(value) for name, value in found.prcc["x"].items()}
    {'a': 1, 'b': -1}
    """
    model = require_scenario(scenario).model
    spans = [read_span(model.quantity(name), ends) for name, ends in read_ranges(vary).items()]
    if measure not in [*MEASURES]:
        raise unknown("measure", measure, MEASURES)
    cube = Hypercube.within(scenario, spans, samples, seed)
    is_long = announce("sampling", foresee_seconds(cube) / worker_count(workers))
    cells = job_result(partial(sweep_job, cube), workers, progress, is_long=is_long)
    return with_question(summarise(cube, cells, measure), scenario)
