"""A fit over its data, and its profile likelihoods, as small multiples."""

import math
from typing import Any

import numpy as np

from chainviz.analysis.fitting.diagnosis import words_for
from chainviz.analysis.fitting.estimates import Fit
from chainviz.figures import style
from chainviz.figures.keys import Key, Mark, legend_traces
from chainviz.figures.palette import Palette, translucent
from chainviz.figures.style import Figure, Trace
from chainviz.formats.data.series import Data
from chainviz.model.words import as_sentence

MAX_PANELS = 24
MAX_DOTS = 600  # The most that are drawn of one series.
WIDE = 30  # Values that differ by this factor get a logarithmic axis, if their errors are relative.


def _grid(count: int, columns: int) -> list[tuple[str, list[float], list[float]]]:
    """Return each panel's axis number, as Plotly writes it, and its domains across and up."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    gap_across, gap_down = 0.09, 0.17 / rows**0.5
    width = (1 - gap_across * (columns - 1)) / columns
    height = (1 - gap_down * (rows - 1)) / rows
    cells = []
    for panel in range(count):
        row, column = divmod(panel, columns)
        left, top = column * (width + gap_across), 1 - row * (height + gap_down)
        number = str(panel + 1) if panel else ""
        cells.append((number, [left, min(left + width, 1)], [max(top - height, 0), top]))
    return cells


def _heading(words: str, number: str) -> dict[str, Any]:
    place = {"x": 0, "y": 1, "xanchor": "left", "yanchor": "bottom"}
    return {"text": words, "xref": f"x{number} domain", "yref": f"y{number} domain", **place}


def _with_legend(
    fit: Fit, traces: list[Trace], key: list[Key], palette: Palette, **layout: Any
) -> Figure:
    """Make a figure whose key Plotly draws, since the server's panel never sees a fit's data."""
    legend = {
        "orientation": "h",
        "x": 1,
        "xanchor": "right",
        "y": 1,
        "yref": "container",
        "yanchor": "top",
    }
    marks = legend_traces(dict.fromkeys(key))
    estimates = [
        f"{style.text(words_for(fit.scenario, name))} = {fit.estimate(name):.4g}"
        for name in fit.intervals
    ]
    layout["meta"] = {"phrases": ["Fitted:", *as_sentence(estimates)]}
    return style.figure(
        [*traces, *marks], palette, showlegend=True, legend=legend, margin={"t": 44}, **layout
    )


def measured_series(data: Data, palette: Palette) -> Figure:
    traces = [
        {
            "mode": "markers",
            "x": data.times,
            "y": values,
            "name": style.text(name),
            "marker": {"color": palette.species(column)},
        }
        for column, (name, values) in enumerate(data.columns.items())
    ]
    time_axis = style.axis(style.text(data.time_column))
    return style.figure(traces, palette, showlegend=True, xaxis=time_axis)


def fitted_series(fit: Fit, palette: Palette, time_title: str = "time") -> Figure:
    """Draw the data and the fitted curves, in a panel for each level or else for each series."""
    problem, names = fit._problem, [curve.name for curve in fit.scenario.model.curves]
    everything = np.concatenate([series.values for series in problem.measured])
    panels, on_one_axis = [*problem.levels[:MAX_PANELS]], [everything]
    if not fit.levels:
        panels = [series.species for series in problem.measured]
        on_one_axis = [series.values for series in problem.measured]
    is_log = fit.on_logs and any(values.max() > WIDE * values.min() for values in on_one_axis)
    traces, key, layout, headings = [], [], {}, []
    cells = _grid(len(panels), 3 if len(panels) < 10 else 6)
    for panel, (number, across, up) in zip(panels, cells, strict=True):
        pairs = zip(problem.measured, fit._curves, strict=True)
        own = [(one, curve) for one, curve in pairs if panel == (one.level or one.species)]
        axes: dict[str, Any] = {"xaxis": f"x{number}", "yaxis": f"y{number}"}
        for series, curve in own:
            colour = palette.species(names.index(series.species))
            some = slice(None, None, math.ceil(len(series.times) / MAX_DOTS))
            times, counts = series.times[some] + problem.origins[series.level], series.values[some]
            symbols = np.where(counts == series.zero, Mark.ZERO, Mark.DISC).tolist()
            size = 6 if len(series.times) < 100 else 3.5
            marker = {"color": colour, "size": size, "symbol": symbols}
            traces += [
                style.area_between(curve.times, curve.low, curve.high, colour, 0.22, **axes),
                style.line(curve.times, curve.best, colour, 2, **axes),
                style.dots(times, counts, marker, **axes, **style.hover("%{y:.5g} at %{x:.6g}")),
            ]
            if Mark.ZERO in symbols:
                key.append(Key("a zero count", palette.muted, Mark.ZERO))
            words = series.column if series.column != panel else series.species
            key.append(Key(words, colour, Mark.LINE))
        values = everything if fit.levels else own[0][0].values
        tops = [np.minimum(curve.high, 3 * curve.best) for _, curve in own]
        shown = np.concatenate([values, *tops, *(curve.best for _, curve in own)])
        span = np.array(style.rounded_span(1.08 * shown, from_zero=True))
        scale: dict[str, Any] = {}
        if is_log:
            span = np.log10([max(shown.min(), values.min() / WIDE) / 1.5, 1.5 * shown.max()])
            scale = style.decades(np.ptp(span) // 5 + 1)
        x_title = time_title if up[0] < 1e-9 else ""  # Only the bottom row has one.
        y_title = "" if fit.levels else style.text(own[0][0].column)
        layout[f"xaxis{number}"] = style.axis(
            x_title, domain=across, anchor=f"y{number}", showgrid=False, nticks=7
        )
        layout[f"yaxis{number}"] = style.axis(
            y_title, [*span], domain=up, anchor=f"x{number}", **scale
        )
        if fit.levels:
            headings.append(_heading(style.text(panel[:30]), number))
    key += [
        Key("measured", palette.muted, Mark.DISC),
        Key("best fit", palette.muted, Mark.LINE),
        Key("95% of plausible fits", translucent(palette.muted, 0.3)),
    ]
    if len(problem.levels) > MAX_PANELS:
        key.append(Key(f"and {len(problem.levels) - MAX_PANELS} more levels", palette.paper))
    return _with_legend(fit, traces, key, palette, **layout, annotations=headings)


def profile_plots(fit: Fit, palette: Palette) -> Figure:
    traces, layout, count = [], {}, len(fit.profiles)
    cells = _grid(count, count if count <= 4 else min(math.ceil(count / 2), 6))
    for (name, profile), (number, across, up) in zip(fit.profiles.items(), cells, strict=True):
        axes: dict[str, Any] = {"xaxis": f"x{number}", "yaxis": f"y{number}"}
        ends, tooltip = profile.values[[0, -1]], style.hover("%{y:.2f} at %{x:.4g}")
        best = {"color": palette.accent, "size": 7}
        traces += [
            style.line(ends, np.full(2, profile.threshold), palette.muted, 1, "dash", **axes),
            style.line(profile.values, profile.rises, palette.accent, 2, **axes, **tooltip),
            style.dots(np.array([fit.estimate(name)]), np.zeros(1), best, cliponaxis=False, **axes),
        ]
        scale: dict[str, Any] = {"nticks": 3}
        if 0 < WIDE * ends[0] < ends[1]:
            scale = style.decades(np.log10(ends[1] / ends[0]) // 3 + 1)
        words = style.text(words_for(fit.scenario, name))
        layout[f"xaxis{number}"] = style.axis(
            words, domain=across, anchor=f"y{number}", showgrid=False, tickangle=0, **scale
        )
        layout[f"yaxis{number}"] = style.axis(
            "" if across[0] else "−2 Δ log L",
            (0, 1.6 * profile.threshold),
            domain=up,
            anchor=f"x{number}",
            nticks=3,
        )
    key = [
        Key("best fit", palette.accent, Mark.DISC),
        Key("how much worse, with the others refitted", palette.accent, Mark.LINE),
        Key("95% limit", palette.muted, Mark.DASHES),
    ]
    return _with_legend(fit, traces, key, palette, **layout)
