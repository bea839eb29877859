"""Annotations on paper, kept inside the plot and apart. figures/labels.py describes their hints."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Annotation
from matplotlib.transforms import Transform

from chainviz.figures.printing.axes import RULE, SMALL, Settings, frame_of
from chainviz.figures.printing.colours import rgba
from chainviz.figures.printing.lettering import text_style, typeset
from chainviz.figures.printing.marks import PIXEL
from chainviz.model.arrays import Array

# These lengths are in points.
GAP = 0.8  # Between two labels, or a label and the plot's edge.
CLEARANCES = (3.5, 9)  # Between a point and its label.
MAX_SAMPLES = 4_000  # Of a curve, to find the places that it leaves clear.
AROUND = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1))
SLIDES = (0, 0.3, -0.3, 0.6, -0.6, 1, -1)  # Shares of the room above and below an area's label.
BACKING = 0.72  # Of the opacity that a label's backing has on the page, so that it hides no data.
FAR, ON_THE_POINT = (
    5,
    50,
)  # What such a place costs, in points of curve that a label covers.
ON_TOP = 1e6
_ANCHORS = {"middle": "center", "auto": "center"}


def annotate(axes: Axes, note: Settings, whole: Transform, font_size: float) -> Annotation:
    """Draw an annotation where the figure puts it."""
    place = []
    for letter, scale in (("x", axes.get_xscale()), ("y", axes.get_yscale())):
        reference = note.get(f"{letter}ref", letter)
        is_exponent = scale == "log" and reference != "paper" and "domain" not in reference
        place.append(10.0 ** note[letter] if is_exponent else note[letter])
    shift = PIXEL * note.get("xshift", 0), PIXEL * note.get("yshift", 0)
    colour = note.get("font", {}).get("color", "black")
    style = text_style(font_size * (1 if note.get("isTitle") else SMALL))
    style["color"] = rgba(colour)
    if note.get("showarrow"):
        shift = PIXEL * note["ax"], -PIXEL * note["ay"]
        style["arrowprops"] = {"arrowstyle": "->", "linewidth": RULE, "shrinkA": 0}
    if "bgcolor" in note:
        style["bbox"] = {"facecolor": rgba(note["bgcolor"], BACKING), "linewidth": 0, "pad": 0}
    across, up = (note.get(f"{letter}anchor", "center") for letter in "xy")
    return axes.annotate(
        typeset(note["text"]),
        (place[0], place[1]),
        shift,
        frame_of(note, axes, whole),
        "offset points",
        annotation_clip=False,
        horizontalalignment=_ANCHORS.get(across, across),
        verticalalignment=_ANCHORS.get(up, up),
        rotation=-note.get("textangle", 0),
        rotation_mode="anchor",
        zorder=ON_TOP,
        **style,
    )


class Label:
    """An annotation that may move or give way. Lengths are in points, from the plot's corner."""

    def __init__(self, text: Annotation, note: Settings) -> None:
        self.text, self.note = text, note
        self.hints: dict[str, Any] = json.loads(note["name"])
        text.set(horizontalalignment="center", verticalalignment="center", rotation=0)
        text.set_in_layout(False)
        self.size = np.array(text.get_window_extent().size) * 72 / text.figure.dpi
        self.angle = -note.get("textangle", 0)
        self.anchor = np.zeros(2)

    def find_spots(self, axes: Axes) -> list[Array]:
        """List the middles that the label could take, best first."""
        scale = 72 / axes.figure.dpi
        area = np.array(axes.bbox.size) * scale
        self.anchor = (axes.transData.transform(self.text.xy) - axes.bbox.p0) * scale
        if not ((self.anchor > -GAP) & (self.anchor < area + GAP)).all():
            return []
        if "along" in self.hints:
            return self._spots_along(area)
        size = self.size[::-1] if self.angle else self.size
        room = np.array(self.hints.get("room", (1, 1))) * area
        if (size > room + np.array([1, 3])).any():
            return []
        if self.hints.get("isPoint"):
            least = PIXEL * self.note.get("xshift", 0)
            ways = AROUND[2:] + AROUND[:2] if least else AROUND
            reaches = [size / 2 + max(clearance, least) for clearance in CLEARANCES]
            # A corner is further off than a side, so it is brought in.
            shifts = [way * (reach - 1.5 * all(way)) for reach in reaches for way in np.array(ways)]
        else:
            slack = min((room[1] - size[1]) / 2, size[1] + 8) if "room" in self.hints else 0
            shifts = [np.array([0, share * slack]) for share in SLIDES]
        edge = size / 2 + GAP
        return [np.clip(self.anchor + shift, edge, area - edge) for shift in shifts]

    def _spots_along(self, area: Array) -> list[Array]:
        run, rise = np.array(self.hints["along"]) * area
        length = math.hypot(run, rise)
        self.angle = math.degrees(math.atan(rise / run)) if run else 90
        middle = self.anchor + (self.size[1] / 2 + 1.5 * GAP) * np.array([-rise, run]) / length
        parts = self.parts_at(middle)
        is_inside = (parts[:, :2] > 0).all() and (parts[:, 2:] < area).all()
        return [middle] if is_inside and self.size[0] <= length else []

    def parts_at(self, middle: Array) -> Array:
        """Return boxes (left, bottom, right, top) that cover the label, which may be slanted."""
        width, height = self.size
        if self.angle % 90 == 0:
            half = (self.size[::-1] if self.angle else self.size) / 2
            return np.array([[*middle - half, *middle + half]])
        heading = np.array([math.cos(math.radians(self.angle)), math.sin(math.radians(self.angle))])
        steps = np.linspace(-0.5, 0.5, math.ceil(width / height) + 1) * (width - height)
        middles, half = middle + steps[:, None] * heading, height * np.abs(heading).sum() / 2
        return np.hstack([middles - half, middles + half])


def _overlap(parts: Array, others: Array) -> bool:
    starts_before = parts[:, None, :2] < others[:, 2:] + GAP
    ends_after = parts[:, None, 2:] > others[:, :2] - GAP
    return bool((starts_before & ends_after).all(axis=-1).any())


def _inked_points(axes: Axes) -> Array:
    """Sample the curves and marks of a plot, in points from its corner."""
    found = [np.empty((0, 2))]
    for line in axes.lines:
        with np.errstate(all="ignore"):
            points = line.get_transform().transform(np.asarray(line.get_xydata()))
        if line.get_linestyle() != "None" and len(points) > 1:
            steps = np.linspace(0, len(points) - 1, min(40 * len(points), MAX_SAMPLES))
            columns = [np.interp(steps, np.arange(len(points)), column) for column in points.T]
            points = np.column_stack(columns)
        found.append(points)
    places = (np.vstack(found) - axes.bbox.p0) * 72 / axes.figure.dpi
    return np.unique(places[np.isfinite(places).all(axis=1)].round(), axis=0)


def _assign(spots: dict[Label, list[Array]], taken: Array) -> dict[Label, Array]:
    """Give each label in turn its first free spot. A group gets one label."""
    chosen: dict[Label, Array] = {}
    groups = set()
    for label, middles in spots.items():
        group = label.hints.get("group", label)
        free = (middle for middle in middles if not _overlap(label.parts_at(middle), taken))
        middle = None if group in groups else next(free, None)
        if middle is not None:
            chosen[label] = middle
            groups.add(group)
            taken = np.vstack([taken, label.parts_at(middle)])
    return chosen


def _clearest_first(label: Label, middles: list[Array], ink: Array) -> list[Array]:
    def cost(middle: Array) -> float:
        covered = (np.abs(ink - middle) < label.size / 2 + GAP).all(axis=1).sum()
        gap = np.linalg.norm(np.maximum(np.abs(middle - label.anchor) - label.size / 2, 0))
        radius = PIXEL * label.note.get("xshift", 0)  # That of a large disc, as in a food web.
        if gap < max(radius - 2, 1):
            return covered + ON_THE_POINT
        return covered + (FAR if gap > max(1.5 * CLEARANCES[0], radius + 1) else 0)

    return sorted(middles, key=cost)


def arrange(axes: Axes, labels: Sequence[Label], fixed: Sequence[Annotation]) -> list[Label]:
    """Move each label to a free place and hide one that has none. Return those that are shown."""
    if not labels:
        return []
    ink, scale = _inked_points(axes), 72 / axes.figure.dpi
    boxes = [text.get_window_extent().get_points() for text in fixed if text.get_visible()]
    taken = ((np.reshape(boxes, (-1, 2, 2)) - axes.bbox.p0) * scale).reshape(-1, 4)
    spots = {label: label.find_spots(axes) for label in labels}
    for label in labels:
        if label.hints.get("isPoint"):
            spots[label] = _clearest_first(label, spots[label], ink)
    chosen = _assign(spots, taken)
    # Words give way to a shorter form if that makes room for another label.
    for wordy in labels:
        if wordy in chosen and wordy.hints.get("isWhole"):
            fewer = {
                label: middles
                for label, middles in spots.items()
                if not (label.hints.get("isWhole") and label.hints["group"] == wordy.hints["group"])
            }
            trial = _assign(fewer, taken)
            if len(trial) > len(chosen):
                spots, chosen = fewer, trial
    for label in labels:
        label.text.set(visible=label in chosen, rotation=label.angle)
        if label in chosen:
            label.text.xyann = tuple(chosen[label] - label.anchor)
    return [*chosen]
