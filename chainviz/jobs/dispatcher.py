"""Handing wished-for pieces to the pool, fairly between tabs.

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

from chainviz.jobs.cluster import Cluster
from chainviz.jobs.codec import encode
from chainviz.jobs.pieces import UNEXPECTED, compute_encoded
from chainviz.jobs.pool import is_stopping, new_pool
from chainviz.jobs.store import Store
from chainviz.jobs.wishes import Wish, WishesInFolder, WishesInMemory
from chainviz.model.errors import InputError
from chainviz.settings import Settings

try:
    import fcntl
except ImportError:  # Windows, where the server is one process.
    fcntl = None  # type: ignore[assignment]

GLANCE_SECONDS = 0.02  # Between looks at the wishes that other processes have left.
LONG_PIECE_SECONDS, SPARE_PROCESSES = 2, 1
RECONNECT_SECONDS = 60
MOST_CRASHES = 3  # A piece that takes its process down this often is given up.

log = logging.getLogger("chainviz")


class FullError(Exception):
    """As much work is waiting as the settings allow."""


class Dispatcher:
    def __init__(self, store: Store, settings: Settings) -> None:
        self.store, self.settings = store, settings
        self._own = WishesInMemory(settings.lease_seconds)
        self._shared = WishesInFolder(store.folder / "wishes", settings.lease_seconds)
        self._lock_file: IO[bytes] | None = None
        self._pool: Executor | None = None
        self._running: dict[str, Future[bytes]] = {}
        self._began: dict[str, tuple[str, float]] = {}
        self._done: dict[str, float] = {}
        self._last_served: dict[str, float] = {}
        self._crashes: Counter[str] = Counter()
        self._problem_file = store.folder / "wishes" / ".cluster"
        self._next_connection = 0.0
        self._starting = threading.Lock()
        self._thread: threading.Thread | None = None
        self._woken = threading.Event()

    def start(self) -> None:
        """Called with each request, since no thread survives the fork that makes a
        server process."""
        with self._starting:
            if not (self._thread and self._thread.is_alive()):
                self._thread = threading.Thread(target=self._serve, name="dispatcher", daemon=True)
                self._thread.start()

    def wish(self, name: str, contents: Sequence[bytes]) -> None:
        """Replace what `name` is waiting for, and renew its lease."""
        self.start()
        if (
            contents
            and len(names := self.waiting()) >= self.settings.most_waiting
            and name not in names
        ):
            raise FullError
        self._own.make(name, ())
        if self._can_share():
            with self.store.guarded():
                self._shared.make(name, contents)
        if not self._can_share():
            self._own.make(name, contents)
        self._woken.set()

    def renew(self, name: str) -> bool:
        """Extend a wish's lease, and say whether there was one to extend."""
        self.start()
        return (self._shared if self._can_share() else self._own).renew(name)

    def waiting(self) -> list[str]:
        """The names of all current wishes."""
        with suppress(OSError):
            return self._shared.names() if self._can_share() else self._own.names()
        return []

    def cluster_problem(self) -> str | None:
        with suppress(OSError):
            return self._problem_file.read_text() or None if self.settings.dask_scheduler else None
        return None

    def _can_share(self) -> bool:
        return fcntl is not None and self.store.is_shared

    def _leads(self) -> bool:
        path = self.store.folder / "wishes" / ".leader"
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
        while threading.main_thread().is_alive() and not is_stopping.is_set():
            self._woken.clear()
            self._collect()
            wishes, leads = self._own.current(), self._leads()
            if leads:
                with suppress(OSError):
                    wishes |= self._shared.current()
            if leads or wishes:
                self._hand_out(wishes)
            elif self._pool and not self._running and self._can_share():
                self._drop_pool()
            self._woken.wait(GLANCE_SECONDS if leads or wishes else 25 * GLANCE_SECONDS)

    def _collect(self) -> None:
        for key, future in list(self._running.items()):
            if not future.done():
                continue
            del self._running[key]
            if future.cancelled() or future.exception():
                log.warning("a compute process was lost; its piece will be done again")
                self._crashes[key] += 1
                if self._crashes[key] >= MOST_CRASHES:
                    self.store.put(key, encode(UNEXPECTED))
            else:
                self.store.put(key, future.result())
                self._done[key] = time.time()
                self._crashes.pop(key, None)

    def _hand_out(self, wishes: dict[str, Wish]) -> None:
        """Each free process goes to the tab, and within it the topic, that has waited longest."""
        served = self._last_served
        tab_of = {name: name.partition(".")[0] for name in wishes}
        self._last_served = served = {
            name: served.get(name, 0) for name in (*wishes, *tab_of.values())
        }
        self._began = {key: self._began[key] for key in self._running}
        lapsed = time.time() - self.settings.lease_seconds
        self._done = {key: when for key, when in self._done.items() if when > lapsed}
        try:
            pool = self._working_pool()
            size = pool.size if isinstance(pool, Cluster) else self.settings.workers
            open_wishes = set(wishes)
            if len(self._running) == size and (hogs := self._hogs()):
                size += SPARE_PROCESSES
                open_wishes = {name for name in wishes if tab_of[name] not in hogs}
            while open_wishes and len(self._running) < size:
                name = min(open_wishes, key=lambda name: (served[tab_of[name]], served[name]))
                if (key := self._next_key(wishes[name])) is None:
                    open_wishes.remove(name)
                    continue
                self._running[key] = pool.submit(compute_encoded, wishes[name].pieces[key])
                self._began[key] = tab_of[name], time.monotonic()
                self._running[key].add_done_callback(lambda _: self._woken.set())
                served[name] = served[tab_of[name]] = time.monotonic()
        except (BrokenExecutor, RuntimeError, InputError):
            self._drop_pool()

    def _hogs(self) -> set[str]:
        """The tabs whose pieces are running, if all of those have run long. Others may
        use a spare."""
        since = time.monotonic() - LONG_PIECE_SECONDS
        began = [self._began[key] for key in self._running]
        return {tab for tab, _ in began} if all(when < since for _, when in began) else set()

    def _working_pool(self) -> Executor:
        """The cluster if there is one to be had. Otherwise the local pool, and the page
        says why."""
        if isinstance(self._pool, Cluster):
            self._pool.check()
        elif (
            self.settings.dask_scheduler
            and not self._running
            and time.monotonic() > self._next_connection
        ):
            self._next_connection, problem = time.monotonic() + RECONNECT_SECONDS, ""
            try:
                cluster = Cluster(self.settings.dask_scheduler)
                self._drop_pool()
                self._pool = cluster
            except InputError as error:
                log.warning("%s", error)
                problem = f"{error} Meanwhile this server computes by itself."
            with suppress(OSError):
                self._problem_file.write_text(problem)
        self._pool = self._pool or new_pool(self.settings.workers + SPARE_PROCESSES)
        return self._pool

    def _next_key(self, wish: Wish) -> str | None:
        for key in wish.pieces:
            # A piece that is wished for again after it was done may have left the cache since.
            if key not in self._running and self._done.get(key, 0) < wish.renewed:
                if key not in self.store:
                    return key
                self._done[key] = time.time()
        return None

    def _drop_pool(self) -> None:
        if self._pool:
            self._pool.shutdown(wait=False, cancel_futures=True)
        if isinstance(self._pool, Cluster):
            self._running.clear()  # Those futures will never end.
        self._pool = None
