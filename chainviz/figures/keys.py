"""A figure's key: what each colour, line and mark means.

The page sets it as text, which wraps at any width. An image file gets it as Plotly's legend.
"""

from enum import StrEnum
from typing import NamedTuple

from chainviz.figures.style import Figure, Trace, text


class Mark(StrEnum):
    AREA = "area"
    HATCHING = "hatching"
    LINE = "solid"
    DASHES = "dash"
    DOTS = "dot"
    DASH_DOT = "dashdot"
    LONG_DASHES = "longdash"
    ARROW = "arrow"
    DISC = "circle"
    RING = "circle-open"
    SPECK = "speck"
    SQUARE = "square"
    DIAMOND = "diamond-open"
    TRIANGLE = "triangle-up-open"
    ZERO = "triangle-down-open"
    CROSS = "x-thin"
    UPRIGHT = "line-ns"


_SYMBOLS = {
    Mark.AREA: "square",
    Mark.HATCHING: "square-x-open",
    Mark.ARROW: "arrow-right",
    Mark.SPECK: "circle",
}


class Key(NamedTuple):
    """One entry of a key. `symbol` is its label in the plot, and `meaning` its tooltip.

    `edit` is a field of the view, with the value that a click on the entry gives it.
    """

    words: str
    colour: str
    mark: Mark = Mark.AREA
    symbol: str = ""
    meaning: str = ""
    edit: tuple[str, str] | None = None


def with_key(figure: Figure, entries: list[Key], *, is_beside: bool = False) -> Figure:
    """Attach a key to a figure, dropping repeated entries. It goes under the plot, or beside."""
    return figure | {"key": [*dict.fromkeys(entries)], "keyIsBeside": is_beside}


def legend_trace(entry: Key) -> Trace:
    name = text(f"{entry.words} {entry.symbol}".strip())
    trace = {"x": [None], "y": [None], "name": name, "showlegend": True}
    if entry.mark in (Mark.LINE, Mark.DASHES, Mark.DOTS, Mark.DASH_DOT, Mark.LONG_DASHES):
        return trace | {"mode": "lines", "line": {"color": entry.colour, "dash": entry.mark}}
    marker = {
        "color": entry.colour,
        "size": 5 if entry.mark is Mark.SPECK else 10,
        "symbol": _SYMBOLS.get(entry.mark, entry.mark),
        "line": {"color": entry.colour, "width": 1.5},
    }
    return trace | {"mode": "markers", "marker": marker}
