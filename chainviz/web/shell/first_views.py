"""Choices that suit the scenario, made when a panel comes into view and the link makes none."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from chainviz.analysis.sweeps.grid import classify_starts, inputs_for
from chainviz.analysis.sweeps.histories import find_hysteresis
from chainviz.classification.outcomes import OutcomeTable, Regime
from chainviz.formats.link import Fields
from chainviz.jobs.precompile import can_classify
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError
from chainviz.model.model import Span
from chainviz.model.scenario import Solver
from chainviz.web.panels import branches, decide, maps, orbits, questions, sensitivity
from chainviz.web.state.options import Option
from chainviz.web.state.view import View

RELEASES = np.geomspace(0.01, 1, 16)  # Those that are tried, as shares of the largest.
PLACES = np.linspace(0.02, 1, 16)  # Those that are tried, as shares of an axis.
TOWERING = 50  # A peak this many times the usual one flattens the rest of a diagram.


def _outcomes(view: View, name: str, values: Array) -> OutcomeTable:
    """Classify runs at these values of a parameter or a start, with a budget that is quick."""
    inputs = inputs_for(view.scenario, {name: values})
    return classify_starts(view.scenario, *inputs, passes=2).outcomes


def _outcome(view: View) -> OutcomeTable:
    species, start = next(iter(view.scenario.start.items()))
    return _outcomes(view, species, np.array([start]))


def _is_release_futile(view: View, agent: str, pest: str) -> bool:
    """Tell whether the pest lives on in the same regime, whatever is released."""
    outcomes = _outcomes(view, agent, view[decide.MOST] * RELEASES)
    lives_on = outcomes.survives[:, view.model.equations.species.index(pest)].all()
    return bool(lives_on) and len({*outcomes.regime_names} - {Regime.UNSETTLED}) == 1


def _question_with_an_answer(view: View) -> dict[str, str]:
    """Pass over a question whose picture would be empty.

    Species that take turns have no means to rank by, and some pests outlast every release.
    """
    question = view[questions.QUESTION]
    agent, pest, efficiency = map(view.model.with_role, ("agent", "pest", "efficiency"))
    if question == "matters" and _outcome(view).regime() is Regime.HETEROCLINIC:
        return {questions.QUESTION.key: "risk"}
    if agent and pest and efficiency and _is_release_futile(view, agent, pest):
        return {questions.QUESTION.key: "efficiency"}
    return {}


def _surviving_species(view: View) -> dict[str, str]:
    """Measure the highest survivor, in place of a species that dies out."""
    kind, _, species = view[sensitivity.MEASURE].partition(":")
    survivors = [*compress(view.scenario.start, _outcome(view).survives[0])]
    if not species or not survivors or species in survivors:
        return {}
    return {sensitivity.MEASURE.key: f"{kind}:{survivors[-1]}"}


def _readable_species(along: Option[Span], shown: Option[str], view: View) -> dict[str, str]:
    """Draw the highest species that lives along the axis, and does not tower at one end of it."""
    axis = view[along]
    if view[shown] != shown.default(view.model) or axis.name not in view.scenario.parameters:
        return {}
    peaks = np.abs(_outcomes(view, axis.name, axis.at(PLACES)).high)
    for name, column in reversed([*zip(view.scenario.start, peaks.T, strict=True)]):
        heights = column[column > 0]
        if len(heights) and heights.max() < TOWERING * np.median(heights):
            return {shown.key: name}
    return {}


def _axis_with_hysteresis(view: View) -> dict[str, str]:
    """Go along a parameter that shows hysteresis, unless the axis is the user's own choice."""
    along = view[orbits.ALONG]
    if along.name != orbits.ALONG.default(view.model) or along != view.model.span(along.name):
        return {}
    found = find_hysteresis(view.scenario) if view.scenario.parameters else {}
    if not found:
        return {}
    name = along.name if along.name in found else next(iter(found))
    species = view[orbits.SPECIES] if view[orbits.SPECIES] in found[name] else found[name][-1]
    axis = view.model.span(name).widen_to(view.scenario.value_of(name))
    return {orbits.ALONG.key: orbits.ALONG.write(axis), orbits.SPECIES.key: species}


class _Choice(NamedTuple):
    """A field, the fields that bring its panel into view, and how it is chosen.

    One that `is_once` is never chosen again, since the user has seen it and may have changed it.
    """

    key: str
    condition: Fields
    choose: Callable[[View], dict[str, str]]
    is_once: bool = False


_CHOICES = (
    _Choice(questions.QUESTION.key, {"page": "decide"}, _question_with_an_answer, is_once=True),
    _Choice(
        sensitivity.MEASURE.key,
        {"page": "decide", questions.QUESTION.key: "matters"},
        _surviving_species,
    ),
    _Choice(
        branches.SPECIES.key,
        {"page": "bifurcations"},
        partial(_readable_species, branches.ALONG, branches.SPECIES),
        is_once=True,
    ),
    _Choice(
        orbits.SPECIES.key,
        {"page": "maps", maps.KIND.key: "orbits"},
        partial(_readable_species, orbits.ALONG, orbits.SPECIES),
    ),
    _Choice(
        orbits.ALONG.key,
        {"page": "maps", maps.KIND.key: "orbits", orbits.START.key: "follow"},
        _axis_with_hysteresis,
    ),
)


def with_first_choices(fields: dict[str, str], before: Fields, edits: Fields) -> dict[str, str]:
    """Return the fields, with a choice for each panel that is new or has a new preset.

    Whatever the edits name stays as it is. The choices take runs, so a model that is slow to run
    keeps its usual ones.
    """
    for key, condition, choose, is_once in _CHOICES:
        is_new = "preset" in edits or not condition.items() <= before.items()
        is_chosen = key in edits or (is_once and key in before)
        if is_chosen or not (is_new and condition.items() <= fields.items()):
            continue
        view = View.read(fields)
        if can_classify() and _is_quick(view):
            with suppress(InputError):  # The panel itself says what is wrong.
                chosen = choose(view)
                fields = fields | {name: chosen[name] for name in chosen.keys() - edits.keys()}
    return fields


def _is_quick(view: View) -> bool:
    return view.model.equations.budget_factor == 1 and view.scenario.solver is Solver.AUTO
