"""Bifurcation diagrams, and the multipliers of a cycle."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, groupby
from typing import Any

import numpy as np

from chainviz.analysis.continuation.descriptions import WORDS, point_words
from chainviz.analysis.continuation.results import (
    CONNECTIONS,
    Bifurcation,
    Branch,
    Diagram,
    PlaneDiagram,
    SpecialPoint,
)
from chainviz.analysis.regions.region_map import Curve
from chainviz.analysis.sweeps.results import Cells
from chainviz.classification import regimes
from chainviz.classification.outcomes import Regime
from chainviz.dynamics.spectra import Stability
from chainviz.figures import style
from chainviz.figures.keys import Key, Mark, with_key
from chainviz.figures.labels import plot_coordinate, symbol_label
from chainviz.figures.orbits import peak_dots
from chainviz.figures.palette import REGIMES, Palette, translucent
from chainviz.figures.style import Figure, Trace
from chainviz.model.arrays import Array
from chainviz.model.model import Model, Span

DASHES = {Stability.STABLE: "solid", Stability.UNSTABLE: "dash", Stability.UNDECIDED: "dot"}
COLOURS = {"equilibrium": REGIMES[Regime.EQUILIBRIUM], "cycle": REGIMES[Regime.CYCLE]}
FARTHEST = 3.0  # The axis follows an unstable branch to this multiple of the stable ones' height.
LAPS_SHOWN = 3
SEEN = 0.005  # A share of an axis. A shorter stretch of a branch is lost under its neighbours.
APART = (0.02, 0.025)  # Shares of the two axes. Nearer special points would merge into a blob.


def edits_to_load(
    field: str, value: float, state: Mapping[str, float], period: float | None
) -> dict[str, str]:
    """Return the changes to the view that make a point of a branch the current scenario."""
    edits = {
        field: f"{value:.11g}",
        **{f"start.{name}": f"{level:.11g}" for name, level in state.items()},
        "pulses": "",  # One would knock the run off the branch.
    }
    if period is None or field.startswith("start."):
        return edits | {"eigen.view": "equilibria", "eigen.period": "none"}
    return edits | {
        "eigen.view": "multipliers",
        "eigen.period": f"{period:.11g}",
        "time": f"{LAPS_SHOWN * period:.3g}",
    }


def edits_to_load_point(model: Model, diagram: Diagram, point: SpecialPoint) -> dict[str, str]:
    period = point.period if point.is_on_cycle else None
    return edits_to_load(style.field_of(model, diagram.parameter), point.value, point.state, period)


def _stretches(branch: Branch) -> Iterator[tuple[Stability, slice]]:
    """Split a branch where its stability changes. A step has that of whichever end is decided."""
    before, after = branch.stability[:-1], branch.stability[1:]
    first = 0
    for stability, steps in groupby(np.where(before == Stability.UNDECIDED, after, before)):
        last = first + len([*steps])
        yield Stability(stability), slice(first, last + 1)
        first = last


def _branch_traces(branch: Branch, field: str, name: str, palette: Palette) -> Iterator[Trace]:
    colour, values = COLOURS[branch.kind], branch.values
    lowest, highest = branch.min[name], branch.max[name]
    is_cycle = branch.period is not None
    edits = []
    for step, value in enumerate(values):
        state = {species: column[step] for species, column in branch.state.items()}
        period = None if branch.period is None else branch.period[step]
        only_value = {field: f"{value:.11g}"}  # A simulated cycle is reached from the same start.
        edits.append(
            only_value if branch.is_simulated else edits_to_load(field, value, state, period)
        )
    present = ", ".join(map(style.symbol, branch.survivors)) or "nothing"
    for stability, part in _stretches(branch):
        is_stable = stability is Stability.STABLE
        if is_cycle and is_stable:
            there_and_back = np.append(values[part], values[part][::-1])
            band = np.append(lowest[part], highest[part][::-1])
            shade = translucent(colour, 0.25)
            yield style.line(there_and_back, band, colour, 0, fill="toself", fillcolor=shade)
        ink = colour if is_cycle or is_stable else palette.muted
        words = f"{stability} {branch.kind} of {present}<br>%{{y:.4g}} at %{{x:.5g}}"
        for edge in (highest, lowest) if is_cycle else (highest,):
            trace = style.line(
                values[part], edge[part], ink, 2.2 if is_stable else 1.1, DASHES[stability]
            )
            yield trace | style.hover(words) | {"meta": style.point_edits(edits[part])}


def _loose_ends(diagram: Diagram) -> Iterator[tuple[Branch, int]]:
    """Yield each end past which a branch goes on unseen, unless it is known to run into saddles."""
    for branch in diagram.branches:
        explained = [
            np.abs(branch.values[[0, -1]] - point.value).argmin()
            for point in diagram.points
            if point.kind in CONNECTIONS and point.branch == branch.name
        ]
        for side, end in enumerate((0, -1)):
            if branch.open_ends[side] and side not in explained:
                yield branch, end


def _crosses(diagram: Diagram, name: str, palette: Palette) -> Iterator[Trace]:
    marker = {"symbol": "x-thin", "size": 9, "line": {"width": 2, "color": palette.warning}}
    for branch, end in _loose_ends(diagram):
        place = branch.values[[end]], branch.max[name][[end]]
        cross = style.line(*place, COLOURS[branch.kind], mode="markers", marker=marker)
        yield cross | style.hover(style.paragraph(branch.ends[end]))


def _height(diagram: Diagram, point: SpecialPoint, name: str) -> float:
    """Return the height at which a special point is drawn. On a cycle that is its peak."""
    branch = next(branch for branch in diagram.branches if branch.name == point.branch)
    if branch.kind != "cycle":
        return point.state[name]
    return float(branch.max[name][np.abs(branch.values - point.value).argmin()])


def simulated_peaks(cells: Cells, species: int) -> tuple[list[Trace], list[Key]]:
    """Draw the peaks of the runs that do not come to rest, since no branch shows chaos."""
    traces, key = [], []
    noun = "values" if cells.grid.scenario.model.equations.is_discrete else "peaks"
    for regime in (Regime.CYCLE, Regime.QUASIPERIODIC, Regime.CHAOS, Regime.UNSETTLED):
        dots = peak_dots(cells, species, REGIMES[regime], 2, regime)
        if len(dots["x"]):
            traces.append(dots | {"opacity": 0.6})
            words = f"simulated {noun}: {regimes.REGIMES[regime].name}"
            key.append(Key(words, REGIMES[regime], Mark.SPECK))
    return traces, key


def _vertical_range(diagram: Diagram, name: str, others: Array) -> tuple[float, float]:
    every, reachable = [others], [others]
    for branch in diagram.branches:
        every += [branch.max[name], branch.min[name]]
        reachable.append(branch.max[name][branch.stability != Stability.UNSTABLE])
    limit = FARTHEST * np.abs(np.concatenate([[0], *reachable])).max() or np.inf
    low, high = style.rounded_span(np.clip(np.concatenate([[0], *every]), -limit, limit))
    return low, high + 0.04 * (high - low)


def _points_with_room(points: Sequence[SpecialPoint], shares: Array) -> list[int]:
    """Choose the special points that can be drawn apart, preferring those of equilibria."""
    kept: list[int] = []
    for index in sorted(range(len(points)), key=lambda index: points[index].is_on_cycle):
        if not (np.abs(shares[kept] - shares[index]) < APART).all(axis=1).any():
            kept.append(index)
    return kept


def _branch_key(diagram: Diagram, across: Span, up: Span, palette: Palette) -> Iterator[Key]:
    """List the kinds of line that can be seen."""
    seen = set()
    for branch in diagram.branches:
        shares = np.column_stack([across.share_of(branch.values), up.share_of(branch.max[up.name])])
        for stability, part in _stretches(branch):
            if shares[part, 1].min() < 1 and np.ptp(shares[part], axis=0).max() > SEEN:
                seen.add((branch.kind, stability))
    cycle, undecided = COLOURS["cycle"], Key("stability undecided", palette.muted, Mark.DOTS)
    entries = {
        ("equilibrium", Stability.STABLE): Key("steady level", COLOURS["equilibrium"], Mark.LINE),
        ("equilibrium", Stability.UNSTABLE): Key(
            "unstable equilibrium", palette.muted, Mark.DASHES
        ),
        ("cycle", Stability.STABLE): Key("cycle, from lowest to highest", palette.tint(cycle, 0.5)),
        ("cycle", Stability.UNSTABLE): Key("unstable cycle", cycle, Mark.DASHES),
        ("equilibrium", Stability.UNDECIDED): undecided,
        ("cycle", Stability.UNDECIDED): undecided._replace(words="undecided cycle", colour=cycle),
    }
    yield from (entry for kind, entry in entries.items() if kind in seen)
    if any(_loose_ends(diagram)):
        yield Key("followed no further", palette.warning, Mark.CROSS)


def _points_key(points: Sequence[SpecialPoint], palette: Palette) -> Iterator[Key]:
    """Give all special points one entry. The page's table, or an image's key, has their symbols."""
    if points:
        yield Key("a bifurcation", palette.ink, Mark.SPECK, meaning="The table explains each.")
    for kind in (WORDS[point.kind] for point in points):
        yield Key(kind.words, palette.ink, Mark.LABEL, kind.mark, is_for_image=True)


def bifurcation_diagram(
    model: Model,
    diagram: Diagram,
    span: Span,
    name: str,
    behind: tuple[list[Trace], list[Key]],
    palette: Palette,
    option: str,
) -> Figure:
    field, (backdrop, backdrop_key) = style.field_of(model, span.name), behind
    pairs = [[point.value, _height(diagram, point, name)] for point in diagram.points]
    places = np.reshape(pairs, (-1, 2))
    other_heights = np.concatenate([places[:, 1], *(trace["y"] for trace in backdrop)])
    low, high = _vertical_range(diagram, name, other_heights)
    shares = np.column_stack([span.share_of(places[:, 0]), places[:, 1] / (high - low)])
    kept = _points_with_room(diagram.points, shares)
    points, places = [diagram.points[index] for index in kept], places[kept]
    dots = {
        "mode": "markers",
        "marker": {"color": palette.ink, "size": 7, "line": {"color": palette.paper, "width": 1}},
        "customdata": [
            f"<b>{WORDS[point.kind].name}</b> at {point.value:.6g}<br>"
            + style.paragraph(point.sentence)
            for point in points
        ],
        "meta": style.point_edits(edits_to_load_point(model, diagram, point) for point in points),
        **style.hover("%{customdata}"),
    }
    branches = (_branch_traces(branch, field, name, palette) for branch in diagram.branches)
    crosses = _crosses(diagram, name, palette)
    drawn = style.figure(
        [*backdrop, *chain(*branches), *crosses, style.path(places, palette.ink) | dots],
        palette,
        xaxis=style.span_axis(model, span)
        | {"title": {"text": style.title(model.quantity(span.name))}},
        yaxis=style.axis(style.title(model.quantity(name)), (low, high)),
        annotations=[
            symbol_label(
                WORDS[point.kind].words, WORDS[point.kind].mark, (plot_coordinate(span, x), y)
            )
            for point, (x, y) in zip(points, places, strict=True)
        ],
        meta={"frame": f"{model.id} {span.name} {name}", "marker": [field], "zoom": [option]},
    )
    line_key = _branch_key(diagram, span, Span(name, low, high), palette)
    return with_key(drawn, [*line_key, *backdrop_key, *_points_key(points, palette)])


def plane_curves(
    model: Model, diagram: PlaneDiagram
) -> tuple[list[Curve], list[Curve], list[Curve]]:
    """Return the curves of equilibria, the curves of cycles, and the points where curves meet."""

    def describe(kind: Bifurcation, values: Mapping[str, Array | float], more: str = "") -> Curve:
        words = WORDS[kind]
        meaning = f"{words.name}. {point_words(model, kind)}"
        return Curve(words.mark, words.words, meaning, np.column_stack([*values.values()]), more)

    steady: list[Curve] = []
    cyclic: list[Curve] = []
    for curve in diagram.curves:
        more = f" Present: {', '.join(curve.survivors) or 'nothing'}."
        if not curve.is_finished:
            more += " Not finished: it could not be followed further."
        is_steady = curve.kind in (Bifurcation.TRANSCRITICAL, Bifurcation.FOLD, Bifurcation.HOPF)
        (steady if is_steady else cyclic).append(describe(curve.kind, curve.values, more))
    return steady, cyclic, [describe(point.kind, point.values) for point in diagram.points]


def unit_circle(multipliers: Array, palette: Palette, *, is_forced: bool) -> Figure:
    """Draw a cycle's multipliers. One beyond the plot's edge is drawn on it, as a triangle."""
    turn, edge = np.linspace(0, 2 * np.pi, 120), 1.6
    sizes = np.abs(multipliers)
    shown = multipliers / np.maximum(sizes / edge, 1)
    shapes = np.select(
        [sizes > edge, sizes > 1], ["triangle-up-open", "circle-open"], "circle"
    ).tolist()
    outline = {"width": 2, "color": palette.accent}
    marker = {"color": palette.accent, "size": 10, "symbol": shapes, "line": outline}
    traces = [
        style.line(
            np.cos(turn), np.sin(turn), palette.muted, 1, fill="toself", fillcolor=palette.paper
        ),
        style.line(np.ones(1), np.zeros(1), palette.muted)
        | {"mode": "markers", "marker": {"color": palette.muted, "size": 6}}
        | style.hover("1, along the cycle")
        | {"visible": not is_forced},
        style.line(shown.real, shown.imag, palette.accent)
        | {"mode": "markers", "marker": marker, "customdata": [f"{size:.4g}" for size in sizes]}
        | style.hover("size %{customdata}"),
    ]
    outside = palette.tint(palette.warning, 0.09)
    square: dict[str, Any] = {
        "fixedrange": True,
        "showgrid": False,
        "constrain": "domain",
        "dtick": 1,
    }
    drawn = style.figure(
        traces,
        palette,
        xaxis=style.axis("real part", (-1.8, 1.8), **square),
        yaxis=style.axis("imaginary part", (-1.8, 1.8), scaleanchor="x", **square),
        plot_bgcolor=outside,
        margin={"l": 40, "r": 4},
        meta={"frame": "multipliers"},
    )
    key = [
        Key("shrinks", palette.accent, Mark.DISC),
        Key("grows", palette.accent, Mark.RING),
        Key("outside the unit circle", outside, is_for_image=True),
    ]
    if (sizes > edge).any():
        key.append(Key("beyond the edge", palette.accent, Mark.TRIANGLE))
    if not is_forced:
        key.append(Key("1, along the cycle", palette.muted, Mark.SPECK))
    return with_key(drawn, key)
