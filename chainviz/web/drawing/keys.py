"""A figure's key as text on the page."""

from dash import html

from chainviz.figures.keys import Key, Mark
from chainviz.figures.palette import Palette
from chainviz.figures.style import Figure
from chainviz.web.layout.markup import Component, aria_label, button


def entries_of(figure: Figure, palette: Palette) -> list[Key]:
    """Return a figure's key, with an entry for the marker that the browser draws on it."""
    marks = [Mark.UPRIGHT, Mark.DISC]
    marked = figure["layout"]["meta"].get("marker")
    own = [Key("you are here", palette.warning, marks[len(marked) - 1])] if marked else []
    return [*figure.get("key", ()), *own]


def key_list(entries: list[Key], *, is_beside: bool) -> Component:
    """Make the key. labels.mjs then hides the entries that the plot's own labels make needless."""
    items = [_item(entry) for entry in entries if not entry.is_for_image]
    if not items:
        return ""
    kind = "key side" if is_beside else "key"
    return html.Ul(items, className=kind, tabIndex=0, **aria_label("Key"))


def _item(entry: Key) -> Component:
    if entry.mark is Mark.LABEL:
        content = [html.B(entry.symbol, className="symbol"), html.Span(entry.words)]
    else:
        mark = html.Span(className=f"mark {entry.mark}", style={"color": entry.colour})
        symbol = html.B(f"\xa0{entry.symbol}") if entry.symbol else None
        content = [mark, html.Span([entry.words, symbol])]
    return html.Li(
        button(content, dict([entry.edit]), "") if entry.edit else content,
        title=entry.meaning,
        **{"data-entry": entry.words},
    )
