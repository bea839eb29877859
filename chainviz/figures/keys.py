"""A figure's key: what each colour, line and mark means.

The page sets it as text, which wraps at any width. A notebook or a file gets it as a legend.
"""

from collections.abc import Iterable
from enum import StrEnum
from textwrap import wrap
from typing import NamedTuple

from chainviz.figures.palette import Palette
from chainviz.figures.style import Figure, Trace, text
from chainviz.model.model import Model
from chainviz.model.names import label

LEGEND_LETTERS = 30  # In a line of a legend. Longer lines would squeeze the plot.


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
    LABEL = "label"  # It looks like others, so only its symbol in the plot tells it apart.


_SYMBOLS = {
    Mark.AREA: "square",
    Mark.ARROW: "arrow-right",
    Mark.SPECK: "circle",
}


class Key(NamedTuple):
    """One entry of a key. `symbol` is its label in the plot, and `meaning` its tooltip.

    `edit` is a field of the view, with the value that a click on the entry gives it.
    An entry `is_for_image` alone if the page explains the same thing beside the plot.
    One that is not drawn stays on the page, so that a click can bring it back.
    """

    words: str
    colour: str
    mark: Mark = Mark.AREA
    symbol: str = ""
    meaning: str = ""
    edit: tuple[str, str] | None = None
    is_for_image: bool = False
    is_drawn: bool = True


def species_key(model: Model, name: str, palette: Palette, mark: Mark = Mark.LINE) -> Key:
    """Name the colour of a plot's only species. On the page an axis's title is enough."""
    colour = palette.species(model.equations.species.index(name))
    return Key(model.quantity(name).meaning, colour, mark, label(name), is_for_image=True)


def with_key(figure: Figure, entries: list[Key], *, is_beside: bool = False) -> Figure:
    """Attach a key to a figure, dropping repeated entries. It goes under the plot, or beside."""
    return figure | {"key": [*dict.fromkeys(entries)], "keyIsBeside": is_beside}


def legend_traces(entries: Iterable[Key]) -> list[Trace]:
    """Return the empty traces from which Plotly makes a legend of these entries."""
    shown = (entry for entry in entries if entry.is_drawn and (entry.words or entry.symbol))
    return [*map(_legend_trace, shown)]


def _legend_trace(entry: Key) -> Trace:
    name = "<br>".join(map(text, wrap(entry.words, LEGEND_LETTERS, break_long_words=False)))
    trace: Trace = {"x": [None], "y": [None], "showlegend": True}
    if entry.mark is Mark.LABEL:
        name = f"<b>{text(entry.symbol)}</b> {name}"
        return trace | {"name": name, "mode": "none", "meta": {"entry": entry.words}}
    symbol = text(entry.symbol)
    if len(symbol) == 1 and entry.mark in (Mark.LINE, Mark.DISC):  # It is a species' letter.
        symbol = f"<i>{symbol}</i>"
    elif symbol and name and entry.mark in (Mark.AREA, Mark.HATCHING):
        symbol = f"({symbol})"
    trace["name"] = f"{name} {symbol}".strip()
    if entry.mark is Mark.HATCHING:
        pattern = {"shape": "/", "fgcolor": entry.colour, "bgcolor": "rgba(0,0,0,0)", "size": 4}
        return trace | {"mode": "none", "fill": "toself", "fillpattern": pattern}
    if entry.mark in (Mark.LINE, Mark.DASHES, Mark.DOTS, Mark.DASH_DOT, Mark.LONG_DASHES):
        return trace | {"mode": "lines", "line": {"color": entry.colour, "dash": entry.mark}}
    marker = {
        "color": entry.colour,
        "size": 5 if entry.mark is Mark.SPECK else 10,
        "symbol": _SYMBOLS.get(entry.mark, entry.mark),
        "line": {"color": entry.colour, "width": 1.5},
    }
    meta = {"isArea": entry.mark is Mark.AREA}
    return trace | {"mode": "markers", "marker": marker, "meta": meta}
