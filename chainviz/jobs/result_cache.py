"""The result cache: bounded memory in front of diskcache, which may fail at any time."""

import logging
import os
import sqlite3
import threading
import time
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import diskcache
from diskcache.core import MODE_BINARY, MODE_RAW

from chainviz.jobs.serialisation import DamagedError, decode, encode
from chainviz.jobs.tasks import Result, Task, unwrap
from chainviz.settings import Settings

MEMORY_BYTES = 48 * 2**20
RETRY_SECONDS = 30  # How long to do without a disk cache that has just failed.
WORTH_A_WRITE = 0.01  # Seconds. A quicker result costs less to compute again than to write.

log = logging.getLogger("chainviz")


class _BytesOnly(diskcache.Disk):
    """A store that reads only bytes. diskcache's own would unpickle whatever it found."""

    def get(self, key: Any, raw: bool) -> Any:
        return key

    def fetch(self, mode: int, filename: str | None, value: Any, read: bool) -> Any:
        is_bytes = mode in (MODE_RAW, MODE_BINARY)
        return super().fetch(mode, filename, value, read) if is_bytes else None


class ResultCache:
    def __init__(self, folder: Path, megabytes: int) -> None:
        self.folder, self._size_limit = folder, megabytes * 2**20
        self._memory: OrderedDict[str, bytes] = OrderedDict()
        self._memory_bytes = 0
        self._lock = threading.Lock()
        self._disk: diskcache.Cache | None = None
        self._identity: tuple[int, int] | None = None
        self._retry_at = 0.0

    def __contains__(self, key: str) -> bool:
        return self.get(key) is not None

    def get(self, key: str) -> Any:
        """Return the result under this key, or None if it is missing or damaged."""
        with self._lock:
            content = self._memory.get(key)
        if content is None and (disk := self._open()) is not None:
            with self.guard():
                content = disk.get(key)
        try:
            result = decode(content) if content else None
        except DamagedError:
            return None
        if content:
            self._remember(key, content)
        return result

    def put(self, key: str, content: bytes, *, on_disk: bool = True) -> None:
        self._remember(key, content)
        if on_disk and (disk := self._open()) is not None:
            with self.guard():
                disk.set(key, content)

    def result_of(self, wanted: Task[Result]) -> Result:
        """Return a task's result, and compute it here and now if it is not kept."""
        result = self.get(wanted.key)
        if result is None:
            began = time.perf_counter()
            result = wanted.compute()
            content = encode(result)
            self.put(wanted.key, content, on_disk=time.perf_counter() - began > WORTH_A_WRITE)
        return unwrap(result)

    @property
    def is_shared(self) -> bool:
        """Whether other processes can see what this one stores."""
        return self._open() is not None

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Turn any trouble with the folder into a spell of working from memory."""
        try:
            yield
        except diskcache.Timeout:
            pass
        except (OSError, sqlite3.Error, ValueError, TypeError) as error:
            log.warning("the cache folder cannot be used, so results stay in memory: %s", error)
            self._disk, self._retry_at = None, time.monotonic() + RETRY_SECONDS
            if getattr(error, "sqlite_errorname", "") in ("SQLITE_CORRUPT", "SQLITE_NOTADB"):
                for path in self.folder.glob("results/cache.db*"):
                    with suppress(OSError):
                        path.unlink()

    def _remember(self, key: str, content: bytes) -> None:
        with self._lock:
            self._memory_bytes += len(content) - len(self._memory.pop(key, b""))
            self._memory[key] = content
            while self._memory_bytes > MEMORY_BYTES and len(self._memory) > 1:
                self._memory_bytes -= len(self._memory.popitem(last=False)[1])

    def _open(self) -> diskcache.Cache | None:
        """Return the disk cache, opened anew after a fork or if its folder has been deleted."""
        if time.monotonic() >= self._retry_at and (
            self._disk is None or self._current_identity() != self._identity
        ):
            with self.guard():
                _make_private(self.folder)
                self._disk = diskcache.Cache(
                    self.folder / "results",
                    timeout=2,
                    disk=_BytesOnly,
                    size_limit=self._size_limit,
                    sqlite_mmap_size=0,
                )
                self._identity = self._current_identity()
        return self._disk

    def _current_identity(self) -> tuple[int, int] | None:
        with suppress(OSError):
            return os.getpid(), (self.folder / "results" / "cache.db").stat().st_ino
        return None


def _make_private(folder: Path) -> None:
    for path in (folder, folder / "results", folder / "leases"):
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        if path != folder and hasattr(os, "getuid"):
            if path.stat().st_uid != os.getuid():
                raise PermissionError(f"{path} belongs to another user")
            path.chmod(0o700)


@cache
def _cache_at(folder: Path, megabytes: int) -> ResultCache:
    return ResultCache(folder, megabytes)


def cache_for(settings: Settings) -> ResultCache:
    return _cache_at(settings.cache_dir, settings.cache_mb)
