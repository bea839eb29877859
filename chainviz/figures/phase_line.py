"""The portrait of a single variable: its rate against itself."""

from collections.abc import Sequence

import numpy as np

from chainviz.analysis.equilibria.results import Equilibrium
from chainviz.figures.palette import Palette
from chainviz.figures.portrait import MARKERS
from chainviz.figures.style import Figure, axis, figure, hover, line, rounded_span, text, title
from chainviz.model.arrays import Array
from chainviz.model.model import Model


def phase_line(
    model: Model, curve: Array, equilibria: Sequence[Equilibrium], palette: Palette
) -> Figure:
    """`curve` has points (x, x')."""
    (species,), span = model.species, curve[[0, -1], 0]
    places = np.array([each.state[species.name] for each in equilibria])
    dots = {
        "mode": "markers+text",
        "marker": {
            "color": palette.ink,
            "size": 9,
            "symbol": [MARKERS[each.stability] for each in equilibria],
        },
        "text": [text(each.name) for each in equilibria],
        "textposition": "top right",
        "customdata": [f"{text(each.name)}: {each.kind}" for each in equilibria],
        **hover("%{customdata}"),
    }
    traces = [
        line(span, np.zeros(2), palette.muted, 1),
        line(curve[:, 0], curve[:, 1], palette.species(0), 2),
        line(places, 0 * places, palette.ink) | dots,
    ]
    return figure(
        traces,
        palette,
        xaxis=axis(title(species), span.tolist()),
        yaxis=axis("rate of change", rounded_span(np.append(curve[:, 1], 0))),
        meta={"frame": f"{model.id} phase line"},
    )
