"""Orbits of forced models, against closed forms and SciPy."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from chainviz import continue_branches, continue_curves
from chainviz.analysis.runs.return_map import stroboscopic_section
from chainviz.model.errors import InputError
from tests.scenarios import typed
from tests.solver.test_events import before_harvest, fishery, model

SEIR = (
    "b = b0*(1 + b1*cos(2*pi*t)); S' = mu - b*S*I - mu*S; L' = b*S*I - (mu + alpha)*L; I' = "
    "alpha*L - (mu + gamma)*I"
)


def epidemic():
    return typed(SEIR, (0.0658, 7e-4, 2e-4), b0=1800, b1=0.2, mu=0.02, alpha=35.84, gamma=100)


def points(diagram, kind):
    return [each.value for each in diagram.points if each.kind == kind]


@pytest.mark.parametrize(
    ("name", "ends", "edge"),
    [("share", (0, 1), 1 - math.exp(-1.2)), ("interval", (0.2, 3), -math.log(0.6) / 0.8)],
)
def test_a_harvested_stock_follows_its_closed_form_until_it_is_lost(name, ends, edge):
    diagram = continue_branches(fishery(), {name: ends})
    (stock,) = [each for each in diagram.branches if each.survivors]
    values = {"r": 0.8, "share": 0.4, "interval": 1.5, name: stock.values}
    assert stock.max["N"] == pytest.approx(before_harvest(**values), rel=1e-5, abs=1)
    assert [(each.kind, each.value) for each in diagram.points] == [
        ("cycle-invasion", pytest.approx(edge))
    ]
    assert all(each.is_finished for each in diagram.branches)


def test_an_event_that_is_the_logistic_map_doubles_where_that_does():
    scenario = model("x' = 0", '[[events]]\nevery = 1\nset = { x = "r*x*(1 - x)" }', x=0.3, r=3.84)
    diagram = continue_branches(scenario, {"r": (2.5, 3.9)})
    assert points(diagram, "period-doubling")[:3] == pytest.approx(
        [3, 1 + 6**0.5, 3.544090], rel=1e-5
    )
    assert points(diagram, "cycle-fold") == pytest.approx([1 + 8**0.5], rel=1e-5)


def test_a_torus_point_of_a_forced_focus():
    """Averaged over a season the focus grows at the rate a, whatever the swing."""
    scenario = typed(
        "x' = (a + cos(t))*x - 0.3*y - x*(x^2 + y^2); y' = 0.3*x + (a + cos(t))*y - y*(x^2 + y^2)",
        a=-0.2,
    )
    assert points(continue_branches(scenario, {"a": (-0.5, 0.4)}), "torus") == pytest.approx(
        [0], abs=1e-6
    )


def test_a_disease_invades_a_closed_population_at_its_mean_threshold():
    scenario = typed(
        "c = b*(1 + sin(t)/2); S' = g*I - c*S*I; I' = c*S*I - g*I", (90, 10), b=0.02, g=0.5
    )
    diagram = continue_branches(scenario, {"b": (0.001, 0.02)})
    assert [(each.kind, each.value) for each in diagram.points] == [
        ("cycle-invasion", pytest.approx(0.005))
    ]
    for branch in diagram.branches:
        assert branch.state["S"] + branch.state["I"] == pytest.approx(100)


@pytest.mark.slow
def test_the_first_doubling_of_a_seasonal_epidemic_has_a_multiplier_of_minus_one():
    diagram = continue_branches(epidemic(), {"b1": (0, 0.3)})
    first = next(
        each
        for each in diagram.points
        if each.kind == "period-doubling" and each.period == pytest.approx(1)
    )

    def year(logs):
        def rates(t, u):
            (s, e, i), b = np.exp(u), 1800 * (1 + first.value * math.cos(2 * math.pi * t))
            return [0.02 / s - b * i - 0.02, b * s * i / e - 35.86, 35.84 * e / i - 100.02]

        return solve_ivp(rates, (0, 1), logs, "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]

    start = np.log([*first.state.values()])
    assert year(start) == pytest.approx(start, abs=1e-5)
    slopes = [(year(start + move) - year(start - move)) / 2e-4 for move in 1e-4 * np.eye(3)]
    assert np.linalg.eigvals(slopes).real.min() == pytest.approx(-1, abs=1e-4)
    assert {round(each.period[-1]) for each in diagram.branches} >= {1, 2, 4}


def test_an_orbit_without_the_disease_is_invaded_but_does_not_double():
    """S alone relaxes to 1 between vaccinations, and I invades where 10 times its mean is 4.1."""
    events = '[[events]]\nevery = 2\nset = { S = "(1 - p)*S" }'
    scenario = model("S' = 0.1 - 10*S*I - 0.1*S\nI' = 10*S*I - 4.1*I", events, S=0.4, I=0.01, p=0.1)
    diagram = continue_branches(scenario, {"p": (0.01, 0.9)})
    (healthy,) = [branch for branch in diagram.branches if branch.survivors == ("S",)]
    (point,) = [point for point in diagram.points if point.branch == healthy.name]
    lost, kept = point.value, math.exp(-0.2)
    mean = 1 - lost * (1 - kept) / (0.2 * (1 - (1 - lost) * kept))
    assert (point.kind, 10 * mean) == ("cycle-invasion", pytest.approx(4.1))


@pytest.mark.slow
def test_the_curve_on_which_a_harvested_stock_is_lost_is_its_closed_form():
    plane = continue_curves(fishery(), {"share": (0.3, 0.6), "interval": (0.2, 3)})
    (curve,) = plane.curves
    assert (curve.kind, curve.is_finished, plane.notes) == ("cycle-invasion", True, ())
    share, interval = curve.values.values()
    assert share == pytest.approx(1 - np.exp(-0.8 * interval), abs=1e-7)
    assert sorted(share[[0, -1]]) == pytest.approx([0.3, 0.6], abs=1e-5)


@pytest.mark.slow
def test_the_curves_of_doublings_and_tori_are_where_a_map_has_them():
    """The fixed point q = r/(1 + b) has the characteristic equation μ² - (1 - q)μ + bq = 0."""
    events = '[[events]]\nevery = 1\nset = { x = "x*exp(r - x - b*y)", y = "x" }'
    scenario = model("x' = 0\ny' = 0", events, x=0.5, y=0.5, r=1, b=0.2)
    plane = continue_curves(scenario, {"r": (0.5, 4.5), "b": (0.05, 1.5)})
    onsets = {
        "period-doubling": lambda b: 2 * (1 + b) / (1 - b),
        "torus": lambda b: (1 + b) / b,
    }
    for kind, onset in onsets.items():
        errors = [
            np.abs(curve.values["r"] / onset(curve.values["b"]) - 1).max()
            for curve in plane.curves
            if curve.kind == kind
        ]
        assert min(errors) < 1e-5, kind


def test_the_stroboscopic_section_of_a_harvest_is_its_level_just_after():
    period, section = stroboscopic_section(fishery())
    assert (period, section.plain) == (
        1.5,
        pytest.approx(0.6 * before_harvest(0.8, 0.4, 1.5), rel=1e-5),
    )


def test_periods_that_drift_apart_are_refused():
    scenario = model("N' = N*(1 + sin(t) - N)", '[[events]]\nevery = "gap"\nset = { N = "N/2" }')
    with pytest.raises(InputError, match="common period"):
        continue_branches(scenario, {"gap": (1, 2)})
