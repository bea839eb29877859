"""The dialog that shows a script beside the model that was understood from it."""

from collections.abc import Mapping
from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Input, Output, State, callback, ctx, dcc, html, no_update, set_props
from dash.exceptions import PreventUpdate

from chainviz.formats.model_file import make_model
from chainviz.formats.scripts.names import title_of
from chainviz.formats.scripts.reading import LANGUAGES, Script, read_script
from chainviz.formats.scripts.translation import Translation
from chainviz.library.linked_models import pack_model
from chainviz.model.errors import InputError, LineError, join_names
from chainviz.model.model import Model
from chainviz.model.numbers import compact, read_number
from chainviz.web.editor.form import code_sheet
from chainviz.web.layout import controls, markup, model_menu
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.layout.sidebar import typeset_equations
from chainviz.web.state import checks, stores

GIVEN = "script-given"  # A script's text and suffix, and its name if it came from a file.
PAUSE_MS = 600

_ANSWERS = {"script-answer": ALL}


def layout() -> list[Component]:
    numbers = html.Pre(id="script-numbers", **{"aria-hidden": "true"})
    sheet = code_sheet("script-text", numbers, 8, PAUSE_MS, **aria_label("Script"))
    use = html.Button("Use this model", id="script-use", className="quiet main")
    understood = [
        controls.select(
            "script-choice", {}, label="It has several runs. Which one?", placeholder="Choose a run"
        ),
        html.Div(id="script-model", role="status"),
        html.Div([use, html.Span(id="script-problem", role="alert")], className="heading"),
    ]
    sides = [
        html.Div([html.H2("Your script, which is read and never run"), sheet]),
        html.Div([html.H2("What was understood"), *understood]),
    ]
    dialog = dmc.Modal(
        html.Div(sides, className="script"),
        id="script",
        title="Open a script",
        size="min(1200px, 96vw)",
        closeButtonProps=aria_label("Close"),
    )
    return [dialog, dcc.Store(GIVEN)]


def adopt(model: Model) -> None:
    """Show this model and keep it in the browser. Call it from within a callback."""
    source = pack_model(model)
    set_props(model_menu.KEEP, {"data": {"name": model.name, "source": source}})
    stores.edit({"source": source})


@callback(
    Output("script", "opened"),
    Output("script-text", "value"),
    Output("script-choice", "value"),
    Input(GIVEN, "data"),
    prevent_initial_call=True,
)
def open_script(given: Any) -> tuple[bool, str, None]:
    return True, _part(given, "text"), None


def _part(given: Any, key: str) -> str:
    return checks.text(checks.record(given).get(key))


def _script(given: Any, text: Any) -> Script:
    suffix = _part(given, "suffix")
    checks.require(suffix in LANGUAGES)
    return read_script(checks.text(text), suffix)


def _translate(
    script: Script, given: Any, choice: Any, answers: Mapping[str, float]
) -> Translation | None:
    places = [*map(str, range(len(script.runs)))]
    chosen = "0" if len(places) == 1 else choice
    if chosen not in places:
        return None
    name = _part(given, "name") or title_of(script.text, script.runs[int(chosen)])
    name = name or f"Pasted {LANGUAGES[_part(given, 'suffix')].name} script"
    return script.translated(int(chosen), name[:80], answers)


def _preview(found: Translation) -> list[Component]:
    model = make_model(found.description, "script")
    wanted = {missing.name for missing in found.wanted}

    def value(name: str, number: float) -> Component:
        if name not in wanted:
            return compact(float(f"{number:.8g}"))
        return controls.text_box(
            {"script-answer": name}, placeholder="a number", **aria_label(f"Value of {name}")
        )

    starts = (
        [[markup.symbol(species.name), "(0)"], value(species.name, species.start), "start"]
        for species in model.species
    )
    values = (
        [markup.symbol(parameter.name), value(parameter.name, parameter.value), parameter.meaning]
        for parameter in model.parameters
    )
    notes = [*found.notes]
    if found.wanted:
        notes.insert(0, f"Fill in what the script leaves open ({found.wanted[0].reason}).")
    rows: list[list[Any]] = [*starts, *values, ["time span", compact(model.time), ""]]
    return [
        typeset_equations(model),
        *(html.P(note, className="model-warning") for note in notes),
        html.Div(markup.table(["Name", "Value", "Meaning"], rows), className="values", tabIndex=0),
    ]


@callback(
    Output("script-model", "children"),
    Output("script-use", "hidden"),
    Output("script-numbers", "children"),
    Output("script-choice", "data"),
    Output("script-choice", "display"),
    Output("script-problem", "children"),
    Input("script-text", "value"),
    Input("script-choice", "value"),
    State(GIVEN, "data"),
    prevent_initial_call=True,
)
def show_script(text: Any, choice: Any, given: Any) -> tuple[Any, ...]:
    choices, shown, is_usable, faulty = dict[str, str](), [], False, 0
    count = min(checks.text(text).count("\n") + 1, 9999)
    try:
        script = _script(given, text)
        choices = {str(place): words for place, words in enumerate(script.choices)}
        if found := _translate(script, given, choice, {}):
            shown, is_usable = _preview(found), True
    except InputError as error:
        shown = [html.P(f"{error} You can change the script here.", className="model-warning")]
        faulty = error.line if isinstance(error, LineError) else 0
    lines = [f"{line}\n" for line in range(1, count + 1)]
    numbers = [
        "".join(lines[: max(faulty - 1, 0)]),
        html.Mark(lines[faulty - 1 : faulty] if faulty else None),
        "".join(lines[faulty:]),
    ]
    display = None if len(choices) > 1 else "none"
    return shown, not is_usable, numbers, controls.menu_items(choices), display, None


@callback(
    Output("script", "opened", allow_duplicate=True),
    Output("script-problem", "children", allow_duplicate=True),
    Input("script-use", "n_clicks"),
    State(_ANSWERS, "value"),
    State("script-text", "value"),
    State("script-choice", "value"),
    State(GIVEN, "data"),
    prevent_initial_call=True,
)
def use_script(_: Any, __: Any, text: Any, choice: Any, given: Any) -> tuple[Any, str | None]:
    typed = checks.by_id(ctx.states_list[0], "script-answer")
    try:
        filled = {name: entry for name, entry in typed.items() if checks.text(entry).strip()}
        answers = {name: read_number(entry) for name, entry in filled.items()}
        found = _translate(_script(given, text), given, choice, answers)
        if not found:
            raise PreventUpdate
        if found.wanted:
            raise InputError(
                f"Give a value for {join_names(missing.name for missing in found.wanted)}."
            )
        adopt(make_model(found.description, "script"))
    except InputError as error:
        return no_update, str(error)
    return False, None
