"""One of our figures on Matplotlib's axes."""

import json
from collections.abc import Callable
from enum import Enum
from html import unescape
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox, BboxBase, BboxTransformTo

from chainviz.figures.keys import legend_traces
from chainviz.figures.printing import marks
from chainviz.figures.printing.axes import (
    RULE,
    Settings,
    draw_shape,
    fit_text,
    label_ticks,
    length_in_points,
    set_up_axis,
)
from chainviz.figures.printing.colours import rgba
from chainviz.figures.printing.features import AXIS_NAME, check_features
from chainviz.figures.printing.greys import Greys, mark_repeated_colours
from chainviz.figures.printing.labels import Label, annotate, arrange
from chainviz.figures.printing.lettering import set_wrapped
from chainviz.figures.printing.scenes import flatten
from chainviz.figures.style import Figure, Trace
from chainviz.model.errors import InputError

Domain = tuple[float, float]
Pair = tuple[str, str]  # The names of two axes, as ("x", "y2").

FIRST_ORDER = 3  # Traces are stacked from here, above the axes' own lines.
TICK_SHARE = 0.5  # The most of a panel's width that the name of a row may take.
COLOUR_BAR = (1.03, 0, 0.035, 1)  # Its left, bottom, width and height, as shares of the plot.


def _plain(part: Any) -> Any:
    """Copy a figure's settings without their Nones, and with strings for enums."""
    if isinstance(part, dict):
        return {key: _plain(value) for key, value in part.items() if value is not None}
    if isinstance(part, list | tuple):
        return [*map(_plain, part)]
    return part.value if isinstance(part, Enum) else part


def _is_drawn(trace: Trace) -> bool:
    is_for_page = isinstance(trace.get("meta"), dict) and trace["meta"].get("isForPage")
    is_seen = trace.get("visible", True) and trace.get("opacity") != 0
    return bool(is_seen and not is_for_page and len(trace["x"] if "x" in trace else trace["z"]))


def _is_entry(trace: Trace, layout: Settings) -> bool:
    is_added = isinstance(trace.get("meta"), dict) and trace["meta"].get("isAdded")
    return "name" in trace and bool(is_added or trace.get("showlegend", layout.get("showlegend")))


def _pair_of(trace: Trace) -> Pair:
    return trace.get("xaxis", "x"), trace.get("yaxis", "y")


class Plot:
    """A figure on its way to paper: first `draw` it, then size its axes, then `fit` its text."""

    def __init__(self, figure: Figure, font_size: float, *, is_grey: bool) -> None:
        check_features(figure)
        layout = {key: part for key, part in figure["layout"].items() if key != "meta"}
        layout = _plain(layout)
        traces = [*filter(_is_drawn, _plain(figure["data"]))]
        self.entries = _plain(legend_traces(figure.get("key", ())))
        self.entries += [trace for trace in traces if _is_entry(trace, layout)]
        traces = [trace for trace in traces if list(trace.get("x", ())[:2]) != [None]]
        if not traces:
            remarks = (unescape(note["text"]) for note in layout.get("annotations", ()))
            raise InputError(
                " ".join(["This panel has nothing to draw at these settings.", *remarks])
            )
        mark_repeated_colours(self.entries, traces)
        if is_grey:
            hints = (json.loads(note.get("name", "{}")) for note in layout.get("annotations", ()))
            greys = Greys(traces, self.entries, any("room" in hint for hint in hints))
            traces, layout = [*map(greys.restyle, traces)], greys.recolour(layout)
            self.entries = [*map(greys.restyle, self.entries)]
        self.is_scene = "scene" in layout
        if self.is_scene:
            flat = flatten({"data": traces, "layout": layout}, font_size)
            traces, layout = flat["data"], flat["layout"]
        self.traces, self.layout, self.font_size = traces, layout, font_size
        self.pairs = self._find_pairs()
        self._number_categories()
        self.axes: dict[Pair, Axes] = {}
        self.labels: dict[Axes, list[Label]] = {}
        self.notes: list[tuple[Annotation, Settings]] = []
        self.colour_bars: list[tuple[Axes, Settings]] = []

    def settings(self, name: str) -> dict[str, Any]:
        """Return the settings of the axis that traces call by this name, such as y2."""
        return self.layout.setdefault(f"{name[0]}axis{name[1:]}", {})

    def domain(self, name: str) -> Domain:
        low, high = self.settings(name).get("domain", (0, 1))
        return round(low, 6), round(high, 6)

    def _find_pairs(self) -> list[Pair]:
        pairs = [*map(_pair_of, self.traces)]
        for key in filter(AXIS_NAME.fullmatch, [*self.layout]):
            name = key.replace("axis", "")
            anchor = self.layout[key].get("anchor", "y" if name[0] == "x" else "x")
            pairs.append((name, anchor) if name[0] == "x" else (anchor, name))
        return [*dict.fromkeys(pairs)]

    def _number_categories(self) -> None:
        """Put numbers in the place of the names along an axis, and make the names its ticks."""
        for name in {name for pair in self.pairs for name in pair}:
            letter, settings = name[0], self.settings(name)
            own = [trace for trace in self.traces if name in _pair_of(trace) and letter in trace]
            named = [trace for trace in own if isinstance(trace[letter][0], str)]
            if not named:
                continue
            used = (word for trace in named for word in trace[letter])
            words = [*dict.fromkeys([*settings.get("categoryarray", ()), *used])]
            for trace in named:
                trace[letter] = [*map(words.index, trace[letter])]
            for note in self.layout.get("annotations", ()):
                if note[letter] in words:
                    note[letter] = words.index(note[letter])
            if "tickvals" in settings:
                settings["tickvals"] = [*map(words.index, settings["tickvals"])]
            usual = {"ticktext": words, "tickvals": range(len(words))}
            settings |= (
                usual | {"range": (-0.5, len(words) - 0.5)} | settings | {"type": "category"}
            )

    def draw(self, make_axes: Callable[[Domain, Domain], Axes], whole: BboxBase) -> None:
        """Draw on axes that are made for their domains. Together they will fill `whole`."""
        self.whole = whole
        for pair in self.pairs:
            axes = self.axes[pair] = make_axes(self.domain(pair[0]), self.domain(pair[1]))
            for name, other in (pair, pair[::-1]):
                set_up_axis(axes, name[0], self._settings_beside(name, other), self.font_size)
            if "scaleanchor" in self.settings(pair[1]):
                axes.set_aspect("equal")
            axes.set_facecolor(rgba(self.layout.get("plot_bgcolor", "rgba(0,0,0,0)")))
        for order, trace in enumerate(self.traces, FIRST_ORDER):
            self._draw_trace(self.axes[_pair_of(trace)], trace, order)
        self._share_limits()
        paper = BboxTransformTo(whole)
        for shape in self.layout.get("shapes", ()):
            draw_shape(self._axes_of(shape), shape, paper, FIRST_ORDER + len(self.traces))
        is_hatched = any(any(trace.get("patterns", ())) for trace in self.traces)
        backing = {"bgcolor": "white"} if is_hatched else {}
        for note in self.layout.get("annotations", ()):
            axes = self._axes_of(note)
            text = annotate(axes, backing | note, paper, self.font_size)
            if "name" in note:
                self.labels.setdefault(axes, []).append(Label(text, note))
            else:
                self.notes.append((text, note))

    def _settings_beside(self, name: str, other: str) -> Settings:
        """Return an axis's settings. Strips share an axis, which only one of them labels."""
        settings = self.settings(name)
        partners = [pair[name[0] == "x"] for pair in self.pairs if name in pair]
        if other == settings.get("anchor", partners[0]):
            return settings
        return settings | {"title": {}, "showticklabels": False}

    def _axes_of(self, part: Settings) -> Axes:
        names = {part.get(f"{letter}ref", letter).split()[0] for letter in "xy"} - {"paper"}
        return next(axes for pair, axes in self.axes.items() if names <= {*pair})

    def _draw_trace(self, axes: Axes, trace: Trace, order: int) -> None:
        kind, small = trace.get("type", "scatter"), 0.8 * self.font_size
        if kind == "scatter":
            marks.draw_scatter(axes, trace, order)
        elif kind == "bar":
            marks.draw_bars(axes, trace, order, small)
        else:
            if kind == "heatmap":
                colours = marks.draw_heatmap(axes, trace, 0.6, small)
            else:
                colours = marks.draw_facets(axes, trace, order)
            if trace.get("showscale", True):
                bar, settings = axes.inset_axes(COLOUR_BAR), trace.get("colorbar", {})
                axes.figure.colorbar(colours, cax=bar).outline.set_linewidth(RULE)
                label_ticks(bar.yaxis, "y", settings, self.font_size)
                self.colour_bars.append((bar, settings))

    def _share_limits(self) -> None:
        """Give the plots on one axis the same limits, where the figure leaves those to the data."""
        for name in {name for pair in self.pairs for name in pair}:
            family = self.settings(name).get("matches", name)
            sharing = [axes for pair, axes in self.axes.items() if {name, family} & {*pair}]
            limits = [axes.get_xlim() if name[0] == "x" else axes.get_ylim() for axes in sharing]
            if len({*limits}) > 1:
                for axes in sharing:
                    axes.set(**{f"{name[0]}lim": (np.min(limits), np.max(limits))})

    def fit(self, width: float) -> None:
        """Fit titles and ticks to the axes' present size, in a panel so many points wide."""
        room = TICK_SHARE * width
        for pair, axes in self.axes.items():
            axes.apply_aspect()
            fit_text(axes.xaxis, "x", self._settings_beside(*pair), room)
            fit_text(axes.yaxis, "y", self._settings_beside(pair[1], pair[0]), room)
        for bar, settings in self.colour_bars:
            fit_text(bar.yaxis, "y", settings, room)
        ticks: list[Bbox] = []
        for text, note in self.notes:
            assert isinstance(text.axes, Axes)
            if note.get("isTitle"):
                scale = length_in_points(text.axes, "x") / np.ptp(text.axes.get_xlim())
                text.set_rotation(0)
                set_wrapped(text, note["text"], 1.15 * scale * note["length"])
                text.set_rotation(-note["textangle"])
            elif note.get("xref") == "paper" and note.get("yref", "y") == "y":
                text.set_in_layout(False)  # It runs across the whole panel, and needs no margin.
                set_wrapped(text, note["text"], self.whole.width * 72 / text.figure.dpi)
            elif note.get("isTick"):
                text.set_visible(True)
                box = text.get_window_extent()
                text.set_visible(not box.count_overlaps(ticks))
                ticks += [box] if text.get_visible() else []

    def arrange_labels(self) -> list[Trace]:
        """Place the labels, and return the entries that the key needs beside them."""
        fixed = [text for text, note in self.notes if not note.get("isTitle")]
        shown = [
            label.hints for axes, own in self.labels.items() for label in arrange(axes, own, fixed)
        ]
        needed = {hints.get("entry") for hints in shown if not hints.get("isWhole")}
        needed -= {hints.get("entry") for hints in shown if hints.get("isWhole")}
        return [
            entry
            for entry in self.entries
            if "entry" not in entry.get("meta", {}) or entry["meta"]["entry"] in needed
        ]
