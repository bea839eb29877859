"""Single runs with noise or with a changing parameter, as a notebook asks for them."""

from collections.abc import Mapping

from chainviz.analysis.runs.ramp import Ramp, ramp
from chainviz.analysis.runs.random_path import MAX_POINTS, POINTS, RandomPath, random_path
from chainviz.api.running import cached_result, read_ranges, require_scenario, with_question
from chainviz.model.errors import InputError
from chainviz.model.noise import read_noise, read_whole
from chainviz.model.scenario import Scenario, read_quantity, read_span


def simulate_random(
    scenario: Scenario,
    *,
    individuals: float | None = None,
    noise: Mapping[str, float] | None = None,
    seed: int = 1,
    points: int = POINTS,
) -> RandomPath:
    """Make one random run, of the kind that `assess_risk` counts.

    Parameters
    ----------
    scenario : Scenario
        The model and its values.
    individuals : float, optional
        How many one unit of density stands for. This gives demographic noise.
    noise : mapping of str to float, optional
        A sigma by species. It adds sigma·x·dW to the rate, in Itô's sense.
    seed : int
        The same seed and points give the same run.
    points : int
        At how many evenly spaced times it is recorded.

    Returns
    -------
    RandomPath
        Each species through time.

    Examples
    --------
    >>> cycle = chainviz.Scenario(chainviz.load_model("lotka-volterra"), time=5)
    >>> chainviz.simulate_random(cycle, noise={"H": 0.1}, points=3).times.tolist()
    [0.0, 2.5, 5.0]
    """
    chance = read_noise(require_scenario(scenario).model, individuals, noise or {}, seed)
    count = read_whole("The number of points", points, 2, MAX_POINTS)
    return with_question(cached_result(random_path, scenario, chance, count), scenario)


def simulate_ramp(
    scenario: Scenario,
    vary: Mapping[str, tuple[float, float]],
    *,
    individuals: float | None = None,
    noise: Mapping[str, float] | None = None,
    seed: int = 1,
) -> Ramp:
    """Run from the scenario's start while one parameter changes steadily over the time span.

    Parameters
    ----------
    scenario : Scenario
        The model and its values. A longer time span makes the change slower.
    vary : mapping of str to (first, last)
        The parameter, with its values at the beginning and at the end.
    individuals, noise, seed : optional
        Sources of chance, as for `simulate_random`. With neither source, the run is exact.

    Returns
    -------
    Ramp
        The run, with its rolling variance and autocorrelation if it is random.

    Examples
    --------
    >>> decay = chainviz.Scenario(chainviz.parse_model("x' = a - x"), time=100)
    >>> float(chainviz.simulate_ramp(decay, {"a": (1, 2)}).state["x"][-1].round(3))
    1.99
    """
    model, ranges = require_scenario(scenario).model, read_ranges(vary)
    if len(ranges) != 1:
        raise InputError("Vary one parameter, given as name: (first, last).")
    ((name, ends),) = ranges.items()
    span = read_span(model.quantity(name), ends)
    first, last = (read_quantity(model.quantity(name), end) for end in ends)
    chance = read_noise(model, individuals, noise or {}, seed)
    is_random = chance.individuals or any(chance.sigmas)
    found = cached_result(ramp, scenario, name, first, last, chance if is_random else None)
    return with_question(found, scenario, span)
