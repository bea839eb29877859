"""Small components for text: symbols, terms with their explanations, links and tables."""

import json
from collections.abc import Iterable, Mapping
from itertools import cycle
from typing import Any

import dash_mantine_components as dmc
from dash import html

from chainviz.model.names import SUBSCRIPTED, split_name, with_spaces

Component = Any

GLOSSARY = {
    "eigenvalue": (
        "How fast a small disturbance grows (positive real part) or dies away (negative), and "
        "how fast it turns (imaginary part)."
    ),
    "Lyapunov exponent": (
        "How fast two nearly equal starts part. Positive means chaos, zero a cycle, "
        "and negative a steady level."
    ),
    "Return rate": "How fast the slowest small disturbance dies away. If negative, one grows.",
    "Reactivity": (
        "How fast a small disturbance can grow at first, in the model's own units. If it is "
        "positive at a stable point, some grow before they fade."
    ),
    "amplification": "The largest factor by which a small disturbance grows before it fades.",
    "Jacobian": "How the rate in each row changes with the species in each column.",
    "lag": (
        "The share of a period by which its highest peak follows. A predator lags its prey by up "
        "to about 0.25 in an ordinary cycle, and by 0.5 in a cryptic one."
    ),
    "saddle": "Runs approach it from some directions and leave it in others.",
    "spiral": "Runs wind around it as they approach or leave.",
    "overshooting": "Each step lands on the other side of it.",
    "node": "Runs approach or leave it without winding.",
    "line": "Every point of the line is an equilibrium.",
    "undecided": "The eigenvalues cannot tell whether it is stable.",
}


def aria_label(words: str) -> dict[str, Any]:
    return {"aria-label": words}


def aria_current(is_current: bool) -> dict[str, Any]:
    return {"aria-current": str(is_current).lower()}


def symbol(name: str) -> Component:
    stem, subscript = split_name(name)
    letters = html.I(with_spaces(stem))
    return html.Span([letters, html.Sub(subscript)]) if subscript else letters


def with_subscripts(content: Component) -> Component:
    """Set every name in the text that has a subscript, such as `S_b`, as a symbol."""
    if isinstance(content, list):
        parts = []
        for child in map(with_subscripts, content):
            parts += child if isinstance(child, list) else [child]
        return parts
    if isinstance(content, str) and SUBSCRIPTED.search(content):
        kinds = cycle([str, html.I, html.Sub])  # Plain text, a stem, its subscript, and so on.
        return [kind(part) for kind, part in zip(kinds, SUBSCRIPTED.split(content), strict=False)]
    if getattr(content, "children", None) is not None:
        content.children = with_subscripts(content.children)
    return content


def with_tooltip(words: Component, explanation: str, kind: str = "term") -> Component:
    return dmc.Tooltip(
        html.Span(words, className=kind, tabIndex=0),
        label=explanation,
        multiline=True,
        maw=300,
        position="bottom-start",
        zIndex=1000,
        events={"hover": True, "focus": True, "touch": True},
        boxWrapperProps={"component": "span"},
    )


def term(words: str) -> Component:
    """Give words a tooltip with the glossary's sentence on each term among them."""
    tips = [tip for word, tip in GLOSSARY.items() if word in words]
    return with_tooltip(words, " ".join(tips)) if tips else words


def button(
    words: Component, edits: Mapping[str, str], kind: str = "link", **props: Any
) -> Component:
    """Make a button that changes these fields of the view."""
    return html.Button(words, className=kind, **{"data-edit": json.dumps(edits)}, **props)


def point_button(words: Component, edits: Mapping[str, str]) -> Component:
    """Make a button that acts as a click on a point of its panel's plot, which has these edits."""
    point: dict[str, Any] = {"data-point": json.dumps(edits)}
    return html.Button(words, className="link", **point)


def swatch(colour: str) -> Component:
    return html.Span(className="swatch", style={"background": colour})


def fold(title: Component, *children: Component, **props: Any) -> Component:
    return html.Details([html.Summary(title), *children], className="fold", **props)


def table(header: Iterable[Component], rows: Iterable[Iterable[Component]]) -> Component:
    head = html.Tr([html.Th(cell, scope="col") for cell in header])
    body = [html.Tr([html.Td(number(cell)) for cell in row]) for row in rows]
    return html.Table([html.Thead(head), html.Tbody(body)])


def number(value: Component) -> Component:
    if isinstance(value, float):
        return f"{value:.4g}".replace("-", "−")
    return "–" if value is None else value
