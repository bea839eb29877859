"""Homoclinic and heteroclinic bifurcations, against closed forms and runs along saddles' paths."""

import numpy as np
import pytest

from chainviz import continue_branches, continue_curves
from tests.referees.connections import check_generated, collapse_of_hunted, hunted
from tests.scenarios import typed

# Its cycle is the level curve of the energy in brackets, which has a saddle on it at m = 0.
LEVEL_CURVE = "x' = y; y' = x - x^2 - y*(y^2/2 - x^2/2 + x^3/3 - m)"
# The cycle is the unit circle, on which two equilibria appear at m = 1.
CIRCLE = "g = 1 - x^2 - y^2; x' = g*x - y*(m - x); y' = g*y + x*(m - x)"
# The loop through the three corners attracts where a + b > 2, whatever the last term is.
TAKING_TURNS = (
    "x' = x*(1 - x - a*y - b*z - y*z/2); y' = y*(1 - y - a*z - b*x - z*x/2); "
    "z' = z*(1 - z - a*x - b*y - x*y/2)"
)
LORENZ = "x' = 10*(y - x); y' = x*(r - z) - y; z' = x*y - 8/3*z"


def loops(scenario, **span):
    diagram = continue_branches(scenario, span, progress=False)
    return [point for point in diagram.points if point.kind.endswith("clinic")]


@pytest.mark.parametrize(
    ("scenario", "span", "kind", "value", "saddle"),
    [
        (typed(LEVEL_CURVE, (1.2, -0.1), m=-0.1), {"m": (-0.3, 0.2)}, "homoclinic", 0, [0, 0]),
        (typed(CIRCLE, (0.5, -0.1), m=2), {"m": (0.5, 3)}, "homoclinic", 1, [0, 1]),
        (
            typed(TAKING_TURNS, (0.5, 0.1, 0.2), a=0.6, b=1.3),
            {"b": (1.1, 1.8)},
            "heteroclinic",
            1.4,
            [0, 0, 1],
        ),
        # Lorenz's first homoclinic explosion, whose value is well known.
        (typed(LORENZ, (-1, 1, 1), r=20), {"r": (5, 30)}, "homoclinic", 13.926557407, [0, 0, 0]),
    ],
)
def test_a_loop_is_located(scenario, span, kind, value, saddle):
    (loop,) = loops(scenario, **span)
    assert (loop.kind, loop.period) == (kind, None)
    assert loop.value == pytest.approx(value, abs=1e-7)
    assert sorted(loop.state.values()) == pytest.approx(saddle, abs=1e-3)


def test_the_point_of_collapse_says_what_takes_the_place_of_the_cycle():
    (loop,) = loops(hunted(0.5, 0, 1, 0.8), m=(0.6, 1.1))
    assert loop.value == pytest.approx(collapse_of_hunted(0.5, 0, 1, 0.6, 0.9), abs=1e-7)
    assert "At m = 0.7344, a run from the last cycle ends in “all die out”" in loop.sentence


def test_a_loop_just_outside_the_range_is_not_listed():
    assert not loops(hunted(0.5, 0, 1, 0.8), m=(0.7355, 0.9))


def test_cycles_that_only_become_slow_end_on_no_loop():
    """A predator and its prey have a cycle however rich the habitat, or slow the predator."""
    pair = typed("N' = N*(1 - N/K - P/(1 + N)); P' = e*P*(N/(1 + N) - 0.5)", (1, 1), K=5, e=1)
    assert not loops(pair, K=(2, 300)) + loops(pair, e=(0, 1))


@pytest.mark.parametrize("seed", range(2))
def test_generated_loops_are_where_the_paths_of_their_saddles_meet(seed):
    check_generated(seed)


@pytest.mark.slow
def test_a_curve_of_collapse_is_followed_across_the_plane():
    plane = continue_curves(hunted(0.5, 0, 1, 0.8), {"m": (0.4, 1.1), "l": (0.1, 0.9)})
    (curve,) = (curve for curve in plane.curves if curve.kind == "heteroclinic")
    assert curve.is_finished
    assert sorted(curve.values["l"][[0, -1]]) == pytest.approx([0.1, 0.9])
    for m, allee in np.column_stack([*curve.values.values()])[::12]:
        assert m == pytest.approx(collapse_of_hunted(allee, 0, 1, allee + 0.01, 0.99), abs=1e-6)


@pytest.mark.slow
def test_a_homoclinic_curve_begins_at_a_bogdanov_takens_point():
    """In the normal form it leaves the point as a = -6/25 b^2 (Kuznetsov, section 8.4)."""
    normal_form = typed("x' = y; y' = a + b*x + x^2 - x*y", (-0.1, -0.1), a=0.2, b=0.3)
    plane = continue_curves(normal_form, {"a": (-0.31, 0.3), "b": (-1, 0.5)})
    (curve,) = (curve for curve in plane.curves if curve.kind == "homoclinic")
    a, b = curve.values.values()
    is_near = (b > -0.1) & (b < -0.01)
    assert (b.min(), b.max()) == pytest.approx((-1, 0), abs=0.01)
    assert is_near.sum() > 2
    assert a[is_near] == pytest.approx(-6 / 25 * b[is_near] ** 2, rel=0.02)
