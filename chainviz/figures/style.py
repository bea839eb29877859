"""What all figures share: the template, axes, and safe labels.

A layout's `meta` says how the figure acts on the page:

frame     the user's zoom and camera are kept while this stays the same
marker    the fields whose values a marker shows
zoom      the options that a zoom sets, so that the picture is computed anew
click     the `fields` that a click sets, whether the axes are logs (`isLog`), whether it picks one
          of a map's cells (`hasCells`), the fields that are `tied` to the first by a ratio, and
          the `agent` that it releases at some `times`
fit       which of a fit's figures the browser puts in this one's place
phrases   the values that an image's caption gives in place of the scenario's, as for a fit
moments   the times at which a trace's `meta` gives its `widths` or `sizes`
times, axes, species, isLog, isDiscrete, isTimeline, run
          what the browser needs to link the plots in time, and to add the user's data

A trace's `meta` holds the `labels` of a heat map's values or a `click` of its own, or is made by
`point_edits`.
One that the browser fills says that it `isAdded`, and an image's key then gives its name.
One that `isForPage` answers the page's controls, and is left out of print.
"""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from functools import cache
from html import escape
from textwrap import wrap
from typing import Any

import numpy as np

from chainviz.figures.palette import Palette, translucent
from chainviz.model.arrays import Array
from chainviz.model.model import Model, Parameter, Span, Species
from chainviz.model.names import SUBSCRIPTED, split_name, with_spaces
from chainviz.solver.state import State

Figure = dict[str, Any]
Trace = dict[str, Any]

NO_BREAK = "\N{NO-BREAK SPACE}"
FONT = "Roboto, Arial, sans-serif"  # The server supplies Roboto. A notebook may lack it.
EYE = (-0.62, -2.2)  # Where a scene's camera stands, seen from above, until the user turns it.
SCENE_BOX = {"x": 1.75, "y": 1.05, "z": 1.05}
FEW_STEPS = 70  # So few get large points, which are joined even in a plane.
MAX_JOINED = 250  # Steps. Lines between more would hide the points.
AT_START = " at the start"  # Ends the title of an axis that sets a start.


@cache
def _template(palette: Palette) -> dict[str, Any]:
    title = {"font": {"size": 12, "color": palette.ink}, "standoff": 6}
    axis = {
        "gridcolor": palette.grid,
        "linecolor": palette.muted,
        "tickcolor": palette.muted,
        "zeroline": False,
        "showline": True,
        "ticks": "outside",
        "ticklen": 3,
        "title": title,
        "exponentformat": "power",
    }
    wall = {
        "gridcolor": palette.tint(palette.muted, 0.28),
        "zeroline": False,
        "showspikes": False,
        "showbackground": False,
        "showline": True,
        "linecolor": palette.muted,
        "nticks": 5,
        "tickfont": {"size": 10},
        "tickangle": 0,
        "title": {"font": title["font"]},
    }
    return {
        "layout": {
            "font": {"family": FONT, "size": 11, "color": palette.muted},
            "paper_bgcolor": palette.paper,
            "plot_bgcolor": palette.paper,
            "margin": {"l": 54, "r": 14, "t": 10, "b": 40},
            "xaxis": axis,
            "yaxis": axis | {"automargin": True},
            "scene": {"xaxis": wall, "yaxis": wall, "zaxis": wall},
            "showlegend": False,
            "legend": {
                "font": {"size": 12, "color": palette.ink},
                "bgcolor": "rgba(0,0,0,0)",
                "itemclick": False,
                "itemdoubleclick": False,
            },
            "hovermode": "closest",
            "hoverlabel": {
                "bgcolor": palette.paper,
                "bordercolor": palette.muted,
                "font": {"color": palette.ink, "size": 12},
                "align": "left",
            },
            "annotationdefaults": {"showarrow": False, "font": {"color": palette.ink, "size": 11}},
        }
    }


def figure(traces: Sequence[Trace], palette: Palette, **layout: Any) -> Figure:
    return {"data": list(traces), "layout": {"template": _template(palette), **layout}}


def blank(words: str, palette: Palette) -> Figure:
    """Return a figure that holds only a few words on why it is empty."""
    remark = {"text": text(words), "x": 0.5, "y": 0.5, "xref": "paper", "yref": "paper"}
    axes = {"xaxis": {"visible": False}, "yaxis": {"visible": False}}
    return figure([], palette, **axes, annotations=[remark], meta={"frame": "blank"})


def scene(axes: Mapping[str, Any], height: float) -> dict[str, Any]:
    """Return the layout of a 3-D figure that is seen from this height."""
    camera = {
        "eye": {"x": EYE[0], "y": EYE[1], "z": height},
        "center": {"x": 0, "y": 0, "z": -0.24},
    }
    box = {"aspectmode": "manual", "aspectratio": SCENE_BOX}
    return {"scene": {**axes, **box, "camera": camera}, "margin": dict.fromkeys("lrtb", 0)}


def text(words: str) -> str:
    """Escape a user's words, so that Plotly does not read them as HTML, a template or TeX."""
    safe = escape(words, quote=False).replace("%{", "%&#123;").replace("$", "&#36;")
    return SUBSCRIPTED.sub(r"\1<sub>\2</sub>", safe)


def paragraph(words: str) -> str:
    return "<br>".join(map(text, wrap(words, 44)))


def symbol(name: str) -> str:
    stem, subscript = map(text, split_name(name))
    letters = f"<i>{with_spaces(stem).replace(' ', NO_BREAK)}</i>"
    return f"{letters}<sub>{subscript}</sub>" if subscript else letters


def title(quantity: Parameter | Species) -> str:
    """Name a quantity by its meaning and then its symbol."""
    return f"{text(quantity.meaning)} {symbol(quantity.name)}".strip()


def species_meta(model: Model, palette: Palette) -> list[tuple[str, str]]:
    """List names and colours, for the measured points that the browser adds."""
    return [(curve.name, palette.species(index)) for index, curve in enumerate(model.curves)]


def control_title(model: Model, name: str) -> str:
    """Name an axis that sets a value. For a species, the value that is set is its start."""
    quantity = model.quantity(name)
    return f"{title(quantity)}{AT_START}" if isinstance(quantity, Species) else title(quantity)


def field_of(model: Model, name: str) -> str:
    return f"start.{name}" if name in model.equations.species else f"set.{name}"


def axis(
    words: str, span: Sequence[float] | None = None, *, is_log: bool = False, **more: Any
) -> dict[str, Any]:
    """Make an axis. One with `is_log` takes exponents of ten, so it reaches below any float."""
    settings: dict[str, Any] = {"title": {"text": words}, **more}
    if span is not None:
        settings["range"] = [float(span[0]), float(span[1])]
    if is_log:
        settings |= {"tickprefix": "10<sup>", "ticksuffix": "</sup>", "exponentformat": "none"}
        if span is not None and span[1] - span[0] < 6:
            settings["dtick"] = 1 if span[1] - span[0] > 1.5 else None
    return settings


def span_axis(model: Model, span: Span, **more: Any) -> dict[str, Any]:
    """Make the axis of a quantity that the user sets."""
    words = control_title(model, span.name)
    if not span.is_log:
        return axis(words, (span.low, span.high), **more)
    ends = np.log10([span.low, span.high])
    return axis(words, ends.tolist(), **decades(np.ptp(ends) // 6 + 1), **more)


def decades(step: float) -> dict[str, Any]:
    """Return a log axis's settings. The type is small as Plotly enlarges powers by a quarter."""
    return {"type": "log", "dtick": int(step), "tickfont": {"size": 8}, "ticklabelstandoff": 2}


def heights(state: State, is_log: bool) -> Array:
    """Return a state's values, or their exponents of ten with gaps where there are none."""
    if not is_log:
        return state.plain
    with np.errstate(all="ignore"):
        logs = np.where(state.is_log, state.values, np.log(state.values)) / math.log(10)
    return np.where(np.isfinite(logs), logs, np.nan)


def rounded_span(values: Array, *, from_zero: bool = False) -> tuple[float, float]:
    """Choose round limits, so that an axis holds still while the values change a little."""
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    low = min(low, 0) if from_zero else low
    width = max(high - low, 1e-3 * abs(high)) or 1
    unit = 10 ** math.floor(math.log10(width))
    unit /= 5 if width < 2 * unit else 2 if width < 5 * unit else 1
    first, last = math.floor(low / unit) * unit, math.ceil(high / unit) * unit
    last = max(last, first + unit)
    return first - 0.02 * width, last + 0.02 * width


def line(
    x: Array, y: Array, colour: str, width: float = 1.6, dash: str = "solid", **more: Any
) -> Trace:
    style = {"color": colour, "width": width, "dash": dash}
    return {
        "type": "scatter",
        "mode": "lines",
        "x": x,
        "y": y,
        "line": style,
        "hoverinfo": "skip",
        "showlegend": False,
        **more,
    }


def path(points: Array, colour: str, width: float = 1.6, dash: str = "solid", **more: Any) -> Trace:
    return line(points[:, 0], points[:, 1], colour, width, dash, **more)


def dots(x: Array, y: Array, marker: dict[str, Any], **more: Any) -> Trace:
    return line(x, y, marker["color"], mode="markers", marker=marker, **more)


def as_steps(curve: Trace) -> Trace:
    """Turn a curve through time into a point for each step. A few are joined, to lead the eye."""
    count, stroke = len(curve["x"]), curve["line"]
    marker = {"color": stroke["color"], "size": point_size(count)}
    if count > MAX_JOINED:
        return curve | {"mode": "markers", "marker": marker}
    return curve | {"mode": "lines+markers", "marker": marker, "line": stroke | {"width": 0.5}}


def point_size(count: int) -> float:
    """Return a size at which so many points of a run stay apart."""
    return 6 if count <= FEW_STEPS else 4.5 if count <= MAX_JOINED else 2.5


def time_title(model: Model) -> str:
    return "time in steps" if model.equations.is_discrete else "time"


def area_between(
    x: Array, low: Array, high: Array, colour: str, opacity: float, **more: Any
) -> Trace:
    """Shade the area between two curves."""
    outline = np.append(x, x[::-1]), np.append(low, high[::-1])
    return line(*outline, colour, 0, fill="toself", fillcolor=translucent(colour, opacity), **more)


def point_edits(edits: Iterable[Mapping[str, str]]) -> list[str]:
    """Make a trace's `meta`, by which a click on each point changes these fields of the view."""
    return [json.dumps(edit) for edit in edits]


def hover(words: str) -> dict[str, Any]:
    return {"hoverinfo": None, "hovertemplate": f"{words}<extra></extra>"}


def for_projection(drawn: Figure) -> Figure:
    """Copy a figure, with large type and thick lines."""
    template = deepcopy(drawn["layout"]["template"])
    style = template["layout"]
    for part in (style, style["legend"], style["annotationdefaults"], style["xaxis"]["title"]):
        part["font"]["size"] = 17
    style["margin"] |= {"l": 72, "b": 56}
    data = [dict(trace) for trace in drawn["data"]]
    for trace in data:
        if "line" in trace:
            trace["line"] = trace["line"] | {"width": 1.9 * trace["line"]["width"]}
    return {"data": data, "layout": drawn["layout"] | {"template": template}}
