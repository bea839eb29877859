"""Labels in a plot. Only the browser knows their size, so it has the last word on their places.

An annotation's `name` tells it, as JSON, the label's `group`, of which the first that fits is
shown; whether it may move around its point (`isPoint`); and the `room` that it has, as shares of
the plot's width and height. A curve's words lie `along` a stretch of it, given in such shares too,
and on its left. Earlier labels have the right of way.

A label may stand for an `entry` of the key, which it replaces if it `isWhole`, with all its words.
"""

import json
from collections.abc import Iterator, Sequence
from textwrap import wrap
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from chainviz.figures.palette import Palette, translucent
from chainviz.figures.style import text
from chainviz.model.arrays import Array, Mask
from chainviz.model.model import Span

ASPECT = np.array([1.4, 1])  # Of a typical plot.
CURVE_PLACES = 3
# These lengths are in heights of the plot.
STEP = 0.02  # Between the points of a curve at which its words are tried.
STRAIGHT = 0.018  # A stretch that bows out by no more than this can carry a line of text.
TEXT_HEIGHT = 0.05
HALF_STRETCHES = range(4, 19)  # In steps. No words fit a shorter one, and none need a longer.

Annotation = dict[str, Any]


def point_label(words: str, point: Sequence[float] | Array, **style: Any) -> Annotation:
    place = dict(zip("xyz", map(float, point), strict=False))
    name = json.dumps({"isPoint": True})
    return {"text": words, **place, "yshift": 12, "name": name, "showarrow": False, **style}


def symbol_label(words: str, symbol: str, point: Sequence[float]) -> Annotation:
    """Label a point by a symbol, which the key's entry with these words explains."""
    return point_label(text(symbol), point, name=json.dumps({"isPoint": True, "entry": words}))


def plot_coordinate(span: Span, value: float) -> float:
    """Return where to put an annotation. On a log axis Plotly wants its exponent of ten."""
    return float(np.log10(max(value, 1e-300)) if span.is_log else value)


class _Choice(NamedTuple):
    """One place and form that a label could take."""

    point: Array
    style: Annotation
    hints: dict[str, Any]


class Labels:
    """The labels of a plane. Each is proposed where it is furthest from the ones before it."""

    def __init__(self, across: Span, up: Span, palette: Palette) -> None:
        self.spans, self.palette = (across, up), palette
        self.taken = [np.array([-9.0, -9.0])]
        self.annotations: list[Annotation] = []
        self.spelled_out: set[str] = set()

    def _on_screen(self, points: Array) -> Array:
        shares = [span.share_of(points[..., side]) for side, span in enumerate(self.spans)]
        return np.stack(shares, axis=-1) * ASPECT

    def _place(self, point: Array) -> list[float]:
        return [plot_coordinate(span, value) for span, value in zip(self.spans, point, strict=True)]

    def _propose(self, choices: Sequence[_Choice], usual: _Choice, **hints: Any) -> None:
        """Add a group of labels. The `usual` one is shown where no script chooses among them."""
        hints["group"] = len(self.annotations)
        self.taken.append(self._on_screen(usual.point))
        for choice in choices:
            x, y = self._place(choice.point)
            name, opacity = json.dumps(hints | choice.hints), int(choice is usual)
            self.annotations.append(dict(x=x, y=y, name=name, opacity=opacity, **choice.style))

    def at_point(self, words: str, symbol: str, point: Array) -> None:
        self.taken.append(self._on_screen(point))
        self.annotations.append(symbol_label(words, symbol, self._place(point)))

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
        point = np.array([xs[column], ys[row]])
        choices: list[_Choice] = []
        forms: list[Annotation]
        if words:
            lines = [f"<b>{text(part)}</b>" for part in wrap(words, 14, break_long_words=False)]
            single_words = [f"<b>{text(word)}</b>" for word in words.split()]
            forms = [
                {"text": "<br>".join(lines + bracketed)},
                {"text": "<br>".join(single_words + bracketed)},
                {"text": " ".join(lines + bracketed), "textangle": -90},
            ]
            choices += [_Choice(point, form, {"isWhole": True}) for form in forms]
        if symbol:
            forms = [{"text": text(symbol), "textangle": angle} for angle in (0, -90)]
            choices += [_Choice(point, form, {}) for form in forms]
        if choices:
            self._propose(choices, choices[0], room=room, entry=words)

    def on_curve(self, words: str, symbol: str, points: Array, others: Sequence[Array]) -> None:
        """Label a curve: in words along it if they fit, or else by its symbol.

        Of several curves with the same words, only one spells them out.
        """
        pieces = (piece for other in others for piece in _evenly_spaced(self._on_screen(other)))
        obstacles = np.vstack([np.empty((0, 2)), *pieces])
        backing = {"bgcolor": translucent(self.palette.paper, 0.85), "borderpad": 0}
        short = [
            _Choice(point, backing | {"text": text(symbol)}, {})
            for point in self._roomy_points(points[~np.isnan(points[:, 0])], obstacles)
        ]
        whole = []
        if words not in self.spelled_out:
            form = backing | {"text": text(f"{words} ({symbol})")}
            for _, middle, chord in _clear_stretches(self._on_screen(points), obstacles):
                shares = zip(self.spans, middle / ASPECT, strict=True)
                point = np.array([span.at(share) for span, share in shares])
                hints = {"along": (chord / ASPECT).round(3).tolist(), "isWhole": True}
                whole.append(_Choice(point, form, hints))
                self.spelled_out.add(words)
        self._propose([*whole, *short], short[0], entry=words)

    def _roomy_points(self, points: Array, obstacles: Array) -> Iterator[Array]:
        """Pick a few points of a curve, far from the edges, other labels and other curves."""
        places = self._on_screen(points)
        room = np.minimum(np.minimum(places, ASPECT - places).min(axis=1) * 2, 0.2)
        room = np.minimum(room, _distances(places, np.array(self.taken)) - 0.04)
        room += np.minimum(_distances(places, obstacles), 0.1)
        room -= 1e-3 * np.abs(np.linspace(-1, 1, len(room)))
        for _ in range(CURVE_PLACES):
            best = int(room.argmax())
            yield points[best]
            room -= _distances(places, places[[best]]) < 0.12


def _evenly_spaced(places: Array) -> Iterator[Array]:
    """Yield each unbroken piece of a curve that lies in the plot, as points one step apart."""
    is_inside = ((places > -STEP) & (places < ASPECT + STEP)).all(axis=1)
    edges = np.flatnonzero(np.diff(np.pad(is_inside, 1)))
    for first, last in edges.reshape(-1, 2):
        piece = places[first:last]
        lengths = np.append(0, np.linalg.norm(np.diff(piece, axis=0), axis=1).cumsum())
        stops = np.arange(0, lengths[-1] + STEP / 2, STEP)
        yield np.column_stack([np.interp(stops, lengths, column) for column in piece.T])


class _Stretch(NamedTuple):
    merit: int
    middle: Array
    chord: Array


def _clear_stretches(places: Array, obstacles: Array) -> list[_Stretch]:
    """Find the best straight stretches of a curve that have room for text on their left.

    Going back along the curve tries its other side.
    """
    found: list[_Stretch] = []
    for piece in _evenly_spaced(places):
        if len(piece) > 2 * HALF_STRETCHES[0]:
            found += _best_stretches(piece, obstacles)
            found += _best_stretches(piece[::-1], obstacles)
    return sorted(found, key=lambda stretch: -stretch.merit)[: 3 * CURVE_PLACES]


def _best_stretches(piece: Array, obstacles: Array) -> Iterator[_Stretch]:
    """Yield a few long stretches. Those that no other curve runs beside come first."""
    beside = piece + np.gradient(piece, axis=0)[:, ::-1] * [-1, 1] * TEXT_HEIGHT / 2 / STEP
    is_inside = ((beside > 0) & (beside < ASPECT)).all(axis=1)
    is_clear = is_inside & (_distances(beside, obstacles) > TEXT_HEIGHT / 2)
    blocked_so_far = np.append(0, np.cumsum(~is_clear))
    halves = np.zeros(len(piece), int)
    for half in HALF_STRETCHES:
        middles = np.arange(half, len(piece) - half)
        bow = piece[middles] - (piece[middles - half] + piece[middles + half]) / 2
        is_free = blocked_so_far[middles + half + 1] == blocked_so_far[middles - half]
        halves[middles[is_free & (np.linalg.norm(bow, axis=1) < STRAIGHT)]] = half
    is_apart = (halves > 0) & (_distances(piece, obstacles) > TEXT_HEIGHT)
    merits = halves + np.where(is_apart, HALF_STRETCHES[-1], 0)
    for _ in range(CURVE_PLACES):
        middle = int(merits.argmax())
        if not merits[middle]:
            return
        half = halves[middle]
        yield _Stretch(merits[middle], piece[middle], piece[middle + half] - piece[middle - half])
        merits[max(middle - half // 2, 0) : middle + half // 2 + 1] = 0


def _distances(places: Array, others: Array) -> Array:
    return np.linalg.norm(places[:, None] - others, axis=-1).min(axis=1, initial=np.inf)


def _clear_share(inside: Mask, cell: int) -> float:
    """Return the share of a row that a stretch centred on this cell can take, staying inside."""
    outside = np.flatnonzero(~np.pad(inside, 1)) - 1
    return round(float(2 * np.abs(outside - cell).min() - 1) / len(inside), 3)
