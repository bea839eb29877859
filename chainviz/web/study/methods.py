"""A study's paragraph of methods, written from the tasks that its panels really asked for."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from chainviz.analysis.regions.plane import Plane
from chainviz.analysis.risk import BAND_RUNS, BAND_SHARE
from chainviz.analysis.sensitivity.hypercube import Hypercube
from chainviz.analysis.sweeps.grid import Grid
from chainviz.classification.budgets import MAP_TOLERANCE
from chainviz.dynamics.kinds import system_of
from chainviz.jobs.tasks import Task
from chainviz.model.model import Model
from chainviz.model.noise import Noise
from chainviz.model.scenario import Scenario, Solver
from chainviz.solver.run import tolerance_for
from chainviz.solver.simulate import TOLERANCE
from chainviz.version import VERSION
from chainviz.web.study.references import REFERENCES

SOLVERS = {
    Solver.AUTO: (
        "the Runge–Kutta method DOP853 (Hairer et al., 1993), or Rodas5P (Steinebach, 2023) "
        "wherever they were stiff"
    ),
    Solver.DOP853: "SciPy's DOP853 (Hairer et al., 1993; Virtanen et al., 2020)",
    Solver.LSODA: "SciPy's LSODA (Petzold, 1983; Virtanen et al., 2020)",
    Solver.RADAU: "SciPy's Radau (Hairer and Wanner, 1996; Virtanen et al., 2020)",
}
VERDICTS = (
    "Long-run behaviour was read from runs, and any steady state was confirmed by Newton's method, "
    "any cycle by shooting, and any chaos by a positive Lyapunov exponent"
)
ITERATED = "iterated, with any variable that cannot be negative held as its logarithm"
VERDICTS_IN_STEPS = (
    "Long-run behaviour was read from runs, and any fixed point or cycle was confirmed by Newton's "
    "method and its multipliers, any invariant circle by the convergence of weighted means, and "
    "any chaos by a positive Lyapunov exponent"
)
VERDICTS_WITH_DELAYS = (
    "Long-run behaviour was read from runs, and any steady state was confirmed by Newton's method "
    "and the roots of its characteristic equation, any cycle by closing over the whole past and "
    "outlasting a small disturbance, and any chaos by a positive Lyapunov exponent"
)
DELAYED = (
    "Delayed values were read from the solver's dense output, and steps ended wherever a "
    "derivative could jump"
)
SPECTRUM = "The spectrum is a periodogram with a Hann window (Virtanen et al., 2020)"
SYMBOLS = (
    "The analysis in symbols was derived with SymPy (Meurer et al., 2017), and its formulas were "
    "checked against numerical equilibria."
)


class Methods(NamedTuple):
    paragraph: str
    references: list[str]


def _power_of_ten(tolerance: float) -> str:
    return f"{tolerance:.0e}".replace("e-0", "e-")


def _threshold(scenario: Scenario) -> Iterator[str]:
    if scenario.extinct_below:
        yield f"A population that fell below {scenario.extinct_below:g} was removed"


def _verdicts(scenario: Scenario, *_: object) -> Iterator[str]:
    equations = scenario.model.equations
    if equations.is_discrete:
        yield VERDICTS_IN_STEPS
    else:
        yield VERDICTS_WITH_DELAYS if equations.delayed else VERDICTS


def _in_steps(
    sentence: str, otherwise: Callable[..., Iterable[str]]
) -> Callable[..., Iterable[str]]:
    """Return a rule that says this of a difference equation, and follows another rule otherwise."""

    def rule(scenario: Scenario, *more: object) -> Iterable[str]:
        return [sentence] if scenario.model.equations.is_discrete else otherwise(scenario, *more)

    return rule


def _run(scenario: Scenario, *_: object) -> Iterator[str]:
    if scenario.model.equations.is_discrete:
        yield f"The equations were {ITERATED}"
        yield from _threshold(scenario)
        return
    tolerance = _power_of_ten(tolerance_for(scenario.solver, TOLERANCE))
    yield (
        f"The equations were integrated with {SOLVERS[scenario.solver]}, at a tolerance of "
        f"{tolerance} in each step, with any variable that cannot be negative held as its logarithm"
    )
    if scenario.model.equations.delayed:
        yield DELAYED
    yield from _threshold(scenario)


def _sweep(grid: Grid, *_: object) -> Iterator[str]:
    if isinstance(grid, Hypercube):
        ranges = ", ".join(f"{axis.name} from {axis.low:g} to {axis.high:g}" for axis in grid.axes)
        yield (
            f"A Latin hypercube (McKay et al., 1979) of {grid.size} samples, seed {grid.seed}, "
            f"covered {ranges}, and effects are partial rank correlations (Marino et al., 2008)"
        )
    if grid.scenario.model.equations.is_discrete:
        yield f"For each set of values the equations were {ITERATED}"
    else:
        yield (
            f"For each set of values the equations were integrated with "
            f"{SOLVERS[grid.scenario.solver]}, at a tolerance of {_power_of_ten(MAP_TOLERANCE)} "
            "or less"
        )
    yield from _threshold(grid.scenario)
    yield from _verdicts(grid.scenario)


def _outcomes(scenario: Scenario) -> Iterator[str]:
    yield "Other attractors were sought by runs from many starts"
    yield from _verdicts(scenario)


def _hysteresis(grid: Grid, *_: object) -> Iterator[str]:
    yield from _sweep(grid)
    yield "Along a sweep, each run started where the one before it had ended"


def _equilibria(scenario: Scenario, *_: object) -> Iterator[str]:
    has_formulas = scenario.model.theory and min(scenario.parameters.values()) > 0
    way = (
        "taken from the published formulas where those give them"
        if has_formulas
        else "sought by Newton's method from many guesses for each set of survivors"
    )
    yield f"Equilibria were {way}"
    equations = scenario.model.equations
    if equations.is_discrete:
        yield "The stability of a fixed point was read from its multipliers"
    elif equations.delayed:
        yield (
            "The stability of an equilibrium was read from the rightmost roots of its "
            "characteristic equation, found on Chebyshev points and polished by Newton's method"
        )
    elif not system_of(scenario).rhythms:
        yield "The stability of an equilibrium was read from the eigenvalues of its Jacobian"


def _regions(plane: Plane) -> Iterator[str]:
    if plane.scenario.model.theory:
        yield "Regions of the parameter plane were computed from the published conditions"
    else:
        yield "Regions of the parameter plane show which equilibria were stable on a grid of values"


def _cycles(scenario: Scenario, *_: object) -> Iterator[str]:
    is_shot = system_of(scenario).rhythms
    way = "shooting" if is_shot else "collocation (Doedel et al., 1991)"
    yield f"Cycles were continued by {way}, with their stability from Floquet multipliers"


def _noise(scenario: Scenario, noise: Noise, *_: object) -> Iterator[str]:
    if noise.individuals:
        yield (
            f"Random runs had {noise.individuals:g} individuals for a unit of density, whose "
            "births and deaths were drawn singly while they were few (Gillespie, 1977) and "
            "otherwise in leaps (Anderson and Mattingly, 2011)"
        )
    sizes = zip(scenario.start, noise.sigmas, strict=True)
    if sigmas := ", ".join(f"{sigma:g} for {name}" for name, sigma in sizes if sigma):
        if scenario.model.equations.is_discrete:
            yield f"Next values had lognormal factors of mean 1, whose logs had deviations {sigmas}"
        else:
            yield f"Growth rates had white noise, in Itô's sense, of standard deviation {sigmas}"
    yield f"The random seed was {noise.seed}"


def _band(scenario: Scenario, noise: Noise) -> Iterator[str]:
    yield from _noise(scenario, noise)
    yield f"The band holds the middle {BAND_SHARE:.0%} of {BAND_RUNS} random runs"


def _risk(scenario: Scenario, noise: Noise, *_: object) -> Iterator[str]:
    yield from _noise(scenario, noise)
    yield "Chances of extinction are shares of random runs, with 95% intervals (Wilson, 1927)"


def _ramp(
    scenario: Scenario, name: str, first: float, last: float, noise: Noise | None
) -> Iterator[str]:
    yield f"The parameter {name} was changed steadily from {first:g} to {last:g} during one run"
    yield from _noise(scenario, noise) if noise else _run(scenario)


def _responses(scenario: Scenario) -> Iterator[str]:
    yield from _equilibria(scenario)
    yield "The press matrix is minus the inverse of the Jacobian"


def _saying(*sentences: str) -> Callable[..., Iterable[str]]:
    return lambda *_: sentences


# The sentences for each analysis, by its function's name. They are made from its arguments.
SENTENCES: dict[str, Callable[..., Iterable[str]]] = {
    "simulate": _run,
    "check_run": _in_steps(
        "The run was repeated with larger rounding errors, as a check",
        _saying("The run was repeated with another method, as a check"),
    ),
    "judge": _verdicts,
    "find_outcomes": _outcomes,
    "successive_peaks": _in_steps(
        "Successive values were taken from a long run",
        _saying("Successive peaks were taken from a long run"),
    ),
    "stroboscopic_section": _saying("A long run was sampled once in each period of the forcing"),
    "lyapunov_spectrum": _saying(
        "Lyapunov exponents came from the variational equations (Benettin et al., 1980)"
    ),
    "multipliers_of": _saying("Floquet multipliers came from the cycle's monodromy matrix"),
    "first_tile": _sweep,
    "sweep_with_hysteresis": _hysteresis,
    "search_equilibria": _equilibria,
    "map_regions": _regions,
    "map_invasions": _saying(
        "Invasion of any cycle was judged by the rare species' mean growth rate along it"
    ),
    "equilibrium_branches": _saying(
        "Any branches of equilibria were followed by pseudo-arclength continuation, and their "
        "bifurcations located as the zeros of test functions (Kuznetsov, 2004)"
    ),
    "branch_from": _cycles,
    "branch_through": _cycles,
    "simulate_along": _saying(
        "The cycles in the diagram were taken from runs", VERDICTS_WITH_DELAYS
    ),
    "curve_through": _saying("Bifurcations were continued in two parameters (Kuznetsov, 2004)"),
    "connection_beyond": _saying(
        "Homoclinic and heteroclinic bifurcations were sought as limits of ever longer cycles"
    ),
    "connection_through": _saying(
        "Curves of homoclinic or heteroclinic bifurcation were followed by means of long cycles"
    ),
    "search_with_responses": _responses,
    "ramp": _ramp,
    "band": _band,
    "tally": _risk,
    "effect": _saying("Elasticities are slopes between runs at nearby values of each parameter"),
    "margin": _saying("Each parameter was moved alone until the outcome changed"),
    "plan_release": _saying("Sizes of release were tried on a grid, and its edges narrowed"),
    "delayed_results": _saying("Each size and delay of a release had a run of its own"),
    "measure": _saying("The pest's time under the level was measured on a run at each value"),
}


def sentences_on(tasks: Iterable[Task[Any]]) -> list[str]:
    """Return what can be said of these tasks, with each sentence once and with no full stop."""
    known = (task for task in tasks if task.function in SENTENCES)
    every = (words for task in known for words in SENTENCES[task.function](*task.arguments))
    return [*dict.fromkeys(every)]


def methods_of(
    sentences: Mapping[str, Sequence[str]], models: Iterable[Model], *, has_symbols: bool
) -> Methods:
    """Join the panels' sentences, which are listed by label, and cite their sources."""
    places: dict[str, list[str]] = {}
    for label, own in sentences.items():
        for sentence in own:
            places.setdefault(sentence, []).append(label)
    parts = [f"All computations were made with chainviz {VERSION}."]
    parts += [f"{sentence} ({_figures(labels)})." for sentence, labels in places.items()]
    if has_symbols:
        parts.append(SYMBOLS)
    references = [entry for key, entry in REFERENCES.items() if key in " ".join(parts)]
    for name, citation in {model.name: model.citation for model in models}.items():
        if citation:
            parts.append(f"The source of the model “{name}” is {_short_form(citation)}.")
            references.append(citation)
    return Methods(" ".join(parts), sorted(set(references)))


def _figures(labels: Sequence[str]) -> str:
    return f"{'Figs' if len(labels) > 1 else 'Fig.'} {', '.join(labels)}"


def _short_form(citation: str) -> str:
    """Cut a citation after its year, if it has one in brackets."""
    authors, bracket, _ = citation.partition("). ")
    return f"{authors})" if bracket else citation.rstrip(".")
