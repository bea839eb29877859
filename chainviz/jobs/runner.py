"""Running a job to its end, for the command line and the API."""

from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Any

from chainviz.jobs.dask_cluster import DaskCluster
from chainviz.jobs.result_cache import ResultCache
from chainviz.jobs.serialisation import decode
from chainviz.jobs.tasks import Job, Progress, Result, Task, compute_encoded, unwrap
from chainviz.model.errors import InputError


class Stopped(KeyboardInterrupt):
    """Ctrl-C in a job. `progress` works out what had been done by then."""

    def __init__(self, progress: Callable[[], Progress[Any]]) -> None:
        super().__init__()
        self.progress = progress


def run_job(
    job: Job[Result],
    cache: ResultCache,
    workers: int,
    report: Callable[[float], object] = lambda _: None,
    dask_address: str = "",
) -> Result:
    """Run a job to its end. Each task is cached as it ends, so an interrupted job resumes.

    The compiled solver releases Python's lock, so threads use every core, and a script that calls
    this needs no `if __name__ == "__main__"`.
    """
    results: dict[str, Any] = {}
    missing: dict[str, Task[Any]] = {}

    def fetch(wanted: Task[Any]) -> Any:
        if wanted.key not in results and (kept := cache.get(wanted.key)) is not None:
            results[wanted.key] = kept
        if wanted.key not in results:
            missing[wanted.key] = wanted
        return unwrap(results.get(wanted.key))

    with DaskCluster(dask_address) if dask_address else ThreadPoolExecutor(workers) as executor:
        workers = executor.size if isinstance(executor, DaskCluster) else workers
        try:
            while True:
                missing.clear()
                progress = job(fetch)
                report(progress.share)
                if not missing:
                    assert progress.build
                    return progress.build()
                finished = _compute_tasks(executor, [*missing.values()], workers)
                for done, (key, content) in enumerate(finished, 1):
                    cache.put(key, content)
                    results[key] = decode(content)
                    report(progress.share + progress.step * done / len(missing))
        except KeyboardInterrupt:
            raise Stopped(partial(job, fetch)) from None


def _compute_tasks(
    executor: Executor, tasks: list[Task[Any]], at_once: int
) -> Iterator[tuple[str, bytes]]:
    """Yield each task's key and encoded result as it ends, submitting only a few at a time."""
    running: dict[Future[bytes], str] = {}
    tasks.reverse()
    while tasks or running:
        while tasks and len(running) <= at_once:
            wanted = tasks.pop()
            running[executor.submit(compute_encoded, wanted.content)] = wanted.key
        done = wait(running, timeout=1, return_when=FIRST_COMPLETED).done
        if isinstance(executor, DaskCluster):
            executor.check()
            if any(future.cancelled() or future.exception() for future in done):
                raise InputError(
                    "The Dask cluster lost this work. Finished tasks are cached; try again."
                )
        yield from ((running.pop(future), future.result()) for future in done)
