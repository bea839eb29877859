"""Long work says how long it may take, shows progress, and keeps its result when it is stopped."""

import csv
import json
from itertools import count

import numpy as np
import pytest

import chainviz
from chainviz.analysis.fitting import stages
from chainviz.cli import main
from chainviz.jobs.durations import duration_words
from tests.measuring import PELTS, as_csv, as_data, noisy, pelts, poor_guess
from tests.scenarios import built

YEARS = np.arange(21.0)
COUNTS = noisy(pelts(YEARS, **PELTS), 0.1, seed=1)


@pytest.fixture
def all_work_is_long(monkeypatch):
    monkeypatch.setattr("chainviz.api.running.LONG", 0)
    monkeypatch.setattr("chainviz.analysis.fitting.duration.SLIGHT_WORK", 0)
    monkeypatch.setattr("chainviz.jobs.sweeps.SLIGHT_WORK", 0)


def interrupt_fits(monkeypatch, calls):
    """Press Ctrl-C once a fit has advanced so many times."""
    made = count()

    def advance(problem, search):
        if next(made) == calls:
            raise KeyboardInterrupt
        return stages.advance(problem, search)

    monkeypatch.setattr("chainviz.api.fitting.advance", advance)


def fitted():
    data = as_data(YEARS, COUNTS, "HL")
    return chainviz.fit(poor_guess(), data, {"H": "H", "L": "L"}, progress=False)


def misfit(values):
    return (np.log(COUNTS / pelts(YEARS, **values)) ** 2).sum()


@pytest.mark.parametrize(
    ("seconds", "words"), [(70, "70 seconds"), (1300, "20 minutes"), (4e5, "5 days")]
)
def test_a_duration_has_one_digit(seconds, words):
    assert duration_words(seconds) == words


@pytest.mark.slow
def test_a_fit_in_many_short_calls_has_the_same_answer(all_work_is_long, monkeypatch, caplog):
    whole = fitted()
    caplog.clear()
    monkeypatch.setattr("chainviz.analysis.fitting.search.WORK_IN_A_CALL", 1)
    assert fitted().parameters == whole.parameters
    assert caplog.messages[0].startswith("This fit may take about")
    shares = [int(words.removesuffix("% done.")) for words in caplog.messages[1:]]
    assert len(shares) > 5
    assert shares == sorted(shares)


def test_a_long_fit_that_is_stopped_returns_its_best(all_work_is_long, monkeypatch):
    interrupt_fits(monkeypatch, 3)
    found = fitted()
    assert not found.success
    assert "was stopped" in found.sentences[0]
    assert set(found.intervals.values()) == {None}
    assert found.sum_of_squares == pytest.approx(misfit(found.parameters | found.start), rel=1e-6)
    assert found.sum_of_squares < misfit(PELTS)
    assert found.plot().data


def test_a_short_fit_lets_the_interrupt_through(monkeypatch):
    monkeypatch.setattr("chainviz.api.fitting.WORTH_KEEPING", np.inf)
    interrupt_fits(monkeypatch, 1)
    with pytest.raises(KeyboardInterrupt):
        fitted()


def test_the_command_writes_a_stopped_fit(all_work_is_long, monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "n.csv").write_text(as_csv(YEARS, COUNTS, "HL"))
    monkeypatch.setattr("chainviz.analysis.fitting.search.WORK_IN_A_CALL", 1)
    interrupt_fits(monkeypatch, 4)
    words = "fit lotka-volterra n.csv --observe H=H --observe L=L --out f.csv --json"
    assert main(words.split()) == 130
    assert json.loads(capsys.readouterr().out)["success"] is False
    assert "estimate,a," in (tmp_path / "f.csv").read_text()


def test_a_stopped_sweep_keeps_its_cells_and_resumes(
    all_work_is_long, monkeypatch, tmp_path, caplog
):
    def interrupt(share):
        if share:
            raise KeyboardInterrupt

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CHAINVIZ_CACHE_DIR", str(tmp_path / "cache"))
    words = "sweep logistic --vary K=1:900:900 --workers 1 --out o.csv"
    with monkeypatch.context() as stopping:
        stopping.setattr("chainviz.api.running.logged_progress", lambda: interrupt)
        assert main(words.split()) == 130
    rows = [*csv.DictReader((tmp_path / "o.csv").read_text("utf-8-sig").splitlines())]
    assert caplog.messages[0].startswith("This sweep may take about")
    assert f"run {len(rows)} of its 900 cells" in caplog.messages[1]
    assert 0 < len(rows) < 900
    assert [float(row["mean_N"]) for row in rows] == pytest.approx(
        [float(row["K"]) for row in rows]
    )
    whole = chainviz.sweep(built("logistic"), {"K": (1, 900, 900)}, progress=False)
    assert not whole.is_stopped
    assert whole.mean["N"] == pytest.approx(np.arange(1, 901))
