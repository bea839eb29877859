"""The note that says what a click changed besides the values on its plot's axes."""

import json
from collections.abc import Collection
from typing import Any

from dash import html

from chainviz.formats.link import Fields, read_scenario, scenario_fields
from chainviz.model.names import label
from chainviz.model.numbers import point_text
from chainviz.model.scenario import Scenario
from chainviz.web.layout import markup
from chainviz.web.layout.markup import Component
from chainviz.web.state.unusual import absence_words, pulse_words
from chainviz.web.state.view import View

DIGITS = 4


def side_effects_note(view: View, edits: Fields, aims: Collection[str]) -> Component:
    """Say what the edits change besides `aims`, with a button that takes that back.

    The browser shows the note only while the view has the values that the click gave it.
    """
    before, after = view.scenario, read_scenario(edits, view.scenario)[0]
    old, new = scenario_fields(before), scenario_fields(after)
    changed = [key for key in new if key not in aims and new[key] != old.get(key)]
    if not changed:
        return None
    words = f"That click also {_changes_in_words(before, after, changed)}. {absence_words(after)} "
    earlier = {key: view.fields[key] for key in edits if key not in aims and key in view.fields}
    undo = markup.button("Undo that" if aims else "Undo", earlier)
    condition: dict[str, Any] = {"data-while": json.dumps(new)}
    return html.Div(markup.with_subscripts([words, undo]), className="note", **condition)


def _changes_in_words(before: Scenario, after: Scenario, changed: list[str]) -> str:
    settings = [
        f"{label(name)} to {value:.{DIGITS}g}"
        for name, value in after.parameters.items()
        if f"set.{name}" in changed
    ]
    starts = [name for name in after.start if f"start.{name}" in changed]
    if len(starts) == 1:
        settings.append(f"the start of {label(starts[0])} to {after.start[starts[0]]:.{DIGITS}g}")
    elif starts:
        settings.append(f"the start to {point_text(after.start.values(), DIGITS)}")
    if "time" in changed:
        settings.append(f"the time span to {after.time:g}")
    clauses = [f"set {' and '.join(settings)}"] if settings else []
    if "pulses" in changed and before.pulses:
        clauses.append(f"removed {pulse_words(before)}")
    if "pulses" in changed and after.pulses:
        clauses.append(f"added {pulse_words(after)}")
    return ", and ".join(clauses)
