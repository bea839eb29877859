"""The press matrix, as a grid of signs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from chainviz.analysis.equilibria.results import Matrix
from chainviz.figures import style
from chainviz.figures.keys import Key, with_key
from chainviz.figures.palette import Palette
from chainviz.figures.style import Figure

MAX_NUMBERED, MAX_SIGNED = 4, 12  # Species. With more, a cell has room for a sign, or for nothing.
PALEST, DEEPEST = 0.25, 0.55  # Tints. The least effect still shows, and text is legible on all.
GAIN, LOSS = "#2b7bd0", "#e0532f"


def _cell_text(effect: float, species: int) -> str:
    if not effect:
        return "0"
    sign = "+" if effect > 0 else "−"
    size = np.format_float_positional(abs(effect), 2, fractional=False, trim="-")
    if species > MAX_NUMBERED:
        return sign
    return sign + (size if len(size) <= 5 else f"{abs(effect):.0e}".replace("e-0", "e−"))


def press_grid(names: Sequence[str], press: Matrix, palette: Palette) -> Figure:
    """Draw who gains when each species is helped. Depth of colour compares cells within a row."""
    effects, places = np.array(press), np.arange(len(names))
    shares = np.abs(effects) / np.abs(effects).max(axis=1, keepdims=True)
    depths = np.sign(effects) * (PALEST + (DEEPEST - PALEST) * shares)
    gain, loss = palette.tint(GAIN, DEEPEST), palette.tint(LOSS, DEEPEST)
    symbols = [*map(style.symbol, names)]
    cells = {
        "type": "heatmap",
        "x": places,
        "y": places,
        "z": depths,
        "zmin": -DEEPEST,
        "zmax": DEEPEST,
        "colorscale": [[0, loss], [0.5, palette.grid], [1, gain]],
        "showscale": False,
        "xgap": 2,
        "ygap": 2,
        "text": [
            [
                f"help {helped}, and {responding} moves by {effect:.4g}"
                for helped, effect in zip(symbols, row, strict=True)
            ]
            for responding, row in zip(symbols, effects, strict=True)
        ],
        **style.hover("%{text}"),
    }
    signs = [
        {"x": column, "y": row, "text": _cell_text(effect, len(names))}
        for (row, column), effect in np.ndenumerate(effects)
    ]
    ticks: dict[str, Any] = {"tickvals": places.tolist(), "ticktext": symbols, "ticks": ""}
    bare: dict[str, Any] = {
        "showgrid": False,
        "showline": False,
        "fixedrange": True,
        "automargin": True,
    }
    edges = -0.5, len(names) - 0.5
    drawn = style.figure(
        [cells],
        palette,
        xaxis=style.axis("species that is helped", edges, **ticks, **bare),
        yaxis=style.axis("effect on", edges[::-1], **ticks, **bare),
        annotations=signs if len(names) <= MAX_SIGNED else [],
        margin={"l": 40, "r": 4},
        meta={"frame": f"press {' '.join(names)}"},
    )
    return with_key(drawn, [Key("gains", gain), Key("loses", loss)])
