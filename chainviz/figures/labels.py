"""Labels in a plot. Only the browser knows their size, so it has the last word on their places.

An annotation's `name` tells it, as JSON, the label's `group`, of which the first that fits is
shown; whether it may move around its point (`isPoint`); and the `room` that it has, as shares of
the plot's width and height. Earlier labels have the right of way.
"""

import json
from collections.abc import Sequence
from textwrap import wrap
from typing import Any

import numpy as np
from scipy.ndimage import distance_transform_edt

from chainviz.figures.palette import Palette, translucent
from chainviz.figures.style import text
from chainviz.model.arrays import Array, Mask
from chainviz.model.model import Span

ASPECT = np.array([1.4, 1])  # Of a typical plot.
CURVE_PLACES = 3

Annotation = dict[str, Any]


def point_label(words: str, point: Sequence[float] | Array, **style: Any) -> Annotation:
    place = dict(zip("xyz", map(float, point), strict=False))
    name = json.dumps({"isPoint": True})
    return {"text": words, **place, "yshift": 12, "name": name, "showarrow": False, **style}


def plot_coordinate(span: Span, value: float) -> float:
    """Return where to put an annotation. On a log axis Plotly wants its exponent of ten."""
    return float(np.log10(max(value, 1e-300)) if span.is_log else value)


class Labels:
    """The labels of a plane. Each is proposed where it is furthest from the ones before it."""

    def __init__(self, across: Span, up: Span, palette: Palette) -> None:
        self.spans, self.palette = (across, up), palette
        self.taken = [np.array([-9.0, -9.0])]
        self.annotations: list[Annotation] = []

    def _on_screen(self, points: Array) -> Array:
        shares = [span.share_of(points[..., side]) for side, span in enumerate(self.spans)]
        return np.stack(shares, axis=-1) * ASPECT

    def _place(self, point: Array) -> list[float]:
        return [plot_coordinate(span, value) for span, value in zip(self.spans, point, strict=True)]

    def _propose(self, choices: Sequence[tuple[Array, Annotation]], **hints: Any) -> None:
        name = json.dumps({"group": len(self.annotations), **hints})
        self.taken.append(self._on_screen(choices[0][0]))
        for rank, (point, style) in enumerate(choices):
            x, y = self._place(point)
            self.annotations.append(dict(x=x, y=y, name=name, opacity=int(rank == 0), **style))

    def at_point(self, words: str, point: Array) -> None:
        self.taken.append(self._on_screen(point))
        self.annotations.append(point_label(text(words), self._place(point)))

    def in_area(self, words: str, symbol: str, xs: Array, ys: Array, inside: Mask) -> None:
        """Label an area at its deepest point: in words if they fit, or else by its symbol."""
        step = max(1, len(xs) // 100)
        xs, ys, inside = xs[::step], ys[::step], inside[::step, ::step]
        depth = distance_transform_edt(np.pad(inside, 1), (1 / len(ys), ASPECT[0] / len(xs)))
        if not inside.any():
            return
        deepest = np.argwhere(depth[1:-1, 1:-1] > 0.93 * depth.max())
        row, column = deepest[np.abs(deepest - deepest.mean(axis=0)).sum(axis=1).argmin()]
        room = [_clear_share(inside[row], column), _clear_share(inside[:, column], row)]
        bracketed = [f"({text(symbol)})"] if symbol else []
        choices: list[Annotation] = []
        if words:
            lines = [f"<b>{text(part)}</b>" for part in wrap(words, 14, break_long_words=False)]
            single_words = [f"<b>{text(word)}</b>" for word in words.split()]
            choices.append({"text": "<br>".join(lines + bracketed)})
            choices.append({"text": "<br>".join(single_words + bracketed)})
            choices.append({"text": " ".join(lines + bracketed), "textangle": -90})
        choices += [{"text": text(symbol), "textangle": angle} for angle in (0, -90) if symbol]
        if choices:
            point = np.array([xs[column], ys[row]])
            self._propose([(point, choice) for choice in choices], room=room)

    def on_curve(self, words: str, points: Array, others: Array) -> None:
        """Propose a few places on a curve, far from the edges, other labels and other curves."""
        points = points[~np.isnan(points[:, 0])]
        places = self._on_screen(points)
        others = self._on_screen(others[~np.isnan(others[:, 0])][::3])
        room = np.minimum(np.minimum(places, ASPECT - places).min(axis=1) * 2, 0.2)
        room = np.minimum(room, _distances(places, np.array(self.taken)) - 0.04)
        if len(others):
            room += np.minimum(_distances(places, others), 0.1)
        room -= 1e-3 * np.abs(np.linspace(-1, 1, len(room)))
        style = {"text": text(words), "bgcolor": translucent(self.palette.paper, 0.85)}
        choices = []
        for _ in range(CURVE_PLACES):
            best = int(room.argmax())
            choices.append((points[best], style | {"borderpad": 0}))
            room -= _distances(places, places[[best]]) < 0.12
        self._propose(choices)


def _distances(places: Array, others: Array) -> Array:
    return np.linalg.norm(places[:, None] - others, axis=-1).min(axis=1)


def _clear_share(inside: Mask, cell: int) -> float:
    """Return the share of a row that a stretch centred on this cell can take, staying inside."""
    outside = np.flatnonzero(~np.pad(inside, 1)) - 1
    return round(float(2 * np.abs(outside - cell).min() - 1) / len(inside), 3)
