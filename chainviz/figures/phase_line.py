"""The portrait of a single variable: its rate against itself."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from chainviz.analysis.equilibria.results import Equilibrium
from chainviz.figures import style
from chainviz.figures.keys import Key, Mark, species_key, with_key
from chainviz.figures.labels import point_label
from chainviz.figures.palette import Palette
from chainviz.figures.portrait import MARKERS, stability_key
from chainviz.figures.style import Figure, Trace
from chainviz.model.arrays import Array
from chainviz.model.model import Model

ARROWS = 8  # Across the whole axis.
STEEPEST = 1.5  # The axis reaches this multiple of the fastest rate before the last equilibrium.


def _arrows(curve: Array, stops: Array, palette: Palette) -> Trace:
    """Draw arrows along the axis that show which way the variable moves between equilibria."""
    low, high = curve[[0, -1], 0]
    places: list[float] = []
    for left, right in pairwise(np.unique(np.clip([low, *stops, high], low, high))):
        count = int(ARROWS * (right - left) / (high - low) + 0.7)
        places.extend(np.linspace(left, right, count + 2)[1:-1])
    rates = np.interp(places, *curve.T)
    xs, rates = np.array(places)[np.abs(rates) > 0], rates[np.abs(rates) > 0]
    shapes = np.where(rates > 0, "triangle-right", "triangle-left").tolist()
    return style.dots(xs, np.zeros_like(xs), {"color": palette.orbit, "size": 9, "symbol": shapes})


def phase_line(
    model: Model, curve: Array, start: float, equilibria: Sequence[Equilibrium], palette: Palette
) -> Figure:
    """Draw the `curve` of points (x, x'), with the start and the equilibria on its axis."""
    (species,), span = model.species, curve[[0, -1], 0]
    places = np.array([point.state[species.name] for point in equilibria])
    shapes = [MARKERS[point.stability] for point in equilibria]
    marker = {"color": palette.ink, "size": 10, "symbol": shapes, "line": {"width": 1.5}}
    words = [f"{style.text(point.name)}: {point.kind}" for point in equilibria]
    rests = style.dots(places, np.zeros_like(places), marker, cliponaxis=False, customdata=words)
    pale = palette.tint(palette.orbit, 0.6)
    traces = [
        style.line(span, np.zeros(2), palette.muted, 1),
        style.line(curve[:, 0], curve[:, 1], palette.species(0), 2),
        _arrows(curve, places, palette),
        style.dots(np.array([start]), np.zeros(1), {"color": pale, "size": 8, "symbol": "square"}),
        rests | style.hover("%{customdata}"),
    ]
    # Far past the last equilibrium the decline would dwarf the rest.
    inner = np.abs(curve[curve[:, 0] <= places.max(initial=-np.inf), 1])
    limit = STEEPEST * np.nanmax(inner, initial=0) or np.inf
    drawn = style.figure(
        traces,
        palette,
        xaxis=style.axis(style.title(species), span.tolist()),
        yaxis=style.axis(
            "rate of change", style.rounded_span(np.clip([*curve[:, 1], 0], -limit, limit))
        ),
        annotations=[
            point_label(style.text(point.name), (place, 0))
            for point, place in zip(equilibria, places, strict=True)
        ],
        clickanywhere=True,
        meta={"frame": f"{model.id} phase line", "click": {"fields": [f"start.{species.name}"]}},
    )
    key = [
        species_key(model, species.name, palette),
        Key("start", pale, Mark.SQUARE),
        Key("direction of change", palette.orbit, Mark.ARROW),
        *stability_key(equilibria, palette),
    ]
    return with_key(drawn, key)
