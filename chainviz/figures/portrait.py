"""The orbit in the space of two or three species."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from chainviz.analysis.equilibria.nullclines import PlanarField
from chainviz.analysis.equilibria.results import Equilibrium
from chainviz.analysis.runs.downsampling import DownsampledRun
from chainviz.dynamics.spectra import Stability
from chainviz.figures import style
from chainviz.figures.keys import Key, Mark, with_key
from chainviz.figures.labels import Annotation, point_label
from chainviz.figures.palette import Palette, translucent
from chainviz.figures.series import Comparison
from chainviz.figures.style import Figure, Trace
from chainviz.model.arrays import Array
from chainviz.model.expression import TIME
from chainviz.model.model import Model
from chainviz.model.printing import Dialect, as_text
from chainviz.model.words import short_label
from chainviz.solver.state import State

MARKERS = {
    Stability.STABLE: Mark.DISC,
    Stability.UNSTABLE: Mark.RING,
    Stability.UNDECIDED: Mark.DIAMOND,
}
FIRST_PIN_COLOUR = (
    5  # Of the species' colours. The earlier ones are nullclines', or like the run's.
)
ORBIT_WIDTH = 1.4
SOLID_DOTS = 0.55  # A scene draws markers larger than it is asked to, so they are shrunk by this.
REACH = 1.2  # An equilibrium within this many orbit widths of the orbit is brought into view.


@dataclass(frozen=True)
class Portrait:
    """What a portrait shows. `chosen` indexes `equilibria`; `attractors` come with keys.

    A lone species is named twice, and its runs have a second column for its delayed value.
    """

    model: Model
    names: tuple[str, ...]
    is_log: bool
    palette: Palette
    run: DownsampledRun
    equilibria: Sequence[Equilibrium] = ()
    chosen: int | None = None
    comparisons: Sequence[Comparison] = ()
    attractors: Sequence[tuple[DownsampledRun, Key]] = ()

    def place(self, state: State) -> Array:
        columns = [self.model.equations.species.index(name) for name in self.names]
        return style.heights(state, self.is_log)[..., [0, -1] if self.is_lagged else columns]

    @property
    def is_lagged(self) -> bool:
        return len(self.model.species) == 1

    @property
    def run_mark(self) -> Mark:
        return Mark.SPECK if self.model.equations.is_discrete else Mark.LINE

    @property
    def titles(self) -> list[str]:
        titles = [style.title(self.model.quantity(name)) for name in self.names]
        if self.is_lagged:
            delay = self.model.equations.delayed[0].delay
            time = re.sub(r"[^\W\d]\w*", _name_markup, as_text(TIME - delay, Dialect(), {}))
            titles[1] = f"earlier value {style.symbol(self.names[0])}({time.replace('-', '−')})"
        return titles

    def place_of(self, equilibrium: Equilibrium) -> Array:
        """Return an equilibrium's point, followed by the ends of its line if it has one.

        They are NaN if it holds a species which is neither in the run nor on an axis.
        """
        states = [[*point.values()] for point in (equilibrium.state, *(equilibrium.ends or ()))]
        is_absent = self.run.state.values[0] == -np.inf
        is_unseen = is_absent & ~np.isin([*equilibrium.state], self.names)
        places = self.place(State(np.array(states), np.array(False)))
        return np.full_like(places, np.nan) if np.any(states[0] * is_unseen) else places

    @cached_property
    def box(self) -> Array:
        """Return the limits of the view, as a row (low, high) for each axis."""
        runs = [self.run, *(pin.outline for pin in self.comparisons)]
        runs += [run for run, _ in self.attractors]
        points = np.vstack([self.place(run.state) for run in runs])
        low, high = np.fmin.reduce(points), np.fmax.reduce(points)
        sliders = np.array([self.model.quantity(name).range[1] for name in self.names])
        reach = REACH * np.maximum(high - low, 0.1 * (1 if self.is_log else sliders))
        for equilibrium in self.equilibria:
            place = self.place_of(equilibrium)
            is_chosen = (
                self.chosen is not None
                and self.chosen < len(self.equilibria)
                and equilibrium.name == self.equilibria[self.chosen].name
            )
            is_in_plane = len(self.model.species) == 2 and (np.abs(place[0]) <= sliders).all()
            is_near = ((place[0] > low - reach) & (place[0] < high + reach)).all()
            if is_chosen or is_near or (is_in_plane and not self.is_log):
                points = np.vstack([points, place])
        return np.array([style.rounded_span(column) for column in points.T])

    def is_point(self, points: Array, share: float) -> bool:
        return bool((np.ptp(points, axis=0) < share * np.diff(self.box)[:, 0]).all())

    def curve(
        self, points: Array, colour: str, width: float, dash: str = "solid", **more: Any
    ) -> Trace:
        if len(self.names) == 2:
            return style.path(points, colour, width, dash, **more)
        return style.path(
            points, colour, 1.9 * width, dash, z=points[:, 2], type="scatter3d", **more
        )

    def orbit(self, points: Array, colour: str, width: float, **more: Any) -> Trace:
        """Draw part of a run: as a curve, or as a point for each step of a difference equation."""
        if not self.model.equations.is_discrete:
            return self.curve(points, colour, width, **more)
        count, is_flat = len(self.run.times), len(self.names) == 2
        size = style.point_size(count) * width / ORBIT_WIDTH * (1 if is_flat else SOLID_DOTS)
        is_joined = count <= style.FEW_STEPS and len(self.model.species) <= 2
        return self.curve(points, colour, 0.35, **more) | {
            "mode": "lines+markers" if is_joined else "markers",
            "marker": {"color": colour, "size": size, "line": {"width": 0}},
        }

    def dots(
        self, points: Array, colour: str, size: float, shape: Any = "circle", **more: Any
    ) -> Trace:
        is_flat = len(self.names) == 2
        shown_size = size * (1 if is_flat else SOLID_DOTS)
        outline = {"width": 1.5, "color": colour}
        marker = {"color": colour, "size": shown_size, "symbol": shape, "line": outline}
        return self.curve(points, colour, 0) | {
            "mode": "markers",
            "marker": marker,
            **({"cliponaxis": False} if is_flat else {}),
            **more,
        }


def _name_markup(name: re.Match[str]) -> str:
    return style.symbol(name[0])


def phase_portrait(portrait: Portrait, field: PlanarField | None = None) -> Figure:
    palette, run = portrait.palette, portrait.run
    orbit, nothing = portrait.place(run.state), np.empty((0, len(portrait.names)))
    # Unless the run ends on a loop that it has already been round, the approach is the picture.
    has_loop = run.has_arrived and not portrait.is_point(orbit[run.settled :], 0.12)
    faint = palette.tint(palette.orbit, 0.35 if has_loop else 1)
    traces = _field(portrait, field) if field else []
    pinned, pinned_key = _pinned_runs(portrait)
    traces += [
        *pinned,
        portrait.orbit(
            orbit[: run.settled + 1], faint, 1.1 if has_loop else ORBIT_WIDTH, uid="transient"
        ),
        portrait.orbit(orbit[run.settled :], palette.orbit, ORBIT_WIDTH, uid="attractor"),
        portrait.dots(
            orbit[:1], palette.tint(palette.orbit, 0.6), 7, "square", **style.hover("start")
        ),
    ]
    for attractor, entry in portrait.attractors:
        points, colour = portrait.place(attractor.state), entry.colour
        traces.append(
            portrait.dots(points[-1:], colour, 16)
            if portrait.is_point(points, 0.01)
            else portrait.orbit(points, colour, 2.2)
        )
    marks, labels, equilibrium_key = _equilibria(portrait)
    stretch = portrait.orbit(nothing, palette.warning, 2.6, uid="stretch")
    traces += [*marks, stretch | {"name": "the time series' zoom", "meta": {"isAdded": True}}]
    key = [Key("start", palette.tint(palette.orbit, 0.6), Mark.SQUARE)]
    if has_loop:
        key.append(Key("approach", faint, portrait.run_mark))
    key.append(Key("long run" if has_loop else "the run", palette.orbit, portrait.run_mark))
    key += [*pinned_key, *equilibrium_key, *(entry for _, entry in portrait.attractors)]
    if field:
        key += _field_key(portrait, field)
    axes: dict[str, Any] = {
        f"{letter}axis": style.axis(title, span, is_log=portrait.is_log)
        for letter, title, span in zip("xyz", portrait.titles, portrait.box, strict=False)
    }
    meta = {
        "frame": f"{portrait.model.id} {portrait.names} {portrait.is_log}",
        "times": run.times,
        "axes": portrait.names,
        "isLog": portrait.is_log,
        "isDiscrete": portrait.model.equations.is_discrete,
    }
    if portrait.is_lagged:  # A point off the diagonal is no start, and no pair of measurements.
        del meta["axes"]
        return with_key(style.figure(traces, palette, **axes, annotations=labels, meta=meta), key)
    if len(portrait.names) == 2:
        fields = [f"start.{name}" for name in portrait.names]
        meta["click"] = {"fields": fields, "isLog": portrait.is_log}
        flat = style.figure(
            traces, palette, **axes, annotations=labels, meta=meta, clickanywhere=True
        )
        return with_key(flat, key)
    # Plotly scales a scene by its data, and would lose an orbit that is flat on one axis. These
    # corners also hold the scene up during a drag.
    traces.append(portrait.dots(portrait.box.T, palette.ink, 1, opacity=0))
    solid = style.scene(axes | {"annotations": labels}, height=0.55)
    return with_key(style.figure(traces, palette, **solid, meta=meta), key)


def _pinned_runs(portrait: Portrait) -> tuple[list[Trace], list[Key]]:
    """Draw each pinned run from its start. Its line is solid, unlike a separatrix or nullcline."""
    traces, key = [], []
    for number, (name, run) in enumerate(portrait.comparisons, FIRST_PIN_COLOUR):
        path, colour = portrait.place(run.state), portrait.palette.species(number)
        start = portrait.dots(path[:1], colour, 7, "square", **style.hover("a pinned run's start"))
        traces += [portrait.orbit(path, colour, ORBIT_WIDTH), start]
        key.append(Key(name, colour, portrait.run_mark))
    return traces, key


def stability_key(equilibria: Sequence[Equilibrium], palette: Palette) -> list[Key]:
    kinds = [kind for kind in MARKERS if any(point.stability is kind for point in equilibria)]
    return [
        Key(f"{kind} equilibrium" if kind is kinds[-1] else kind.value, palette.ink, MARKERS[kind])
        for kind in kinds
    ]


def _equilibria(portrait: Portrait) -> tuple[list[Trace], list[Annotation], list[Key]]:
    palette, box = portrait.palette, portrait.box
    traces, shown, places, key = [], [], [], []
    for row, equilibrium in enumerate(portrait.equilibria):
        place = portrait.place_of(equilibrium)
        if equilibrium.ends:
            is_stable = equilibrium.stability is Stability.STABLE
            mark = Mark.LINE if is_stable else Mark.DASHES
            traces.append(
                portrait.curve(place[1:], palette.ink, 3 if is_stable else 1.4, mark.value)
            )
            key.append(Key(f"{equilibrium.stability} line of them", palette.ink, mark))
        if ((place[0] >= box[:, 0]) & (place[0] <= box[:, 1])).all():
            shown.append((row, equilibrium))
            places.append(place[0])
            if row == portrait.chosen:
                ring = portrait.dots(place[:1], palette.warning, 17, "circle-open")
                traces.append(ring | {"meta": {"isForPage": True}})
                key.append(Key("the chosen one", palette.warning, Mark.RING, is_drawn=False))
    points = np.reshape(places, (-1, len(box)))
    dots = portrait.dots(
        points,
        palette.ink,
        8,
        [MARKERS[point.stability] for _, point in shown],
        customdata=[f"{style.text(point.name)}: {point.kind}" for _, point in shown],
        meta=style.point_edits({"eigen.at": str(row)} for row, _ in shown),
        **style.hover("%{customdata}"),
    )
    lettering = {"bgcolor": translucent(palette.paper, 0.7), "borderpad": 0, "font": {"size": 12}}
    labels = [
        point_label(style.text(point.name), place, **lettering)
        for (_, point), place in zip(shown, places, strict=True)
    ]
    kinds_key = stability_key([point for _, point in shown], palette)
    return [*traces, dots], labels[::-1], kinds_key + key


def _field(portrait: Portrait, field: PlanarField) -> list[Trace]:
    """Draw arrows of one length, each species' nullcline in its colour, and any separatrix."""
    size, aspect = np.diff(portrait.box)[:, 0], np.array([1.7, 1])
    with np.errstate(all="ignore"):
        heading = field.rates / size * aspect
        heading /= np.linalg.norm(heading, axis=1, keepdims=True)
    side = heading[:, ::-1] * [-1, 1]
    strokes = [
        -heading,
        heading,
        0.25 * heading + 0.35 * side,
        heading,
        0.25 * heading - 0.35 * side,
        heading * np.nan,
    ]
    arrows = field.places[:, None] + 0.022 * np.stack(strokes, axis=1) * size / aspect
    traces = [portrait.curve(arrows.reshape(-1, 2), translucent(portrait.palette.muted, 0.45), 0.9)]
    for name, points in zip(portrait.names, field.nullclines, strict=True):
        colour = portrait.palette.species(portrait.model.equations.species.index(name))
        words = style.hover(f"Nullcline: here {style.symbol(name)} neither grows nor declines")
        traces.append(portrait.curve(points, colour, 1.8, "dash", **words))
    return [*traces, portrait.curve(field.separatrix, portrait.palette.ink, 1.6, "dot")]


def _field_key(portrait: Portrait, field: PlanarField) -> list[Key]:
    model, palette = portrait.model, portrait.palette
    key = [
        Key(
            f"{short_label(model.quantity(name))} unchanging",
            palette.species(model.equations.species.index(name)),
            Mark.DASHES,
            meaning="A nullcline: on it this species neither grows nor declines.",
        )
        for name in portrait.names
    ]
    if len(field.separatrix):
        key.append(Key("separatrix: runs part here", palette.ink, Mark.DOTS))
    return [*key, Key("direction of change", palette.muted, Mark.ARROW)]
