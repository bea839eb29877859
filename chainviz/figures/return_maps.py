"""Return maps: from peak to peak, and from one period of the forcing to the next."""

from collections.abc import Sequence

import numpy as np

from chainviz.figures import style
from chainviz.figures.keys import Key, Mark, species_key, with_key
from chainviz.figures.palette import Palette
from chainviz.figures.style import Figure
from chainviz.model.arrays import Array
from chainviz.model.model import Model
from chainviz.solver.state import State


def return_map(model: Model, name: str, peaks: Array, palette: Palette) -> Figure:
    colour, span = palette.species(model.equations.species.index(name)), style.rounded_span(peaks)
    marker = {"color": colour, "size": 4 if len(peaks) > 60 else 9}
    traces = [
        style.line(np.array(span), np.array(span), palette.muted, 1, "dot"),
        style.dots(peaks[:-1], peaks[1:], marker, **style.hover("%{x:.5g} → %{y:.5g}")),
    ]
    words = style.title(model.quantity(name))
    drawn = style.figure(
        traces,
        palette,
        xaxis=style.axis(f"a peak of {words}", span),
        yaxis=style.axis("the next peak", span),
        meta={"frame": f"{model.id} peaks {name}"},
    )
    diagonal = Key("the next peak is the same", palette.muted, Mark.DOTS)
    return with_key(drawn, [species_key(model, name, palette, Mark.DISC), diagonal])


def strobe(
    model: Model,
    names: Sequence[str],
    section: State,
    curve: State | None,
    is_log: bool,
    palette: Palette,
) -> Figure:
    """Draw the state once in every period of the forcing.

    A single species is drawn against its value one period later, on the `curve` of all values.
    """
    columns = [model.equations.species.index(name) for name in names]
    values = style.heights(section, is_log)[:, columns]
    titles, traces = [style.title(model.quantity(name)) for name in names], []
    key = [Key("the long run", palette.orbit, Mark.DISC)]
    if len(names) == 1:
        values, titles = np.hstack([values[:-1], values[1:]]), [*titles, "one period later"]
    shown = values if curve is None else np.vstack([values, style.heights(curve, is_log)])
    if curve is not None:
        traces = [
            style.path(shown[len(values) :, [0, 0]], palette.muted, 1, "dot"),
            style.path(shown[len(values) :], palette.species(0), 2),
        ]
        key += [
            Key("from any level", palette.species(0), Mark.LINE),
            Key("no change", palette.muted, Mark.DOTS),
        ]
    marker = {"color": palette.orbit, "size": 2.5 if len(values) > 60 else 9}
    x, y = (
        style.axis(
            words,
            style.rounded_span(column, from_zero=len(values) < 3 and not is_log),
            is_log=is_log,
        )
        for words, column in zip(titles, shown.T, strict=True)
    )
    hover = style.hover("%{x:.5g}, %{y:.5g}")
    traces.append(style.dots(values[:, 0], values[:, 1], marker, **hover))
    meta = {"frame": f"{model.id} strobe {names} {is_log}"}
    return with_key(style.figure(traces, palette, xaxis=x, yaxis=y, meta=meta), key)
