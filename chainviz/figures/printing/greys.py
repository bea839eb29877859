"""A figure in grey. What only colour told apart gets its own grey, and a dash, mark or hatching."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from chainviz.figures.palette import LIGHT
from chainviz.figures.printing.colours import category_colours, lightness, rgba
from chainviz.figures.printing.marks import DASHES
from chainviz.figures.style import Trace

LINE_GREYS = (0, 0.4, 0.64)  # Thin lines of any more greys than these look alike.
DASHED_GREYS = (0, 0.45, 0.2)  # Dashes and dots look paler than a solid line.
AREA_GREYS = (0.96, 0.42)  # The lightest and the darkest. Black lines and words show on both.
PLAIN_AREAS = 4  # With more kinds of area than this, some are hatched as well.
PATTERNS = ("", "\\", "", ".", "", "-", "", "x", "", "|")  # From the darkest area to the lightest.
SHAPES = ("circle", "square", "triangle-up", "diamond", "triangle-down", "star", "cross", "x")
LEAST_TINT = 0.15  # A colour whose channels differ by less than this is a grey already.
PALE = 0.72  # A lighter line is meant to be faint, and stays so.
SPECK = 5  # Pixels. The shape of a smaller mark cannot be made out.
GREY_SPECIES = LIGHT.species(7)
RAMP = [[0, "#111111"], [1, "#f2f2f2"]]

Hue = tuple[float, ...]


def _hue(colour: str) -> Hue:
    return tuple(round(channel, 2) for channel in rgba(colour)[:3])


def _strong_hues(colours: Iterable[Any]) -> list[Hue]:
    single = (colour for colour in colours if isinstance(colour, str))
    strong = (_hue(colour) for colour in single if lightness(colour) < PALE)
    return [
        hue
        for hue in dict.fromkeys(strong)
        if np.ptp(hue) > LEAST_TINT or hue == _hue(GREY_SPECIES)
    ]


def _is_line(trace: Trace) -> bool:
    return "lines" in trace.get("mode", "") and bool(trace.get("line", {}).get("width", 2))


def _is_disc(trace: Trace) -> bool:
    symbols = trace.get("marker", {}).get("symbol", "circle")
    return trace.get("mode") == "markers" and bool(np.all(np.equal(symbols, "circle")))


def _is_speck(trace: Trace) -> bool:
    is_measured = trace["meta"].get("isAdded") if isinstance(trace.get("meta"), dict) else False
    return np.max(trace["marker"].get("size", SPECK + 1)) <= SPECK and not is_measured


def mark_repeated_colours(entries: Sequence[Trace], traces: Sequence[Trace]) -> None:
    """Put marks along the lines of species past the eighth, whose colours earlier ones have."""
    keyed: dict[str, list[dict[str, Any]]] = defaultdict(list)
    drawn: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for by_colour, candidates in ((keyed, entries), (drawn, traces)):
        for trace in candidates:
            if _is_line(trace) and "name" in trace and trace["line"].get("dash") == "solid":
                by_colour[trace["line"]["color"]].append(trace["line"])
    for colour, lines in drawn.items():
        for shape, *pair in zip(SHAPES, lines[1:], keyed[colour][1:], strict=False):
            for line in pair:
                line["mark"] = {"symbol": f"{shape}-open", "size": 6, "color": colour}


class Greys:
    """The greys of one figure. Its `entries` are the traces of its key.

    Areas that have labels need no hatching.
    """

    def __init__(
        self, traces: Sequence[Trace], entries: Sequence[Trace], has_labelled_areas: bool
    ) -> None:
        lines = [trace for trace in (*entries, *traces) if _is_line(trace)]
        self.lines = _strong_hues(trace["line"]["color"] for trace in lines)
        self.has_dashes = any(trace["line"].get("dash", "solid") != "solid" for trace in lines)
        self.discs = _strong_hues(entry["marker"]["color"] for entry in entries if _is_disc(entry))
        hues = dict.fromkeys([*self.lines, *self.discs])
        levels = LINE_GREYS if self.has_dashes or self.discs else DASHED_GREYS
        self.levels = {hue: levels[rank % len(levels)] for rank, hue in enumerate(hues)}
        areas = []
        for trace in traces:
            if trace.get("type") == "heatmap" and (kinds := category_colours(trace["colorscale"])):
                areas += [kinds[int(kind)] for kind in np.unique(trace["z"])]
            elif trace.get("type") == "bar" and np.ndim(trace["marker"]["color"]):
                areas += trace["marker"]["color"]
            elif "fillcolor" in trace and rgba(trace["fillcolor"])[3] == 1 and not _is_line(trace):
                areas.append(trace["line"]["color"])
            elif isinstance(trace.get("colorscale"), list):  # From one colour to its opposite.
                stops = [_hue(colour) for _, colour in trace["colorscale"]]
                self.levels |= dict(
                    zip(stops, np.linspace(*AREA_GREYS[::-1], len(stops)), strict=True)
                )
        areas = sorted(dict.fromkeys(areas), key=lightness, reverse=True)
        is_map = any(trace.get("type") == "heatmap" for trace in traces)
        shades = np.linspace(*AREA_GREYS if is_map else (0.75, 0.15), len(areas))
        self.levels |= dict(zip(map(_hue, areas), shades, strict=True))
        is_hatched = is_map and len(areas) > PLAIN_AREAS and not has_labelled_areas
        hatched = areas[::-1] if is_hatched else []
        self.patterns = {
            _hue(colour): PATTERNS[rank % len(PATTERNS)] for rank, colour in enumerate(hatched)
        }

    def _grey(self, colour: str) -> str:
        level = round(255 * self.levels.get(_hue(colour), lightness(colour)))
        return f"rgba({level},{level},{level},{rgba(colour)[3]})"

    def recolour(self, part: Any, name: str = "") -> Any:
        """Copy any part of a figure, with greys for its colours."""
        if isinstance(part, dict):
            return {key: self.recolour(value, key) for key, value in part.items()}
        if isinstance(part, list):
            return [self.recolour(value, name) for value in part]
        return self._grey(part) if isinstance(part, str) and name.endswith("color") else part

    def restyle(self, trace: Trace) -> Trace:
        """Copy a trace in grey, with whatever else it needs to be told from the others."""
        grey = self.recolour(trace)
        if "colorscale" in trace:
            kinds = category_colours(trace["colorscale"])
            grey["colorscale"] = RAMP
            if isinstance(trace["colorscale"], list):
                steps = trace["colorscale"]
                grey["colorscale"] = [[share, self._grey(colour)] for share, colour in steps]
            grey["patterns"] = [self.patterns.get(_hue(colour), "") for colour in kinds]
        elif _is_line(trace) and _hue(trace["line"]["color"]) in self.lines:
            rank = self.lines.index(_hue(trace["line"]["color"]))
            if not self.has_dashes:
                grey["line"]["dash"] = [*DASHES][rank % len(DASHES)]
            elif rank >= len(LINE_GREYS) and "mark" not in grey["line"]:  # Dashes are taken.
                shape = SHAPES[(rank - len(LINE_GREYS)) % len(SHAPES)]
                grey["line"]["mark"] = {"symbol": shape, "size": 5, "color": grey["line"]["color"]}
        elif trace.get("mode") == "markers" and isinstance(trace["marker"].get("color"), str):
            hue = _hue(trace["marker"]["color"])
            known = self.lines if hue in self.lines else self.discs
            if _is_disc(trace) and hue in known and not _is_speck(trace):
                grey["marker"]["symbol"] = SHAPES[known.index(hue) % len(SHAPES)]
            grey["marker"]["pattern"] = {"shape": self.patterns.get(hue, "")}
        return grey
