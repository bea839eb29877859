"""Choices that suit the scenario, made when a panel comes into view and the link makes none."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import compress

import numpy as np

from chainviz.analysis.sweeps.grid import classify_starts, inputs_for
from chainviz.analysis.sweeps.histories import find_hysteresis
from chainviz.classification.outcomes import OutcomeTable, Regime
from chainviz.formats.link import Fields
from chainviz.jobs.precompile import can_classify
from chainviz.model.errors import InputError
from chainviz.model.scenario import Solver
from chainviz.web.panels import maps, orbits, questions, sensitivity
from chainviz.web.state.view import View

Choice = Callable[[View], dict[str, str]]


def _outcome(view: View) -> OutcomeTable:
    """Classify the run with the budget of a map's cell, which is quick enough to wait for."""
    scenario = view.scenario
    first = scenario.model.species[0].name
    inputs = inputs_for(scenario, {first: np.array([scenario.start[first]])})
    return classify_starts(scenario, *inputs, passes=2).outcomes


def _question_with_an_answer(view: View) -> dict[str, str]:
    """Ask about the risk where species take turns, since such a run has no means to rank by."""
    is_usual = view[questions.QUESTION] == questions.QUESTION.default(view.model) == "matters"
    if is_usual and _outcome(view).regime() is Regime.HETEROCLINIC:
        return {questions.QUESTION.key: "risk"}
    return {}


def _surviving_species(view: View) -> dict[str, str]:
    """Measure the highest survivor, in place of a species that dies out."""
    kind, _, species = view[sensitivity.MEASURE].partition(":")
    survivors = [*compress(view.scenario.start, _outcome(view).survives[0])]
    if not species or not survivors or species in survivors:
        return {}
    return {sensitivity.MEASURE.key: f"{kind}:{survivors[-1]}"}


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


# The fields that bring a panel into view, the field that is then chosen, and how.
_CHOICES: tuple[tuple[Mapping[str, str], str, Choice], ...] = (
    ({"page": "decide"}, questions.QUESTION.key, _question_with_an_answer),
    (
        {"page": "decide", questions.QUESTION.key: "matters"},
        sensitivity.MEASURE.key,
        _surviving_species,
    ),
    (
        {"page": "maps", maps.KIND.key: "orbits", orbits.START.key: "follow"},
        orbits.ALONG.key,
        _axis_with_hysteresis,
    ),
)


def with_first_choices(fields: dict[str, str], before: Fields, edits: Fields) -> dict[str, str]:
    """Return the fields, with a choice for each panel that is new or has a new preset.

    Whatever the edits name stays as it is. The choices take runs, so a model that is slow to run
    keeps its usual ones.
    """
    for condition, key, choose in _CHOICES:
        is_new = "preset" in edits or not condition.items() <= before.items()
        if not (is_new and condition.items() <= fields.items()) or key in edits:
            continue
        view = View.read(fields)
        if can_classify() and _is_quick(view):
            with suppress(InputError):  # The panel itself says what is wrong.
                chosen = choose(view)
                fields = fields | {name: chosen[name] for name in chosen.keys() - edits.keys()}
    return fields


def _is_quick(view: View) -> bool:
    return view.model.equations.budget_factor == 1 and view.scenario.solver is Solver.AUTO
