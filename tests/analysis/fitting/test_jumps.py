"""Both sides of a run's jumps, as the page's residuals take them."""

import numpy as np
import pytest

from chainviz import Scenario, simulate
from chainviz.analysis.fitting.jumps import closeness, on_both_sides, past_last_event
from chainviz.formats.model_file import read_model

PLAIN = """
time = 2
outputs = ["twice"]
equations = "x' = 1\\nx(0) = 4\\ntwice = 2*x"
"""


@pytest.mark.parametrize(
    ("events", "asked", "times", "values"),
    [
        ("", [0.0, 2.0], [0, 2], [4, 6]),
        ('{ every = 2, from = 0, set = { x = "x/2" } }', [0.0], [0, 0, 2, 2], [4, 2, 4, 2]),
    ],
)
def test_events_at_a_runs_very_ends_have_both_their_sides(events, asked, times, values):
    scenario = Scenario(read_model(f"{PLAIN}events = [{events}]", "halved"))
    found, curves = on_both_sides(simulate(past_last_event(scenario)), np.array(asked))
    assert found == pytest.approx(times)
    assert curves.plain == pytest.approx(np.outer(values, [1, 2]))


def test_counts_on_either_side_of_an_event_are_told_apart():
    assert 1.000001 * (1 - closeness(np.array([0, 1, 1.000001, 2]))) > 1
