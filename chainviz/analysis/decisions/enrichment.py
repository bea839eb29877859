"""Should I enrich? After De Feo and Rinaldi."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from chainviz.analysis.decisions.attractors import Attractor
from chainviz.analysis.decisions.digits import DOWN, Estimate, printed, rounded
from chainviz.analysis.decisions.roles import CAUTION, column_of, require_role
from chainviz.analysis.decisions.slopes import SPREAD, relative_slope
from chainviz.analysis.decisions.yield_curve import (
    CLIFF,
    Cliff,
    Point,
    YieldCurve,
    clear_peak,
    known_means,
)
from chainviz.analysis.sweeps.grid import Axis, Grid
from chainviz.analysis.sweeps.results import Cells
from chainviz.classification.classifier import classify_run
from chainviz.classification.outcomes import OutcomeTable, Regime
from chainviz.classification.proposals import Findings
from chainviz.classification.regimes import REGULAR
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError
from chainviz.model.expression import TIME, ZERO, substitute, symbol
from chainviz.model.model import Model
from chainviz.model.presentation import Presented
from chainviz.model.scenario import Scenario
from chainviz.solver.compiler.interpreter import Formulas

POINTS = 121
APART = CLIFF / 2  # Two yields that differ by this share are on different attractors.
STEADY_TOP = 0.2  # On a high-frequency cycle the yield's range is under this share of its mean.
FREQUENCY_RULE = (
    "A cycle is high-frequency if the yield species peaks more than twice in its own lifetime "
    "and varies by less than a fifth."
)


class Rhythm(StrEnum):
    """The paper's five regimes."""

    EXTINCTION = "yield dies out"
    STATIONARY = "steady level"
    LOW_FREQUENCY = "low-frequency cycle"
    CHAOS = "chaos"
    HIGH_FREQUENCY = "high-frequency cycle"
    OTHER = "not settled"


@dataclass(frozen=True, kw_only=True, eq=False)
class Enrichment(Presented):
    """Mean yield against supply, from `assess_enrichment`.

    Attributes
    ----------
    parameter : str
        The supply.
    supplies, rising, falling : ndarray
        The mean yield at each supply as that is slowly raised, and then lowered.
    current_yield, slope : float or None
        At the scenario's own supply. A slope that is not clear of its error is None.
    crest, cliff : float or None
        The supplies at which the yield peaks, and by which it has collapsed. An end of the range
        is no crest.
    restored_at : float or None
        How far back one must go, after the cliff, to regain the yield.
    rule_says_enrich : bool or None
        De Feo and Rinaldi's rule of thumb.
    sentences : tuple of str
        The answer in plain words.

    Examples
    --------
    >>> pair = chainviz.Scenario(chainviz.load_model("rm-two-levels"))
    >>> answer = chainviz.assess_enrichment(pair)
    >>> answer.rising.shape == answer.supplies.shape
    True
    """

    parameter: str
    supplies: Array
    rising: Array
    falling: Array
    current_yield: float | None
    slope: float | None
    crest: float | None
    cliff: float | None
    restored_at: float | None
    rule_says_enrich: bool | None
    sentences: tuple[str, ...]


def supply_grid(scenario: Scenario, *, in_proportion: bool) -> Grid:
    model = scenario.model
    require_role(model, "yield")
    span = model.span(require_role(model, "supply"))
    now = scenario.parameters[span.name]
    grid = Grid.over(scenario, [Axis(span.name, min(span.low, now), max(span.high, now), POINTS)])
    if not in_proportion:
        return grid
    if not now:
        raise InputError(f"Growth cannot keep in proportion to a supply of 0. Raise {span.name}.")
    growth = require_role(model, "growth")
    return replace(grid, tied=(growth, scenario.parameters[growth] / now))


def rhythms(model: Model, outcomes: OutcomeTable, parameters: Array) -> Array:
    """Return the position in `Rhythm` of each outcome's regime."""
    top = column_of(model, "yield")
    all_absent = {symbol(name): ZERO for name in model.equations.species}
    # A lifetime that changes with the seasons is taken at time 0.
    unfed = substitute([model.equations.growth_rates[top] or ZERO], all_absent | {TIME: ZERO})
    unfed_growth = Formulas(unfed, [], [*map(symbol, model.equations.parameters)])
    deaths = -unfed_growth(np.empty(0), parameters)[:, 0]
    is_steady = outcomes.high[:, top] - outcomes.low[:, top] < STEADY_TOP * outcomes.mean[:, top]
    is_fast = (2 * outcomes.period * deaths < outcomes.peaks) & is_steady
    is_cycle = outcomes.are(Regime.CYCLE)
    tests = [
        ~outcomes.survives[:, top],
        outcomes.are(Regime.EQUILIBRIUM),
        is_cycle & ~is_fast,
        outcomes.are(Regime.CHAOS),
        is_cycle,
    ]
    return np.select(tests, range(len(tests)), len(tests))


class Present(NamedTuple):
    """The scenario's own supply and run. `mean` is None if the run has not settled."""

    supply: float
    rhythm: Rhythm
    is_regular: bool
    mean: Estimate | None
    slope: Estimate | None


def present_yield(scenario: Scenario, in_proportion: bool) -> Present:
    """Measure the yield of the scenario's own run, and its slope in the supply just there."""
    model, attractor = scenario.model, Attractor(scenario, classify_run(scenario))
    name = require_role(model, "supply")
    supply, span = scenario.parameters[name], model.span(name)
    (number,) = rhythms(model, attractor.findings.outcomes, scenario.parameter_vector[None])
    rhythm = [*Rhythm][number]
    if not attractor.is_known:
        return Present(supply, rhythm, False, None, None)
    units = {name: abs(supply) or span.high - span.low}
    if in_proportion:
        growth = require_role(model, "growth")
        units[growth] = scenario.parameters[growth] * units[name] / supply
    mean = attractor.mean(column_of(model, "yield"))
    relative = relative_slope(scenario, units, f"mean:{require_role(model, 'yield')}")
    slope = relative.scaled(abs(mean.value) / units[name]) if relative else None
    return Present(supply, rhythm, attractor.is_regular, mean, slope)


def _slope_words(name: str, now: Present) -> str:
    if now.mean is None:
        return "There is no steady yield here to improve on."
    if not now.mean.value:
        return "There is no yield here."
    mean = now.mean.text()
    if now.slope is None:
        return f"The yield is {mean}. It is too near a change of outcome to have one slope."
    if not (now.slope.is_clear or now.is_regular):
        return f"The yield is {mean}. The run never repeats, and no one slope stands out near here."
    if not now.slope.is_clear:
        return f"The yield is {mean}, and a small change of {name} has no clear effect on it."
    state, verb = ("under", "rises") if now.slope.value > 0 else ("over", "falls")
    rate = now.slope.scaled(np.sign(now.slope.value)).text(2)
    reach = "just here" if now.is_regular else f"on average within {SPREAD:.0%} of here"
    return (
        f"The chain is {state}-supplied: its yield of {mean} {verb} by {rate} for each unit of "
        f"{name}, {reach}."
    )


def _crest_words(name: str, curve: YieldCurve, crest: Point | None) -> str:
    best = crest or curve.best_end()
    if best is None:
        return "No crest was confirmed in this range."
    mean, place = best.mean.text(), f"{name} = {printed(best.supply)}"
    words = f"Raised slowly, the yield is best near {place}, where it is {mean}."
    if crest is None:
        words = f"There is no crest in this range. At its end, {place}, the yield is {mean}."
    direct = curve.run_at(best.supply, None)
    if direct and not np.isclose(direct.mean.value, best.mean.value, APART, 0):
        return f"{words} Straight from your start, that supply gives {direct.mean.text()}."
    return words


def _whereabouts(cliff: Cliff, now: Present) -> str:
    """Say where the cliff lies from the scenario's own run, which may be on another attractor."""
    if now.mean is None:
        return ""
    held, fallen, mean = cliff.held, cliff.fallen, now.mean.value
    if now.supply < held.supply:
        expected = cliff.unfallen_yield(now.supply)
        if abs(mean - expected) <= APART * held.mean.value:
            distance = rounded(float(f"{held.supply - now.supply:.9g}"), 2, DOWN)
            return f"The cliff is at least {printed(distance)} ahead."
        return "Your run is already below that curve." if mean < expected else ""
    has_fallen = mean < (held.mean.value + fallen.mean.value) / 2
    if now.supply < fallen.supply:
        return "Your run has already fallen." if has_fallen else "The cliff is just ahead."
    return "The cliff is already behind you." if has_fallen else ""


def _cliff_words(name: str, cliff: Cliff, now: Present) -> list[str]:
    held, fallen, _, restored = cliff
    back = "Going back was not found to restore it."
    if restored:
        was_lost = restored.findings.outcomes.survives & ~fallen.findings.outcomes.survives
        proviso = ", if what died out is brought back" if was_lost.any() else ""
        back = (
            f"Going back to {printed(restored.supply)} restores it to "
            f"{restored.mean.text()}{proviso}."
        )
    fall = (
        f"Raised slowly, it is still {held.mean.text()} at {name} = {printed(held.supply)}, but by "
        f"{name} = {printed(fallen.supply)} it falls off a cliff to {fallen.mean.text()}."
    )
    return [*filter(None, [fall, _whereabouts(cliff, now), back])]


def _rule_of_thumb(scenario: Scenario, rhythm: Rhythm) -> bool | None:
    """Tell whether De Feo and Rinaldi would raise the supply, if their rule covers the regime."""
    if rhythm in (Rhythm.EXTINCTION, Rhythm.OTHER):
        return None
    if len(scenario.start) == 2:
        return rhythm is Rhythm.STATIONARY  # With two levels, any cycle means too much.
    return rhythm is not Rhythm.HIGH_FREQUENCY


def assess(grid: Grid, runs: Findings, now: Present) -> Enrichment:
    """Answer the question from the `runs` of a sweep up the supply and down it again."""
    curve, name = YieldCurve(grid, runs[: grid.size], runs[grid.size :][::-1]), grid.axes[0].name
    if not (curve.rising > 0).any():
        raise InputError("There is no yield at any supply in this range.")
    drops, cliff = curve.drops(), None
    if drops:
        ahead = (drop for drop in drops if curve.supplies[drop[1]] > now.supply)
        cliff = curve.cliff(*next(ahead, drops[-1]))
    crest = curve.crest(cliff)
    words = [_slope_words(name, now), _crest_words(name, curve, crest)]
    if cliff:
        words += _cliff_words(name, cliff, now)
    elif drops:
        words.append("The curve shows a cliff, but further runs did not confirm where it is.")
    elif len(curve.known) < grid.size:
        words.append("There is no cliff among the supplies at which the run settles.")
    else:
        words.append("There is no cliff in this range.")
    rule = _rule_of_thumb(grid.scenario, now.rhythm)
    slope = now.slope.value if now.slope and now.slope.is_clear else None
    if rule is not None and slope is not None:
        agreement = "agrees" if rule == (slope > 0) else "disagrees with the computed slope here"
        words.append(
            f"De Feo and Rinaldi's rule of thumb for this regime ({now.rhythm}) is to "
            f"{'raise' if rule else 'lower'} the supply, which {agreement}."
        )
    return Enrichment(
        parameter=name,
        supplies=curve.supplies,
        rising=curve.rising,
        falling=curve.falling,
        current_yield=now.mean.value if now.mean else None,
        slope=slope,
        crest=crest.supply if crest else None,
        cliff=cliff.fallen.supply if cliff else None,
        restored_at=cliff.restored.supply if cliff and cliff.restored else None,
        rule_says_enrich=rule,
        sentences=(*words, CAUTION),
    )


def crest_line(cells: Cells) -> Array:
    """Return the crest in each row of a map that has the supply across, or NaN if it has none."""
    (across, up), shape = cells.grid.axes, cells.grid.shape
    means = known_means(cells.outcomes, column_of(cells.grid.scenario.model, "yield"))
    are_regular = cells.outcomes.are(*REGULAR)
    peaks = map(clear_peak, means.reshape(shape).T, are_regular.reshape(shape).T)
    return np.array(
        [
            (np.nan, np.nan) if peak is None else (across.values[peak], height)
            for peak, height in zip(peaks, up.values, strict=True)
        ]
    )
