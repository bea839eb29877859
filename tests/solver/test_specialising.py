import numpy as np
import pytest

from chainviz.analysis.sweeps.grid import inputs_for
from chainviz.classification.budgets import Budget
from chainviz.classification.classifier import classify
from chainviz.model.expression import apply, symbol
from chainviz.solver import specialising
from chainviz.solver.compiler.interpreter import Formulas
from tests.scenarios import built, typed

RARE_OPERATIONS = (
    "x' = x*(1 + sin(t)/2 - x - y^1.3); y' = sqrt(x)*log(2 + cos(t)) - y*(1 + (x >= a))"
)


@pytest.mark.parametrize(
    "scenario", [built("cassinari"), typed(RARE_OPERATIONS)], ids=["chain", "rare"]
)
def test_machine_code_and_other_lanes_change_no_bit_of_an_outcome(scenario, monkeypatch):
    name, budget = min(scenario.parameters), Budget(1e-7, 600, 900, 15)
    values = scenario.parameters[name] * np.linspace(0.5, 1.5, 40)

    def outcomes(break_even, order):
        monkeypatch.setattr(specialising, "BREAK_EVEN", break_even)
        specialising._accounts.clear()
        found = classify(scenario, *inputs_for(scenario, {name: values[order]}), budget)[order]
        is_compiled = any(each.code for each in specialising._accounts.values())
        return is_compiled, [
            each.tobytes()
            for each in (found.outcomes.codes, found.checkpoints.values, found.outcomes.mean)
        ]

    on_tape, compiled = outcomes(10**9, slice(None)), outcomes(50, slice(None, None, -1))
    assert (on_tape[0], compiled[0]) == (False, True)
    assert on_tape[1] == compiled[1]


@pytest.mark.parametrize("name", ["sin", "cos", "exp"])
def test_the_vector_functions_are_right_to_rounding(name):
    random, x = np.random.default_rng(0), symbol("x")
    points = random.normal(size=4000) * 10 ** random.uniform(-9, 2 if name == "exp" else 9, 4000)
    ours = Formulas([apply(name, x)], [x], [])(points[:, None], [])[:, 0]
    assert ours == pytest.approx(getattr(np, name)(points), rel=1e-15, abs=1e-20)
