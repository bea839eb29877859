"""What the editor says of a draft, and the buttons that act on it."""

import re
from collections.abc import Collection
from typing import Any

from dash import ALL, Input, Output, State, callback, ctx, html, no_update
from dash.exceptions import PreventUpdate

from chainviz.formats.leftovers import leftover_names
from chainviz.library.linked_models import model_of
from chainviz.model.equations import read_equations
from chainviz.model.errors import InputError, join_names
from chainviz.model.model import Description, Model
from chainviz.model.tokens import EquationError
from chainviz.model.warnings import NameWarning, constants, likely_slips, name_warnings
from chainviz.web.layout.markup import Component
from chainviz.web.state import checks, stores


def _button(words: str, action: str, name: str = "", text: str = "") -> Component:
    return html.Button(words, id={"remark": action, "name": name, "text": text}, className="link")


def on_mistake(error: InputError, equations: str) -> list[Component]:
    """Return the remarks on a faulty draft, with a button that selects the mistake."""
    parts: list[Component] = [f"{error} The last good model is still running. "]
    if isinstance(error, EquationError) and error.line:
        lines = equations.split("\n")[: error.line]
        before = "\n".join([*lines[:-1], lines[-1][: max(error.column - 1, 0)]])
        offset = len(before.encode("utf-16-le", "replace")) // 2  # As a browser counts.
        parts.append(html.Button("Show me", className="link", **{"data-select": offset}))
    return [html.P(parts)]


def on_model(model: Model, confirmed: Collection[str], whole: Description) -> list[Component]:
    """Return the remarks on a good draft, other than on the names that are `confirmed`."""
    sure = {*confirmed, *(parameter.name for parameter in model.parameters if parameter.meaning)}
    found = [*name_warnings(model.equations, sure), *likely_slips(model.equations, sure)]
    found += [slip for slip in model.slips if slip.name.endswith("(0)") and slip.name not in sure]
    first_by_name = {warning.name: warning for warning in reversed(found)}
    remarks = [_warning(warning) for warning in first_by_name.values()]
    if names := ", ".join(constant.name for constant in constants(model.equations)):
        words = f"A line that gives a number fixes it, with no slider: {names}. "
        remarks.append([words, _button("Make sliders", "free")])
    at_one = (parameter.name for parameter in model.parameters if parameter.value == 1)
    if unset := [name for name in at_one if name not in sure]:
        remarks.append([f"At 1 until you set a value below: {', '.join(unset)}."])
    if leftovers := leftover_names(whole, model):
        gone = join_names(sorted({name for names in leftovers.values() for name in names}))
        remarks.append(
            [
                f"No longer in the equations: {gone}. What goes with that "
                f"({join_names(leftovers)}) is left out, "
                "and returns if you put it back before closing the editor."
            ]
        )
    return [html.P(remark) for remark in remarks]


def _warning(warning: NameWarning) -> list[Component]:
    name, correction = warning.name, warning.correction
    return [
        f"{warning.sentence} ",
        _button(f"Write {correction}", "correct", name, correction) if correction else None,
        _button(f"Keep {name}", "confirm", name),
    ]


def correct_name(equations: str, name: str, correction: str) -> str:
    """Replace a name in the equations. After / or ^ the correction goes in brackets."""

    def replace(match: re.Match[str]) -> str:
        sign, word = match.groups()
        return match[0] if word != name else f"{sign}({correction})" if sign else correction

    return re.sub(r"([/^]\s*)?([^\W\d]\w*)", replace, equations)


@callback(
    Output("editor-rewrite", "data"),
    Output("editor-answers", "data"),
    Input({"remark": ALL, "name": ALL, "text": ALL}, "n_clicks"),
    State("editor-equations", "value"),
    State(stores.VIEW, "data"),
    prevent_initial_call=True,
)
def act_on_remark(presses: Any, given: Any, fields: Any) -> tuple[Any, Any]:
    """Return new equations, and the names that are now settled, each with any value it has."""
    if not any(checks.items(presses)):
        raise PreventUpdate
    button, equations = checks.fields(ctx.triggered_id), checks.text(given)
    name = button.get("name", "")
    if button.get("remark") == "correct":
        return correct_name(equations, name, button.get("text", "")), no_update
    if button.get("remark") == "confirm":
        return no_update, {name: ""}
    extras = model_of(checks.fields(fields)).equations.extras
    fixed = list(constants(read_equations(equations, frozenset(), extras)))
    cut = {constant.line for constant in fixed}
    lines = (line for number, line in enumerate(equations.split("\n"), 1) if number not in cut)
    return "\n".join(lines), {constant.name: constant.value for constant in fixed}


stores.script("rewrite", Input("editor-rewrite", "data"), State("editor-equations", "id"))
