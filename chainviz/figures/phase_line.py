"""The portrait of a single variable: its rate against itself."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from chainviz.analysis.equilibria.results import Equilibrium
from chainviz.figures.keys import Key, Mark, with_key
from chainviz.figures.labels import point_label
from chainviz.figures.palette import Palette
from chainviz.figures.portrait import MARKERS, stability_key
from chainviz.figures.style import (
    Figure,
    Trace,
    axis,
    figure,
    hover,
    line,
    rounded_span,
    text,
    title,
)
from chainviz.model.arrays import Array
from chainviz.model.model import Model

ARROWS = 8  # Across the whole axis.
STEEPEST = 1.5


def _arrows(curve: Array, stops: Array, palette: Palette) -> Trace:
    """Along the axis, in each stretch between equilibria, the way that the variable moves."""
    low, high = curve[[0, -1], 0]
    places = [
        place
        for left, right in pairwise(np.unique(np.clip([low, *stops, high], low, high)))
        for place in np.linspace(
            left, right, int(ARROWS * (right - left) / (high - low) + 0.7) + 2
        )[1:-1]
    ]
    rates = np.interp(places, *curve.T)
    xs, rates = np.array(places)[np.abs(rates) > 0], rates[np.abs(rates) > 0]
    shapes = np.where(rates > 0, "triangle-right", "triangle-left").tolist()
    marker = {"color": palette.orbit, "size": 9, "symbol": shapes}
    return line(xs, 0 * xs, palette.orbit) | {"mode": "markers", "marker": marker}


def phase_line(
    model: Model, curve: Array, start: float, equilibria: Sequence[Equilibrium], palette: Palette
) -> Figure:
    """`curve` has points (x, x')."""
    (species,), span = model.species, curve[[0, -1], 0]
    places = np.array([each.state[species.name] for each in equilibria])
    shapes = [MARKERS[each.stability] for each in equilibria]
    dots = {
        "mode": "markers",
        "marker": {"color": palette.ink, "size": 10, "symbol": shapes, "line": {"width": 1.5}},
        "cliponaxis": False,
        "customdata": [f"{text(each.name)}: {each.kind}" for each in equilibria],
        **hover("%{customdata}"),
    }
    pale = palette.tint(palette.orbit, 0.6)
    first = {"mode": "markers", "marker": {"color": pale, "size": 8, "symbol": "square"}}
    traces = [
        line(span, np.zeros(2), palette.muted, 1),
        line(curve[:, 0], curve[:, 1], palette.species(0), 2),
        _arrows(curve, places, palette),
        line(np.array([start]), np.zeros(1), pale) | first,
        line(places, 0 * places, palette.ink) | dots,
    ]
    # Far past the last equilibrium the decline would dwarf the rest.
    inner = np.abs(curve[curve[:, 0] <= places.max(initial=-np.inf), 1])
    limit = STEEPEST * np.nanmax(inner, initial=0) or np.inf
    drawn = figure(
        traces,
        palette,
        xaxis=axis(title(species), span.tolist()),
        yaxis=axis("rate of change", rounded_span(np.clip([*curve[:, 1], 0], -limit, limit))),
        annotations=[
            point_label(text(each.name), (place, 0))
            for each, place in zip(equilibria, places, strict=True)
        ],
        clickanywhere=True,
        meta={"frame": f"{model.id} phase line", "click": {"fields": [f"start.{species.name}"]}},
    )
    key = [
        Key("start", pale, Mark.SQUARE),
        Key("direction of change", palette.orbit, Mark.ARROW),
        *stability_key(equilibria, palette),
    ]
    return with_key(drawn, key)
