"""Imports and exports against the real XPPAUT."""

import re
from pathlib import Path

import numpy as np
import pytest

from chainviz import InputError, Scenario, export_scenario, load_model, simulate
from tests.formats.scripts.test_writing import CASES
from tests.xppaut import run_xppaut

pytestmark = pytest.mark.verify

EXAMPLES = Path("/usr/share/doc/xppaut")
SHORT = 1.0
TIGHT = f"total={SHORT},dt=0.0001,nout=500,njmp=500,trans=0,meth=rungekutta,bound=1e20,tor_per=1e9"
# A map takes 20 steps, and a delay needs as long to act.
LONG = 20.0
STEPS = f"total={LONG},nout=1,njmp=1,trans=0,transient=0,bound=1e20"
DELAYED = f"total={LONG},dt=0.00001,nout=50000,njmp=50000,meth=rungekutta,bound=1e20"
NAMED = (
    "noise|a table|an event that|an integral equation|an algebraic equation|"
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
        equations, options = scenario.model.equations, TIGHT
        if not equations.is_ordinary:
            scenario = scenario.changed(time=LONG)
            options = STEPS if equations.is_discrete else DELAYED
        # XPPAUT would run each `set` in the place of the model, and `only` drops the time.
        text = re.sub(r"(?im)^set [^}]*}|^only .*", "", path.read_text("latin-1"))
        theirs = run_xppaut(text, tmp_path, options)
        run, times = simulate(scenario), theirs[:, 0] - theirs[0, 0]
        # A parameter that an event sets, or an output that was left out, shifts the columns.
        is_whole = theirs.shape[1] == 1 + len(scenario.model.curves)
        ours = (run.curves_at(times).plain if is_whole else run.at(times))[:, : theirs.shape[1] - 1]
        assert len(theirs) >= 20, name
        theirs = theirs[:, 1 : 1 + ours.shape[1]]
        scale = np.abs(theirs).max(axis=0) + 1e-3
        errors[name] = (np.abs(ours - theirs) / scale).max()
    print(f"{len(errors)} match to {max(errors.values()):.0e}, and {len(refused)} are refused:")
    print(*(f"{name}: {words}" for name, words in refused.items()), sep="\n")
    assert {name: error for name, error in errors.items() if not error < 1e-4} == {}
    assert {n: w for n, w in refused.items() if not re.match(rf"Line \d+: ({NAMED})", w)} == {}


@pytest.mark.parametrize("case", [each for each in CASES if not CASES[each].extinct_below])
def test_xppaut_carries_events_inputs_and_outputs(case, needs, tmp_path):
    needs("xppaut")
    theirs = run_xppaut(export_scenario(CASES[case], "ode"), tmp_path)
    ours = simulate(CASES[case]).curves_at(np.linspace(0, CASES[case].time, len(theirs))).plain
    assert theirs[:, 1:] == pytest.approx(ours, rel=5e-3, abs=1e-6)


def test_imported_events_act_as_in_xppaut(needs, tmp_path):
    needs("xppaut")
    text = (
        "x'=p\ny'=-y/9\npar p=1\nglobal 1 x-1 {x=0;y=x+y+5;p=p*1.1}\nglobal -1 {y-4.9} {x=.3}\n"
        "aux S.Q=x*x\n"
    )
    (tmp_path / "own.ode").write_text(text + "@ total=7\ndone")
    theirs = run_xppaut(text, tmp_path, "total=7,dt=0.0001,nout=137")[:-1]
    ours = simulate(Scenario(load_model(tmp_path / "own.ode"))).curves_at(theirs[:, 0]).plain
    assert ours[:, [0, 1, 3]] == pytest.approx(theirs[:, 1:], abs=1e-4)
