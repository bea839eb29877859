"""A real Dask scheduler and two worker processes, on loopback."""

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from functools import partial

import numpy as np
import pytest
from distributed import Client

from chainviz import InputError, sweep
from chainviz.analysis.regions.plane import Plane
from chainviz.analysis.sweeps.grid import Axis, Grid
from chainviz.jobs.decisions import efficiency_job, enrichment_job, release_map_job
from chainviz.jobs.diagrams import diagram_job, plane_job
from chainviz.jobs.result_cache import ResultCache
from chainviz.jobs.risk import risk_job, risks_job
from chainviz.jobs.runner import run_job
from chainviz.jobs.serialisation import encode
from chainviz.jobs.sweeps import hysteresis_job, sweep_job
from chainviz.model.model import Span
from chainviz.model.noise import Noise
from tests.calling import Tab
from tests.scenarios import built, typed
from tests.serving import ROOT, Server, free_port

QUIET = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask(*arguments, cwd=ROOT):
    command = [sys.executable, "-m", "dask", *arguments, *QUIET]
    process = subprocess.Popen(
        command, cwd=cwd, env=os.environ | {"PYTHONPATH": str(cwd)}, stderr=subprocess.DEVNULL
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@contextmanager
def cluster(*folders):
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:
        stack.enter_context(dask("scheduler", "--port", str(port)))
        workers = [
            stack.enter_context(dask("worker", address, "--no-nanny", "--nthreads", "1", cwd=each))
            for each in folders
        ]
        with Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(len(folders), 60)
        yield address, workers


@pytest.mark.slow
def test_a_cluster_gives_the_local_result_though_a_worker_is_killed_and_serves_the_page(tmp_path):
    job = partial(
        sweep_job,
        Grid.over(built("rosenzweig-macarthur"), [Axis("K", 0.3, 0.9, 64), Axis("r", 0.7, 1, 64)]),
    )
    with cluster(ROOT, ROOT) as (address, workers):
        there = run_job(
            job,
            ResultCache(tmp_path / "there", 100),
            1,
            lambda share: share and workers[0].kill(),
            address,
        )
        assert workers[0].poll() is not None
        np.testing.assert_equal(
            vars(there.outcomes),
            vars(run_job(job, ResultCache(tmp_path / "here", 100), 2).outcomes),
        )
        with Server(tmp_path, dask_scheduler=address, workers=1) as server:
            assert Tab(server.url, "page=maps&maps.size=32&maps.x=p:0.5:2").finished("maps")[
                "figure"
            ]
            assert not any("spawn_main" in " ".join(each.cmdline()) for each in server.family())


@pytest.mark.slow
def test_every_kind_of_task_gives_the_local_result_though_a_worker_is_killed(tmp_path):
    pair, control = built("rm-two-levels"), built("ratio-dependent")
    across, up = pair.model.planes[0]
    seasonal, noise = typed("x' = x*(r*(1 + sin(t)/2) - x)"), Noise(20, (0, 0), 1)
    jobs = [
        partial(risk_job, pair, noise, 3000),
        partial(risks_job, pair, noise, 64, across.name, [across.high / 2, across.high]),
        partial(diagram_job, pair, across, None, True),
        partial(diagram_job, seasonal, Span("r", 0.5, 2), None, True),
        partial(plane_job, Plane.through(pair, across, up), False),
        partial(hysteresis_job, Grid.over(pair, [Axis.along(across, 12)])),
        partial(enrichment_job, built("rosenzweig-macarthur"), False),
        partial(release_map_job, control, 1, 5),
        partial(efficiency_job, built("cassinari"), 0.1),
    ]
    here, there = (ResultCache(tmp_path / name, 100) for name in ("here", "there"))
    with cluster(ROOT, ROOT) as (address, workers):
        for job in jobs:
            found = run_job(job, there, 1, lambda share: share and workers[0].kill(), address)
            assert encode(found) == encode(run_job(job, here, 2)), job.func.__name__
        assert workers[0].poll() is not None


@pytest.mark.slow
def test_an_absent_scheduler_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("CHAINVIZ_DASK_SCHEDULER", f"tcp://127.0.0.1:{free_port()}")
    with Server(tmp_path, workers=1) as server:
        with pytest.raises(InputError, match="scheduler does not answer"):
            sweep(built("cassinari"), {"p": (1, 2, 3)})
        tab = Tab(server.url, "page=maps&maps.size=256")
        tab.finished("verdict")
        tab.ask("maps")
        assert "computes by itself" in tab.props["alert-action.children"]


def test_another_version_is_refused(monkeypatch, tmp_path):
    shutil.copytree(
        ROOT / "chainviz", tmp_path / "chainviz", ignore=shutil.ignore_patterns("__pycache__")
    )
    (tmp_path / "chainviz" / "analysis" / "edited.py").write_text("# Another version.\n")
    with cluster(tmp_path) as (address, _):
        monkeypatch.setenv("CHAINVIZ_DASK_SCHEDULER", address)
        with pytest.raises(InputError, match="another version"):
            sweep(built("cassinari"), {"p": (1, 2, 3)})
