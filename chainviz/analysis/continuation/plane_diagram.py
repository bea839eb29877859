"""Building the bifurcation curves of a plane of two parameters.

Diagrams along cuts through the plane give the special points from which curves are followed. A
coarse simulated map then shows where a curve is still missing, and further cuts are made there.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from chainviz.analysis.continuation import borders
from chainviz.analysis.continuation.borders import Border
from chainviz.analysis.continuation.connection_curves import connection_through
from chainviz.analysis.continuation.continued_model import move_inside
from chainviz.analysis.continuation.curves import (
    ComputedCurve,
    CurveSeed,
    curve_seed,
    curve_through,
)
from chainviz.analysis.continuation.diagram import Compute, DiagramBuilder
from chainviz.analysis.continuation.duplicates import distinct_meetings, is_on_curve, is_outrun
from chainviz.analysis.continuation.results import (
    CONNECTIONS,
    Bifurcation,
    MeetingPoint,
    PlaneDiagram,
)
from chainviz.analysis.continuation.signals import PAIR_SUM
from chainviz.analysis.regions.plane import Plane
from chainviz.dynamics.kinds import system_of
from chainviz.model.arrays import Array
from chainviz.model.model import Span
from chainviz.model.names import label

CUTS = (0.123, 0.377, 0.631, 0.885)  # The shares of each range at which the plane is cut.
MAX_CURVES, MAX_SHORT_CUTS, MAX_NOTES = 40, 12, 3
MAX_BESIDE, BESIDE = 3, 0.1  # So many generalised Hopf points get cuts at this share of the range.
FROM_END = (0.03, 0.01, 0.1)  # Shares of the plane from a Bogdanov-Takens point, for cuts.
ENDS_AT = 0.01  # Of the plane. A homoclinic curve is followed until its loop is almost a point.
ONLY_RESTS = "With a delay, only the bifurcations of equilibria are followed."
WHY_MISSING = "There the start may enter another outcome's basin, or the change is not local."


class PlaneBuilder:
    """The curves so far. All the real work goes through `compute`, one curve at a time."""

    def __init__(self, plane: Plane, compute: Compute, *, with_cycles: bool) -> None:
        self.plane, self.compute = plane, compute
        system = system_of(move_inside(plane.scenario, [plane.across, plane.up]))
        has_delay = system.equations.has_delays
        self.with_cycles = (with_cycles or not system.has_equilibria) and not has_delay
        self.curves: list[ComputedCurve] = []
        self.notes = [ONLY_RESTS] if has_delay else []
        self.lost: list[CurveSeed] = []  # Hopf curves that could not be started at their ends.
        self.cuts = 0
        self.followed = 0

    @property
    def share_done(self) -> float:
        usual = 2 * len(CUTS) + (5 if self.with_cycles else 2)
        return self.cuts / max(usual, self.cuts + 1)

    def build(self) -> None:
        for along, values, has_cycles in self._long_cuts():
            self._cut(along, values, has_cycles)
        self._close_gaps()
        for point in distinct_meetings(self.curves, self.plane):
            if self.with_cycles and point.kind is Bifurcation.BOGDANOV_TAKENS:
                self._add_homoclinic_curve(point)
        for seed in (seed for seed in self.lost if not is_on_curve(self.curves, self.plane, seed)):
            self._note_lost_curve("Hopf", seed.place)

    def _note_lost_curve(self, kind: str, end: Iterable[float]) -> None:
        pairs = zip((self.plane.across, self.plane.up), end, strict=True)
        place = ", ".join(f"{label(span.name)} = {value:.4g}" for span, value in pairs)
        self.notes.append(f"The {kind} curve that ends at {place} could not be followed.")

    def _add_homoclinic_curve(self, point: MeetingPoint) -> None:
        """Seek the curve that begins at a Bogdanov-Takens point, by cuts across its Hopf curve."""
        cuts = self._cuts_across_hopf_curve(point)
        while not len(self._line_from(point, Bifurcation.HOMOCLINIC)):
            if (cut := next(cuts, None)) is None:
                self._note_lost_curve("homoclinic", point.values.values())
                return
            self._cut(*cut, has_cycles=True)

    def _line_from(self, point: MeetingPoint, kind: Bifurcation) -> Array:
        """Return the curve of this kind that begins at a point, in shares of the plane."""
        spans = self.plane.across, self.plane.up
        end = np.array([span.share_of(np.array(point.values[span.name])) for span in spans])
        for curve in (curve for curve, *_ in self.curves if curve.kind is kind):
            line = np.column_stack([span.share_of(curve.values[span.name]) for span in spans])
            for onwards in (line, line[::-1]):
                if np.abs(onwards[0] - end).max() < ENDS_AT:
                    return onwards
        return np.empty((0, 2))

    def _cuts_across_hopf_curve(self, end: MeetingPoint) -> Iterator[tuple[Span, dict[str, float]]]:
        line, spans = self._line_from(end, Bifurcation.HOPF), (self.plane.across, self.plane.up)
        if len(line) < 2:
            return
        lengths = np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
        for distance in FROM_END:
            index = max(int(np.searchsorted(lengths, min(distance, lengths[-1] / 2))), 1)
            way = int(np.abs(line[index] - line[index - 1]).argmin())
            ends = np.clip(line[index, way] + np.array([-BESIDE, BESIDE]), 1e-6, 1)
            values = {span.name: float(span.at(line[index, i])) for i, span in enumerate(spans)}
            yield Span(spans[way].name, *spans[way].at(ends).tolist()), values

    def _cut(self, along: Span, values: dict[str, float], has_cycles: bool) -> None:
        """Make the diagram along one span at these values, and follow its new special points."""
        plane = self.plane
        builder = DiagramBuilder(plane.scenario.changed(parameters=values), along, self.compute, 0)
        builder.build(with_cycles=has_cycles, with_own_run=along.name in values)
        for special in (special for computed in builder.computed for special in computed.specials):
            by_name = values | {along.name: special.point.value}
            if seed := curve_seed(special, (by_name[plane.across.name], by_name[plane.up.name])):
                self._follow(seed)
        self.cuts += 1

    def _follow(self, seed: CurveSeed) -> None:
        """Follow the curve through a seed, unless it is known, and then its offshoots."""
        if is_on_curve(self.curves, self.plane, seed):
            return
        if self.followed >= MAX_CURVES:
            self.notes = [f"Only the first {MAX_CURVES} curves were followed."]
            return
        through = connection_through if seed.kind in CONNECTIONS else curve_through
        found = self.compute(through, self.plane, seed)
        self.curves = [old for old in self.curves if not is_outrun(old, found, self.plane)]
        self.curves += found
        self.followed += len(found)
        if not found and seed.test == PAIR_SUM:
            self.lost.append(seed)
        for offshoot in (offshoot for computed in found for offshoot in computed.offshoots):
            self._follow(offshoot)

    def _long_cuts(self) -> Iterator[tuple[Span, dict[str, float], bool]]:
        """Yield each cut's span, its other value, and whether cycles are followed along it."""
        plane, up = self.plane, self.plane.up
        ways = (plane.across, up), (up, plane.across)
        for share in CUTS:
            for along, other in ways:
                yield along, {other.name: float(other.at(np.array(share)))}, False
        if not self.with_cycles:
            return
        for along, other in ways:
            usual, middle = plane.scenario.parameters[other.name], (other.low + other.high) / 2
            yield along, {other.name: usual if other.low < usual < other.high else middle}, True
        # A fold of cycles begins at each generalised Hopf point, so cuts pass beside those.
        meetings = distinct_meetings(self.curves, plane)
        onsets = [point for point in meetings if point.kind is Bifurcation.GENERALISED_HOPF]
        for point in onsets[:MAX_BESIDE]:
            for side in (-BESIDE, BESIDE):
                level = point.values[up.name] + side * (up.high - up.low)
                if up.low < level < up.high:
                    yield plane.across, {up.name: level}, True

    def _close_gaps(self) -> None:
        """Cut across the borders that no curve explains, and report those that remain."""
        plane, given_up = self.plane, list[Border]()
        found = self.compute(borders.simulated_borders, plane)
        left = [border for border in found if self.with_cycles or not border.is_of_cycles]
        for _ in range(MAX_SHORT_CUTS):
            left = borders.unexplained_borders(plane, left, self.curves)
            if not left:
                break
            stretch, count = borders.stretches(left)[0], self.followed
            middle = stretch[len(stretch) // 2]
            self._cut(*borders.cut_through(plane, middle), middle.is_of_cycles)
            if self.followed == count:
                given_up += stretch
                left = [border for border in left if all(border is not tried for tried in stretch)]
        unexplained = borders.unexplained_borders(plane, left + given_up, self.curves)
        missing = borders.stretches(unexplained)
        for stretch in missing[:MAX_NOTES]:
            self.notes.append(borders.missing_sentence(plane, stretch[len(stretch) // 2]))
        if len(missing) > MAX_NOTES:
            self.notes.append(f"So are {len(missing) - MAX_NOTES} shorter ones.")
        if missing:
            self.notes.append(WHY_MISSING)

    def diagram(self) -> PlaneDiagram:
        return PlaneDiagram(
            curves=tuple(computed.curve for computed in self.curves),
            points=distinct_meetings(self.curves, self.plane),
            notes=tuple(dict.fromkeys(self.notes)),
        )
