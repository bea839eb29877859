"""The sidebar: the equations, and a control for every value of the scenario."""

import re

import dash_mantine_components as dmc
from dash import dcc, html, remount

from chainviz.formats.file_formats import MAX_NOTEBOOK_BYTES, READ_ENDINGS
from chainviz.formats.link import pack_source
from chainviz.library.builder import NEW_MODEL
from chainviz.model.model import Model, Parameter, Species, slider_span
from chainviz.model.scenario import Solver
from chainviz.model.typeset import typeset
from chainviz.web.layout import amendments, markup
from chainviz.web.layout.controls import box, control_id, icon_button, select
from chainviz.web.layout.files import file_button
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.state.options import quantity_label
from chainviz.web.state.unusual import main_parameters

MODEL_FILE = "model-file"  # The store for a file that is being opened.
MAX_OPEN_LINES, MAX_OPEN_WIDTH = 5, 56  # The width is in letters and signs.


def typeset_equations(model: Model) -> Component:
    lines = "\n\n".join(f"$\\displaystyle {line}$" for line in typeset(model.equations))
    # Updated in place, it would keep what MathJax made of the last text.
    return remount(dcc.Markdown(lines, mathjax=True, className="equations"))


def _equations(model: Model) -> Component:
    """Typeset the equations, folding a long model away so that the sliders stay in view."""
    lines = typeset(model.equations)
    widths = [len(re.sub(r"\\[a-z]+|[\\{}_^ ,]", "", line)) for line in lines]
    if len(lines) <= MAX_OPEN_LINES and max(widths) <= MAX_OPEN_WIDTH:
        return typeset_equations(model)
    sheet = html.Div(typeset_equations(model), className="long", tabIndex=0)
    fold_title = f"The {len(model.equations.statements)} equations"
    return remount(markup.fold(fold_title, sheet, id="equations"))


def sidebar(model: Model) -> list[Component]:
    main = main_parameters(model)
    others = [parameter for parameter in model.parameters if parameter not in main]
    sections = {
        "Other parameters": [_slider("set", parameter) for parameter in others],
        "Start": [_slider("start", species) for species in model.species],
        "Harvests and seasons": [
            *amendments.layout(model),
            box(
                "pulses",
                label="Release or harvest once",
                placeholder=f"10:{model.species[-1].name}:0.5",
                description=(
                    "Time:species:amount, with ; between pulses. A minus harvests, and % takes "
                    "a share, as in -30%."
                ),
            ),
        ],
        "Change slowly": amendments.ramp_menu(model),
        "Solver": [
            _solver_menu(model),
            box(
                "extinct",
                label="Extinct below",
                description="Remove a species once it is rarer than this, such as 1e-6.",
                mt="xs",
            ),
        ],
    }
    ways = [
        markup.button("Edit this model", {"page": "edit"}, "quiet"),
        markup.button("New model", {"source": pack_source(NEW_MODEL), "page": "edit"}, "quiet"),
        file_button(
            "Open…", MODEL_FILE, ",".join(READ_ENDINGS), MAX_NOTEBOOK_BYTES, takes_several=True
        ),
    ]
    return [
        html.P(model.summary, className="summary", title=model.summary),
        *(html.P(warning, className="model-warning") for warning in model.warnings),
        _equations(model),
        *(
            html.P(markup.with_subscripts(event.words), className="event")
            for event in model.equations.extras.events
        ),
        html.Div(ways, className="ways"),
        *(_slider("set", parameter) for parameter in main),
        html.Div(
            [html.Span("Time span"), box("time", **aria_label("Time span"))],
            id={"row": "time"},
            className="quantity",
            **{"data-field": "time"},
        ),
        *(_section(title, content) for title, content in sections.items() if content),
        html.Div(markup.button("Reset all values", {"do": "reset"}, "quiet"), className="ending"),
    ]


def _solver_menu(model: Model) -> Component:
    if model.equations.is_discrete:
        return html.P("The steps are taken one by one, so there is no method to choose.")
    if model.equations.delayed:
        return html.P("Only the automatic method can follow a delay. It suits stiff models too.")
    methods = {solver.value: "Automatic" if solver is Solver.AUTO else solver for solver in Solver}
    return select(control_id("solver", "choice"), methods, label="Method")


def _section(title: str, content: list[Component]) -> Component:
    """Fold some controls away, under a title with room for a mark that says what is unusual."""
    heading = [html.Span(title), html.Small(id={"mark": title}, className="unusual")]
    return markup.fold(heading, *content, id={"fold": title})


def _slider(group: str, quantity: Parameter | Species) -> Component:
    key = f"{group}.{quantity.name}"
    words = quantity_label(quantity)
    if group == "start":
        words += " at the start"
    scale = html.Small(" log scale") if slider_span(quantity).is_log else None
    unit = None
    if isinstance(quantity, Parameter) and quantity.unit:
        unit = html.Small(f" ({quantity.unit})")
    return html.Div(
        [
            html.Span([markup.symbol(quantity.name), " ", quantity.meaning, unit, scale]),
            box(key, **aria_label(words)),
            dmc.Slider(
                id={"slider": key},
                updatemode="drag",
                label=None,
                size="sm",
                thumbSize=16,
                thumbLabel=words,
            ),
            icon_button(f"Sweep {words}", "play", **{"data-sweep": key, "aria-pressed": "false"}),
        ],
        id={"row": key},
        className="quantity",
        **{"data-field": key},
    )
