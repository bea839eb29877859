"""The parts of Plotly's figures that the translator knows. It refuses any other by name."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from chainviz.figures.style import Figure
from chainviz.model.errors import InputError, in_quotes

AXIS_NAME = re.compile(r"[xyz]axis\d*")

# These say how a figure answers the pointer or fits the screen, which means nothing on paper.
_FOR_THE_SCREEN = (
    "meta uid customdata hoverinfo hovertemplate hovertext hoverongaps hoverformat hovermode "
    "hoversubplots hoverdistance hoverlabel clickanywhere dragmode fixedrange template margin "
    "legend legendrank showlegend automargin tickfont tickangle ticklabelstandoff standoff "
    "constrain constraintoward height width"
)
_TRACE = "type name visible opacity x y xaxis yaxis"
_COLOURED = "z colorscale colorbar showscale"
_ERRORS = "array arrayminus visible color thickness width type symmetric"
_KNOWN = {
    "scatter": f"{_TRACE} mode line marker fill fillcolor fillpattern cliponaxis error_x error_y",
    "scatter3d": f"{_TRACE} z mode line marker",
    "bar": f"{_TRACE} orientation base offset marker error_x error_y text textposition cliponaxis",
    "heatmap": f"{_TRACE} {_COLOURED} zmin zmax text texttemplate textfont xgap ygap",
    "surface": f"{_TRACE} {_COLOURED} cmin cmax connectgaps",
    "line": "color dash",
    "marker": "color size symbol line opacity angleref pattern",
    "pattern": "shape solidity size fgcolor bgcolor",
    "fillpattern": "shape solidity size fgcolor bgcolor",
    "error_x": _ERRORS,
    "error_y": _ERRORS,
    "colorbar": "title thickness outlinewidth tickprefix ticksuffix tickvals ticktext",
    "layout": "annotations shapes scene barmode plot_bgcolor",
    "scene": "annotations aspectmode aspectratio camera",
    "axis": (
        "title range autorange type domain anchor visible showgrid showline showticklabels ticks "
        "zeroline zerolinecolor nticks dtick tickvals ticktext tickprefix ticksuffix "
        "exponentformat categoryarray scaleanchor side matches"
    ),
    "annotations": (
        "text name x y z xref yref xanchor yanchor xshift yshift textangle font opacity bgcolor "
        "borderpad showarrow ax ay arrowcolor"
    ),
    "shapes": "type path x0 x1 y0 y1 xref yref line fillcolor layer",
}
_CHOICES = {
    "mode": ("lines", "markers", "lines+markers", "none"),
    "fill": ("toself",),
    "barmode": ("overlay",),
    "textposition": ("outside", "none"),
    "texttemplate": ("%{text}",),
}
_TRACE_TYPES = ("scatter", "scatter3d", "bar", "heatmap", "surface")


def require_known(kind: str, name: Any, known: Collection[Any]) -> None:
    if name not in known:
        raise InputError(f"This figure cannot be printed: its {kind} {in_quotes(name)} is unknown.")


def check_features(figure: Figure) -> None:
    """Raise an error if printing would leave out any part of the figure."""
    for trace in figure["data"]:
        kind = trace.get("type", "scatter")
        require_known("kind of trace", kind, _TRACE_TYPES)
        _check_part(kind, trace)
    _check_part("layout", figure["layout"])


def _check_part(kind: str, part: Mapping[str, Any]) -> None:
    known = f"{_KNOWN[kind]} {_FOR_THE_SCREEN}".split()
    for name, value in part.items():
        if value is None:
            continue
        if kind in ("layout", "scene") and AXIS_NAME.fullmatch(name):
            _check_part("axis", value)
            continue
        require_known(f"{kind} setting", name, known)
        if name in _CHOICES:
            require_known(name, value, _CHOICES[name])
        if name in _KNOWN:
            for inner in value if isinstance(value, list | tuple) else [value]:
                _check_part(name, inner)
