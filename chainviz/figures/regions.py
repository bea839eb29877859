"""The region map, and the curves that other maps borrow from it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainviz.analysis.regions.invasion import InvasionMap
from chainviz.analysis.regions.region_map import Curve, RegionMap
from chainviz.figures import style
from chainviz.figures.keys import Key, Mark, with_key
from chainviz.figures.labels import Labels
from chainviz.figures.palette import Palette, translucent
from chainviz.figures.style import Figure, Trace
from chainviz.model.arrays import Array
from chainviz.model.model import Model, Span

VISIBLE = 5e-4  # A region with a smaller share of the map is hidden by its own borders.


def plane_layout(
    model: Model, across: Span, up: Span, options: tuple[str, str], *, has_cells: bool = True
) -> dict[str, Any]:
    """Make axes on which a marker shows the current point, clicks move it and zooms recompute."""
    fields = [style.field_of(model, span.name) for span in (across, up)]
    return {
        "xaxis": style.span_axis(model, across, showgrid=False),
        "yaxis": style.span_axis(model, up, showgrid=False),
        "clickanywhere": True,
        "meta": {
            "frame": f"{model.id} {across} {up}",
            "marker": fields,
            "click": {"fields": fields, "hasCells": has_cells},
            "zoom": options,
        },
    }


def categories(
    xs: Array, ys: Array, cells: NDArray[np.uint8], colours: Sequence[str], labels: Sequence[str]
) -> Trace:
    count = len(colours)
    scale = [
        [(index + edge) / count, colour] for index, colour in enumerate(colours) for edge in (0, 1)
    ]
    return {
        "type": "heatmap",
        "x": xs,
        "y": ys,
        "z": cells,
        "zmin": -0.5,
        "zmax": count - 0.5,
        "colorscale": scale,
        "showscale": False,
        "meta": {"labels": list(labels)},
        **style.hover("%{text}<br>at (%{x:.4g}, %{y:.4g})"),
    }


def _tooltip(name: str, meaning: str) -> str:
    return (
        f"<b>{style.text(name)}</b><br>{style.paragraph(meaning)}"
        if name
        else style.paragraph(meaning)
    )


class Overlay(NamedTuple):
    """Curves and points to lay over a map."""

    curves: Sequence[Curve] = ()
    dashed: Sequence[Curve] = ()
    points: Sequence[Curve] = ()

    def draw(self, labels: Labels) -> tuple[list[Trace], list[Key]]:
        ink, every = labels.palette.ink, [*self.curves, *self.dashed]
        traces, key = [], []
        for index, curve in enumerate(every):
            mark = Mark.LINE if index < len(self.curves) else Mark.DASHES
            words = style.hover(_tooltip(curve.name, curve.meaning + curve.detail))
            traces.append(style.path(curve.points, ink, 1.2, mark.value, **words))
            if curve.name:
                others = [other.points for other in every if other is not curve]
                labels.on_curve(curve.words, curve.name, curve.points, others)
                key.append(Key(curve.words, ink, Mark.LABEL, curve.name, curve.meaning))
        for point in self.points:
            labels.at_point(point.words, point.name, point.points[0])
            x, y = point.points.T
            words = style.hover(_tooltip(point.name, point.meaning))
            traces.append(style.dots(x, y, {"color": ink, "size": 6}, **words))
            key.append(Key(point.words, ink, Mark.LABEL, point.name, point.meaning))
        return traces, key


def _hatching(outline: Array, palette: Palette) -> Trace:
    clear, colour = "rgba(0,0,0,0)", translucent(palette.ink, 0.4)
    pattern = {"shape": "/", "fgcolor": colour, "bgcolor": clear, "size": 6, "solidity": 0.1}
    return style.path(outline, palette.ink, 0, fill="toself", fillcolor=clear, fillpattern=pattern)


def region_map(
    model: Model,
    across: Span,
    up: Span,
    regions: RegionMap,
    invasions: InvasionMap,
    palette: Palette,
    options: tuple[str, str],
) -> Figure:
    labels, shades = Labels(across, up, palette), [region.shade for region in regions.regions]
    colours = [
        palette.shade(shade, shades[:index].count(shade)) for index, shade in enumerate(shades)
    ]
    words = [_tooltip(region.label, region.meaning) for region in regions.regions]
    cells = regions.cells.copy()
    for strip in invasions.strips:
        for index in np.unique(regions.cells[strip.inside]):
            cells[strip.inside & (regions.cells == index)] = len(words)
            colours.append(colours[index])
            words.append(f"{words[index]}<br>{_tooltip(strip.name or 'Hatched', strip.meaning)}")
    key = []
    for index, region in enumerate(regions.regions):
        whole, plain = regions.cells == index, cells == index
        inside = plain if plain.sum() > whole.sum() / 2 else whole
        labels.in_area(region.words, region.symbol, regions.xs, regions.ys, inside)
        if whole.mean() > VISIBLE:
            key.append(Key(region.words, colours[index], Mark.AREA, region.symbol, region.meaning))
    overlay = Overlay(regions.curves, invasions.curves, regions.landmarks)
    curves, curve_key = overlay.draw(labels)
    for strip in invasions.strips:
        labels.in_area("", strip.name, regions.xs, regions.ys, strip.inside)
    if strips := invasions.strips:
        names = ", ".join(strip.name for strip in strips if strip.name)
        meanings = " ".join(strip.meaning for strip in strips)
        key.append(Key(strips[0].words, palette.ink, Mark.HATCHING, names, meanings))
    hatching = [_hatching(strip.outline, palette) for strip in strips]
    traces = [categories(regions.xs, regions.ys, cells, colours, words), *hatching, *curves]
    layout = plane_layout(model, across, up, options, has_cells=False)
    drawn = style.figure(traces, palette, **layout, annotations=labels.annotations, hoverdistance=5)
    return with_key(drawn, key + curve_key, is_beside=len(key + curve_key) > 4)
