"""A 3-D scene as a flat figure, projected as its camera sees it, so that it prints as vectors."""

import math
from itertools import product
from typing import Any

import numpy as np

from chainviz.figures import style
from chainviz.figures.printing.axes import SMALL, Settings, round_ticks, tick_labels, title_of
from chainviz.figures.printing.lettering import LETTER, letter_count
from chainviz.figures.printing.marks import PIXEL
from chainviz.figures.style import Figure, Trace
from chainviz.model.arrays import Array

BOX = np.array([1.25, 1.1, 1])  # The lengths of its sides.
DISTANCE = 5  # From the eye to the box's middle. Any nearer, its far side would look small.
USUAL_TURN = math.radians(-122)  # On paper a scene cannot be turned, so all its axes must show.
LEAST_RISE = math.radians(20)
LEAST_ZOOM = 1.1  # A camera that has come no nearer than this shows the whole box.
SHORTEST_AXIS = 0.12  # Seen end on, an axis has no room for ticks.
END_ROOM = 0.07  # The share of an axis at each end that has no tick, since two would collide.
THICKENING, SHRINKING = 1.9, 0.55  # Of lines and marks in a scene, which WebGL draws differently.
WALL, EDGE = "#dddddd", "#000000"


class _Camera:
    """A projection from the unit cube, whose sides are the three axes, on to the paper."""

    def __init__(self, camera: Settings) -> None:
        eye, centre, sky = (
            np.array([camera.get(part, {"z": 1}).get(letter, 0) for letter in "xyz"], float)
            for part in ("eye", "center", "up")
        )
        self.zoom = math.hypot(*style.EYE, 1) / np.linalg.norm(eye - centre)
        self.target = centre / [*style.SCENE_BOX.values()] + 0.5
        back = (eye - centre) / np.linalg.norm(eye - centre)
        if np.allclose(eye[:2], style.EYE):
            rise = max(math.asin(back[2]), LEAST_RISE)
            back = np.array([math.cos(USUAL_TURN), math.sin(USUAL_TURN), math.tan(rise)])
            back, self.zoom = back / np.linalg.norm(back), 1
        right = np.cross(sky, back)
        right = right / np.linalg.norm(right) if right.any() else np.array([1.0, 0, 0])
        self.back, self.basis = back, np.array([right, np.cross(back, right), back])

    def depth(self, shares: Array) -> Array:
        return DISTANCE - (shares - 0.5) * BOX @ self.back

    def project(self, shares: Array) -> Array:
        flat = ((shares - 0.5) * BOX @ self.basis.T)[..., :2]
        return flat * DISTANCE / self.depth(shares)[..., None]


def flatten(figure: Figure, font_size: float) -> Figure:
    """Return a flat figure that looks like this scene."""
    scene = figure["layout"]["scene"]
    camera, settings = _Camera(scene["camera"]), [scene[f"{letter}axis"] for letter in "xyz"]
    solid = [trace for trace in figure["data"] if "z" in trace]
    limits = np.array([_limits(letter, scene, solid) for letter in "xyz"])

    def shares_of(*columns: Any) -> Array:
        places = [
            np.log10(column) if axis.get("type") == "log" else np.asarray(column, float)
            for column, axis in zip(columns, settings, strict=True)
        ]
        return (np.stack(places, axis=-1) - limits[:, 0]) / np.diff(limits)[:, 0]

    traces, notes = _frame(camera, settings, limits, font_size)
    for trace in solid:
        if trace["type"] == "surface":
            shares = shares_of(*np.meshgrid(trace["x"], trace["y"]), trace["z"])
            traces.append(trace | _facets(camera, shares, np.asarray(trace["z"], float)))
        else:
            shares = shares_of(trace["x"], trace["y"], trace["z"])
            shares[(np.abs(shares - 0.5) > 0.501).any(axis=1)] = np.nan
            traces.append(_flat_trace(trace, camera.project(shares)))
    for note in scene.get("annotations", ()):
        x, y = camera.project(shares_of(note["x"], note["y"], note["z"]))
        notes.append(note | {"x": x, "y": y})
    corners = camera.project(np.array([*product((0.0, 1.0), repeat=3)]))
    low, high = corners.min(axis=0) - 0.04, corners.max(axis=0) + 0.04
    if camera.zoom > LEAST_ZOOM:
        middle, half = camera.project(camera.target), (high - low) / 2 / camera.zoom
        low, high = middle - half, middle + half
        notes = [note for note in notes if (abs([note["x"], note["y"]] - middle) < half).all()]
    layout = {
        "xaxis": {"visible": False, "range": [low[0], high[0]]},
        "yaxis": {"visible": False, "range": [low[1], high[1]], "scaleanchor": "x"},
        "annotations": notes,
    }
    return figure | {"data": traces, "layout": layout}


def _limits(letter: str, scene: Settings, traces: list[Trace]) -> Any:
    if "range" in scene[f"{letter}axis"]:
        return scene[f"{letter}axis"]["range"]
    return style.rounded_span(np.concatenate([np.ravel(trace[letter]) for trace in traces]))


def _flat_trace(trace: Trace, points: Array) -> Trace:
    flat = trace | {"type": "scatter", "x": points[:, 0], "y": points[:, 1]}
    if "line" in trace:
        flat["line"] = trace["line"] | {"width": 0.75 * trace["line"]["width"] / THICKENING}
    if "marker" in trace:
        flat["marker"] = trace["marker"] | {"size": trace["marker"]["size"] / SHRINKING}
    return flat


def _facets(camera: _Camera, shares: Array, values: Array) -> Trace:
    """Cut a surface into facets, ordered from the furthest to the nearest."""

    def corners_of(grid: Array) -> Array:
        corners = np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=2)
        return corners.reshape(-1, *corners.shape[2:])

    corners, means = corners_of(shares), corners_of(values).mean(axis=1)
    order = np.argsort(-camera.depth(corners).mean(axis=1))
    order = order[np.isfinite(means[order])]
    return {"type": "facets", "corners": camera.project(corners[order]), "values": means[order]}


def _frame(
    camera: _Camera, settings: list[Settings], limits: Array, font_size: float
) -> tuple[list[Trace], list[dict[str, Any]]]:
    """Draw the three far walls with their grids, and the axes with their ticks and titles."""
    far = (camera.back < 0).astype(float)
    grid, edges, notes = [], [], []
    for axis, (own, (low, high)) in enumerate(zip(settings, limits, strict=True)):
        is_log, unit = own.get("type") == "log", np.eye(3)[axis]
        ends = np.array([low, high]) + END_ROOM * (high - low) * np.array([1, -1])
        first, last = 10**ends if is_log else ends
        ticks = round_ticks(first, last, 4, own)
        shares = ((np.log10(ticks) if is_log else np.array(ticks)) - low) / (high - low)
        sides = [np.where(np.arange(3) == other, 1 - far, far) for other in range(3)]
        del sides[axis]
        for share in (0, *shares, 1):
            line = [sides[0], far, sides[1], far * np.nan]
            grid += [point * (1 - unit) + share * unit for point in line]
        # Of the two edges that outline the box, the lower one is labelled, or else the left one.
        middles = [camera.project(side * (1 - unit) + unit / 2) for side in sides]
        start = sides[int(np.argmin([middle[int(axis < 2)] for middle in middles]))] * (1 - unit)
        edges += [start, start + unit, start * np.nan]
        places = camera.project(start + np.array([0, 1, *shares])[:, None] * unit)
        notes += _lettering(places, tick_labels(ticks, own), title_of(own), font_size)
    walls = style.path(camera.project(np.array(grid)), WALL, 0.6)
    return [walls, style.path(camera.project(np.array(edges)), EDGE, 0.85)], notes


def _lettering(
    places: Array, labels: list[str], title: str, font_size: float
) -> list[dict[str, Any]]:
    """Label an edge. `places` are its two ends, and then its ticks."""
    along, middle = places[1] - places[0], places[:2].mean(axis=0)
    length = float(np.linalg.norm(along))
    if length < SHORTEST_AXIS:
        return []
    outwards = np.array([along[1], -along[0]]) / length
    outwards *= 1 if outwards @ middle > 0 else -1
    size = SMALL * font_size * np.array([LETTER * max(map(letter_count, labels), default=0), 1])
    reach = float(np.abs(outwards) @ size)  # Of a tick's label, away from the edge.

    def note(words: str, point: Array, distance: float, **more: Any) -> dict[str, Any]:
        across, up = outwards * distance / PIXEL
        return {"text": words, "x": point[0], "y": point[1], "xshift": across, "yshift": up, **more}

    angle = -math.degrees(math.atan(along[1] / along[0])) if along[0] else -90
    angle = -90 if abs(angle) > 80 else angle
    is_under = outwards @ [math.sin(math.radians(angle)), math.cos(math.radians(angle))] < 0
    ticks = zip(labels, places[2:], strict=True)
    heading = {"textangle": angle, "yanchor": "top" if is_under else "bottom", "length": length}
    return [
        *(note(words, point, reach / 2 + 2.5, isTick=True) for words, point in ticks),
        note(title, middle, reach + 5, isTitle=True, **heading),
    ]
