"""Controls, each bound to a field of the view by its id. The browser fills in their values."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import dash_mantine_components as dmc
from dash import MATCH, Dash, Input, html

from chainviz.model.model import Model, Span
from chainviz.web.options import Option
from chainviz.web.panel import Component


def bound(key: str, kind: str, place: str = "") -> dict[str, str]:
    """`kind` says how the field's text becomes the control's value; see assets/controls.js."""
    return {"key": key, "kind": kind, "place": place}


def connect_controls(app: Dash) -> None:
    any_control = {"key": MATCH, "kind": MATCH, "place": MATCH}
    for pattern, value in ((any_control, "value"), (any_control | {"has": "checked"}, "checked")):
        app.clientside_callback(
            "value => { Controls.changed(dash_clientside.callback_context.triggered_id, value); }",
            Input(pattern, value),
            prevent_initial_call=True,
        )


def _data(choices: Mapping[str, str]) -> list[dict[str, str]]:
    return [{"value": value, "label": words} for value, words in choices.items()]


def named(words: str) -> dict[str, Any]:
    return {"aria-label": words}


def segments(option: Option[str], model: Model, words: str, place: str = "") -> Component:
    return dmc.SegmentedControl(
        id=bound(option.key, "choice", place),
        data=_data(option.choices(model)),
        size="xs",
        transitionDuration=0,
        **named(words),
    )


def select(key: str, choices: Mapping[str, str], kind: str = "choice", **props: Any) -> Component:
    dropdown = {"width": "max-content", "position": "bottom-start"}
    defaults = {
        "size": "xs",
        "allowDeselect": False,
        "maxDropdownHeight": 440,
        "comboboxProps": dropdown,
        "data": _data(choices),
    }
    return dmc.Select(id=bound(key, kind), **defaults | props)


def menu(option: Option[str], model: Model, **props: Any) -> Component:
    return select(option.key, option.choices(model), **props)


def box(key: str, kind: str = "text", **props: Any) -> Component:
    return dmc.TextInput(
        id=bound(key, kind), size="xs", debounce=True, spellCheck=False, autoComplete="off", **props
    )


def axis_menu(option: Option[Span], model: Model, **props: Any) -> Component:
    return select(option.key, option.choices(model), "axis", **props)


def range_box(option: Option[Span], words: str) -> Component:
    return box(option.key, "range", label=words)


def toggle(option: Option[bool], words: str, place: str = "") -> Component:
    return dmc.Switch(
        id=bound(option.key, "switch", place) | {"has": "checked"}, label=words, size="xs"
    )


def ticks(option: Option[list[str]], model: Model, words: str) -> Component:
    boxes = [
        dmc.Checkbox(value=value, label=name, size="xs", mt=6)
        for value, name in option.choices(model).items()
    ]
    return dmc.CheckboxGroup(boxes, id=bound(option.key, "list"), label=words, size="xs")


def edit_button(words: str, edits: Mapping[str, str], tip: str | None = None) -> Component:
    return html.Button(words, className="quiet", title=tip, **{"data-edit": json.dumps(edits)})


def action_button(words: str, action: str, target: str = "", icon: str | None = None) -> Component:
    """A button for something that the browser does by itself; see assets/actions.js."""
    data = {"data-action": action, "data-target": target}
    if icon:
        return html.Button(className=f"icon {icon}", title=words, **data, **named(words))
    return html.Button(words, className="quiet", **data)


def only_when(condition: str, *children: Component, className: str = "contents") -> Component:
    """Shown while any of the space-separated `field=value` conditions, all on one field, holds."""
    return html.Div(list(children), className=className, **{"data-when": condition})


def frame(
    name: str,
    title: str,
    tools: Sequence[Component] = (),
    more: Sequence[Component] = (),
    beside: Component = None,
    heading: Component = None,
) -> Component:
    """A panel's heading, its main controls, a pop-up with the rest, and its plot."""
    opener = html.Summary(className="icon sliders", title="Options", **named(f"{title}: options"))
    popup = html.Details([opener, html.Div(list(more), className="popup options")])
    buttons = [
        popup if more else None,
        action_button(f"{title}: fill the screen", "expand", name, "expand"),
    ]
    plot = html.Div(
        html.Div(id=f"{name}-plot", className="plot", role="img", **named(title)), className="stage"
    )
    return [
        html.Div(
            [
                html.H2(title) if heading is None else heading,
                html.Div(list(tools), className="tools"),
                *buttons,
            ],
            className="toolbar",
        ),
        html.Div([plot, beside], className="body"),
        html.Div(id=f"{name}-note", className="note", role="status"),
    ]
