import pickle
import stat
from functools import partial

import diskcache
import numpy as np
import pytest

from chainviz.analysis.equilibria.search import search_equilibria
from chainviz.analysis.runs.verdict import judge
from chainviz.analysis.sweeps.grid import Axis, Grid
from chainviz.jobs import serialisation, tasks
from chainviz.jobs.result_cache import ResultCache
from chainviz.jobs.runner import run_job
from chainviz.jobs.sweeps import sweep_job
from chainviz.jobs.tasks import Task, task
from tests.scenarios import built, typed


@pytest.mark.parametrize("analysis", [judge, search_equilibria, lambda scenario: scenario])
@pytest.mark.parametrize("scenario", [built("parallel-chains"), typed("x' = x*(1 - x)")])
def test_results_come_back_equal(analysis, scenario):
    result = analysis(scenario)
    assert serialisation.decode(serialisation.encode(result)) == result


def test_another_process_finds_what_was_stored_in_a_private_folder(tmp_path):
    ResultCache(tmp_path, 1).put("key", serialisation.encode([1.5]))
    assert ResultCache(tmp_path, 1).get("key") == [1.5]
    assert stat.S_IMODE((tmp_path / "results").stat().st_mode) == 0o700


def test_a_pickle_in_the_cache_is_never_loaded(tmp_path, monkeypatch):
    diskcache.Cache(tmp_path / "results").set("key", {"stored": "as a pickle"})
    monkeypatch.setattr(pickle, "load", pytest.fail)
    assert ResultCache(tmp_path, 1).get("key") is None


def test_damaged_bytes_and_foreign_names_are_refused():
    content = serialisation.encode(np.arange(9.0))
    with pytest.raises(serialisation.DamagedError):
        serialisation.decode(content[:-1] + b"x")
    with pytest.raises(ValueError, match="not an analysis"):
        Task("os", "getcwd", ()).compute()


def test_the_cache_keeps_to_its_size(tmp_path):
    cache = ResultCache(tmp_path, 1)
    for number in range(40):
        cache.put(str(number), serialisation.encode(np.full(20_000, number)))
    assert sum(path.stat().st_size for path in tmp_path.rglob("*.val")) < 1.3 * 2**20


def test_an_unusable_folder_still_gives_results(tmp_path):
    (tmp_path / "file").touch()
    assert (
        ResultCache(tmp_path / "file", 1).result_of(task(judge, built("cassinari"))).regime
        == "cycle"
    )


def test_a_key_changes_with_the_code(monkeypatch):
    before = task(judge, built("cassinari")).key
    monkeypatch.setattr(tasks, "CODE_VERSION", b"edited")
    assert task(judge, built("cassinari")).key != before


def test_an_interrupted_sweep_resumes(tmp_path):
    job = partial(sweep_job, Grid.over(built("cassinari", q=0.3), [Axis("p", 4, 9, 3000)]))

    def interrupt(share):
        if share > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_job(job, ResultCache(tmp_path, 100), 1, interrupt)
    shares = []
    assert run_job(job, ResultCache(tmp_path, 100), 1, shares.append).is_known.all()
    assert shares[0] > 0
