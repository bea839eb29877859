"""The probability of extinction, against time and against a parameter."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from chainviz.analysis.risk import Risk, wilson_interval
from chainviz.figures import style
from chainviz.figures.decisions import marker_layout
from chainviz.figures.keys import Key, Mark, with_key
from chainviz.figures.palette import Palette
from chainviz.figures.style import Figure, Trace
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError
from chainviz.model.model import Model, Span
from chainviz.model.names import label


def _curves(
    model: Model, x: Array, shares: Mapping[str, Array], runs: int, palette: Palette
) -> tuple[list[Trace], list[Key]]:
    traces, key = [], []
    for name, values in shares.items():
        colour = palette.species(model.equations.species.index(name))
        low, high = wilson_interval(values, runs)
        words = style.hover(f"{style.symbol(name)}: %{{y:.3g}}% at %{{x:.4g}}")
        traces.append(style.area_between(x, 100 * low, 100 * high, colour, 0.2))
        traces.append(style.line(x, 100 * values, colour, 2.2, **words))
        key.append(Key(model.quantity(name).meaning, colour, Mark.LINE, label(name)))
    return traces, [*key, Key("95% interval", palette.tint(palette.muted, 0.3))]


def _percent_axis(words: str, traces: Sequence[Trace], **more: Any) -> dict[str, Any]:
    percents = np.concatenate([trace["y"] for trace in traces])
    top = min(max(style.rounded_span(percents, from_zero=True)[1], 5), 102)
    return style.axis(words, (-0.02 * top, top), ticksuffix="%", **more)


def risk_by_time(model: Model, risk: Risk, palette: Palette) -> Figure:
    traces, key = _curves(model, risk.times, risk.by_time, risk.runs, palette)
    drawn = style.figure(
        traces,
        palette,
        xaxis=style.axis("time", (0, risk.times[-1]), showgrid=False),
        yaxis=_percent_axis("chance of being lost", traces),
        meta={"frame": f"{model.id} risk"},
    )
    return with_key(drawn, key)


def risk_along(model: Model, span: Span, risks: Mapping[float, Risk], palette: Palette) -> Figure:
    """Draw the risk along a parameter, over the mean of the yield or else of the last species."""
    values, first = np.array([*risks]), next(iter(risks.values()))
    names = [name for name in first.extinct if all(name in risk.extinct for risk in risks.values())]
    if not names:
        raise InputError("Somewhere in this range the variables can be negative. Narrow it.")
    shares = {name: np.array([risk.extinct[name] for risk in risks.values()]) for name in names}
    traces, key = _curves(model, values, shares, first.runs, palette)
    name = next(
        choice for choice in (model.with_role("yield"), names[-1]) if choice and choice in names
    )
    means = np.array([risk.mean[name] for risk in risks.values()], float)
    colour = palette.species(model.equations.species.index(name))
    mean_line = style.line(
        values, means, colour, 2.2, yaxis="y2", **style.hover("%{y:.4g} at %{x:.4g}")
    )
    drawn = style.figure(
        [*traces, mean_line],
        palette,
        xaxis=style.span_axis(model, span, anchor="y2"),
        yaxis=_percent_axis("lost", traces, domain=[0.46, 1], nticks=4),
        yaxis2=style.axis(
            f"mean {style.symbol(name)}",
            style.rounded_span(means, from_zero=True),
            domain=[0, 0.38],
            nticks=3,
        ),
        **marker_layout(model, style.field_of(model, span.name)),
    )
    return with_key(drawn, key)
