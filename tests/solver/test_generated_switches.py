"""Generated switches and events, against tiny fixed steps on the plain formulas."""

import pytest

from chainviz import Scenario, simulate
from chainviz.formats.model_file import read_model
from tests.referees.switches import final_state, generate

SOLVERS = ("auto", "lsoda", "auto", "radau", "auto", "dop853")
EULER_ERROR = 0.02  # Forty of the referee's steps. A wrong mode costs at least 0.25.


def check_case(seed):
    case = generate(seed)
    model = read_model(case.text, "generated")
    run = simulate(Scenario(model, solver=SOLVERS[seed % len(SOLVERS)]))
    assert run.reason is None, case.text
    assert run.final == pytest.approx(final_state(case), abs=EULER_ERROR), case.text


@pytest.mark.parametrize("seed", range(12))
def test_a_few_generated_nests_agree_with_tiny_steps(seed):
    check_case(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12, 72))
def test_generated_nests_agree_with_tiny_steps(seed):
    check_case(seed)
