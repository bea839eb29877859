"""Counts that were taken at the very time of an event."""

import csv
import json
import shlex

import numpy as np
import pytest

from chainviz import Pulse, Scenario, fit
from chainviz.cli import main
from chainviz.formats.model_file import read_model
from tests.measuring import as_csv, as_data
from tests.scenarios import typed

DAYS = np.arange(7.0)
HALVED = 'equations = "N\' = r*N"\nevents = [{ every = 1, set = { N = "N/2" } }]'
BEFORE = 3 * np.exp(0.9 * DAYS) / 2 ** np.maximum(DAYS - 1, 0)
AFTER = 3 * np.exp(0.9 * DAYS) / 2**DAYS


def fitted(model, times, values, name="N", **options):
    scenario = Scenario(read_model(model, "events")) if isinstance(model, str) else model
    return fit(scenario, as_data(times, values, [name]), {name: name}, progress=False, **options)


@pytest.fixture(autouse=True)
def few_plausible_fits(monkeypatch):
    monkeypatch.setattr("chainviz.analysis.fitting.plausible.SWEEPS", 1)


@pytest.mark.parametrize(("counts", "side"), [(BEFORE, "before"), (AFTER, "after")])
def test_counts_are_matched_to_the_chosen_side_of_a_dilution(counts, side):
    found = fitted(HALVED, DAYS, counts, after_events=side == "after")
    assert [*map(found.estimate, "rN")] == pytest.approx([0.9, 3], rel=1e-7)
    assert found.residuals["N"].fitted == pytest.approx(counts, rel=1e-7)
    assert f"(6 of 7) are matched to the state just {side} it" in found.sentences[0]
    curve = next(trace for trace in found.plot().data if trace.mode == "lines" and not trace.fill)
    for shift, expected in ((-1e-4, BEFORE), (1e-4, AFTER)):
        drawn = np.interp(DAYS[1:-1] + shift, curve.x, curve.y)
        assert drawn == pytest.approx(expected[1:-1], rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("is_after", [False, True])
@pytest.mark.parametrize(
    ("clock", "event"),
    [
        ("", 'every = "1/3", set = { N = "N/2" }'),
        ("", 'when = "mod(3*t, 1) < 0.5", set = { N = "N/2" }'),
        ("\\nc' = 3\\nc(0) = 0", 'when = "c >= 1", set = { N = "N/2", c = "0" }'),
    ],
)
def test_an_event_may_be_written_in_any_way_and_its_time_rounded(clock, event, is_after):
    model = f'equations = "N\' = r*N{clock}"\nevents = [{{ {event} }}]'
    counts, times = AFTER if is_after else BEFORE, (DAYS / 3).round(6)
    found = fitted(model, times, counts, free=["r", "N"], after_events=is_after)
    assert [*map(found.estimate, "rN")] == pytest.approx([2.7, 3], rel=1e-5)


def test_a_count_at_time_0_is_from_before_a_pulse_then():
    scenario = typed("N' = -k*N").changed(pulses=[Pulse(0, "N", 5)])
    found = fitted(scenario, DAYS, np.where(DAYS, 7 * np.exp(-0.3 * DAYS), 2))
    assert [*map(found.estimate, "kN")] == pytest.approx([0.3, 2], rel=1e-6)


TALLY = """
equations = "N' = -k*N\\nD' = k*N\\nD(0) = 0"
parameters.week = { value = 1 }
events = [{ every = "week", set = { D = "0" } }]
"""
DEATHS = -np.diff(900 * np.exp(-0.4 * DAYS))


def test_a_tally_is_read_before_its_reset_and_starts_empty():
    found = fitted(TALLY, DAYS[1:], DEATHS, "D", origin=0)
    estimates = {name: found.estimate(name) for name in found.intervals}
    assert found.success
    assert estimates == pytest.approx({"k": 0.4, "N": 900}, rel=1e-6)


@pytest.mark.slow
def test_a_tally_that_is_read_after_its_reset_gives_no_sound_fit():
    assert not fitted(TALLY, DAYS[1:], DEATHS, "D", origin=0, after_events=True).success


@pytest.mark.slow
def test_a_dilution_that_the_origin_hides_is_pointed_out():
    found = fitted(HALVED, DAYS[1:], BEFORE[1:])
    assert any("No event follows the first values" in words for words in found.sentences)


@pytest.mark.slow
def test_the_exported_command_keeps_the_side(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.toml").write_text(HALVED)
    (tmp_path / "n.csv").write_text(as_csv(DAYS, AFTER, "N"))
    assert main(shlex.split("fit m.toml n.csv --observe N=N --after-events --out f.csv")) == 0
    rows = csv.reader((tmp_path / "f.csv").read_text("utf-8-sig").splitlines())
    command = next(cell for row in rows for cell in row if cell.startswith("chainviz fit"))
    capsys.readouterr()
    assert main([*shlex.split(command)[1:], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["parameters"] == pytest.approx({"r": 0.9}, rel=1e-7)
