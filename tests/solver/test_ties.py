"""Comparisons whose two sides are equal for a stretch of time. The values are worked by hand."""

import math

import pytest

from chainviz import simulate
from tests.scenarios import event, with_extras

SOLVERS = ["auto", "lsoda", "radau", "dop853"]

SHOWER = "[inputs]\nwet = { times = [1, 2, 3.5, 5, 6], values = [0, 0, 4, 0, 0] }\n"


RAISED = event("at = 1", g=3) + event("at = 4", g=0)
EMPTIED = event("at = 2", g=0) + event("at = 7", g=1)
DRAINED = "g' = -(g > 0); g(0) = 3"

# The rate of y, the rest of the model, its events or inputs, and what y gains by t = 10.
GAINS = [
    ("floor(t) < 4", "", "", 4),
    ("floor(t) <= 4", "", "", 5),
    ("mod(floor(t), 3) == 0", "", "", 4),
    ("mod(floor(t), 7) > 4", "", "", 2),
    ("sign(floor(t) - 2)", "", "", 5),
    ("heav(floor(t/2) - 1)", "", "", 8),
    ("(mod(t, 2) > 0.5)*(mod(t, 2) < 1) > 0", "", "", 2.5),
    ("max(t - 6, 0) > 0", "", "", 4),
    ("min(t, 6) == 6", "", "", 4),
    ("if(max(0, sin(pi*t)), 1, 0)", "", "", 5),
    ("wet > 0", "", SHOWER, 3),
    ("wet == 0", "", SHOWER, 7),
    ("(wet >= 0) + 2*(wet <= 0) + 4*(0 < wet)", "", SHOWER, 36),
    ("g > 0", "g' = 0; g(0) = 0", RAISED, 3),
    ("(g >= 3) + 2*(g > 3) + 4*(g == 3)", "g' = 0; g(0) = 0", RAISED, 15),
    ("mod(g, 3) == 1", "g' = 0; g(0) = 0", event("every = 1", g="g + 1"), 3),
    ("g > 0", "g' = -g; g(0) = 1", EMPTIED, 5),
    ("sign(g)", "g' = -g; g(0) = 1", EMPTIED, 5),
    ("g > 0", "g' = (t > 6) - g; g(0) = 1", event("at = 2", g=0), 6),
    ("2*g > 0", "g' = (t > 6) - g; g(0) = 1", event("at = 2", g=0), 6),
    ("g > 0", "g' = -900*g; g(0) = 1", "", 10),
    ("g >= 3", "g' = -(t > 4)*g; g(0) = 3", "", 4),
    ("g > 3", "g' = max(t - 4, 0)^3; g(0) = 3", "", 6),
    ("g == 0", DRAINED, "", 7),
    ("sign(g)", "g' = sign(g); g(0) = 0", "", 0),
    ("floor(g)", "g' = g < 2; g(0) = 0", "", 17),
    ("0", "g' = 0; g(0) = 0", RAISED + event('when = "g >= 3"', y="y + 1"), 1),
    ("0", "g' = 0; g(0) = 0", RAISED + event('when = "g > 3"', y="y + 1"), 0),
    ("0", "", event('when = "mod(floor(t), 4) > 0"', y="y + 1"), 3),
    ("0", "", event('when = "mod(floor(t), 4) > 3"', y="y + 1"), 0),
    ("0", "", SHOWER + "\n" + event('when = "wet <= 0"', y="y + t"), 5),
    ("0", DRAINED, event('when = "g < 0"', y="y + 1"), 0),
    ("0", DRAINED, event('when = "g <= 0"', y="y + t"), 3),
    ("0", DRAINED, event('when = "g <= 0"', y="y + 1", g=3), 3),
    ("0", DRAINED, event("at = 5", y="y + (g == 0)"), 1),
    ("0", "g' = (t > 6) - g; g(0) = 1", EMPTIED + event("at = 3", y="y + (g == 0)"), 1),
    ("0", "", event("every = 0.5", y="y + (mod(t, 3) == 0)"), 3),
    ("0", "", SHOWER + event('when = "wet >= 0"', y="y + 1"), 0),
    ("0", "", event('when = "min(mod(t, 2), 1) <= 1"', y="y + 1"), 0),
    ("g > 0", "g' = max(t - 1, 0) - g; g(0) = 0", "", 9),
    ("2*g > 0", "g' = max(t - 1, 0) - g; g(0) = 0", "", 9),
    ("0", "g' = max(t - 1, 0); g(0) = 0", event('when = "(t > 1)*(g == 0)"', y="y + 1"), 0),
    (
        "0",
        "g' = 1 - (g > 0)/2",
        event("at = 2", g=0) + event('when = "(g <= 0) > 0"', y="y + 1"),
        1,
    ),
    ("g", "g' = min(if(g < 1, 9 + t, 0), 3) - 1; g(0) = 1", "", 10),
    # A slide along a threshold ends when the state or the threshold jumps.
    ("g", "g' = if(g > 1, -1, 1); g(0) = 1", event("at = 5", g=3), 12),
    ("g", "g' = if(g > 1 + 2*(t > 5), -1, 1); g(0) = 1", "", 18),
]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("rate", "rest", "extras", "gain"), GAINS)
def test_a_comparison_means_what_it_says(rate, rest, extras, gain, solver):
    run = simulate(with_extras(f"y' = {rate}; y(0) = 20; {rest}", extras, solver))
    assert run.reason is None
    assert run.final["y"] == pytest.approx(20 + gain, abs=1e-6)


def test_outputs_see_ties():
    equations = f"{DRAINED}; h' = 0*h - (t > 8)*h; h(0) = 3; dry = g == 0; full = h >= 3"
    run = simulate(with_extras(equations, top='outputs = ["dry", "full"]'))
    outputs = run.outputs_at([1, 5, 9])
    assert outputs["dry"].tolist() == [0, 1, 1]
    assert outputs["full"].tolist() == [1, 1, 0]


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_flag_stays_exact_in_a_stiff_model(solver):
    equations = "y' = g == 0; z' = 1e6*(50*g + 2 + sin(t) - z); g' = 0; y(0) = 1; g(0) = 0"
    run = simulate(with_extras(equations, RAISED, solver.replace("dop853", "auto")))
    assert run.final["y"] == pytest.approx(8, abs=1e-6)
    assert run.final["z"] == pytest.approx(2 + math.sin(10), abs=1e-4)
