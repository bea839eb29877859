"""The editor's form."""

from dataclasses import asdict, replace
from secrets import token_hex
from typing import Any

import dash_mantine_components as dmc
from dash import dcc, html, remount

from chainviz.formats.drafts import draft_of
from chainviz.formats.link import pack_source
from chainviz.formats.model_file import write_description
from chainviz.library.builder import NEW_MODEL
from chainviz.model.building import ROLES, description_at
from chainviz.model.functions import FUNCTIONS
from chainviz.model.model import Model
from chainviz.web.editor import builder, events, finishing, unfinished
from chainviz.web.editor.state import EditorState, Rows
from chainviz.web.layout import controls, markup
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.layout.sidebar import MODEL_FILE, typeset_equations
from chainviz.web.state.view import View

VIEW = "editor-view"  # The view, but only while the editor shows and as it closes.
PAUSE_MS = 500
NUMBERED_LINES = 999
COLUMNS = {
    "meaning": "meaning",
    "value": "value",
    "low": "lowest on the slider",
    "high": "highest on the slider",
}
HELP = (
    "A rate: x' = r*x*(1 - x/K), or dx/dt = r x (1 − x/K). Time is t, as in sin(2 pi t).",
    "A helper or a function, on any line: N = x + y, or f(u) = u^2/(h^2 + u^2).",
    "Generations: N(t+1) = N*exp(r*(1 - N/K)), where N(t-1) is the value a step before.",
    "A delay: N' = r*N*(1 - N(t - tau)/K). The past is the start, or else N(t < 0) = 2 + t.",
    "A start: x(0) = 10. It can also be set in the table.",
    "A whole script in R, Python or MATLAB may be pasted in the place of the equations.",
    "Greek letters may be typed or spelled out, and # starts a comment.",
    f"Functions: {', '.join(FUNCTIONS)}. A choice: if(t < 10, a, b).",
)
ROLES_HELP = (
    "Enriching needs the species that is the yield and the parameter that is the supply. "
    "Control needs a crop, its pest, the agent, and the agent's efficiency."
)


def frame() -> Component:
    holders = [dcc.Store(store) for store in (VIEW, unfinished.STORE, MODEL_FILE)]
    content = [html.Div(id="editor-form"), *holders]
    return html.Section(content, id="editor", className="panel", **aria_label("Model editor"))


def form(view: View) -> Component:
    draft, source = draft_of(view.scenario), view.fields.get("source")
    if not source:
        draft = replace(draft, name=f"{draft.name}, edited")
    is_example = source == pack_source(NEW_MODEL)
    state = EditorState(
        draft=draft,
        good=draft,
        identity=source or view.model.id,
        origin="" if is_example else source or view.model.id,
        session=token_hex(8),
        whole=write_description(description_at(view.scenario)),
        names=[*draft.rows],
        confirmed=[*draft.rows],
        is_example=is_example,
    )
    name = controls.text_box(
        "editor-name", value=draft.name, debounce=PAUSE_MS, **aria_label("Model's name")
    )
    summary = controls.text_box(
        "editor-summary",
        value=draft.summary,
        debounce=PAUSE_MS,
        placeholder="A sentence on what the model is about",
        my="xs",
        **aria_label("Summary"),
    )
    done = html.Button("Done", id="editor-done", className="quiet")
    numbers = html.Pre("\n".join(map(str, range(1, NUMBERED_LINES + 1))), **{"aria-hidden": "true"})
    labels = {"aria-describedby": "editor-remarks", **aria_label("Equations")}
    parts = [
        html.Div([name, done], className="heading"),
        builder.layout(),
        code_sheet("editor-equations", numbers, 4, PAUSE_MS, value=draft.equations, **labels),
        html.Div(id="editor-remarks", role="status"),
        html.Div(typeset_equations(view.model), id="editor-preview"),
        html.Div(values_table(draft.rows, view.model), id="editor-rows"),
        summary,
        events.layout(draft, view.model),
        markup.fold(
            "Roles, for the Decide page",
            html.P(ROLES_HELP),
            html.Div(role_menus(draft.rows), id="editor-roles", className="form"),
        ),
        markup.fold("How to write", *map(html.P, HELP)),
        _ending(),
        finishing.layout(),
        dcc.Store("editor-state", data=asdict(state)),
        *(dcc.Store(f"editor-{name}") for name in ("answers", "rewrite", "outbox")),
    ]
    # The boxes are new, so Undo cannot mix the last model's text into this one's.
    return remount(html.Div(parts))


def code_sheet(id: str, numbers: Component, rows: int, pause_ms: int, **more: Any) -> Component:
    """Return a box for typing code, with line numbers beside it."""
    text = dmc.Textarea(
        id=id,
        debounce=pause_ms,
        autosize=True,
        minRows=rows,
        variant="unstyled",
        spellCheck=False,
        inputProps={"wrap": "off", "autoCapitalize": "off"},
        **more,
    )
    return html.Div(html.Div([numbers, text]), className="sheet")


def _ending() -> Component:
    remove = dcc.ConfirmDialogProvider(
        html.Button("Remove", className="quiet"),
        id="editor-remove",
        message="Remove this model from this browser?",
    )
    parts = [
        html.Span("Kept in this browser as you type.", className="if-kept"),
        html.Button("Keep in this browser", id="editor-keep", className="quiet unless-kept"),
        html.Div(remove, className="if-kept"),
        html.Button("Save as a file", id="editor-save", className="quiet"),
    ]
    return html.Div(parts, className="ending")


def placeholder(model: Model, name: str, column: str) -> str:
    """Return the grey text of an empty box. A slider's end shows the value that is in use."""
    ends = dict(zip(("low", "high"), model.quantity(name).range, strict=True))
    return f"{ends[column]:g}" if column in ends else ""


def values_table(rows: Rows, model: Model) -> Component:
    def cells(name: str) -> list[Component]:
        boxes = [
            controls.text_box(
                {"name": name, "column": column},
                value=rows[name][column],
                placeholder=placeholder(model, name, column),
                debounce=PAUSE_MS,
                **aria_label(f"{name}: {words}"),
            )
            for column, words in COLUMNS.items()
        ]
        return [html.B(f"{name}(0)" if rows[name]["group"] == "species" else name), *boxes]

    return markup.table(["Name", "Meaning", "Value", "Slider from", "to"], map(cells, rows))


def role_menus(rows: Rows) -> list[Component]:
    def menu(group: str, role: str) -> Component:
        names = [name for name, row in rows.items() if row.get("group") == group]
        return controls.select(
            {"role": role},
            {name: name for name in names},
            value=next((name for name in names if rows[name].get("role") == role), None),
            label=role.capitalize(),
            placeholder="None",
            allowDeselect=True,
        )

    return [menu(group, role) for group, roles in ROLES.items() for role in roles]
