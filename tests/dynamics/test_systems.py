"""One contract for every kind of system, against SciPy and closed forms."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from chainviz import judge
from chainviz.analysis.runs.multipliers import multipliers_of
from chainviz.dynamics.face import Face
from chainviz.dynamics.flow import DriftingFlow, Flow, QuasiperiodicFlow
from chainviz.dynamics.kinds import system_of, systems_of
from chainviz.dynamics.shooting import Orbits, invasion_rates_over, shoot, transfer
from chainviz.dynamics.stroboscopic_map import StroboscopicMap
from chainviz.solver.state import State
from tests.scenarios import typed
from tests.solver.test_events import model

KINDS = {
    Flow: ("1", lambda t: 1),
    StroboscopicMap: ("(1 + sin(t)/2)", lambda t: 1 + math.sin(t) / 2),
    QuasiperiodicFlow: (
        "(1 + sin(t)/4 + sin(sqrt(2)*t)/4)",
        lambda t: 1 + math.sin(t) / 4 + math.sin(2**0.5 * t) / 4,
    ),
    DriftingFlow: ("(1 + t/50)", lambda t: 1 + t / 50),
}


def predation(kind):
    growth = KINDS[kind][0]
    return typed(f"x' = {growth}*x*(1 - x) - x*y; y' = c*x*y - y/2", (0.4, 0.3), c=0.8)


def by_scipy(kind, logs, began, span):
    def rates(t, u):
        x, y = np.exp(u)
        return [KINDS[kind][1](t) * (1 - x) - y, 0.8 * x - 0.5]

    return solve_ivp(rates, (began, began + span), logs, "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_advances_a_state_and_its_neighbours_as_scipy_does(kind):
    system = system_of(predation(kind))
    assert type(system) is kind
    face, (start,) = Face(system, np.ones(2, bool)), system.starts
    legs = Orbits(face, system.starts, np.array([3.0]), np.array([7.0]), np.zeros((1, 2)))
    (end,), (images,), (log_scale,) = transfer(legs, 1e-12)
    assert end == pytest.approx(by_scipy(kind, start, 3, 7), abs=1e-9)
    slopes = [
        (by_scipy(kind, start + move, 3, 7) - by_scipy(kind, start - move, 3, 7)) / 2e-4
        for move in 1e-4 * np.eye(2)
    ]
    assert images * math.exp(log_scale) == pytest.approx(np.transpose(slopes), abs=1e-6)


@pytest.mark.parametrize("kind", [Flow, StroboscopicMap])
def test_the_prey_alone_rests_at_its_capacity_and_can_be_invaded(kind):
    system, near = system_of(predation(kind)), np.array([[1e-7, -np.inf]])
    rests = system.rests_near(np.array([True, False]), near, np.zeros(1), 1e-3, 1e-10)
    assert rests.values == pytest.approx(0, abs=1e-6)
    assert rests.exponents == pytest.approx(-1, abs=1e-4)
    assert rests.invasion[0, 1] == pytest.approx(0.8 - 0.5, abs=1e-6)


def test_rows_are_sorted_into_systems_by_their_kind():
    scenario = typed("x' = x*(1 + a*sin(t) - x)", (0.5,))
    starts = State.from_plain(np.full((3, 1), 0.5), np.ones((3, 1), bool))
    found = systems_of(scenario, np.array([[0.3], [0], [0.6]]), starts)
    assert {type(system): rows.tolist() for rows, system in found} == {
        Flow: [1],
        StroboscopicMap: [0, 2],
    }


def test_stages_that_feed_each_other_invade_together_at_a_rest_and_over_an_orbit():
    scenario = typed("R' = 1 - R; J' = 3*R*A - 2*J; A' = J - A/2", (1, 0, 0))
    leading = np.linalg.eigvals([[-2, 3], [1, -0.5]]).max()
    face = Face(system_of(scenario), np.array([True, False, False]))
    assert face.invaders.groups == [(1, 2)]
    at_rest = face.invaders.rates(np.ones(1), np.zeros(1))
    around = face.invaders.rates(np.ones((5, 1)), np.zeros(1), np.full(5, 0.3))
    orbit = Orbits(face, np.zeros((1, 1)), np.zeros(1), np.array([2.0]), np.zeros((1, 1)))
    for rates in (at_rest, around, invasion_rates_over(orbit, 1, 1e-12)[0]):
        assert rates[1:] == pytest.approx(leading, rel=1e-6)


def test_a_state_is_brought_back_to_the_level_of_its_totals():
    totals = system_of(typed("S' = I - S*I; I' = S*I - I", (9, 1))).totals
    (restored,) = np.exp(totals.restore(np.log([[30.0, 1e-9]])))
    assert restored.sum() == pytest.approx(10, rel=1e-12)
    assert restored.min() > 0


class Ricker(StroboscopicMap):
    """A new kind of time: whole generations of N → N·exp(r(1 − N)), with no integrator."""

    def advance(self, values, times, spans, tolerance, tangents=None):
        logs, log_growth, r = values[:, 0], np.zeros(len(values)), self.parameters[:, 0]
        signs = np.ones(len(values))
        for _ in range(round(spans[0, 0])):
            slope = 1 - r * np.exp(logs)
            logs, signs = logs + r * (1 - np.exp(logs)), signs * np.sign(slope)
            log_growth = log_growth + np.log(np.abs(slope))
        return np.column_stack([logs, signs * tangents[:, 0, 0], log_growth])[:, None]


def test_a_new_kind_gets_shooting_and_the_stability_of_its_rests_from_advance_alone():
    flow = system_of(typed("N' = r*N*(1 - N)", (1,), r=2.3))
    system = Ricker(**vars(flow) | {"periods": np.ones(1)})
    rests = system.rests_near(np.ones(1, bool), np.zeros((1, 1)), np.zeros(1), 1e-3, 1e-9)
    assert rests.exponents == pytest.approx(math.log(1.3))
    first = 0.5
    for _ in range(400):
        first *= math.exp(2.3 * (1 - first))
    face = Face(system, np.ones(1, bool))
    shot = shoot(
        Orbits(face, np.log([[first]]), np.zeros(1), np.array([2]), np.zeros((1, 1))), 1e-9
    )
    assert shot.closes(np.array([1e-9])).all()
    assert shot.multipliers == pytest.approx((1 - 2.3 * first) * (1 - 2.3 * (2 - first)))


def test_a_harvested_stock_and_its_absent_predator_have_their_exact_multipliers():
    """With half taken every 2, ln N closes at a mean of 1 - ln(2)/2, and disturbances shrink."""
    events = '[[events]]\nevery = 2\nset = { N = "N/2" }'
    scenario = model("N' = N*(1 - N - P)\nP' = P*(N - 0.9)", events, N=0.5, P=0)
    period, values, is_forced = multipliers_of(scenario, None)
    mean = 1 - math.log(2) / 2
    assert (period, is_forced) == (pytest.approx(2), True)
    assert values == pytest.approx([math.exp(2 * (mean - 0.9)), math.exp(-2 * mean)], rel=1e-5)


def test_a_cycle_with_two_equal_multipliers_is_confirmed():
    verdict = judge(typed("x' = 2 + sin(t) - x; y' = x - y"))
    assert (verdict.regime, verdict.period) == ("cycle", pytest.approx(2 * math.pi))
    assert verdict.max["y"] == pytest.approx(2.5, rel=1e-4)
