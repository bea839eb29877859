"""Curves that no regular cut meets, against their closed forms."""

import re

import numpy as np
import pytest

from chainviz import Scenario, continue_branches, continue_curves, export_scenario
from chainviz.formats.model_file import read_model
from tests.scenarios import typed

SQUARE = {"a": (0, 1), "b": (0, 1)}
# The four cuts each way pass on either side of a circle of radius 0.09 about (0.5, 0.25).
INSIDE = "(0.09^2 - (a - 0.5)^2 - (b - 0.25)^2)*100"


@pytest.mark.parametrize(
    ("kind", "equations"),
    [
        ("transcritical", f"x' = x*({INSIDE} - x)"),
        ("hopf", f"g = {INSIDE} - x^2 - y^2; x' = g*x - 3*y; y' = g*y + 3*x"),
    ],
)
def test_an_island_between_the_cuts_is_found(kind, equations):
    plane = continue_curves(typed(equations), SQUARE, cycles=False, progress=False)
    (curve,) = plane.curves
    offsets = curve.values["a"] - 0.5 + 1j * (curve.values["b"] - 0.25)
    assert (curve.kind, plane.notes) == (kind, ())
    assert np.abs(offsets) == pytest.approx(0.09, rel=1e-6)
    assert np.diff(np.sort(np.angle(offsets))).max() < 0.5


def test_a_border_with_no_local_bifurcation_is_reported():
    """Both rests are stable throughout, and the start 0.5 changes basin where a = 0.5."""
    scenario = typed("x' = (1 + b)*x*(x - a)*(1 - x)", [0.5])
    scenario = Scenario(read_model(export_scenario(scenario, "toml"), "m"))
    plane = continue_curves(scenario, {"a": (0.2, 0.8), "b": (0, 1)}, progress=False)
    assert not plane.curves
    place = re.match(r"A curve is missing near a = ([\d.]+)", plane.notes[0])
    assert float(place[1]) == pytest.approx(0.5, abs=0.02)


def test_a_hopf_curve_ends_at_each_bogdanov_takens_point():
    crowded = "N' = N*(1 - N/90 - P/(1 + h*N)); P' = P*(N/(1 + h*N) - 1 - c*P)"
    scenario = typed(crowded, (10, 5), h=0.3, c=0.2)
    plane = continue_curves(scenario, {"h": (0.001, 1), "c": (0.001, 0.9)}, cycles=False)
    meetings = [point for point in plane.points if point.kind == "bogdanov-takens"]
    hopf_curves = [curve.values for curve in plane.curves if curve.kind == "hopf"]
    ends = [(curve["h"][end], curve["c"][end]) for curve in hopf_curves for end in (0, -1)]
    assert len(meetings) == len(hopf_curves) == 2
    for point in meetings:
        assert pytest.approx(tuple(point.values.values()), abs=1e-4) in ends
    for curve in hopf_curves:
        for h, c in np.column_stack([curve["h"], curve["c"]])[1:-1].tolist():
            # Both species are at rest at the roots of this cubic in N.
            handling, room = np.poly1d([h, 1]), np.poly1d([-1 / 90, 1])
            prey = (np.poly1d([1, 0]) - handling - c * room * handling**2).roots
            predators = room(prey) * handling(prey)
            traces = prey * (h * predators / handling(prey) ** 2 - 1 / 90) - c * predators
            assert np.abs(traces).min() < 1e-5


def test_the_cycle_that_keeps_time_with_an_oscillator_is_followed_over_the_whole_range():
    scenario = typed(
        "eaten = 10*x*y/(h*(1 + 0.25*c) + x); x' = 5*x*(1 - x) - eaten; y' = eaten - 5*y; "
        "c' = c*(1 - c^2 - s^2) - 2*pi*s; s' = s*(1 - c^2 - s^2) + 2*pi*c",
        (0.1, 0.1, 1, 0),
        h=0.25,
    )
    diagram = continue_branches(scenario, {"h": (0.15, 0.7)})
    cycles = [one for one in diagram.branches if one.kind == "cycle" and len(one.survivors) == 4]
    (yearly,) = [one for one in cycles if np.allclose(one.period, 1)]
    assert (yearly.values.min(), yearly.values.max()) == pytest.approx((0.15, 0.7))
