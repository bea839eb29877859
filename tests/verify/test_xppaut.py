"""Imports and exports against the real XPPAUT and R."""

import re
from pathlib import Path

import numpy as np
import pytest

from chainviz import InputError, Scenario, export_scenario, load_model, simulate
from chainviz.library.catalogue import built_in_models
from tests.formats.test_scripts import CASES, assert_agrees
from tests.xppaut import run_script, run_xppaut

pytestmark = pytest.mark.verify

EXAMPLES = Path("/usr/share/doc/xppaut")
SHORT = 1.0
TIGHT = f"total={SHORT},dt=0.0001,nout=500,njmp=500,trans=0,meth=rungekutta,bound=1e20,tor_per=1e9"
NAMED = (
    "a delay|noise|a table|an event|a discrete map|an integral equation|an algebraic equation|"
    "a network|compiled code|the command 'mksol'|the index in .*\\[j' "
)


def test_each_of_xppauts_examples_matches_it_or_is_refused_by_name(needs, tmp_path):
    needs("xppaut")
    errors, refused = {}, {}
    for path in sorted(EXAMPLES.rglob("*.ode")):
        name = str(path.relative_to(EXAMPLES))
        try:
            scenario = Scenario(load_model(path), time=SHORT)
        except InputError as error:
            refused[name] = str(error)
            continue
        # XPPAUT would run each `set` in the place of the model, and `only` drops the time.
        text = re.sub(r"(?im)^set [^}]*}|^only .*", "", path.read_text("latin-1"))
        theirs = run_xppaut(text, tmp_path, TIGHT)
        ours = simulate(scenario).at(theirs[:, 0] - theirs[0, 0])
        assert len(theirs) >= 20, name
        theirs = theirs[:, 1 : 1 + ours.shape[1]]
        scale = np.abs(theirs).max(axis=0) + 1e-3
        errors[name] = (np.abs(ours - theirs) / scale).max()
    print(f"{len(errors)} match to {max(errors.values()):.0e}, and {len(refused)} are refused:")
    print(*(f"{name}: {words}" for name, words in refused.items()), sep="\n")
    assert {name: error for name, error in errors.items() if not error < 1e-4} == {}
    assert {n: w for n, w in refused.items() if not re.match(rf"Line \d+: ({NAMED})", w)} == {}


@pytest.mark.parametrize("model", built_in_models())
def test_xppaut_runs_an_export_and_agrees(model, needs, tmp_path):
    needs("xppaut")
    scenario = Scenario(load_model(model), time=50)
    theirs = run_xppaut(export_scenario(scenario, "ode"), tmp_path)
    assert theirs[-1, 0] == pytest.approx(50)
    ours = simulate(scenario).at(np.linspace(0, 50, len(theirs)))
    assert theirs[:, 1:] == pytest.approx(ours, rel=1e-4, abs=1e-12)


@pytest.mark.parametrize("case", CASES)
def test_r_runs_a_script_and_agrees(case, needs, tmp_path):
    text = export_scenario(CASES[case], "r")
    assert_agrees(run_script(needs("Rscript"), tmp_path / "run.R", text), CASES[case])
