"""Should I enrich? After De Feo and Rinaldi."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from chainviz.analysis.decisions.roles import CAUTION, column_of, require_role
from chainviz.analysis.sweeps.grid import Axis, Grid, reset_time_span
from chainviz.analysis.sweeps.results import Cells
from chainviz.classification.classifier import classify_run
from chainviz.classification.outcomes import OutcomeTable, Regime
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError
from chainviz.model.expression import ZERO, substitute, symbol
from chainviz.model.model import Model
from chainviz.model.presentation import Presented
from chainviz.model.scenario import Scenario
from chainviz.solver.compiler.interpreter import Formulas

POINTS = 121
CLIFF = 0.25  # A cliff loses over this share of the best yield from one point to the next.
RESTORED = 0.9  # On the way down, a yield is restored at this share of that on the way up.
NEIGHBOURS = 3  # The slope spans so many points each side, to see through noisy chaotic means.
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
        At the scenario's own supply.
    crest, cliff : float
        The supplies at which the yield is greatest, and at which it collapses (or None).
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
    crest: float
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
    unfed = substitute([model.equations.growth_rates[top] or ZERO], all_absent)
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


def current_rhythm(scenario: Scenario) -> tuple[Rhythm, float]:
    """Return the regime of the scenario's own run, and its mean yield."""
    outcomes, model = classify_run(reset_time_span(scenario)).outcomes, scenario.model
    number = rhythms(model, outcomes, scenario.parameter_vector[None])[0]
    return [*Rhythm][number], float(outcomes.mean[0, column_of(model, "yield")])


def assess(
    scenario: Scenario, ways: tuple[Cells, Cells], rhythm: Rhythm, current: float
) -> Enrichment:
    """Find the crest, the cliff and the slope of the yield, from sweeps up and down the supply."""
    axis = ways[0].grid.axes[0]
    top = column_of(scenario.model, "yield")
    supplies, now = axis.values, scenario.parameters[axis.name]
    rising, falling = (way.outcomes.mean[:, top] for way in ways)
    known = np.flatnonzero(np.isfinite(rising))
    if not len(known) or rising[known].max() <= 0:
        raise InputError("There is no yield at any supply in this range.")
    crest = known[rising[known].argmax()]
    drops = known[1:][(np.diff(rising[known]) < -CLIFF * rising[crest]) & (known[1:] > crest)]
    cliff = restored = None
    if len(drops):
        cliff = float(supplies[drops[0]])
        is_back = (falling >= RESTORED * rising) & (supplies < cliff) & (rising > 0)
        restored = float(supplies[is_back][-1]) if is_back.any() else None
    slope = _slope(supplies, (rising, falling), now, current)
    has_rule = rhythm not in (Rhythm.EXTINCTION, Rhythm.OTHER)
    rule = rhythm is not Rhythm.HIGH_FREQUENCY if has_rule else None
    if len(scenario.start) == 2 and rule:
        rule = rhythm is Rhythm.STATIONARY  # With two levels, any cycle means too much.

    name, words = axis.name, []
    if slope is None:
        words.append(
            "There is no steady yield here to improve on." if current else "There is no yield here."
        )
    else:
        words.append(
            f"The chain is {'under' if slope > 0 else 'over'}-supplied: its yield of "
            f"{current:.3g} {'rises' if slope > 0 else 'falls'} by {abs(slope):.2g} for "
            f"each unit of {name}."
        )
    words.append(f"The best yield, {rising[crest]:.3g}, is near {name} = {supplies[crest]:.3g}.")
    if cliff is None:
        words.append("There is no cliff in this range.")
    else:
        where = f"{cliff - now:.2g} ahead" if cliff > now else "already behind you"
        back = (
            "Going back does not restore it."
            if restored is None
            else f"Going back to {restored:.3g} restores it."
        )
        words.append(
            f"By {name} = {cliff:.3g}, {where}, it falls off a cliff to "
            f"{rising[drops[0]]:.2g}. {back}"
        )
    if rule is not None and slope is not None:
        agreement = "agrees" if rule == (slope > 0) else "disagrees with the computed slope here"
        words.append(
            f"De Feo and Rinaldi's rule of thumb for this regime ({rhythm}) is to "
            f"{'raise' if rule else 'lower'} the supply, which {agreement}."
        )
    return Enrichment(
        parameter=name,
        supplies=supplies,
        rising=rising,
        falling=falling,
        current_yield=current if np.isfinite(current) else None,
        slope=slope,
        crest=float(supplies[crest]),
        cliff=cliff,
        restored_at=restored,
        rule_says_enrich=rule,
        sentences=(*words, CAUTION),
    )


def _slope(
    supplies: Array, curves: tuple[Array, Array], now: float, current: float
) -> float | None:
    """Fit the yield's slope on whichever curve the scenario's run is on, short of any cliff."""
    nearest = int(np.abs(supplies - now).argmin())
    near = np.arange(max(nearest - NEIGHBOURS, 0), min(nearest + NEIGHBOURS + 1, len(supplies)))
    curve = min(
        curves, key=lambda means: np.nan_to_num(np.abs(means[near] - current), nan=np.inf).sum()
    )
    near = near[np.abs(curve[near] - current) < CLIFF * np.nanmax(curve)]
    has_slope = current > 0 and len(near) > 1
    return float(np.polyfit(supplies[near], curve[near], 1)[0]) if has_slope else None


def crest_line(cells: Cells) -> Array:
    """Return the point of best yield in each row of a map that has the supply across."""
    (across, up), model = cells.grid.axes, cells.grid.scenario.model
    means = np.nan_to_num(cells.outcomes.mean[:, column_of(model, "yield")]).reshape(
        cells.grid.shape
    )
    crests = np.column_stack([across.values[means.argmax(axis=0)], up.values])
    return np.where(means.max(axis=0)[:, None] > 0, crests, np.nan)
