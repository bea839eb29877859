"""The tornado chart of a global sensitivity, under a bar with the share of each regime."""

import numpy as np

from chainviz.analysis.sensitivity.results import Sensitivity, measure_words, ranked_effects
from chainviz.classification import regimes
from chainviz.classification.outcomes import Regime
from chainviz.figures import style
from chainviz.figures.keys import Key, Mark, with_key
from chainviz.figures.palette import REGIMES, Palette
from chainviz.figures.style import Figure, Trace
from chainviz.model.model import Model

MAX_BARS, LEAST_ROWS = 16, 3


def share_text(share: float) -> str:
    """Write a share as a percentage that is never rounded to none or to all."""
    return f"{100 * share:.{2 if share < 0.1 else 3 if share < 0.999 else 5}g}%"


def _share_bar(found: Sensitivity, palette: Palette) -> tuple[list[Trace], list[Key]]:
    traces, key, left = [], [], 0.0
    for name, share in found.shares.items():
        regime = Regime(name)
        colour = palette.ink if regime is Regime.FAILED else REGIMES[regime]
        words = f"{regimes.REGIMES[regime].name} {share_text(share)}"
        edges = np.array([left, left + 100 * share])
        block = style.area_between(edges, np.zeros(2), np.ones(2), colour, 1)
        traces.append(block | {"xaxis": "x2", "yaxis": "y2"})
        key.append(Key(words, colour))
        left = edges[1]
    return traces, key


def tornado(model: Model, found: Sensitivity, name: str, palette: Palette) -> Figure:
    """Draw the strongest correlations with one of the results, each with its interval."""
    effects = ranked_effects(found, name)[:MAX_BARS]
    names = [varied for varied, *_ in effects]
    coefficients, lows, highs = np.reshape([numbers for _, *numbers in effects], (-1, 3)).T
    rows = -np.arange(len(names), dtype=float)
    traces, key = _share_bar(found, palette)
    faint = palette.tint(palette.orbit, 0.25)
    is_clear = (lows > 0) | (highs < 0)
    for is_shown, colour in ((is_clear, palette.tint(palette.orbit, 0.7)), (~is_clear, faint)):
        bars = {"x": coefficients[is_shown], "y": rows[is_shown], "marker": {"color": colour}}
        shape = {"type": "bar", "orientation": "h", "width": 0.6, "showlegend": False}
        traces.append(bars | shape | style.hover("%{x:.3f}"))
    for row, low, high in zip(rows, lows, highs, strict=True):
        traces.append(style.line(np.array([low, high]), np.full(2, row), palette.ink, 1.4))
    if names:
        key.append(Key("95% interval", palette.ink, Mark.LINE))
    if not is_clear.all():
        key.append(Key("may be 0", faint))
    if (turns := np.isin(names, found.non_monotone[name])).any():
        marker = {"color": palette.warning, "size": 9, "symbol": Mark.DIAMOND.value}
        traces.append(style.dots(np.zeros(turns.sum()), rows[turns], marker))
        key.append(Key("rises and falls", palette.warning, Mark.DIAMOND))
    fixed = {"fixedrange": True, "showgrid": False}
    drawn = style.figure(
        traces,
        palette,
        xaxis=style.axis(
            f"PRCC with {style.text(measure_words(model, found, name))}",
            (-1.03, 1.03),
            zeroline=True,
            zerolinecolor=palette.muted,
            dtick=0.5,
            fixedrange=True,
        ),
        yaxis=style.axis(
            "",
            (0.4 - max(len(names), LEAST_ROWS), 0.6),
            domain=[0, 0.77],
            tickvals=rows.tolist(),
            ticktext=[*map(style.symbol, names)],
            tickfont={"size": 12, "color": palette.ink},
            **fixed,
        ),
        xaxis2=style.axis("", (0, 100), anchor="y2", ticksuffix="%", dtick=25, **fixed),
        yaxis2=style.axis(
            "",
            (0, 1),
            domain=[0.87, 1],
            anchor="x2",
            tickvals=[0.5],
            ticktext=["regimes"],
            **fixed,
        ),
        barmode="overlay",
        margin={"r": 22},
        meta={"frame": f"{model.id} tornado"},
    )
    return with_key(drawn, key)
