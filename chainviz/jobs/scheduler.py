"""Handing leased tasks to the pool, fairly between tabs.

Of the server's processes only the one that holds a lock on the cache folder runs a pool, so the
server has one compute budget. If it dies, the lock passes to the next that is polled. A process
that cannot use the folder serves its own tabs from a pool of its own.
"""

import logging
import os
import threading
import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from typing import IO

from chainviz.jobs.dask_cluster import DaskCluster
from chainviz.jobs.pool import compile_in, is_stopping, new_pool
from chainviz.jobs.result_cache import ResultCache
from chainviz.jobs.serialisation import encode
from chainviz.jobs.tab_leases import Lease, LeasesInFolder, LeasesInMemory
from chainviz.jobs.tasks import UNEXPECTED, compute_encoded
from chainviz.model.errors import InputError
from chainviz.settings import Settings

try:
    import fcntl
except ImportError:  # Windows, where the server is one process.
    fcntl = None  # type: ignore[assignment]

POLL_SECONDS = 0.02  # Between looks at the leases that other processes have left.
# With many leases a look is costly, so it is followed by a rest of so many times its length.
RESTING, MAX_REST = 10, 0.05
LONG_TASK_SECONDS, SPARE_PROCESSES = 2, 1
RECONNECT_SECONDS = 60
MAX_CRASHES = 3  # A task that takes its process down this often is given up.

log = logging.getLogger("chainviz")


class QueueFullError(Exception):
    """As much work is waiting as the settings allow."""


class Scheduler:
    def __init__(self, cache: ResultCache, settings: Settings) -> None:
        self.cache, self.settings = cache, settings
        self._own = LeasesInMemory(settings.lease_seconds)
        self._shared = LeasesInFolder(cache.folder / "leases", settings.lease_seconds)
        self._lock_file: IO[bytes] | None = None
        self._pool: Executor | None = None
        self._running: dict[str, Future[bytes]] = {}
        self._compiling: list[Future[None]] = []
        self._began: dict[str, tuple[str, float]] = {}
        self._done: dict[str, float] = {}
        self._last_served: dict[str, float] = {}
        self._crashes: Counter[str] = Counter()
        self._problem_file = cache.folder / "leases" / ".cluster"
        self._next_connection = 0.0
        self._starting = threading.Lock()
        self._thread: threading.Thread | None = None
        self._woken = threading.Event()

    def start(self) -> None:
        """Start the thread if need be. Every request calls this, as no thread survives a fork."""
        with self._starting:
            if not (self._thread and self._thread.is_alive()):
                self._thread = threading.Thread(target=self._serve, name="scheduler", daemon=True)
                self._thread.start()

    def lease(self, name: str, contents: Sequence[bytes]) -> None:
        """Replace what `name` is waiting for, and renew its lease."""
        self.start()
        if contents:
            names = self.waiting()
            if len(names) >= self.settings.most_waiting and name not in names:
                raise QueueFullError
        self._own.make(name, ())
        if self._can_share():
            with self.cache.guard():
                self._shared.make(name, contents)
        if not self._can_share():
            self._own.make(name, contents)
        self._woken.set()

    def renew(self, name: str) -> bool:
        """Extend a lease, and say whether there was one to extend."""
        self.start()
        return (self._shared if self._can_share() else self._own).renew(name)

    def waiting(self) -> list[str]:
        """Return the names of all current leases."""
        with suppress(OSError):
            return self._shared.names() if self._can_share() else self._own.names()
        return []

    def cluster_problem(self) -> str | None:
        with suppress(OSError):
            return self._problem_file.read_text() or None if self.settings.dask_scheduler else None
        return None

    def _can_share(self) -> bool:
        return fcntl is not None and self.cache.is_shared

    def _is_leader(self) -> bool:
        path = self.cache.folder / "leases" / ".leader"
        with suppress(OSError):
            if self._can_share():
                if not (
                    self._lock_file
                    and path.exists()
                    and path.stat().st_ino == os.fstat(self._lock_file.fileno()).st_ino
                ):
                    self._lock_file = path.open("ab")
                fcntl.flock(self._lock_file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return True
            self._lock_file = None
        return False

    def _serve(self) -> None:
        """Collect finished tasks and submit leased ones, until the server stops."""
        while threading.main_thread().is_alive() and not is_stopping.is_set():
            self._woken.clear()
            began = time.thread_time()
            self._collect()
            leases, leads = self._own.current(), self._is_leader()
            if leads:
                with suppress(OSError):
                    leases |= self._shared.current()
            if leads or leases:
                self._submit_tasks(leases)
            elif self._pool and not self._running and self._can_share():
                self._drop_pool()
            time.sleep(min(RESTING * (time.thread_time() - began), MAX_REST))
            self._woken.wait(POLL_SECONDS if leads or leases else 25 * POLL_SECONDS)

    def _collect(self) -> None:
        for key, future in list(self._running.items()):
            if not future.done():
                continue
            del self._running[key]
            if future.cancelled() or future.exception():
                log.warning("a compute process was lost; its task will be done again")
                self._crashes[key] += 1
                if self._crashes[key] >= MAX_CRASHES:
                    self.cache.put(key, encode(UNEXPECTED))
            else:
                self.cache.put(key, future.result())
                self._done[key] = time.time()
                self._crashes.pop(key, None)

    def _submit_tasks(self, leases: dict[str, Lease]) -> None:
        """Give each free process to the tab, and within it the topic, that has waited longest."""
        tab_of = {name: name.partition(".")[0] for name in leases}
        served = {name: self._last_served.get(name, 0) for name in (*leases, *tab_of.values())}
        self._last_served = served
        self._began = {key: self._began[key] for key in self._running}
        lapsed = time.time() - self.settings.lease_seconds
        self._done = {key: when for key, when in self._done.items() if when > lapsed}
        try:
            pool = self._working_pool()
            size = pool.size if isinstance(pool, DaskCluster) else self.settings.workers
            open_leases = set(leases)
            if compiling := sum(not future.done() for future in self._compiling):
                size = min(size, 2) - compiling  # A further process would compile the same again.
            elif len(self._running) == size and (long_running := self._long_running_tabs()):
                size += SPARE_PROCESSES
                open_leases = {name for name in leases if tab_of[name] not in long_running}
            while open_leases and len(self._running) < size:
                name = min(open_leases, key=lambda name: (served[tab_of[name]], served[name]))
                if (key := self._next_key(leases[name])) is None:
                    open_leases.remove(name)
                    continue
                self._running[key] = pool.submit(compute_encoded, leases[name].tasks[key])
                self._began[key] = tab_of[name], time.monotonic()
                self._running[key].add_done_callback(lambda _: self._woken.set())
                served[name] = served[tab_of[name]] = time.monotonic()
        except (BrokenExecutor, RuntimeError, InputError):
            self._drop_pool()

    def _long_running_tabs(self) -> set[str]:
        """Return the tabs with running tasks, if all have run long. Other tabs may use a spare."""
        since = time.monotonic() - LONG_TASK_SECONDS
        began = [self._began[key] for key in self._running]
        return {tab for tab, _ in began} if all(when < since for _, when in began) else set()

    def _working_pool(self) -> Executor:
        """Return the cluster if it can be had. Otherwise note why not, and use a local pool."""
        if isinstance(self._pool, DaskCluster):
            self._pool.check()
        elif (
            self.settings.dask_scheduler
            and not self._running
            and time.monotonic() > self._next_connection
        ):
            self._next_connection, problem = time.monotonic() + RECONNECT_SECONDS, ""
            try:
                cluster = DaskCluster(self.settings.dask_scheduler)
                self._drop_pool()
                self._pool = cluster
            except InputError as error:
                log.warning("%s", error)
                problem = f"{error} Meanwhile this server computes by itself."
            with suppress(OSError):
                self._problem_file.write_text(problem)
        if not self._pool:
            self._pool = new_pool(self.settings.workers + SPARE_PROCESSES)
            self._compiling = compile_in(self._pool)
        return self._pool

    def _next_key(self, lease: Lease) -> str | None:
        for key in lease.tasks:
            # A task that is asked for again after it was done may have left the cache since.
            if key not in self._running and self._done.get(key, 0) < lease.renewed:
                if key not in self.cache:
                    return key
                self._done[key] = time.time()
        return None

    def _drop_pool(self) -> None:
        if self._pool:
            self._pool.shutdown(wait=False, cancel_futures=True)
        if isinstance(self._pool, DaskCluster):
            self._running.clear()  # Those futures will never end.
        self._pool, self._compiling = None, []
