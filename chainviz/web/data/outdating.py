"""Saying so when a fit's columns or its kind of errors have changed since it was made."""

from typing import Any

from dash import Input, Output, callback

from chainviz.web.data import form
from chainviz.web.state import checks


def basis_of(mapped: Any, errors: Any, zeros: Any, after_events: Any) -> dict[str, Any]:
    """Return what a fit rests on, by the words for each part. A fitted scale is no part of it."""
    chosen = checks.record(checks.record(mapped).get("species"))
    species = {name: checks.record(own) for name, own in chosen.items()}
    return {
        "the columns": {name: own.get("column") for name, own in species.items()},
        "the scales": {
            name: own.get("scale") for name, own in species.items() if not own.get("fitsScale")
        },
        "the kind of errors": errors,
        "the treatment of zeros": zeros,
        "the side of events": after_events is True,
    }


@callback(
    Output(form.OUTDATED, "children"),
    Input("fit-basis", "data"),
    Input(form.MAPPING, "data"),
    Input("fit-errors", "value"),
    Input("fit-zeros", "value"),
    Input("fit-after-events", "checked"),
    prevent_initial_call=True,
)
def say_if_outdated(stored: Any, *settings: Any) -> str:
    """Name the first thing that has changed. If that is undone, the fit is current again."""
    then, now = checks.record(stored), basis_of(*settings)
    changed = [words for words in now if then and then.get(words) != now[words]]
    if not changed:
        return ""
    return f"This fit was made before you changed {changed[0]}. Fit again, or change that back."
