"""The Study view: a card for each figure. study.mjs does what its controls ask."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import dash_mantine_components as dmc
from dash import html

from chainviz.figures.printing.options import COLUMN_WIDTHS
from chainviz.formats.study import LETTERS, Study
from chainviz.web.layout.markup import Component, aria_label
from chainviz.web.pages import PANELS

EMPTY = (
    "There is nothing in the study. On any page, press Export and then Add to study, or drop a "
    "study file here."
)


def _asks(do: str, **place: object) -> dict[str, Any]:
    return {"data-study": json.dumps({"do": do, **place})}


def _button(words: str, name: str, asks: dict[str, Any], *, is_on: bool = True) -> Component:
    return html.Button(
        words, className="quiet", title=name, disabled=not is_on, **asks, **aria_label(name)
    )


def _box(value: str, name: str, hint: str, asks: dict[str, Any]) -> Component:
    box = dmc.Textarea(value=value, placeholder=hint, autosize=True, size="xs", **aria_label(name))
    return html.Div(box, **asks)


def _menu(current: str, choices: Mapping[str, str], name: str, asks: dict[str, Any]) -> Component:
    """Make a menu whose first line says how things stand, and whose others change that."""
    options = [html.Option(words, value=value) for value, words in choices.items()]
    return html.Select([html.Option(current, value=""), *options], **asks, **aria_label(name))


def _setting(
    value: float | None, choices: Mapping[Any, str], unit: str, name: str, **place: object
) -> Component:
    """Make a menu for a number. The first of the `choices` is 0, which leaves it unset."""
    current = choices.get(value or 0, f"{value or 0:g} {unit}")
    others = {f"{number:g}": words for number, words in choices.items() if words != current}
    return _menu(current, others, name, _asks("set", isNumber=True, **place))


def study_cards(study: Study, previews: Sequence[Component], *, can_undo: bool) -> list[Component]:
    undo = _button("Undo", "Undo", _asks("undo")) if can_undo else None
    if not study.figures:
        return [html.Div([html.P(EMPTY), undo], className="row")]
    sizes = {
        0: "Text of 8 points",
        **{size: f"Text of {size} points" for size in (6, 7, 9, 10, 12)},
    }
    shades = ("Grey scale", "Colour") if study.grey else ("Colour", "Grey scale")
    settings = [
        _box(study.title, "Title of the study", "The study's title", _asks("set", key="title")),
        _setting(study.font_size, sizes, "points", "Size of the text", key="font_size"),
        _menu(shades[0], {"other": shades[1]}, "Colours", _asks("toggleGrey")),
        undo,
        _button("Remove all", "Remove all", _asks("clear")),
    ]
    cards = [_card(study, place, preview) for place, preview in enumerate(previews)]
    return [html.Div(settings, className="row"), *cards]


def _card(study: Study, place: int, preview: Component) -> Component:
    figure, name = study.figures[place], f"figure {place + 1}"
    widths = {width: f"{words}, {width} mm" for words, width in COLUMN_WIDTHS.items()}
    across = {0: "Usual layout", **{count: f"{count} across" for count in range(1, 5)}}
    heading = [
        html.H3(name.capitalize()),
        _setting(
            figure.width,
            {0: "Usual width", **widths},
            "mm",
            f"Width of {name}",
            figure=place,
            key="width",
        ),
        _setting(figure.columns, across, "across", f"Layout of {name}", figure=place, key="columns")
        if len(figure.panels) > 1
        else None,
        *_arrows(name, place, len(study.figures), "moveFigure", figure=place),
    ]
    words = [
        _box(
            getattr(figure, key),
            f"{key.title()} of {name}",
            hint,
            _asks("set", figure=place, key=key),
        )
        for key, hint in (("title", "The figure's title"), ("caption", "Its caption"))
    ]
    rows = [_panel_row(study, place, row) for row in range(len(figure.panels))]
    picture = html.Div(preview, id={"study-preview": place}, className="plate")
    return html.Article([picture, html.Div([html.Div(heading, className="row"), *words, *rows])])


def _arrows(name: str, index: int, count: int, do: str, **place: object) -> list[Component]:
    return [
        _button(arrow, f"Move {name} {way}", _asks(do, to=to, **place), is_on=0 <= to < count)
        for arrow, way, to in (("↑", "up", index - 1), ("↓", "down", index + 1))
        if count > 1
    ]


def _panel_row(study: Study, place: int, row: int) -> Component:
    panels, where = study.figures[place].panels, {"figure": place, "panel": row}
    panel, name = panels[row], f"panel {place + 1}{LETTERS[row]}"
    homes = {
        str(other): f"Figure {other + 1}"
        for other, figure in enumerate(study.figures)
        if other != place and len(figure.panels) < len(LETTERS)
    }
    if len(panels) > 1:
        homes[str(len(study.figures))] = "A new figure"
    title = PANELS[panel.panel].title if panel.panel in PANELS else panel.panel
    tools = [
        html.B(f"({LETTERS[row]})") if len(panels) > 1 else None,
        html.A(title, href=panel.link, title="Open it with its values"),
        _menu("Move to…", homes, f"Move {name} to", _asks("regroup", **where)) if homes else None,
        *_arrows(name, row, len(panels), "movePanel", **where),
        _button("Remove", f"Remove {name}", _asks("removePanel", **where)),
    ]
    asks = _asks("set", key="caption", **where)
    caption = _box(panel.caption, f"Caption of {name}", "This panel's caption", asks)
    return html.Div([html.Div(tools, className="row"), caption], className="study-panel")
