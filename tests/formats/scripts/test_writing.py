import ast
import builtins
import json
import keyword
import re
import sys

import pytest

from chainviz import InputError, Pulse, Scenario, export_scenario, parse_model, simulate
from chainviz.formats.model_file import read_model
from chainviz.formats.scripts.writing import runnable_name, template_for
from chainviz.library.catalogue import model_in
from tests.scenarios import FIGURE_4, built, typed
from tests.solver.test_events import model
from tests.xppaut import run_script

AWKWARD = "lambda' = α*lambda*(1 - lambda) - u*TRUE; TRUE' = if(t > 1, -TRUE, mod(np, 2)) + e^2"
MANAGED = "N' = T*N*(1 - N/100) - N*P/10\nP' = -P/2\ncatch' = 0\ntotal = N + P"
EXTRAS = """outputs = ["total"]
inputs.T = { times = [0, 2, 3.5], values = [1, 0.4, 1.5], repeat = 5 }
events = [
  { every = "gap", from = 0, set = { N = "0.8*N", catch = "catch + 0.2*N" } },
  { when = "N > 50", set = { P = "P + 9" } },
  { at = 20.0007, set = { P = "P - 99" } },
]"""
CASES = {
    "deep crashes": built("cassinari", time=150, p=15, q=0.3),
    "ratios": built("ratio-dependent", time=30, **FIGURE_4),
    "an absent species": built("parallel-chains", (0.1, 0.2, 0.3, 0), time=40),
    "ivlev": built("rm-ivlev", time=40),
    "pulses and a threshold": built("cassinari", (0.8, 0.2, 0), 150, p=15, q=0.3).changed(
        pulses=[Pulse(10.03, "z", 0.5), Pulse(20.03, "y", -0.3, is_share=True)], extinct_below=1e-5
    ),
    "a branch not taken": typed("x' = if(h > 0, 1/h, 2) + 0*k*x", time=2, h=0),
    "a short dose": typed("x' = x*(1 - x)/20 - 9*x*(t > 10)*(t < 10.05)", [1], time=300),
    "events, inputs and outputs": model(MANAGED, EXTRAS, N=5, P=0, catch=0, gap=1.7013).changed(
        time=30
    ),
    "awkward names": typed(AWKWARD, (0.5, -0.2), time=3.1, u=0.1),
}


def assert_agrees(rows, scenario):
    assert rows[-1, 0] == scenario.time
    ours = simulate(scenario).curves_at(rows[:, 0]).plain
    floor = 0 if None not in scenario.model.equations.growth_rates else 1e-8
    assert rows[:, 1:] == pytest.approx(ours, rel=1e-5, abs=floor)


@pytest.mark.parametrize("case", CASES)
def test_the_python_script_runs_and_agrees(case, tmp_path):
    text = export_scenario(CASES[case], "py")
    assert "chainviz" not in text.partition("import")[2]
    assert_agrees(run_script(sys.executable, tmp_path / "run.py", text), CASES[case])


def words_of(template):
    return re.findall(r"\b[A-Za-z]\w*", re.sub(r'(?m)[#%] .*|""".*', "", template))


def allowed(name):
    try:
        return name in Scenario(parse_model(f"x_1' = -{name}*x_1")).parameters
    except InputError:
        return False


KEYWORDS = "endif endfunction unwind_protect classdef spmd nargin varargin ans end T F i j e eps α"
RISKY = sorted(
    {word for suffix in (".py", ".r", ".m") for word in words_of(template_for(suffix))}
    | {*keyword.kwlist, *keyword.softkwlist, *dir(builtins), *KEYWORDS.split(), "part1", "range_"}
)


def models_with_risky_names(size=150):
    """Yield scenarios that use each word of the templates as a parameter, and as a species."""
    names = [*filter(allowed, RISKY)]
    for first in range(0, len(names), size):
        some = names[first : first + size]
        sums = [" + ".join(some[start : start + 15]) for start in range(0, len(some), 15)]
        rates = [f"x_{n}' = if(t > 1, 2, 1)*({words})/99*x_{n}" for n, words in enumerate(sums)]
        values = {name: 1 + index / 99 for index, name in enumerate(some)}
        for scenario in (
            Scenario(parse_model("\n".join(rates), parameters=values)),
            Scenario(parse_model("\n".join(f"{name}' = -{name}/2" for name in some), start=values)),
        ):
            yield scenario.changed(time=2, pulses=[Pulse(0.5003, next(iter(scenario.start)), 1)])


@pytest.mark.slow
def test_any_name_survives_the_python_script(tmp_path):
    for scenario in models_with_risky_names():
        text = export_scenario(scenario, "py")
        assert_agrees(run_script(sys.executable, tmp_path / "run.py", text), scenario)


@pytest.mark.parametrize("kind", ["py", "r", "m"])
def test_names_that_a_language_forbids_are_read_back_as_they_were(kind):
    equations = "lambda' = range*lambda - α*c; c' = zip - c*range_; β = driver*c"
    scenario = Scenario(parse_model(equations, outputs=["β"]))
    back = model_in(export_scenario(scenario, kind).encode(), f"a.{kind}")
    assert [curve.name for curve in back.curves] == ["lambda", "c", "β"]
    assert Scenario(back).parameters == scenario.parameters


@pytest.mark.parametrize(
    ("stem", "name"),
    [("lotka-volterra", "lotka_volterra_model"), ("2 Bären", "Baren_model"), ("", "v_model")],
)
def test_a_matlab_file_gets_a_name_that_can_be_called(stem, name):
    assert runnable_name(stem) == name


def test_a_users_words_stay_inside_comments():
    words = json.dumps('coding: utf-7 """\nBOOM()\rBOOM()\u2028 $end \\')
    source = f'name={words}\ncitation={words}\nequations="x\'=a"\nparameters.a.meaning={words}'
    scenario = Scenario(read_model(source, "m"))
    assert "BOOM" not in ast.dump(ast.parse(export_scenario(scenario, "py").encode()))
    for kind in ("r", "ode"):
        lines = export_scenario(scenario, kind).splitlines()
        assert [line for line in lines if "BOOM" in line.partition("#")[0]] == []
        assert not any(line.endswith("\\") for line in lines)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("NAMES = [", "NAMES = ['a', "),
        ("IS_LOG = np.array([", "IS_LOG = np.array([True, "),
        ("EVENTS = [", "EVENTS = [(1, 2), "),
        ("EVENTS = [", "EVENTS = [(1, 2, [9]), "),
        ("EVENTS = [", "EVENTS = [(1, 2, [0]), "),
    ],
)
def test_an_exported_script_whose_sizes_were_changed_is_refused(old, new):
    text = export_scenario(CASES["events, inputs and outputs"], "py")
    assert old in text
    with pytest.raises(InputError):
        model_in(text.replace(old, new).encode(), "a.py")
