"""The dialog that shows a script beside the model that was understood from it."""

from collections.abc import Mapping
from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Input, Output, State, callback, ctx, dcc, html, no_update, set_props
from dash.exceptions import PreventUpdate

from chainviz.formats.model_file import make_model
from chainviz.formats.scripts.reading import LANGUAGES, Script, read_script
from chainviz.formats.scripts.syntax import ScriptError
from chainviz.formats.scripts.translation import Translation
from chainviz.library.linked_models import packed
from chainviz.model.errors import InputError, listed
from chainviz.model.model import Model
from chainviz.model.numbers import compact, read_number
from chainviz.web.layout import controls, markup, model_menu
from chainviz.web.layout.markup import Component, named
from chainviz.web.layout.sidebar import typeset_equations
from chainviz.web.state import checks, stores

GIVEN = "script-given"  # A script's text, suffix and name.
PAUSE_MS = 600

_ANSWERS = {"script-answer": ALL}


def layout() -> list[Component]:
    text = dmc.Textarea(
        id="script-text",
        debounce=PAUSE_MS,
        autosize=True,
        minRows=8,
        variant="unstyled",
        spellCheck=False,
        inputProps={"wrap": "off", "autoCapitalize": "off"},
        **named("Script"),
    )
    sheet = html.Div(
        html.Div([html.Pre(id="script-numbers", **{"aria-hidden": "true"}), text]),
        className="sheet",
    )
    understood = [
        controls.select(
            "script-choice", {}, label="It has several runs. Which one?", placeholder="Choose a run"
        ),
        html.Div(id="script-model", role="status"),
        html.Div(
            [
                html.Button("Use this model", id="script-use", className="quiet main"),
                html.Span(id="script-problem", role="alert"),
            ],
            className="heading",
        ),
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
        closeButtonProps=named("Close"),
    )
    return [dialog, dcc.Store(GIVEN)]


def adopt(model: Model) -> None:
    """From within a callback, show this model and keep it in the browser."""
    source = packed(model)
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
    return True, checks.fields(given).get("text", ""), None


def _script(given: Any, text: Any) -> Script:
    checks.require((suffix := checks.fields(given).get("suffix", "")) in LANGUAGES)
    return read_script(checks.text(text), suffix)


def _translated(
    script: Script, given: Any, choice: Any, answers: Mapping[str, float]
) -> Translation | None:
    places = [*map(str, range(len(script.runs)))]
    if (chosen := "0" if len(places) == 1 else choice) not in places:
        return None
    return script.translated(int(chosen), checks.fields(given).get("name", "")[:80], answers)


def _understood(found: Translation) -> list[Component]:
    model = make_model(found.description, "script")
    wanted = {missing.name for missing in found.wanted}

    def value(name: str, number: float) -> Component:
        if name not in wanted:
            return compact(float(f"{number:.8g}"))
        return controls.text_box(
            {"script-answer": name}, placeholder="a number", **named(f"Value of {name}")
        )

    starts = (
        [[markup.symbol(each.name), "(0)"], value(each.name, each.start), "start"]
        for each in model.species
    )
    values = (
        [markup.symbol(each.name), value(each.name, each.value), each.meaning]
        for each in model.parameters
    )
    notes = [*found.notes]
    if found.wanted:
        notes.insert(0, f"Fill in what the script leaves open ({found.wanted[0].reason}).")
    return [
        typeset_equations(model),
        *(html.P(each, className="model-warning") for each in notes),
        html.Div(
            markup.table(
                ["Name", "Value", "Meaning"],
                [*starts, *values, ["time span", compact(model.time), ""]],
            ),
            className="values",
            tabIndex=0,
        ),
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
        choices = {str(at): words for at, words in enumerate(script.choices)}
        if found := _translated(script, given, choice, {}):
            shown, is_usable = _understood(found), True
    except InputError as error:
        shown = [html.P(f"{error} You can change the script here.", className="model-warning")]
        faulty = error.line if isinstance(error, ScriptError) else 0
    lines = [f"{at}\n" for at in range(1, count + 1)]
    numbers = [
        "".join(lines[: max(faulty - 1, 0)]),
        html.Mark(lines[faulty - 1 : faulty] if faulty else None),
        "".join(lines[faulty:]),
    ]
    return (
        shown,
        not is_usable,
        numbers,
        controls.data_of(choices),
        None if len(choices) > 1 else "none",
        None,
    )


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
        answers = {
            name: read_number(each) for name, each in typed.items() if checks.text(each).strip()
        }
        if not (found := _translated(_script(given, text), given, choice, answers)):
            raise PreventUpdate
        if found.wanted:
            raise InputError(f"Give a value for {listed(each.name for each in found.wanted)}.")
        adopt(make_model(found.description, "script"))
    except InputError as error:
        return no_update, str(error)
    return False, None
