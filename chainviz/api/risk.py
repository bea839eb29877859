"""The risk of extinction, as a notebook asks for it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from chainviz.analysis.risk import MAX_RUNS, Risk
from chainviz.api.running import job_result, require_scenario, with_question
from chainviz.jobs.risk import MAX_VALUES, risk_job, risks_job
from chainviz.model.errors import InputError
from chainviz.model.noise import read_noise, read_whole
from chainviz.model.scenario import Scenario, read_span


def assess_risk(
    scenario: Scenario,
    *,
    individuals: float | None = None,
    noise: Mapping[str, float] | None = None,
    runs: int = 1000,
    seed: int = 1,
    vary: Mapping[str, tuple[float, float, int]] | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> Risk:
    """Estimate each species' probability of extinction within the time span, from random runs.

    A species is lost when it has no individuals, or falls below `scenario.extinct_below`, and
    nothing can bring it back.

    Parameters
    ----------
    scenario : Scenario
        The model and its values.
    individuals : float, optional
        How many one unit of density stands for. This gives demographic noise.
    noise : mapping of str to float, optional
        A sigma by species. It adds sigma·x·dW to the rate, in Itô's sense.
    runs : int
        How many random runs, up to 100,000.
    seed : int
        The same seed gives the same result.
    vary : mapping of str to (low, high, points), optional
        One parameter or start value along which to repeat it all.
    workers : int, optional
        How many cores to use. The result does not depend on it.
    progress : bool
        Whether to show a progress bar on standard error.

    Returns
    -------
    Risk
        The probabilities against time, with their intervals.

    Examples
    --------
    >>> cycle = chainviz.Scenario(chainviz.load_model("lotka-volterra"), time=500)
    >>> chainviz.assess_risk(cycle, individuals=0.5, runs=64).extinct["L"]
    1.0
    """
    chance = read_noise(require_scenario(scenario).model, individuals, noise or {}, seed)
    runs = read_whole("The number of runs", runs, 1, MAX_RUNS)
    along, span = {}, None
    if vary:
        try:
            ((name, (*ends, points)),) = vary.items()
            span = read_span(scenario.model.quantity(name), ends)
        except InputError:
            raise
        except (TypeError, ValueError, AttributeError):
            raise InputError("Vary one quantity, given as name: (low, high, points).") from None
        values = np.linspace(span.low, span.high, read_whole("The points", points, 2, MAX_VALUES))
        job = partial(risks_job, scenario, chance, runs, name, values.tolist())
        along = job_result(job, workers, progress)
    found = job_result(partial(risk_job, scenario, chance, runs), workers, progress)
    return with_question(replace(found, along=along), scenario, span)
