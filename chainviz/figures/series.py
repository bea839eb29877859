"""Populations against time, and the rhythms in them."""

import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from chainviz.analysis.risk import BAND_RUNS, BAND_SHARE, SHOWN_RUNS, Spread
from chainviz.analysis.runs.downsampling import DownsampledRun
from chainviz.figures import style
from chainviz.figures.keys import Key, Mark, with_key
from chainviz.figures.palette import Palette, translucent
from chainviz.figures.style import Figure, Trace
from chainviz.model.arrays import Array
from chainviz.model.model import Model
from chainviz.model.names import label

DASHES = ("dot", "dash", "dashdot", "longdash")
SHAPES = (Mark.RING, Mark.DIAMOND, Mark.TRIANGLE, Mark.ZERO)  # In their place, for points.
MAX_STRIPS = 8
MAX_MARKS = 200  # Events. More would merge into a bar.
MAX_STRIP_TITLE = 5  # Letters. The key tells longer names.
SPECTRUM_DECADES = 7
SPECTRUM_POINTS = 1200


class Comparison(NamedTuple):
    name: str
    outline: DownsampledRun


def _species_line(
    model: Model,
    index: int,
    x: Array,
    y: Array,
    hidden: Collection[str],
    palette: Palette,
    value: str,
) -> Trace:
    species = model.curves[index]
    return style.line(
        x,
        y,
        palette.species(index),
        name=style.title(species),
        visible=species.name not in hidden,
        **style.hover(f"{style.symbol(species.name)} = {value}"),
    )


def _species_key(
    model: Model, hidden: Collection[str], palette: Palette, mark: Mark = Mark.LINE
) -> list[Key]:
    """Make the key, in which a click on a name hides that species or shows it again."""
    return [
        Key(
            curve.meaning,
            palette.grid if curve.name in hidden else palette.species(index),
            mark,
            label(curve.name),
            "Show it" if curve.name in hidden else "Hide it",
            ("series.hide", ",".join(sorted({*hidden} ^ {curve.name}))),
            is_drawn=curve.name not in hidden,
        )
        for index, curve in enumerate(model.curves)
    ]


def _strip(row: int, count: int, model: Model, species: int, values: Array) -> dict[str, Any]:
    """Make the vertical axis of one strip. Rows are counted from the top."""
    top, gap = 1 - row / count, 0.2 / count if row + 1 < count else 0
    domain = [max(top - 1 / count + gap, 0), top]
    name = model.curves[species].name
    words = style.symbol(name) if len(name) <= MAX_STRIP_TITLE else ""
    span = style.rounded_span(values, from_zero=True)
    return style.axis(words, span, domain=domain, fixedrange=True, nticks=3, tickfont={"size": 10})


def _spread_traces(
    times: Array, edges: tuple[Array, Array], runs: Array, colour: str, row: str | None
) -> list[Trace]:
    return [
        style.area_between(times, *edges, colour, 0.18, yaxis=row),
        *(style.line(times, run, translucent(colour, 0.5), 0.7, yaxis=row) for run in runs),
    ]


def _event_marks(times: Array, palette: Palette) -> dict[str, Any]:
    """Mark the times of events by ticks that hang from the top of the plot."""
    ticks = "".join(f"M{np.format_float_positional(time)},1V0.965" for time in times)
    stroke = {"color": palette.muted, "width": 1.2}
    return {"type": "path", "path": ticks, "yref": "paper", "line": stroke}


def time_series(
    model: Model,
    run: DownsampledRun,
    comparisons: Sequence[Comparison],
    palette: Palette,
    *,
    scale: str,
    hidden: Collection[str],
    hides_transient: bool,
    spread: Spread | None = None,
) -> Figure:
    """Draw a run. `scale` is linear, log, or strips, which gives each species its own axis."""
    shown = [index for index, species in enumerate(model.curves) if species.name not in hidden]
    is_log, has_strips = scale == "log", scale == "strips" and 1 < len(shown) <= MAX_STRIPS
    rows = {index: f"y{row + 1}" for row, index in enumerate(shown) if row and has_strips}
    since = run.times[run.settled] if hides_transient else run.times[0]
    is_discrete = model.equations.is_discrete
    key = _species_key(model, hidden, palette, Mark.DISC if is_discrete else Mark.LINE)
    traces, in_view = [], []
    for number, (name, other) in enumerate(comparisons):
        values, dash = style.heights(other.curves, is_log), DASHES[number % len(DASHES)]
        shape = SHAPES[number % len(SHAPES)]
        for index in shown:
            colour = translucent(palette.species(index), 0.75)
            own_axis = rows.get(index)
            curve = style.line(other.times, values[:, index], colour, 1.2, dash, yaxis=own_axis)
            if is_discrete:
                curve = style.as_steps(curve)
                curve["marker"]["symbol"] = shape
            traces.append(curve)
        key.append(Key(name, palette.muted, shape if is_discrete else Mark(dash)))
        in_view.append(values[(other.times >= since) & (other.times <= run.times[-1])])
    if spread:
        low, high, runs = (style.heights(state, is_log) for state in spread[1:])
        floor = np.fmin.reduce(np.vstack([low, high, style.heights(run.curves, is_log)]))
        for index in shown:
            edges = np.fmax(low[:, index], floor[index]), np.fmax(high[:, index], floor[index])
            traces += _spread_traces(
                spread.times, edges, runs[..., index], palette.species(index), rows.get(index)
            )
        key += [
            Key(f"{BAND_SHARE:.0%} of {BAND_RUNS} random runs", palette.tint(palette.muted, 0.3)),
            Key(f"{SHOWN_RUNS} of them", palette.tint(palette.muted, 0.6), Mark.LINE),
        ]
        in_view += [low[spread.times >= since], high[spread.times >= since]]
    has_marks = 0 < len(run.event_times) <= MAX_MARKS
    if has_marks:
        key.append(Key("an event", palette.muted, Mark.UPRIGHT))
    values = style.heights(run.curves, is_log)
    visible = np.vstack([*in_view, values[run.times >= since]])
    value = "10<sup>%{y:.2f}</sup>" if is_log else "%{y:.4g}"
    curves = [
        _species_line(model, index, run.times, values[:, index], hidden, palette, value)
        | {"yaxis": rows.get(index)}
        for index in range(len(model.curves))
    ]
    traces += map(style.as_steps, curves) if is_discrete else curves
    quantity = "density" if run.state.is_log.any() else "value"
    span = style.rounded_span(visible[:, shown].ravel(), from_zero=not is_log)
    axes = {"yaxis": style.axis(quantity, span, is_log=is_log)}
    if has_strips:
        axes = {
            f"yaxis{row + 1 if row else ''}": _strip(
                row, len(shown), model, index, visible[:, index]
            )
            for row, index in enumerate(shown)
        }
    bottom = f"y{len(shown)}" if has_strips else "y"
    drawn = style.figure(
        traces,
        palette,
        xaxis=style.axis(
            style.time_title(model),
            (since, run.times[-1] or 1),
            showgrid=False,
            hoverformat=".5g",
            anchor=bottom,
        ),
        **axes,
        shapes=[_event_marks(run.event_times, palette)] if has_marks else [],
        hovermode="x unified",
        hoversubplots="axis",
        meta={
            "frame": f"{model.id} {is_log} {[*rows]} {hides_transient}",
            "isTimeline": True,
            "isDiscrete": is_discrete,
            "isLog": is_log,
            "species": [
                (*style.species_meta(model, palette)[index], rows.get(index)) for index in shown
            ],
        },
    )
    return with_key(drawn, key)


def spectrum(
    model: Model, frequencies: Array, power: Array, palette: Palette, hidden: Collection[str]
) -> Figure:
    shown = [index for index, species in enumerate(model.species) if species.name not in hidden]
    with np.errstate(divide="ignore"):
        levels = np.log10(power)
    top = max(levels[:, shown].max(initial=-np.inf), -SPECTRUM_DECADES)
    strong = np.flatnonzero((levels[:, shown] > top - SPECTRUM_DECADES + 2).any(axis=1))
    count = max(int(1.1 * strong.max(initial=0)), 64)
    # Each point stands for the strongest of its neighbours, so that no spike is lost.
    firsts = np.arange(0, min(count, len(frequencies)), math.ceil(count / SPECTRUM_POINTS))
    levels = np.maximum(np.maximum.reduceat(levels[:count], firsts), top - 2 * SPECTRUM_DECADES)
    frequencies = frequencies[firsts]
    value = "10<sup>%{y:.1f}</sup> at period %{customdata:.4g}"
    traces = [
        _species_line(model, index, frequencies, levels[:, index], hidden, palette, value)
        | {"customdata": 1 / frequencies}
        for index in range(len(model.species))
    ]
    unit = "step" if model.equations.is_discrete else "unit of time"
    drawn = style.figure(
        traces,
        palette,
        xaxis=style.axis(f"frequency (cycles per {unit})", (0, frequencies[-1])),
        yaxis=style.axis("share of the variance", (top - SPECTRUM_DECADES, top + 0.4), is_log=True),
        meta={"frame": f"{model.id} spectrum"},
    )
    return with_key(drawn, _species_key(model, hidden, palette)[: len(model.species)])


def usual_scale(model: Model, has_unequal_sizes: bool) -> str:
    if len(model.curves) < 2 or not has_unequal_sizes:
        return "linear"
    return "strips" if len(model.curves) <= MAX_STRIPS else "log"
