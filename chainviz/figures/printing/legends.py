"""A figure's key as Matplotlib's legend."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure as Sheet
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from chainviz.figures.printing.colours import rgba
from chainviz.figures.printing.lettering import length_of, set_wrapped, text_style, typeset
from chainviz.figures.printing.marks import fill_style, hatch_style, line_style, marker_style
from chainviz.figures.style import Trace

# These lengths are in heights of the text.
HANDLE, BESIDE_HANDLE, BETWEEN_COLUMNS = 2.0, 0.5, 1.1
STYLE: dict[str, Any] = {
    "frameon": False,
    "handlelength": HANDLE,
    "handletextpad": BESIDE_HANDLE,
    "columnspacing": BETWEEN_COLUMNS,
    "labelspacing": 0.3,
    "borderpad": 0,
    "borderaxespad": 0,
}


def words_of(entry: Trace) -> str:
    """Return an entry's markup on one line, with a label's symbol set off from its meaning."""
    return entry["name"].replace("<br>", " ").replace("</b> ", "</b>: ")


def handle_of(entry: Trace) -> Artist:
    """Make the sample that stands beside an entry's words."""
    mode = entry.get("mode", "lines")
    if "fill" in entry:
        return Patch(**fill_style(entry))
    if mode == "none":
        return Patch(visible=False)
    if "lines" in mode:
        mark = marker_style(entry["line"]["mark"]) if "mark" in entry["line"] else {}
        return Line2D([], [], **line_style(entry["line"]), **mark)
    marker = dict(entry["marker"])
    if entry.get("meta", {}).get("isArea"):
        style = hatch_style(marker.get("pattern", {}))
        style["linewidth"] = 0.25
        return Patch(facecolor=rgba(marker["color"]), **style)
    if np.ndim(marker.get("symbol", "")):
        marker["symbol"] = marker["symbol"][0]
    marker["size"] = min(marker.get("size", 6), 7)
    return Line2D([], [], linestyle="none", **marker_style(marker))


def add_legend(sheet: Sheet, entries: Sequence[Trace], width: float, size: float) -> Legend:
    """Set a key in as many columns as fit this width in points. It has yet to be placed."""
    ruler = sheet.text(0, 0, "", **text_style(size))
    beside, texts, lengths = (HANDLE + BESIDE_HANDLE) * size, [], []
    for entry in entries:
        set_wrapped(ruler, words_of(entry), width - beside)
        texts.append(ruler.get_text())
        lengths.append(length_of(ruler) + beside)
    ruler.remove()

    def width_in(columns: int) -> float:
        widths = [column.max() for column in np.array_split(np.array(lengths), columns)]
        return sum(widths) + (columns - 1) * BETWEEN_COLUMNS * size

    fitting = [count for count in range(1, len(entries) + 1) if width_in(count) <= width] or [1]
    columns = min(fitting, key=lambda count: -(-len(entries) // count))
    handles = [*map(handle_of, entries)]
    return sheet.legend(handles, texts, loc="upper center", ncols=columns, fontsize=size, **STYLE)


def add_legend_beside(axes: Any, entries: Sequence[Trace], size: float) -> None:
    """Set a key to the right of axes that belong to the user, who may move it."""
    texts = [typeset(entry["name"].replace("</b> ", "</b>: ")) for entry in entries]
    place = {"loc": "upper left", "bbox_to_anchor": (1.03, 1)}
    legend = axes.legend([*map(handle_of, entries)], texts, fontsize=size, **place, **STYLE)
    for text in legend.get_texts():
        text.set(usetex=False, parse_math=True)
