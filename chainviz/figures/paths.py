"""A random run against time, and a run with a changing parameter over its bifurcation diagram."""

import numpy as np

from chainviz.analysis.continuation.results import Diagram
from chainviz.analysis.runs.ramp import Ramp
from chainviz.analysis.runs.random_path import RandomPath
from chainviz.figures import style
from chainviz.figures.bifurcations import bifurcation_diagram
from chainviz.figures.keys import Key, Mark, with_key
from chainviz.figures.palette import Palette
from chainviz.figures.style import Figure
from chainviz.model.model import Model, Span
from chainviz.model.names import label

_DIAGRAM_DOMAIN = [0.46, 1]  # Shares of the height, when there are two strips below.
_STRIP_DOMAINS = [0.23, 0.41], [0, 0.18]


def path_series(model: Model, path: RandomPath, palette: Palette) -> Figure:
    """Draw each species and output of a random run against time."""
    traces, key, is_discrete = [], [], model.equations.is_discrete
    for index, curve in enumerate(model.curves):
        colour, words = palette.species(index), f"{style.symbol(curve.name)} = %{{y:.4g}}"
        line = style.line(path.times, path.state[curve.name], colour, 1, **style.hover(words))
        traces.append(style.as_steps(line) if is_discrete else line)
        mark = Mark.DISC if is_discrete else Mark.LINE
        key.append(Key(curve.meaning, colour, mark, label(curve.name)))
    span = style.rounded_span(np.concatenate([*path.state.values()]), from_zero=True)
    drawn = style.figure(
        traces,
        palette,
        xaxis=style.axis(style.time_title(model), (0, path.times[-1]), showgrid=False),
        yaxis=style.axis("density" if span[0] > -0.05 * span[1] else "value", span),
    )
    return with_key(drawn, key)


def ramp_over_diagram(
    model: Model, run: Ramp, diagram: Diagram, span: Span, name: str, palette: Palette
) -> Figure:
    """Draw one species' run over the diagram, and under it any rolling statistics."""
    is_known = np.isfinite(run.state[name])
    path = style.line(run.values[is_known], run.state[name][is_known], palette.warning, 1)
    way = "rises" if run.values[-1] > run.values[0] else "falls"
    key = Key(f"the run, as {label(run.parameter)} {way}", palette.warning, Mark.LINE)
    drawn = bifurcation_diagram(model, diagram, span, name, ([path], [key]), palette, "")
    path = style.as_steps(path) if model.equations.is_discrete else path
    traces, layout = [*drawn["data"][1:], path], drawn["layout"]
    for trace in traces:  # A click would load a point of a branch, and so spoil the run.
        trace.pop("meta", None)
    layout["meta"] = {"frame": f"{model.id} ramp {span} {name} {bool(run.variance)}"}
    if run.variance:
        layout["yaxis"]["domain"], layout["xaxis"]["anchor"] = _DIAGRAM_DOMAIN, "y3"
        variance = run.variance[name]
        # The tip's own variance would flatten the rise before it, on a linear axis.
        exponents = np.log10(np.where(variance > 0, variance, np.nan))
        strips = [
            ("variance", exponents, True, "10<sup>%{y:.2f}</sup>"),
            ("autocorr.", run.autocorrelation[name], False, "%{y:.3g}"),
        ]
        for number, (words, values, is_log, reading) in enumerate(strips, 2):
            limits, domain = style.rounded_span(values), _STRIP_DOMAINS[number - 2]
            axis = style.axis(words, limits, is_log=is_log, domain=domain, nticks=3)
            layout[f"yaxis{number}"] = axis
            strip = style.line(run.values, values, palette.warning, yaxis=f"y{number}")
            traces.append(strip | style.hover(f"{reading} at %{{x:.4g}}"))
    return drawn | {"data": traces}


def empty_diagram(parameter: str, why: str = "") -> Diagram:
    """Return a diagram with no branches, for a run whose model has none that can be followed."""
    return Diagram(parameter=parameter, branches=(), points=(), notes=(why,) if why else ())
