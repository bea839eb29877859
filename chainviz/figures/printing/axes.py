"""Plotly's axes and shapes on Matplotlib's axes, with ticks and titles that fit."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.transforms import Bbox, Transform, blended_transform_factory

from chainviz.figures.printing.colours import rgba
from chainviz.figures.printing.features import require_known
from chainviz.figures.printing.lettering import (
    LETTER,
    letter_count,
    number_labels,
    set_wrapped,
    text_style,
    typeset,
)
from chainviz.figures.printing.marks import line_style

Settings = Mapping[str, Any]

RULE = 0.5  # The width in points of an axis's line and ticks.
SMALL = 0.875  # The size of ticks, keys and labels, against that of titles.
TITLE_GAP = 2.5  # Points between an axis's ticks and its title.
FEW_DECADES = 2.4  # An axis of exponents that spans fewer has ticks between the powers of ten.
MAX_EXPONENT = 300  # Beyond it a power of ten is no float.
STEPS = (1, 2, 5, 10)
TICK_ROOM = {"x": 3.4, "y": 2.3}  # The least distance between ticks, in heights of their text.


def tick_labels(values: Sequence[float], settings: Settings) -> list[str]:
    """Write ticks as markup, in the manner that an axis's settings ask for."""
    if settings.get("type") == "log":
        is_plain = all(1e-3 <= value <= 1e4 for value in values)
        return [f"{value:g}" if is_plain else _as_power(value) for value in values]
    is_whole = all(abs(value - round(value)) < 1e-9 for value in values)
    if _has_exponents(settings) and not is_whole and max(map(abs, values)) < MAX_EXPONENT:
        return tick_labels([10.0**value for value in values], {"type": "log"})
    before, after = settings.get("tickprefix", ""), settings.get("ticksuffix", "")
    return [f"{before}{number}{after}" for number in number_labels(values)]


def _has_exponents(settings: Settings) -> bool:
    """Tell whether an axis's values are exponents of ten, as `style.axis` makes it."""
    return "<sup>" in settings.get("tickprefix", "")


def _as_power(value: float) -> str:
    factor, exponent = f"{value:.5e}".split("e")
    power = f"10<sup>{int(exponent)}</sup>"
    return power if float(factor) == 1 else f"{float(factor):g}×{power}"


def round_ticks(low: float, high: float, steps: int, settings: Settings) -> list[float]:
    """Choose round values between two limits, at most so many steps apart in all."""
    if _has_exponents(settings) and high - low < FEW_DECADES and abs(low) < MAX_EXPONENT - 3:
        return np.log10(round_ticks(10**low, 10**high, steps, {"type": "log"})).tolist()
    is_log = settings.get("type") == "log"
    if is_log and high < 10 * low:
        is_log = False
    elif is_log and high < 10**FEW_DECADES * low and (steps > 3 or high < 100 * low):
        values = ticker.LogLocator(
            subs=(1, 2, 5) if steps > 3 else (1, 3), numticks=99
        ).tick_values(low, high)
        return [value for value in values if low * 0.999 <= value <= high * 1.001]
    elif is_log:
        low, high = math.log10(low), math.log10(high)
    is_whole = is_log or _has_exponents(settings) or settings.get("dtick") == 1
    locator = ticker.MaxNLocator(steps, steps=STEPS, integer=is_whole)
    slack = 1e-6 * (high - low)
    inside = [
        tick for tick in locator.tick_values(low, high) if low - slack <= tick <= high + slack
    ]
    return [10.0**tick for tick in inside] if is_log else inside


class _RoundTicks(ticker.Locator):
    """Ticks that suit an axis's length, and so follow any change to its size or limits."""

    def __init__(self, letter: str, settings: Settings, font_size: float) -> None:
        self.letter, self.settings, self.font_size = letter, settings, font_size

    def __call__(self) -> list[float]:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        points = length_in_points(axis.axes, self.letter)
        steps = int(np.clip(points / (TICK_ROOM[self.letter] * self.font_size), 2, 8))
        ticks = round_ticks(low, high, steps, self.settings)
        while self.letter == "x" and steps > 1 and self._width_of(ticks) > points:
            steps -= 1
            ticks = round_ticks(low, high, steps, self.settings)
        return ticks[::2] if self.letter == "x" and self._width_of(ticks) > points else ticks

    def _width_of(self, ticks: list[float]) -> float:
        letters = max(map(letter_count, tick_labels(ticks, self.settings)), default=0)
        return self.font_size * (LETTER * letters + 1) * len(ticks)


class _TickLabels(ticker.Formatter):
    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    def format_ticks(self, values: list[float]) -> list[str]:
        return [*map(typeset, tick_labels(values, self.settings))]

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]


def length_in_points(axes: Axes, letter: str) -> float:
    return (axes.bbox.width if letter == "x" else axes.bbox.height) * 72 / axes.figure.dpi


def title_of(settings: Settings) -> str:
    return settings.get("title", {}).get("text", "")


def set_up_axis(axes: Axes, letter: str, settings: Settings, font_size: float) -> None:
    """Give one axis its scale, limits, ticks and title."""
    require_known("kind of axis", settings.get("type"), (None, "linear", "log", "category"))
    is_log = settings.get("type") == "log"
    axes.set(**{f"{letter}scale": "log" if is_log else "linear"})
    if "range" in settings:
        limits = [10.0**end if is_log else end for end in settings["range"]]
        axes.set(**{f"{letter}lim": limits})
    axis = axes.xaxis if letter == "x" else axes.yaxis
    if settings.get("autorange") == "reversed":
        axis.set_inverted(True)
    side = settings.get("side", "bottom" if letter == "x" else "left")
    is_visible = settings.get("visible", True)
    axis.set_visible(is_visible)
    for name in ("bottom", "top") if letter == "x" else ("left", "right"):
        is_shown = is_visible and name == side and settings.get("showline", True)
        axes.spines[name].set(visible=is_shown, linewidth=RULE, zorder=2)
    axis.set_ticks_position(side)
    axis.set_label_position(side)
    label_ticks(axis, letter, settings, font_size)
    if settings.get("showticklabels") is False:
        axis.set_tick_params(label1On=False, label2On=False)
    if settings.get("zeroline"):
        rule = axes.axvline if letter == "x" else axes.axhline
        rule(0, color=rgba(settings.get("zerolinecolor", "black")), linewidth=RULE, zorder=1)


def label_ticks(axis: Axis, letter: str, settings: Settings, font_size: float) -> None:
    """Give an axis or a colour bar its ticks and its title."""
    length = 0 if settings.get("ticks") == "" else 2.5
    axis.set_tick_params(labelsize=SMALL * font_size, width=RULE, length=length, pad=2)
    axis.set_tick_params(which="minor", width=0.7 * RULE, length=1.4)
    axis.set_minor_formatter(ticker.NullFormatter())
    axis.set_major_locator(_RoundTicks(letter, settings, SMALL * font_size))
    axis.set_major_formatter(_TickLabels(settings))
    if "tickvals" in settings:
        values = [*settings["tickvals"]]
        axis.set_major_locator(ticker.FixedLocator(values))
        if "ticktext" in settings:
            axis.set_major_formatter(ticker.FixedFormatter([*map(typeset, settings["ticktext"])]))
    axis.set_label_text(typeset(title_of(settings)), **text_style(font_size))
    axis.labelpad = TITLE_GAP


def fit_text(axis: Axis, letter: str, settings: Settings, room: float) -> None:
    """Break an axis's title to its length, and keep chosen ticks apart and within `room` points."""
    if not axis.get_visible():
        return
    is_strip = settings.get("domain", [0, 1]) != [0, 1]
    overhang = (0.5 if is_strip else 2) * float(axis.label.get_fontsize())
    set_wrapped(axis.label, title_of(settings), length_in_points(axis.axes, letter) + overhang)
    if "ticktext" not in settings:
        return
    ruler = axis.figure.text(0, 0, "", **text_style(SMALL * float(axis.label.get_fontsize())))
    texts = []
    for markup in settings["ticktext"]:
        set_wrapped(ruler, markup, room)
        texts.append(ruler.get_text())
    ruler.remove()
    axis.set_major_formatter(ticker.FixedFormatter(texts))
    axis.set_tick_params(labelrotation=0)
    if _crowded_ticks(axis) and letter == "x" and settings.get("type") == "category":
        axis.set_tick_params(labelrotation=90)
    dropped = _crowded_ticks(axis)
    kept = ["" if tick in dropped else words for tick, words in enumerate(texts)]
    axis.set_major_formatter(ticker.FixedFormatter(kept))


def align_titles(strips: Sequence[Axes]) -> None:
    """Line up the upright titles of plots that stand above each other."""
    titled = [axes.yaxis for axes in strips if axes.get_ylabel()]
    if len(titled) < 2:
        return
    for axis in titled:
        axis.labelpad = TITLE_GAP
        axis.get_tightbbox()  # This puts the title beside the ticks.
    edges = [axis.label.get_window_extent().x1 for axis in titled]
    for axis, edge in zip(titled, edges, strict=True):
        axis.labelpad += (edge - min(edges)) * 72 / axis.figure.dpi


def _crowded_ticks(axis: Axis) -> set[int]:
    """Find the labels that must give way. The middle one and then the outermost come first."""
    labels = axis.get_majorticklabels()
    middle = (len(labels) - 1) / 2
    kept: list[Bbox] = []
    dropped = set()
    for tick in sorted(range(len(labels)), key=lambda tick: (tick != middle, -abs(tick - middle))):
        box = labels[tick].get_window_extent().padded(axis.figure.dpi / 72, 0)
        if box.count_overlaps(kept):
            dropped.add(tick)
        elif labels[tick].get_text():
            kept.append(box)
    return dropped


def frame_of(part: Settings, axes: Axes, whole: Transform) -> Transform:
    """Return the coordinates of a shape or an annotation. `whole` are Plotly's "paper"."""

    def along(reference: str) -> Transform:
        if reference == "paper":
            return whole
        return axes.transAxes if reference.endswith("domain") else axes.transData

    return blended_transform_factory(along(part.get("xref", "x")), along(part.get("yref", "y")))


def draw_shape(axes: Axes, shape: Settings, whole: Transform, order: float) -> None:
    require_known("shape", shape["type"], ("rect", "line", "path"))
    line = shape.get("line", {})
    style = line_style(line)
    colour = style.pop("color")
    style |= {
        "edgecolor": colour if line.get("width", 2) else "none",
        "facecolor": rgba(shape["fillcolor"]) if "fillcolor" in shape else "none",
        "transform": frame_of(shape, axes, whole),
        "zorder": 0.5 if shape.get("layer") == "below" else order,
    }
    if shape["type"] == "rect":
        size = shape["x1"] - shape["x0"], shape["y1"] - shape["y0"]
        axes.add_artist(Rectangle((shape["x0"], shape["y0"]), *size, **style))
        return
    if shape["type"] == "line":
        strokes = [[(shape["x0"], shape["y0"]), (shape["x1"], shape["y1"])]]
    else:
        upright = re.compile(r"M([-\d.]+),([\d.]+)V([\d.]+)")
        require_known("path", upright.sub("", shape["path"]), [""])
        numbers = np.array(upright.findall(shape["path"]), float)
        strokes = [[(x, start), (x, end)] for x, start, end in numbers]
    patch = PathPatch(Path.make_compound_path(*map(Path, strokes)), **style)
    axes.add_artist(patch)
    if shape.get("yref") == "paper":  # It may cross several strips.
        patch.set_clip_path(Path.unit_rectangle(), whole)
        patch.set_clip_box(None)
        patch.set_in_layout(False)
