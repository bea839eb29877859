"""Any of our figures as a small, plain SVG, drawn without a browser."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
from plotly.colors import sample_colorscale

from chainviz.figures.style import Figure, Trace
from chainviz.model.arrays import Array

SIZE = np.array([300, 180])
CELLS = 72  # Across a heat map, at most.
SHADES = 24
# Depth runs up and to the right.
OBLIQUE = np.array([[0.72, 0.0], [0.28, 0.25], [0.0, 0.75]])


def thumbnail(figure: Figure) -> str:
    layout = figure["layout"]
    traces = [
        each
        for each in figure["data"]
        if each.get("yaxis") != "y2"
        and each.get("visible") != "legendonly"
        and each["x"] is not None
    ]
    is_solid = "scene" in layout and not any(each["type"] == "surface" for each in traces)
    letters = "xyz" if is_solid else "xy"
    orbits = [each for each in traces if each.get("mode") == "lines"]
    box = np.array(
        [
            _extent(orbits, letter)
            if is_solid
            else layout.get("scene", layout)[f"{letter}axis"].get("range")
            or _extent(traces, letter)
            for letter in letters
        ]
    )

    def placed(*columns: Array) -> Array:
        shares = (np.column_stack(columns).astype(float) - box[:, 0]) / (box[:, 1] - box[:, 0])
        return ((shares @ OBLIQUE if is_solid else shares) * [1, -1] + [0, 1]) * SIZE

    parts: list[str] = []
    for trace in traces:
        if trace["type"] in ("heatmap", "surface"):
            parts += _cells(trace, placed(trace["x"][[0, -1]], trace["y"][[0, -1]]))
        else:
            parts += _marks(
                trace, placed(*(trace[letter] for letter in letters)), 0.55 if is_solid else 0.8
            )
    paper = layout["template"]["layout"]["paper_bgcolor"]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {SIZE[0]} {SIZE[1]}" '
        'fill="none" stroke-linejoin="round">'
        f'<rect width="100%" height="100%" fill="{paper}"/>{"".join(parts)}</svg>'
    )


def _extent(traces: list[Trace], letter: str) -> list[float]:
    values = np.concatenate([np.asarray(each[letter], float) for each in traces])
    return [np.nanmin(values), np.nanmax(values)]


def _marks(trace: Trace, points: Array, thinner: float) -> Iterator[str]:
    points = np.clip(points, -SIZE, 2 * SIZE).round(1)
    is_real = np.isfinite(points.sum(axis=1))
    if not is_real.any():
        return
    if trace["mode"].startswith("markers"):
        spots = np.unique(points[is_real].round(), axis=0)
        size = trace["marker"].get("size", 6) * (0.4 if len(spots) > 50 else 0.7)
        dots = "".join(f"M{x:g} {y:g}h.1" for x, y in spots)
        yield (
            f'<path d="{dots}" stroke="{trace["marker"].get("color", "gray")}" '
            f'stroke-width="{size:g}" stroke-linecap="round"/>'
        )
        return
    has_moved = np.append(True, (np.diff((points * 1.2).round(), axis=0) != 0).any(axis=1))
    points, is_real = points[has_moved], is_real[has_moved]
    pens = np.where(np.append(False, is_real[:-1]), "L", "M")
    path = "".join(
        f"{pen}{x:g} {y:g}" for pen, (x, y) in zip(pens[is_real], points[is_real], strict=True)
    )
    style = trace["line"]
    dash = ' stroke-dasharray="4 3"' * (style["dash"] != "solid")
    yield (
        f'<path d="{path}" fill="{trace.get("fillcolor", "none")}" stroke="{style["color"]}" '
        f'stroke-width="{thinner * style["width"]:.2g}"{dash}/>'
    )


def _cells(trace: Trace, corners: Array) -> Iterator[str]:
    step = -(-len(trace["x"]) // CELLS)
    values = trace["z"][::step, ::step]
    if values.dtype == np.uint8:
        colours = [colour for _, colour in trace["colorscale"][::2]]
    else:
        low, high = (trace[("z" if "zmin" in trace else "c") + end] for end in ("min", "max"))
        values = np.clip(
            np.nan_to_num((values - low) / (high - low or 1)) * SHADES, 0, SHADES - 1
        ).astype(int)
        colours = sample_colorscale(trace["colorscale"], SHADES)
    runs: dict[int, list[str]] = {}
    for row, kinds in enumerate(values.tolist()):
        column = 0
        for kind, cells in groupby(kinds):
            length = len([*cells])
            runs.setdefault(kind, []).append(f"M{column} {row}h{length}v1h-{length}")
            column += length
    across, up = (corners[1] - corners[0]) / values.shape[::-1]
    yield (
        f'<g transform="matrix({across:.4g} 0 0 {up:.4g} {corners[0, 0]:.4g} '
        f'{corners[0, 1]:.4g})" shape-rendering="crispEdges">'
    )
    yield from (
        f'<path d="{"".join(boxes)}" fill="{colours[kind]}"/>' for kind, boxes in runs.items()
    )
    yield "</g>"
