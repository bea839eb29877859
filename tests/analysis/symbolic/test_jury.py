"""The analysis in symbols of difference equations."""

import numpy as np
import pytest

from chainviz import InputError, analyse
from tests.scenarios import typed


def test_the_logistic_map_is_stable_between_one_and_three():
    analysis = analyse(typed("N(t+1) = r*N*(1 - N)", (0.3,), r=2.5))
    assert [one.stable for one in analysis.equilibria] == [("r < 1",), ("r > 1", "r < 3")]
    assert "Jury" in analysis.latex


@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_a_linear_recurrence_is_stable_where_its_roots_are_inside_the_circle(order):
    terms = " + ".join(f"a{k}*x{k}" for k in range(1, order + 1))
    shifts = "; ".join(f"x{k + 1}(t+1) = x{k}" for k in range(1, order))
    seen = set()
    for row in np.random.default_rng(order).uniform(-1, 1, (8, order)) * 2 / order**0.7:
        values = {f"a{k}": value for k, value in enumerate(row, 1)}
        scenario = typed(f"x1(t+1) = {terms}; {shifts}", (-1,) * order, **values)
        truth = "stable" if np.abs(np.roots([1, *-row])).max() < 1 else "unstable"
        assert analyse(scenario).equilibria[0].points[0]["stability"] == truth
        seen.add(truth)
    assert len(seen) == 2


@pytest.mark.parametrize(
    ("equations", "advice"),
    [("N(t+1) = r*N*(1 - N(t-1))", "a variable of its own"), ("N' = N*(1 - N(t - d))", "diagram")],
)
def test_a_model_with_a_memory_is_told_what_to_do_instead(equations, advice):
    with pytest.raises(InputError, match=advice):
        analyse(typed(equations))
