"""By how much each condition of the analysis in symbols holds, as a bar."""

from collections.abc import Mapping, Sequence
from textwrap import shorten
from typing import Any

import numpy as np

from chainviz.figures import style
from chainviz.figures.palette import Palette
from chainviz.figures.style import Figure

LONGEST_LABEL = 70


def condition_bars(rows: Sequence[Mapping[str, Any]], palette: Palette) -> Figure:
    """Draw each row's margin. A bar to the right is a condition that holds."""
    places = -np.arange(len(rows), dtype=float)
    labels = (f"{row['equilibrium']}: {row['condition']}" for row in rows)
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": np.array([row["margin"] for row in rows], float),
        "y": places,
        "marker": {"color": [palette.orbit if row["holds"] else palette.muted for row in rows]},
        "showlegend": False,
    }
    ticks = [style.text(shorten(label, LONGEST_LABEL, placeholder=" …")) for label in labels]
    return style.figure(
        [bars],
        palette,
        xaxis=style.axis("fails ← margin, as a share of its terms → holds", (-1, 1)),
        yaxis=style.axis("", tickvals=places.tolist(), ticktext=ticks, automargin=True),
    )
