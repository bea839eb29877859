"""Building a chain from menus, without typing."""

from typing import Any

from dash import ALL, Input, Output, State, callback, html

from chainviz.formats.link import pack_source
from chainviz.library.builder import GROWTHS, MAX_LEVELS, RESPONSES, build_chain
from chainviz.web.layout import controls, markup
from chainviz.web.layout.markup import Component
from chainviz.web.state import checks, stores

USUAL_LEVELS = 3
CONSUMERS = range(2, MAX_LEVELS + 1)


def layout() -> Component:
    growths = {key: part.words for key, part in GROWTHS.items()}
    responses = {key: part.words for key, part in RESPONSES.items()}
    counts = {str(count): str(count) for count in CONSUMERS}
    menus = [
        controls.select("chain-levels", counts, value=str(USUAL_LEVELS), label="Levels"),
        controls.select("chain-growth", growths, value="logistic", label="Level 1 grows by"),
        *(
            controls.select(
                {"level": level},
                responses,
                value="holling-2",
                label=f"Level {level} feeds by",
                display=_display(level, USUAL_LEVELS),
            )
            for level in CONSUMERS
        ),
        html.Button("Write the equations", id="chain-write", className="quiet"),
    ]
    form = html.Div(menus, className="form")
    return markup.fold("Build a chain without typing", form, id="chain")


def _display(level: int, levels: int) -> str:
    return "grid" if level <= levels else "none"


def _levels(text: Any) -> int:
    checks.require(text in list(map(str, CONSUMERS)))
    return int(text)


@callback(
    Output({"level": ALL}, "display"), Input("chain-levels", "value"), prevent_initial_call=True
)
def show_levels(levels: Any) -> list[str]:
    return [_display(level, _levels(levels)) for level in CONSUMERS]


@callback(
    Input("chain-write", "n_clicks"),
    State("chain-levels", "value"),
    State("chain-growth", "value"),
    State({"level": ALL}, "value"),
    prevent_initial_call=True,
)
def write_chain(presses: Any, levels: Any, growth: Any, responses: Any) -> None:
    if presses:
        chain = build_chain(checks.text(growth), checks.texts(responses)[: _levels(levels) - 1])
        stores.edit({"source": pack_source(chain.source)})
