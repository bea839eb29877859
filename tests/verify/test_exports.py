"""Exports, run by the real programs over their whole span."""

import re
import sys

import numpy as np
import pytest

from chainviz import Scenario, export_scenario, load_model, simulate
from chainviz.formats.model_file import read_model
from chainviz.library.catalogue import model_in
from tests.formats.scripts.test_writing import CASES, assert_agrees, models_with_risky_names
from tests.scenarios import ORDINARY_PRESETS
from tests.xppaut import run_script, run_xppaut

pytestmark = pytest.mark.verify

PROGRAMS = {"py": sys.executable, "r": "Rscript", "m": "octave-cli"}


def run_export(scenario, kind, needs, folder):
    text = export_scenario(scenario, kind)
    if kind == "ode":
        needs("xppaut")
        return run_xppaut(text, folder)
    return run_script(needs(PROGRAMS[kind]), folder / f"chainviz_model.{kind}", text)


@pytest.mark.parametrize("kind", ["ode", "py", "r"])
@pytest.mark.parametrize(("model", "preset"), ORDINARY_PRESETS)
def test_a_presets_export_agrees_for_its_whole_span(model, preset, kind, needs, tmp_path):
    """In chaos two runs part, so they are compared until a change of 1e-7 in the start shows."""
    scenario = Scenario.from_preset(load_model(model), preset)
    theirs, run = run_export(scenario, kind, needs, tmp_path), simulate(scenario)
    times = np.linspace(0, scenario.time, 4001 if kind == "ode" else 2001)
    if scenario.model.equations.is_discrete:
        times = np.arange(scenario.time + 1)
    times = times[times <= run.times[-1]]  # It may blow up.
    # XPPAUT lengthens each delay by half a step, which is a far larger change than that.
    is_rough = kind == "ode" and scenario.model.equations.delayed and len(times) == 4001
    factor = 1 + (1e-4 if is_rough else 1e-7)
    nudged = simulate(
        scenario.changed(start={name: each * factor for name, each in scenario.start.items()})
    )
    ours = run.curves_at(times).plain
    sizes = np.abs(ours).max(axis=0)
    has_parted = (
        np.cumsum(
            (
                np.abs(nudged.curves_at(np.minimum(times, nudged.times[-1])).plain - ours)
                > 1e-3 * sizes
            ).any(axis=1)
        )
        > 0
    )
    sure = int((~has_parted).sum())
    assert len(theirs) >= len(times) - (run.times[-1] < scenario.time)
    assert theirs[:sure, 1:] / (sizes + 1e-300) == pytest.approx(
        ours[:sure] / (sizes + 1e-300), abs=2e-3
    )
    assert (
        theirs[: len(times) - 1, 1:] >= np.where(ours.min(axis=0) >= 0, -1e-12 * sizes, -np.inf)
    ).all()


@pytest.mark.parametrize("kind", PROGRAMS)
@pytest.mark.parametrize("case", CASES)
def test_a_script_agrees_with_the_model_and_with_what_is_read_back(case, kind, needs, tmp_path):
    scenario = CASES[case]
    if kind == "m" and scenario.model.equations.has_conditions:
        scenario = without_conditions(scenario)
    scenario = scenario.changed(extinct_below=None) if kind == "m" else scenario
    rows = run_export(scenario, kind, needs, tmp_path)
    back = Scenario(
        model_in(export_scenario(scenario, kind).encode(), f"m.{kind}"),
        extinct_below=scenario.extinct_below,
    )
    assert_agrees(rows, scenario)
    assert_agrees(rows, back)


@pytest.mark.parametrize("kind", ["ode", "r", "m"])
def test_any_name_survives_an_export(kind, needs, tmp_path):
    for scenario in models_with_risky_names(size=45):
        last = run_export(scenario, kind, needs, tmp_path)[-1, 1:]
        assert last == pytest.approx([*simulate(scenario).final.values()], rel=1e-3)


def without_conditions(scenario):
    source = re.sub(r"(?m)^ *\{ when.*", "", scenario.model.source)
    return Scenario(
        read_model(source, "timed"),
        parameters=scenario.parameters,
        start=scenario.start,
        time=scenario.time,
    )
