import pickle
import stat
from functools import partial

import diskcache
import numpy as np
import pytest

from chainviz.analysis.equilibria import find_equilibria
from chainviz.analysis.sweep import Axis, Grid
from chainviz.analysis.verdict import judge
from chainviz.jobs import codec, pieces
from chainviz.jobs.finishing import finish
from chainviz.jobs.pieces import Piece, piece
from chainviz.jobs.store import Store
from chainviz.jobs.sweeps import sweep_job
from tests.scenarios import built, typed


@pytest.mark.parametrize("analysis", [judge, find_equilibria, lambda scenario: scenario])
@pytest.mark.parametrize("scenario", [built("parallel-chains"), typed("x' = x*(1 - x)")])
def test_results_come_back_equal(analysis, scenario):
    result = analysis(scenario)
    assert codec.decode(codec.encode(result)) == result


def test_another_process_finds_what_was_stored_in_a_private_folder(tmp_path):
    Store(tmp_path, 1).put("key", codec.encode([1.5]))
    assert Store(tmp_path, 1).get("key") == [1.5]
    assert stat.S_IMODE((tmp_path / "results").stat().st_mode) == 0o700


def test_a_pickle_in_the_cache_is_never_loaded(tmp_path, monkeypatch):
    diskcache.Cache(tmp_path / "results").set("key", {"stored": "as a pickle"})
    monkeypatch.setattr(pickle, "load", pytest.fail)
    assert Store(tmp_path, 1).get("key") is None


def test_damaged_bytes_and_foreign_names_are_refused():
    content = codec.encode(np.arange(9.0))
    with pytest.raises(codec.DamagedError):
        codec.decode(content[:-1] + b"x")
    with pytest.raises(ValueError, match="not an analysis"):
        Piece("os", "getcwd", ()).compute()


def test_the_cache_keeps_to_its_size(tmp_path):
    store = Store(tmp_path, 1)
    for number in range(40):
        store.put(str(number), codec.encode(np.full(20_000, number)))
    assert sum(path.stat().st_size for path in tmp_path.rglob("*.val")) < 1.3 * 2**20


def test_an_unusable_folder_still_gives_results(tmp_path):
    (tmp_path / "file").touch()
    assert Store(tmp_path / "file", 1).result_of(piece(judge, built("cassinari"))).regime == "cycle"


def test_a_key_changes_with_the_code(monkeypatch):
    before = piece(judge, built("cassinari")).key
    monkeypatch.setattr(pieces, "CODE_VERSION", b"edited")
    assert piece(judge, built("cassinari")).key != before


def test_an_interrupted_sweep_resumes(tmp_path):
    job = partial(sweep_job, Grid.over(built("cassinari", q=0.3), [Axis("p", 4, 9, 3000)]))

    def interrupt(share):
        if share > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        finish(job, Store(tmp_path, 100), 1, interrupt)
    shares = []
    assert finish(job, Store(tmp_path, 100), 1, shares.append).is_known.all()
    assert shares[0] > 0
