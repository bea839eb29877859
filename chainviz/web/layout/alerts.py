"""Messages that belong to no one field, above the page."""

import dash_mantine_components as dmc
from dash import html, set_props

from chainviz.web.layout.markup import Component

TOPICS = ("server", "view", "action")


def layout() -> Component:
    style = {"color": "pink", "withCloseButton": True, "closeButtonLabel": "Dismiss"}
    return html.Div(
        [dmc.Alert(id=f"alert-{topic}", hide=True, **style) for topic in TOPICS], id="alert"
    )


def alert(topic: str, words: str | None) -> None:
    """Replace the message on this topic, or take it away. Only a callback can do so."""
    set_props(f"alert-{topic}", {"children": words, "hide": not words})
