"""Work on users' data, which must not pass through the cache folder as other tasks do.

It goes by a pipe to a process of low priority, one task at a time, and the result goes straight
back. That process ends when it has been idle for a while.
"""

import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager

from chainviz.jobs.pool import new_pool
from chainviz.jobs.scheduler import QueueFullError
from chainviz.jobs.serialisation import decode
from chainviz.jobs.tasks import UNEXPECTED, Result, Task, compute_encoded, unwrap
from chainviz.model.errors import InputError

MAX_WAITING = 6  # Each holds one of the server's threads, which the sliders need too.
PATIENCE, MAX_TASK_SECONDS, IDLE = 20, 60, 120  # Seconds.


class TooSlowError(InputError):
    """A task took longer than the server allows at a stretch."""


@contextmanager
def hold_place(places: threading.Semaphore) -> Iterator[None]:
    if not places.acquire(blocking=False):
        raise QueueFullError
    try:
        yield
    finally:
        places.release()


class UncachedWorker:
    def __init__(self) -> None:
        self._places = threading.Semaphore(MAX_WAITING)
        self._turn = threading.Lock()
        self._pool: ProcessPoolExecutor | None = None
        self._idle: threading.Timer | None = None

    def result_of(self, wanted: Task[Result]) -> Result:
        with hold_place(self._places):
            if not self._turn.acquire(timeout=PATIENCE):
                raise QueueFullError
            try:
                return unwrap(decode(self._compute(wanted.content)))
            finally:
                self._end_when_idle()
                self._turn.release()

    def _compute(self, content: bytes) -> bytes:
        self._pool = self._pool or new_pool(1, warms_up=False)
        try:
            return self._pool.submit(compute_encoded, content).result(MAX_TASK_SECONDS)
        except TimeoutError:
            self._end()
            raise TooSlowError(
                f"This takes the server more than {MAX_TASK_SECONDS} seconds at a stretch. Use "
                "fewer rows or free quantities, or the command line."
            ) from None
        except BrokenExecutor:
            self._end()
            raise InputError(UNEXPECTED.message) from None

    def _end(self) -> None:
        if self._pool:
            # Python has no public way to stop a busy process of a pool before 3.14.
            for process in list((self._pool._processes or {}).values()):
                process.kill()
            self._pool.shutdown(wait=False)
            self._pool = None

    def _end_when_idle(self) -> None:
        def end() -> None:
            with self._turn:
                self._end()

        if self._idle:
            self._idle.cancel()
        self._idle = threading.Timer(IDLE, end)
        self._idle.daemon = True
        self._idle.start()
