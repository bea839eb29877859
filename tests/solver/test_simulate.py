import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from chainviz import Solver, check_run, simulate
from chainviz.analysis.runs.downsampling import downsample
from chainviz.solver.problems import Problems
from chainviz.solver.segments import Integration, segments
from chainviz.solver.simulate import first_state
from chainviz.solver.vector_field import vector_field_at
from tests.scenarios import FIGURE_5, built, typed

every_solver = pytest.mark.parametrize("solver", Solver)
LOTKA_VOLTERRA = "x' = 2*x/3 - 4*x*y/3; y' = x*y - y"


@pytest.mark.parametrize(("is_implicit", "order", "step"), [(False, 8, 0.5), (True, 5, 0.1)])
def test_the_compiled_methods_have_their_orders(is_implicit, order, step):
    # It is neither linear nor autonomous, and its solution is (cos t, sin t). The fast variable
    # only keeps the implicit method in charge.
    equations = "x' = -y + (1 - x^2 - y^2)*x/9; y' = cos(t)" + "; z' = 1e6*(1 - z)" * is_implicit
    scenario = typed(equations, (1, 0, 1)[: 2 + is_implicit])
    state = first_state(scenario)
    field = vector_field_at(scenario.model.equations, state, np.empty(0))
    problem = Problems.of(scenario, np.empty((1, 0)), state.repeat(1), np.inf)

    def error(step):
        fixed = problem._replace(max_steps=np.array([step]), time_scales=np.array([1e9]))
        integration = Integration(scenario.model.equations, field, fixed, Solver.AUTO, 1e6)
        *_, last = segments(integration, 20.0, is_stiff=is_implicit)
        return np.hypot(*(last.values[:2] - [np.cos(20), np.sin(20)]))

    assert np.log2(error(step) / error(step / 2)) == pytest.approx(order, abs=0.3)


@given(st.floats(0.1, 5), st.floats(1e-12, 10), st.floats(0, 20))
def test_logistic_growth_matches_its_closed_form_between_steps_too(r, start, time):
    run = simulate(typed("x' = r*x*(1 - x)", [start], 20, r=r))
    assert run.at(time) == pytest.approx([1 / (1 + (1 / start - 1) * np.exp(-r * time))], rel=1e-6)


@every_solver
def test_ratios_survive_underflow(solver):
    run = simulate(built("ratio-dependent", (0.3433, 0.127, 0.367), 1000, solver, **FIGURE_5))
    assert run.logs_at(1000) == pytest.approx([-2981.84, -1493.21, -995.55], abs=0.01)


@every_solver
@pytest.mark.parametrize(
    ("supply", "start", "crossings"),
    [
        (
            2.8,
            (1.1, 1.05, 0.01, 0.3),
            [26.9, 84.1, 190.6, 380.1, 710.9, 1284.3, 2276.0, 3989.9, 6952.6],
        ),
        (4.8, (0.2, 0.6, 0.05, 1.3), [0.6, 22.1, 71.5, 193.7, 457.5, 1071.5, 2413.9]),
    ],
)
def test_no_outbreak_of_a_heteroclinic_cycle_is_jumped_over(solver, supply, start, crossings):
    run = simulate(built("parallel-chains", start, crossings[-1] + 100, solver, R0=supply))

    def lead(time):
        return run.logs_at(time) @ [1, -1, 0, 0]

    changes = np.flatnonzero(np.diff(np.sign(lead(run.times))))
    assert [brentq(lead, *run.times[at : at + 2]) for at in changes] == pytest.approx(
        crossings, abs=0.2
    )
    if supply == 2.8:
        assert run.logs_at(5000) == pytest.approx([0.55877, -0.79522, -325.763, -291.474], abs=2e-3)


@every_solver
def test_an_absent_species_stays_exactly_absent(solver):
    run = simulate(built("ratio-dependent", (0.5, 0, 0), 50, solver))
    assert (run.at(run.times)[:, 1:] == 0).all()
    assert run.final["x"] == pytest.approx(1)


def test_a_neutral_cycle_stays_closed_and_is_drawn_smooth():
    run = simulate(typed(LOTKA_VOLTERRA, (1, 1), 4000))
    x, y = run.at(np.linspace(0, 4000, 20001)).T
    assert x - np.log(x) + 4 * y / 3 - 2 / 3 * np.log(y) == pytest.approx(7 / 3, abs=1e-5)
    headings = np.unwrap(np.arctan2(*np.diff(downsample(run, 20_000).state.plain, axis=0).T))
    assert np.abs(np.diff(headings)).max() < np.radians(25)


def test_thinning_keeps_the_extremes():
    run = simulate(built("leslie-gower", time=2000))
    dense, drawn = run.logs_at(np.linspace(0, 2000, 10**6)), downsample(run, 1500).state.values
    assert drawn.max(axis=0) == pytest.approx(dense.max(axis=0), abs=0.004)
    assert drawn.min(axis=0) == pytest.approx(dense.min(axis=0), abs=0.004)


@pytest.mark.parametrize("solver", ["auto", "LSODA", "Radau"])
def test_a_stiff_model_takes_few_steps(solver):
    equations = "a' = -0.04*a + 1e4*b*c; b' = 0.04*a - 1e4*b*c - 3e7*b^2; c' = 3e7*b^2"
    assert simulate(typed(equations, (1, 0, 0), 40, solver)).at(40) == pytest.approx(
        [0.715827, 9.18553e-6, 0.284164], rel=1e-5
    )
    assert len(simulate(typed(equations, (1, 0, 0), 1e5, solver)).times) < 10_000


@every_solver
@pytest.mark.parametrize(("rate", "ending"), [("sqrt(1 - t)", "failed"), ("x^2", "blow-up")])
def test_a_run_that_cannot_go_on_stops_and_says_when(solver, rate, ending):
    run = simulate(typed(f"x' = {rate}", [1], 2, solver))
    assert (run.ending, run.times[-1]) == (ending, pytest.approx(1, abs=1e-6))
    assert "t = 1" in run.reason
    assert np.isfinite(run.at(run.times)).all()


@every_solver
def test_a_species_is_removed_when_it_reaches_the_threshold(solver):
    run = simulate(typed("x' = -x; y' = x", (1, 0), 30, solver).changed(extinct_below=1e-3))
    moment = np.log(1e3)
    assert run.at([moment - 1e-4, moment + 1e-4])[:, 0] == pytest.approx([1e-3, 0], rel=1e-3, abs=0)
    assert run.final["y"] == pytest.approx(0.999)


def test_a_start_that_overfills_the_chemostat_is_scaled_and_reported():
    scenario = built("parallel-chains", (1, 1, 1, 1), R0=2)
    assert simulate(scenario).at(0) == pytest.approx([0.5] * 4)
    assert "scaled" in scenario.notice


def test_a_run_past_its_budget_says_where_it_stopped():
    run = simulate(built("cassinari", time=1e9))
    assert run.ending == "too long"
    assert "shorter time span" in run.reason


def test_checking_shows_that_chaos_limits_prediction_and_a_cycle_does_not():
    assert not check_run(built("leslie-gower", time=1500, a0=1.5)).parted
    # From 1e-9 to 1e-2 takes 16 e-folds, at an exponent of 0.027.
    assert check_run(built("leslie-gower", time=1500)).agrees_until == pytest.approx(
        16 / 0.027, rel=0.6
    )
