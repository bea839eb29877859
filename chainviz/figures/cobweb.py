"""The cobweb diagram of a difference equation in one variable."""

from collections.abc import Sequence

import numpy as np

from chainviz.analysis.equilibria.results import Equilibrium
from chainviz.analysis.runs.downsampling import DownsampledRun
from chainviz.analysis.runs.successive_values import next_value_curve
from chainviz.figures import style
from chainviz.figures.keys import Key, Mark, with_key
from chainviz.figures.labels import point_label
from chainviz.figures.palette import Palette
from chainviz.figures.portrait import FIRST_PIN_COLOUR, MARKERS, stability_key
from chainviz.figures.style import Figure, Trace
from chainviz.model.arrays import Array
from chainviz.model.scenario import Scenario
from chainviz.solver.trajectory import Trajectory

MAX_STAIRS = 200  # Of the approach, and as many of the long run. More would fill the picture.
CROWDED = 40  # With more different values than this, the stairs are drawn thinly.
MARGIN = 1.1  # The axes reach this multiple of the furthest value.


def _stairs(run: Trajectory, first: float, last: float) -> Array:
    """Return the path between two times: to each next value, and then across to the diagonal."""
    values = run.at(np.arange(first, last + 1))[:, 0].repeat(2)
    return np.column_stack([values[:-1], values[1:]])


def _equilibria(name: str, equilibria: Sequence[Equilibrium], palette: Palette) -> Trace:
    places = np.array([point.state[name] for point in equilibria])
    shapes = [MARKERS[point.stability] for point in equilibria]
    return style.dots(
        places,
        places,
        {"color": palette.ink, "size": 10, "symbol": shapes, "line": {"width": 1.5}},
        cliponaxis=False,
        customdata=[f"{style.text(point.name)}: {point.kind}" for point in equilibria],
        **style.hover("%{customdata}"),
    )


def _span(scenario: Scenario, values: Array) -> tuple[float, float]:
    """Choose limits that hold these values, and the curve's hump if the slider reaches it."""
    low, high = min(MARGIN * values.min(), 0), max(MARGIN * values.max(), 0)
    slider_top = scenario.model.species[0].range[1]
    high = max(high, min(slider_top, 1.5 * high)) or slider_top
    return style.rounded_span(np.array([low, high]))


def cobweb(
    run: Trajectory,
    outline: DownsampledRun,
    pinned: Sequence[tuple[str, Trajectory]],
    equilibria: Sequence[Equilibrium],
    palette: Palette,
) -> Figure:
    """Draw the next value against this one, and the run as stairs to and from the diagonal."""
    scenario = run._scenario
    (species,), end = scenario.model.species, run.times[-1]
    arrival = outline.times[outline.settled]
    approach = _stairs(run, 0, min(arrival, MAX_STAIRS))
    late = _stairs(run, max(arrival, end - MAX_STAIRS), end)
    others = [_stairs(other, 0, min(other.times[-1], MAX_STAIRS)) for _, other in pinned]
    rests = _equilibria(species.name, equilibria, palette)
    near = rests["x"][np.abs(rests["x"]) <= species.range[1]]
    values = np.append(np.vstack([approach, late, *others]), near)
    span = _span(scenario, values[np.isfinite(values)])
    # The curve is left out below zero, where a population never is.
    curve = next_value_curve(scenario, (span[0] if values.min() < 0 else 0, span[1]))

    traces = [style.line(np.array(span), np.array(span), palette.muted, 1, "dot")]
    key = [Key("no change", palette.muted, Mark.DOTS)]
    for number, ((name, _), path) in enumerate(zip(pinned, others, strict=True), FIRST_PIN_COLOUR):
        traces.append(style.path(path, palette.species(number), 1))
        key.append(Key(name, palette.species(number), Mark.LINE))
    has_loop = outline.has_arrived and np.ptp(late) > 0.05 * (span[1] - span[0])
    faint, pale = (palette.tint(palette.orbit, share) for share in (0.35 if has_loop else 1, 0.6))
    width = 0.5 if len(np.unique(np.round(late / np.ptp(span), 3))) > CROWDED else 1
    traces += [style.path(approach, faint, width), style.path(late, palette.orbit, width)]
    if curve is not None:
        traces.append(style.path(curve, palette.species(0), 2))
        words = "next value, before any event" if scenario.events else "next value"
        key.insert(0, Key(words, palette.species(0), Mark.LINE))
    for path, colour in ((approach, faint), (late, palette.orbit)):
        marker = {"color": colour, "size": 5}
        traces.append(
            style.dots(path[1::2, 0], path[1::2, 1], marker, **style.hover("%{x:.5g} → %{y:.5g}"))
        )
    start = approach[:1, 0]
    traces += [style.dots(start, start, {"color": pale, "size": 8, "symbol": "square"}), rests]
    key.append(Key("start", pale, Mark.SQUARE))
    if has_loop:
        key.append(Key("approach", faint, Mark.LINE))
    key.append(Key("long run" if has_loop else "the run", palette.orbit, Mark.LINE))

    drawn = style.figure(
        traces,
        palette,
        xaxis=style.axis(style.title(species), span),
        yaxis=style.axis(f"{style.symbol(species.name)} one step later", span),
        annotations=[
            point_label(style.text(point.name), (place, place))
            for point, place in zip(equilibria, rests["x"], strict=True)
            if span[0] <= place <= span[1]
        ],
        clickanywhere=True,
        meta={
            "frame": f"{scenario.model.id} cobweb",
            "click": {"fields": [f"start.{species.name}"]},
        },
    )
    return with_key(drawn, [*key, *stability_key(equilibria, palette)])
