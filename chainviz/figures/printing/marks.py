"""Each kind of flat trace, drawn on Matplotlib's axes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.markers import MarkerStyle
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from chainviz.figures.printing.colours import colour_map, lightness, rgba
from chainviz.figures.printing.features import require_known
from chainviz.figures.printing.lettering import text_style, typeset, with_powers
from chainviz.figures.style import Trace
from chainviz.model.arrays import Array

PIXEL = 0.6  # Points on paper, for each pixel of a line or a mark on the screen.
THINNEST = 0.3  # Points. Printers lose a thinner line.
MAX_VECTOR_MARKS = 2_000  # More dots or facets than this are embedded as an image.
MARKS_ALONG = 0.17  # The distance between the marks on a line, as a share of the plot's diagonal.

DASHES = {
    "solid": (),
    "dash": (4, 2),
    "dot": (1, 1.6),
    "dashdot": (5, 1.6, 1, 1.6),
    "longdash": (9, 2.5),
    "dashdotdot": (5, 1.5, 1, 1.5, 1, 1.5),
    "longdashdot": (10, 2, 1.5, 2),
}
SYMBOLS = {
    "circle": "o",
    "square": "s",
    "diamond": "D",
    "triangle-up": "^",
    "triangle-down": "v",
    "triangle-left": "<",
    "triangle-right": ">",
    "star": "*",
    "cross": "P",
    "x": "X",
    "arrow": ">",
    "arrow-right": ">",
    "x-thin": "x",
    "line-ns": "|",
}
HATCHES = {"": "", "/": "////", "\\": "\\\\\\\\", ".": "...", "x": "xxx", "-": "---", "|": "|||"}


def line_style(line: Mapping[str, Any], opacity: float = 1) -> dict[str, Any]:
    dash = line.get("dash", "solid")
    require_known("dash", dash, DASHES)
    return {
        "color": rgba(line.get("color", "black"), opacity),
        "linewidth": max(PIXEL * line.get("width", 2), THINNEST),
        "linestyle": (0, DASHES[dash]) if DASHES[dash] else "solid",
    }


def marker_style(marker: Mapping[str, Any], opacity: float = 1) -> dict[str, Any]:
    """Return the settings of a `Line2D` that shows marks of one symbol, size and colour."""
    symbol, outline = marker.get("symbol", "circle"), marker.get("line", {})
    shape = symbol.removesuffix("-open")
    require_known("symbol", shape, SYMBOLS)
    colour = rgba(marker.get("color", "black"), opacity * marker.get("opacity", 1))
    is_open, is_stroke = shape != symbol, shape in ("x-thin", "line-ns")
    has_own_edge = "color" in outline and not is_open
    return {
        "marker": SYMBOLS[shape],
        "markersize": PIXEL * marker.get("size", 6) * (0.8 if shape == "diamond" else 1),
        "markerfacecolor": "none" if is_open else colour,
        "markeredgecolor": rgba(outline["color"], opacity) if has_own_edge else colour,
        "markeredgewidth": 0.8 * PIXEL * outline.get("width", 1.5 if is_open or is_stroke else 0),
    }


def hatch_style(pattern: Mapping[str, Any], colour: str = "#333333") -> dict[str, Any]:
    shape = pattern.get("shape", "")
    require_known("pattern", shape, HATCHES)
    *channels, opacity = rgba(pattern.get("fgcolor", colour))
    edge = [1 - opacity * (1 - channel) for channel in channels]  # A PDF's hatching is opaque.
    return {"hatch": HATCHES[shape], "edgecolor": tuple(edge), "linewidth": 0}


def fill_style(trace: Trace) -> dict[str, Any]:
    face = rgba(trace["fillcolor"], trace.get("opacity", 1)) if "fillcolor" in trace else "none"
    return {"facecolor": face, **hatch_style(trace.get("fillpattern", {}))}


def draw_scatter(axes: Axes, trace: Trace, order: float) -> None:
    points = np.column_stack([trace["x"], trace["y"]]).astype(float)
    mode, line = trace.get("mode", "lines"), trace.get("line", {})
    if "fill" in trace:
        outlines = [Path([*piece, piece[0]], closed=True) for piece in _pieces(points)]
        area = Path.make_compound_path(*outlines)
        axes.add_patch(PathPatch(area, zorder=order, **fill_style(trace)))
    style = line_style(line, trace.get("opacity", 1))
    if "lines" in mode and line.get("width", 2):
        if "mark" in line:
            style |= marker_style(line["mark"]) | {"markevery": (MARKS_ALONG / 2, MARKS_ALONG)}
        axes.plot(*points.T, zorder=order, solid_capstyle="round", **style)
    if "markers" in mode:
        _draw_markers(axes, trace, points, order)
    _draw_errors(axes, trace, points, order)


def _pieces(points: Array) -> list[Array]:
    """Split a curve at its gaps."""
    edges = np.flatnonzero(np.diff(np.pad(np.isfinite(points).all(axis=1), 1)))
    return [points[first:last] for first, last in edges.reshape(-1, 2)]


def _draw_markers(axes: Axes, trace: Trace, points: Array, order: float) -> None:
    marker = trace.get("marker", {})
    varied = [name for name in ("symbol", "size", "color") if np.ndim(marker.get(name))]
    alike: dict[tuple[Any, ...], list[int]] = {}
    for index in range(len(points)):
        alike.setdefault(tuple(marker[name][index] for name in varied), []).append(index)
    for values, chosen in alike.items():
        own = marker | dict(zip(varied, values, strict=True))
        style = marker_style(own, trace.get("opacity", 1))
        if "angleref" in marker:
            across, up = np.diff(axes.transData.transform(points[[0, -1]]), axis=0)[0]
            turn = Affine2D().scale(1, 0.7).rotate(np.arctan2(up, across))
            style["marker"] = MarkerStyle(style["marker"], transform=turn)
        shown = points[chosen]
        is_clipped = trace.get("cliponaxis", True)
        if not is_clipped:
            shares = (axes.transScale + axes.transLimits).transform(shown)
            shown = shown[(np.abs(shares - 0.5) < 0.501).all(axis=1)]
        (dots,) = axes.plot(*shown.T, linestyle="none", zorder=order, clip_on=is_clipped, **style)
        dots.set_rasterized(len(shown) > MAX_VECTOR_MARKS)
        dots.set_in_layout(False)


def _draw_errors(axes: Axes, trace: Trace, points: Array, order: float) -> None:
    for letter in "xy":
        errors = trace.get(f"error_{letter}")
        if errors and errors.get("visible", True):
            thickness = PIXEL * errors.get("thickness", 1)
            reach = np.abs([errors.get("arrayminus", errors["array"]), errors["array"]])
            style: dict[str, Any] = {
                f"{letter}err": reach,
                "ecolor": rgba(errors.get("color", "black")),
                "elinewidth": thickness,
                "capthick": thickness,
                "capsize": 1.5,
            }
            axes.errorbar(points[:, 0], points[:, 1], fmt="none", zorder=order, **style)


def draw_bars(axes: Axes, trace: Trace, order: float, font_size: float) -> None:
    is_level = trace.get("orientation") == "h"
    places, lengths = (np.asarray(trace[name], float) for name in ("yx" if is_level else "xy"))
    width, marker = trace.get("width", 0.8), trace["marker"]
    middles = places + trace.get("offset", -width / 2) + width / 2
    bases = np.broadcast_to(trace.get("base", 0), lengths.shape)
    colours = np.broadcast_to(marker["color"], lengths.shape)
    style = hatch_style(marker.get("pattern", {}), "white")
    draw = axes.barh if is_level else axes.bar
    bars = draw(middles, lengths, width, bases, color=[*map(rgba, colours)], zorder=order, **style)
    ends = np.column_stack([bases + lengths, middles] if is_level else [middles, bases + lengths])
    _draw_errors(axes, trace, ends, order)
    if "text" in trace and trace.get("textposition") != "none":
        labels = [typeset(with_powers(words)) for words in trace["text"]]
        axes.bar_label(bars, labels, padding=1.5, **text_style(font_size))


def _edges(middles: Any, is_log: bool) -> Array:
    """Return the borders of the cells that have these middles."""
    places = np.log10(middles) if is_log else np.asarray(middles, float)
    halves = np.diff(places) / 2 if len(places) > 1 else np.array([0.5])
    edges = np.concatenate([[places[0] - halves[0]], places + np.append(halves, halves[-1])])
    return 10**edges if is_log else edges


def draw_heatmap(axes: Axes, trace: Trace, order: float, font_size: float) -> ScalarMappable:
    values = np.ma.masked_invalid(np.asarray(trace["z"], float))
    xs = _edges(trace.get("x", range(values.shape[1])), axes.get_xscale() == "log")
    ys = _edges(trace.get("y", range(values.shape[0])), axes.get_yscale() == "log")
    colours, scale = (
        colour_map(trace["colorscale"]),
        Normalize(trace.get("zmin"), trace.get("zmax")),
    )
    gaps = {"edgecolors": "white", "linewidth": PIXEL * trace["xgap"]} if "xgap" in trace else {}
    mesh = axes.pcolormesh(xs, ys, values, cmap=colours, norm=scale, zorder=order, **gaps)
    mesh.set_rasterized(not gaps)  # As vectors, cells that touch show seams.
    for kind, shape in enumerate(trace.get("patterns", ())):
        if shape:
            _hatch_cells(axes, xs, ys, values.filled(-1) == kind, shape, order)
    if "texttemplate" in trace:
        for (row, column), words in np.ndenumerate(np.array(trace["text"], object)):
            shade = "#{:02x}{:02x}{:02x}".format(*mesh.to_rgba(values, bytes=True)[row, column])
            style = text_style(font_size, "white" if lightness(shade) < 0.45 else "black")
            middle = xs[column : column + 2].mean(), ys[row : row + 2].mean()
            axes.text(*middle, typeset(words), ha="center", va="center", zorder=order, **style)
    return mesh


def _hatch_cells(axes: Axes, xs: Array, ys: Array, is_in: Any, shape: str, order: float) -> None:
    """Hatch some cells of a map, as one shape that is made of their runs along each row."""
    rows, columns = np.nonzero(np.diff(np.pad(is_in, [(0, 0), (1, 1)]), axis=1))
    left, right, low, high = xs[columns[::2]], xs[columns[1::2]], ys[rows[::2]], ys[rows[::2] + 1]
    corners = np.array([[left, low], [right, low], [right, high], [left, high]]).transpose(2, 0, 1)
    area = Path.make_compound_path_from_polys(corners)
    patch = PathPatch(area, facecolor="none", zorder=order, **hatch_style({"shape": shape}))
    patch.set_rasterized(len(corners) > MAX_VECTOR_MARKS)
    axes.add_artist(patch)


def draw_facets(axes: Axes, trace: Trace, order: float) -> ScalarMappable:
    """Draw a surface that has been projected, as `corners` with a value for each facet."""
    facets = PolyCollection(
        trace["corners"],
        array=trace["values"],
        cmap=colour_map(trace["colorscale"]),
        norm=Normalize(trace.get("cmin"), trace.get("cmax")),
        edgecolors="face",
        linewidths=THINNEST,
        zorder=order,
    )
    facets.set_rasterized(len(trace["values"]) > MAX_VECTOR_MARKS)
    axes.add_collection(facets)
    return facets
