"""Controls, each bound to a field of the view by its id. shell/bindings.py sets their values."""

from collections.abc import Mapping, Sequence
from typing import Any

import dash_mantine_components as dmc
from dash import MATCH, Input, dcc, html

from chainviz.model.model import Model, Span
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.state import stores
from chainviz.web.state.options import Option

GRAPH_CONFIG = {
    "displayModeBar": False,
    "showSendToCloud": False,
    "doubleClick": False,
    "showTips": False,
}
_CLEAR, _HIDDEN = "rgba(0,0,0,0)", {"visible": False}
_BLANK = {"paper_bgcolor": _CLEAR, "plot_bgcolor": _CLEAR, "xaxis": _HIDDEN, "yaxis": _HIDDEN}


def control_id(key: str, kind: str, place: str = "") -> dict[str, str]:
    """Bind a control to a field. `kind` says how to show its text; `place` tells twins apart."""
    return {"key": key, "kind": kind, "place": place}


def menu_items(choices: Mapping[str, str]) -> list[dict[str, str]]:
    return [{"value": value, "label": words} for value, words in choices.items()]


def segments(option: Option[str], model: Model, words: str, place: str = "") -> Component:
    return dmc.SegmentedControl(
        id=control_id(option.key, "choice", place),
        data=menu_items(option.choices(model)),
        size="xs",
        transitionDuration=0,
        **aria_label(words),
    )


def select(id: Any, choices: Mapping[str, str], **props: Any) -> Component:
    defaults = {
        "size": "xs",
        "allowDeselect": False,
        "maxDropdownHeight": 440,
        "comboboxProps": {"width": "max-content", "position": "bottom-start", "keepMounted": False},
        "data": menu_items(choices),
    }
    return dmc.Select(id=id, **defaults | props)


def text_box(id: Any, **props: Any) -> Component:
    defaults = {"size": "xs", "debounce": True, "spellCheck": False, "autoComplete": "off"}
    return dmc.TextInput(id=id, **defaults | props)


def menu(option: Option[str], model: Model, **props: Any) -> Component:
    return select(control_id(option.key, "choice"), option.choices(model), **props)


def box(key: str, **props: Any) -> Component:
    return text_box(control_id(key, "text"), **props)


def axis_menu(option: Option[Span], model: Model, **props: Any) -> Component:
    return select(control_id(option.key, "axis"), option.choices(model), **props)


def range_box(option: Option[Span], words: str) -> Component:
    return text_box(control_id(option.key, "range"), label=words)


def toggle(option: Option[bool], words: str, place: str = "") -> Component:
    return dmc.Switch(
        id=control_id(option.key, "switch", place) | {"has": "checked"}, label=words, size="xs"
    )


def ticks(option: Option[list[str]], model: Model, words: str) -> Component:
    boxes = [
        dmc.Checkbox(value=value, label=name, size="xs", mt=6)
        for value, name in option.choices(model).items()
    ]
    return dmc.CheckboxGroup(boxes, id=control_id(option.key, "list"), label=words, size="xs")


def icon_button(words: str, icon: str, **props: Any) -> Component:
    return html.Button(className=f"icon {icon}", title=words, **aria_label(words), **props)


def only_when(condition: str, place: str, *children: Component) -> Component:
    """Show the children only while a condition such as `maps.kind=plane,basins` holds."""
    return html.Div(list(children), id={"when": condition, "place": place}, className="contents")


def popup(opener: Component, content: Component, width: int | str) -> Component:
    """Make a pop-up. It closes on a whole click outside, so that a menu within it can be used."""
    return dmc.Popover(
        [dmc.PopoverTarget(opener), dmc.PopoverDropdown(content, className="popup")],
        width=width,
        position="bottom-end",
        shadow="md",
        withRoles=False,
        trapFocus=True,
        returnFocus=True,
        clickOutsideEvents=["click"],
        transitionProps={"duration": 0},
    )


def frame(
    name: str,
    title: str,
    tools: Sequence[Component] = (),
    more: Sequence[Component] = (),
    beside: Component = None,
    heading: Component = None,
) -> list[Component]:
    """Lay out a panel: its heading, its main controls, a pop-up with the rest, and its plot."""
    options = popup(icon_button(f"{title}: options", "sliders"), dmc.Stack(list(more), gap=9), 260)
    plot_and_key = [_stage(name, title), html.Div(id=f"{name}-key", className="contents")]
    toolbar = [
        html.H2(title) if heading is None else heading,
        html.Div(list(tools), className="tools"),
        options if more else None,
        icon_button(f"{title}: fill the screen", "expand", **{"data-toggle": "expanded"}),
    ]
    return [
        html.Div(toolbar, className="toolbar"),
        html.Div([html.Div(plot_and_key, className="figure"), beside], className="body"),
        html.Div(id=f"{name}-clicked", className="contents", role="status"),
        html.Div(id=f"{name}-note", className="note", role="status"),
    ]


def _stage(name: str, title: str) -> Component:
    """Stack the canvas and markers, which follow the hand without Plotly, over the graph."""
    graph = dcc.Graph(
        id=f"{name}-graph",
        figure={"data": [], "layout": _BLANK},
        config=GRAPH_CONFIG,
        responsive=True,
    )
    return html.Div(
        [
            html.Div(graph, id=f"{name}-plot", className="plot", role="img", **aria_label(title)),
            html.Canvas(),
            html.Div(className="marker"),
            html.Div(className="marker cursor"),
            html.Button("Reset view", className="quiet reset"),
            dcc.Store(f"{name}-figure"),
            dcc.Store(f"{name}-click"),
        ],
        className="stage",
    )


_ANY_CONTROL = control_id(MATCH, MATCH, MATCH)

stores.script("controlChanged", Input(_ANY_CONTROL, "value"))
stores.script("controlChanged", Input(_ANY_CONTROL | {"has": "checked"}, "checked"))
