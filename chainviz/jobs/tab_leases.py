"""Leases on the tasks that each browser tab waits for.

A lease lapses unless the tab's polls renew it, so a closed tab stops its own work.
"""

import os
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from chainviz.jobs.serialisation import DamagedError, decode, encode
from chainviz.jobs.tasks import key_of


class Lease(NamedTuple):
    """Encoded tasks by their keys, the most wanted first. A lease's name is `tab.topic`."""

    renewed: float
    tasks: dict[str, bytes]


def _lease(renewed: float, contents: Sequence[bytes]) -> Lease:
    return Lease(renewed, {key_of(content): content for content in contents})


class LeasesInMemory:
    """The leases of a process that cannot share a folder with the others."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._leases: dict[str, Lease] = {}

    def make(self, name: str, contents: Sequence[bytes]) -> None:
        if contents:
            self._leases[name] = _lease(time.time(), contents)
        else:
            self._leases.pop(name, None)

    def renew(self, name: str) -> bool:
        if lease := self._leases.get(name):
            self._leases[name] = lease._replace(renewed=time.time())
        return lease is not None

    def names(self) -> list[str]:
        return list(self.current())

    def current(self) -> dict[str, Lease]:
        for name, lease in list(self._leases.items()):
            if lease.renewed < time.time() - self.seconds:
                self._leases.pop(name, None)
        return dict(self._leases)


class LeasesInFolder:
    """A file for each lease, which any server process can write and the leading one reads."""

    def __init__(self, folder: Path, seconds: float) -> None:
        self.folder, self.seconds = folder, seconds
        self._read: dict[str, Lease] = {}

    def make(self, name: str, contents: Sequence[bytes]) -> None:
        if not contents:
            (self.folder / name).unlink(missing_ok=True)
            return
        draft = self.folder / f".{os.getpid()}-{threading.get_ident()}"
        draft.write_bytes(encode([np.frombuffer(content, np.uint8) for content in contents]))
        draft.replace(self.folder / name)

    def renew(self, name: str) -> bool:
        with suppress(OSError):
            os.utime(self.folder / name)
            return True
        return False

    def names(self) -> list[str]:
        return [path.name for path in self.folder.iterdir() if not path.name.startswith(".")]

    def current(self) -> dict[str, Lease]:
        before, self._read = self._read, {}
        for name in self.names():
            path = self.folder / name
            with suppress(FileNotFoundError, DamagedError):
                renewed = path.stat().st_mtime
                if renewed < time.time() - self.seconds:
                    path.unlink()
                elif name in before and before[name].renewed == renewed:
                    self._read[name] = before[name]
                else:
                    contents = [part.tobytes() for part in decode(path.read_bytes())]
                    self._read[name] = _lease(renewed, contents)
        return self._read
