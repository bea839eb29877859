import ast
import json
import sys

import pytest

from chainviz import Pulse, Scenario, export_scenario, simulate
from chainviz.formats.model_file import read_model
from tests.scenarios import FIGURE_4, built, typed
from tests.xppaut import run_script

AWKWARD = "lambda' = α*lambda*(1 - lambda) - u*TRUE; TRUE' = if(t > 1, -TRUE, mod(np, 2)) + e^2"
CASES = {
    "deep crashes": built("cassinari", time=150, p=15, q=0.3),
    "ratios": built("ratio-dependent", time=30, **FIGURE_4),
    "an absent species": built("parallel-chains", (0.1, 0.2, 0.3, 0), time=40),
    "ivlev": built("rm-ivlev", time=40),
    "pulses and a threshold": built("cassinari", (0.8, 0.2, 0), 150, p=15, q=0.3).changed(
        pulses=[Pulse(10.03, "z", 0.5), Pulse(20.03, "y", -0.3, is_share=True)], extinct_below=1e-5
    ),
    "awkward names": typed(AWKWARD, (0.5, -0.2), time=3.1, u=0.1),
}


def assert_agrees(rows, scenario):
    assert rows[-1, 0] == scenario.time
    ours = simulate(scenario).at(rows[:, 0])
    floor = 0 if None not in scenario.model.equations.growth_rates else 1e-8
    assert rows[:, 1:] == pytest.approx(ours, rel=1e-5, abs=floor)


@pytest.mark.parametrize("case", CASES)
def test_the_python_script_runs_and_agrees(case, tmp_path):
    text = export_scenario(CASES[case], "py")
    assert "chainviz" not in text.partition("import")[2]
    assert_agrees(run_script(sys.executable, tmp_path / "run.py", text), CASES[case])


def test_a_users_words_stay_inside_comments():
    words = json.dumps('coding: utf-7 """\nBOOM()\rBOOM()\u2028 $end \\')
    source = f'name={words}\ncitation={words}\nequations="x\'=a"\nparameters.a.meaning={words}'
    scenario = Scenario(read_model(source, "m"))
    assert "BOOM" not in ast.dump(ast.parse(export_scenario(scenario, "py").encode()))
    for kind in ("r", "ode"):
        lines = export_scenario(scenario, kind).splitlines()
        assert [line for line in lines if "BOOM" in line.partition("#")[0]] == []
        assert not any(line.endswith("\\") for line in lines)
