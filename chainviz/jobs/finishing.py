"""Taking a job to its end, for the command line and the API."""

from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from typing import Any

from chainviz.jobs.cluster import Cluster
from chainviz.jobs.codec import decode
from chainviz.jobs.pieces import Job, Piece, Result, compute_encoded, unwrap
from chainviz.jobs.store import Store
from chainviz.model.errors import InputError


def finish(
    job: Job[Result],
    store: Store,
    workers: int,
    report: Callable[[float], None] = lambda _: None,
    scheduler: str = "",
) -> Result:
    """Every piece is cached as it ends, so an interrupted job resumes where it stopped.

    The compiled solver releases Python's lock, so threads use every core, and a script that calls
    this needs no `if __name__ == "__main__"`.
    """
    results: dict[str, Any] = {}
    missing: dict[str, Piece[Any]] = {}

    def fetch(wanted: Piece[Any]) -> Any:
        if wanted.key not in results and (kept := store.get(wanted.key)) is not None:
            results[wanted.key] = kept
        if wanted.key not in results:
            missing[wanted.key] = wanted
        return unwrap(results.get(wanted.key))

    with Cluster(scheduler) if scheduler else ThreadPoolExecutor(workers) as executor:
        workers = executor.size if isinstance(executor, Cluster) else workers
        while True:
            missing.clear()
            progress = job(fetch)
            report(progress.share)
            if not missing:
                assert progress.build
                return progress.build()
            for done, (key, content) in enumerate(
                _computed(executor, [*missing.values()], workers), 1
            ):
                store.put(key, content)
                results[key] = decode(content)
                report(progress.share + progress.step * done / len(missing))


def _computed(
    executor: Executor, pieces: list[Piece[Any]], at_once: int
) -> Iterator[tuple[str, bytes]]:
    running: dict[Future[bytes], str] = {}
    pieces.reverse()
    while pieces or running:
        while pieces and len(running) <= at_once:
            wanted = pieces.pop()
            running[executor.submit(compute_encoded, wanted.content)] = wanted.key
        done = wait(running, timeout=1, return_when=FIRST_COMPLETED).done
        if isinstance(executor, Cluster):
            executor.check()
            if any(future.cancelled() or future.exception() for future in done):
                raise InputError(
                    "The Dask cluster lost this work. Finished pieces are cached; try again."
                )
        yield from ((running.pop(future), future.result()) for future in done)
