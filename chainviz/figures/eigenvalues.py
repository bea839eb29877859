"""Eigenvalues in the complex plane, on scales that show large and small ones together."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from chainviz.analysis.equilibria.results import Equilibrium
from chainviz.figures.bifurcations import unit_circle
from chainviz.figures.keys import Key, Mark, with_key
from chainviz.figures.palette import Palette, translucent
from chainviz.figures.style import Figure, Trace, axis, dots, figure, hover, point_edits, text
from chainviz.model.arrays import Array
from chainviz.model.numbers import eigenvalue_texts

DECADES = 4  # On either side of zero. Always as many, so that the axes hold still in a drag.


class _SignedLog:
    """An axis that is linear close to zero and logarithmic further out."""

    def __init__(self, values: Array) -> None:
        sizes = np.abs(values[values != 0])
        self.top = math.ceil(math.log10(sizes.max())) if len(sizes) else 0
        self.bottom = self.top - DECADES + 1

    def __call__(self, values: Any) -> Array:
        return np.arcsinh(np.asarray(values) / 10.0**self.bottom * 2)

    def axis(self, words: str, every: int) -> dict[str, Any]:
        powers = 10.0 ** np.arange(self.top, self.bottom - 1, -1)
        ticks = np.concatenate([-powers, [0], powers[::-1]])
        decades = np.arange(len(powers))
        is_labelled = np.append((decades % every == 0) & (decades <= len(powers) - every), True)
        is_labelled = np.concatenate([is_labelled, is_labelled[-2::-1]])
        labels = [
            f"{tick:g}".replace("-", "−") if shown else ""
            for tick, shown in zip(ticks, is_labelled, strict=True)
        ]
        edge = 1.1 * float(self(powers[0]))
        return axis(
            words,
            (-edge, edge),
            tickvals=self(ticks).tolist(),
            ticktext=labels,
            tickangle=0,
            fixedrange=True,
            tickfont={"size": 10},
        )


def complex_plane(equilibria: Sequence[Equilibrium], chosen: int, palette: Palette) -> Figure:
    """Draw the chosen equilibrium's eigenvalues in strong marks, and the others' faintly."""
    if equilibria[chosen].has_multipliers:
        multipliers = np.array(equilibria[chosen].eigenvalues or (), complex)
        return unit_circle(multipliers, palette, is_forced=True)
    values = np.array([value for point in equilibria for value in point.eigenvalues or ()], complex)
    across, up = _SignedLog(values.real), _SignedLog(values.imag)

    def marks(row: int) -> Trace:
        own, is_chosen = np.array(equilibria[row].eigenvalues), row == chosen
        colour = palette.accent if is_chosen else translucent(palette.muted, 0.5)
        shapes = np.select([own.real < 0, own.real > 0], ["circle", "circle-open"], "diamond-open")
        marker = {
            "color": colour,
            "size": 10 if is_chosen else 5,
            "symbol": shapes.tolist(),
            "line": {"width": 2 if is_chosen else 1, "color": colour},
        }
        texts = [eigenvalue_texts([complex(value.real, abs(value.imag))], 4)[0] for value in own]
        edits = point_edits([{"eigen.at": str(row)}] * len(own))
        words = hover(f"{text(equilibria[row].name)}: %{{customdata}}")
        return dots(across(own.real), up(own.imag), marker, customdata=texts, meta=edits, **words)

    def heading(words: str, x: float, colour: str) -> dict[str, Any]:
        above = {"y": 1, "xref": "paper", "yref": "paper", "xanchor": "center", "yanchor": "bottom"}
        return {"text": words, "x": x, "font": {"size": 11, "color": colour}, **above}

    rows = [row for row, point in enumerate(equilibria) if point.eigenvalues]
    rows.sort(key=lambda row: row == chosen)  # The chosen one is drawn last, over the others.
    horizontal = across.axis("eigenvalue: real part", every=2)
    unstable = {
        "type": "rect",
        "x0": 0,
        "x1": horizontal["range"][1],
        "y0": 0,
        "y1": 1,
        "yref": "paper",
        "layer": "below",
        "fillcolor": translucent(palette.warning, 0.09),
        "line": {"width": 0},
    }
    sides = [heading("dies away", 0.25, palette.muted), heading("grows", 0.75, palette.warning)]
    zero = {"zeroline": True, "zerolinecolor": palette.muted}
    drawn = figure(
        [marks(row) for row in rows],
        palette,
        xaxis=horizontal | zero,
        yaxis=up.axis("imaginary part", every=1) | zero,
        shapes=[unstable],
        annotations=sides,
        margin={"t": 20, "r": 6},
        meta={"frame": "eigenvalues"},
    )
    key = [
        Key("", palette.accent, Mark.DISC),
        Key(f"of {equilibria[chosen].name}", palette.accent, Mark.RING, is_drawn=False),
    ]
    # A legend has one mark to an entry, so it names each mark that is there.
    rates = np.real(equilibria[chosen].eigenvalues or ())
    for words, mark, applies in (
        ("decaying", Mark.DISC, rates < 0),
        ("growing", Mark.RING, rates > 0),
    ):
        if applies.any():
            entry = f"of {equilibria[chosen].name}, {words}"
            key.append(Key(entry, palette.accent, mark, is_for_image=True))
    if len(equilibria) > 1:
        key.append(Key("of the other points", translucent(palette.muted, 0.6), Mark.SPECK))
    return with_key(drawn, key)


def exponent_bars(exponents: Sequence[float], palette: Palette) -> Figure:
    values = np.array(exponents)
    values = np.where(np.abs(values) < 1e-9, 0, values)
    scale = _SignedLog(values)
    bars = {
        "type": "bar",
        "x": [f"λ<sub>{rank + 1}</sub>" for rank in range(len(values))],
        "y": scale(values),
        "width": 0.45,
        "marker": {"color": [palette.warning if value > 0 else palette.accent for value in values]},
        "text": [f"{value:.3g}" for value in values],
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
    vertical = scale.axis("Lyapunov exponent", every=1) | {
        "zeroline": True,
        "zerolinecolor": palette.muted,
    }
    drawn = figure(
        [bars], palette, xaxis={"fixedrange": True}, yaxis=vertical, meta={"frame": "exponents"}
    )
    kinds = {
        Key("nearby runs part", palette.warning, is_for_image=True): values > 0,
        Key("nearby runs converge", palette.accent, is_for_image=True): values < 0,
    }
    return with_key(drawn, [entry for entry, applies in kinds.items() if applies.any()])
