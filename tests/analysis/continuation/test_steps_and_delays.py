"""Equilibria and diagrams of difference and delay equations, against closed forms."""

import numpy as np
import pytest

from chainviz import continue_branches, continue_curves, find_equilibria
from tests.referees.stability import faults_of_delays, faults_of_steps
from tests.scenarios import built, typed

RICKER = "N(t+1) = N*exp(r*(1 - N/K))"
LAGGED = "N(t+1) = r*N*(1 - N(t-1))"
HUTCHINSON = "N' = r*N*(1 - N(t - tau))"
BLOWFLIES = "N' = 8*N(t - tau)*exp(-N(t - tau)/600) - 0.175*N"


def values_of(diagram, kind):
    return [point.value for point in diagram.points if point.kind == kind]


def test_a_fixed_point_has_multipliers_and_the_responses_of_a_step():
    empty, full = find_equilibria(typed(RICKER, (1,), r=1.5, K=4))
    assert (empty.stability, empty.eigenvalues) == ("unstable", pytest.approx([np.exp(1.5)]))
    assert (full.kind, full.eigenvalues) == ("stable, overshooting", pytest.approx([-0.5]))
    assert (full.jacobian[0][0], full.press[0][0]) == pytest.approx((-0.5, 1 / 1.5))
    assert (full.return_rate, full.amplification) == pytest.approx((np.log(2), 1))


def test_a_delayed_rest_has_its_rightmost_roots():
    rest = find_equilibria(typed(HUTCHINSON, (0.5,), r=np.pi / 4 + 1e-9, tau=2))[-1]
    assert rest.kind == "unstable spiral"
    assert rest.eigenvalues[0] == pytest.approx(np.pi / 4 * 1j, abs=1e-8)
    assert (rest.press[0][0], rest.reactivity) == (pytest.approx(4 / np.pi), None)


def test_rickers_map_doubles_at_the_known_values():
    diagram = continue_branches(typed(RICKER, (0.5,), r=1, K=1), {"r": (1, 3.3)})
    assert values_of(diagram, "period-doubling")[:3] == pytest.approx(
        [2, 2.526468, 2.656353], abs=1e-6
    )
    assert values_of(diagram, "cycle-fold")[-1] == pytest.approx(3.10244, abs=1e-5)
    periods = [branch.period[0] for branch in diagram.branches if branch.kind == "cycle"]
    assert {2, 3, 4, 8} <= set(periods)
    assert 1 not in periods


def test_a_lag_gives_a_torus_point_and_no_further_species():
    diagram = continue_branches(typed(LAGGED, (0.3,), r=1.5), {"r": (0.5, 2.25)})
    assert values_of(diagram, "transcritical") == pytest.approx([1])
    assert values_of(diagram, "torus") == pytest.approx([2])
    diagram = continue_branches(typed(LAGGED, (0.3,), r=1.5), {"r": (2.15, 2.22)})
    assert {name for branch in diagram.branches for name in branch.state} == {"N"}
    folds = [point.period for point in diagram.points if point.kind == "cycle-fold"]
    assert folds == [7, 7]  # The circle locks on to seven steps between them.


@pytest.mark.parametrize(
    ("scenario", "span", "critical"),
    [
        (typed(HUTCHINSON, (0.5,), r=1, tau=1), {"tau": (0, 9)}, [np.pi / 2, 5 * np.pi / 2]),
        (typed(HUTCHINSON, (0.5,), r=1, tau=1), {"r": (0.1, 3)}, [np.pi / 2]),
        (typed(BLOWFLIES, (100,), tau=1), {"tau": (0, 15)}, [4.184996]),
        (built("gestation-delay", b1=2), {"tau": (0, 5)}, [2.485075]),
    ],
)
def test_critical_delays(scenario, span, critical):
    diagram = continue_branches(scenario, span, cycles=False)
    assert values_of(diagram, "hopf") == pytest.approx(critical, abs=1e-6)


def test_stability_switches_to_and_fro_as_a_delay_grows():
    """For x'' + x'/10 + x + x(t - tau)/2 = 0, each of two frequencies crosses again and again."""
    spring = typed("x' = y; y' = -x - y/10 - x(t - tau)/2", (-1, 0), tau=1)
    speeds = np.sqrt(np.roots([1, -1.99, 0.75]))
    phases = -np.angle(speeds**2 - 1 - 0.1j * speeds) % (2 * np.pi)
    exact = np.sort((phases + 2 * np.pi * np.arange(5)[:, None]) / speeds, axis=None)
    diagram = continue_branches(spring, {"tau": (0, 14)}, cycles=False)
    assert values_of(diagram, "hopf") == pytest.approx(exact[exact < 14], abs=1e-7)


@pytest.mark.slow
def test_the_cycles_of_a_delay_come_from_runs_and_begin_at_the_hopf_point():
    diagram = continue_branches(typed(HUTCHINSON, (0.5,), r=1, tau=1), {"r": (1, 2.5)})
    (cycles,) = (branch for branch in diagram.branches if branch.kind == "cycle")
    assert cycles.values[0] == pytest.approx(np.pi / 2)
    assert np.interp(2, cycles.values, cycles.period) == pytest.approx(4.402744, abs=1e-3)
    assert "runs from this start" in diagram.notes[0]


@pytest.mark.slow
def test_curves_in_two_parameters():
    def only(plane, kind):
        curve = next(curve for curve in plane.curves if curve.kind == kind)
        assert curve.is_finished
        return curve.values.values()

    plane = continue_curves(typed(HUTCHINSON, (0.5,), r=1, tau=1), {"r": (0.2, 3), "tau": (0, 2)})
    assert np.prod([*only(plane, "hopf")], axis=0) == pytest.approx(np.pi / 2)
    adults = typed("N(t+1) = s*N + N*exp(r - N)", (0.5,), r=1, s=0.2)
    r, s = only(continue_curves(adults, {"r": (0.5, 5), "s": (0.05, 0.6)}), "period-doubling")
    assert (1 - s) * (r - np.log(1 - s)) == pytest.approx(2)
    lagged = typed("N(t+1) = s*N + N*exp(r - N(t-1))", (0.5,), r=1, s=0.2)
    r, s = only(continue_curves(lagged, {"r": (0.2, 3), "s": (0.05, 0.6)}), "torus")
    assert (1 - s) * (r - np.log(1 - s)) == pytest.approx(1)


@pytest.mark.parametrize(
    "seed",
    [pytest.param(n, marks=pytest.mark.verify if n else pytest.mark.slow) for n in range(30)],
)
@pytest.mark.parametrize("faults_of", [faults_of_steps, faults_of_delays])
def test_generated_diagrams_agree_with_plain_counting(faults_of, seed):
    assert [*faults_of(seed)] == []


def test_a_map_that_goes_negative_has_its_negative_fixed_point():
    henon = typed("x(t+1) = 1 - 1.4*x^2 + y; y(t+1) = 0.3*x", (0, 0))
    places = sorted(point.state["x"] for point in find_equilibria(henon))
    assert places == pytest.approx(np.sort(np.roots([1.4, 0.7, -1])))


def test_juveniles_that_a_delayed_loss_could_take_below_zero_can_be_absent():
    stages = typed("J' = 2*A - J/10 - A(t - 3); A' = A(t - 3) - A^2")
    found = [[*point.state.values()] for point in find_equilibria(stages)]
    assert found == [[0, 0], pytest.approx([10, 1])]


@pytest.mark.parametrize(
    "equations",
    [
        "S' = I(t - 2) - b*S*I; I' = b*S*I - I; R' = I - I(t - 2)",
        "S(t+1) = S + I(t-2)/4 - b*S*I/4; I(t+1) = I + b*S*I/4 - I/4",
    ],
)
def test_rests_that_depend_on_the_past_are_not_drawn_as_branches(equations):
    diagram = continue_branches(typed(equations, (0.9, 0.1), b=2), {"b": (1.5, 3)}, cycles=False)
    assert (diagram.branches, diagram.points) == ((), ())
    assert "form a whole line" in diagram.notes[0]
