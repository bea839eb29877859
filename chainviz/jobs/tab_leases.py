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
    """For a process that cannot share a folder with the others."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._wishes: dict[str, Lease] = {}

    def make(self, name: str, contents: Sequence[bytes]) -> None:
        if contents:
            self._wishes[name] = _lease(time.time(), contents)
        else:
            self._wishes.pop(name, None)

    def renew(self, name: str) -> bool:
        if lease := self._wishes.get(name):
            self._wishes[name] = lease._replace(renewed=time.time())
        return lease is not None

    def names(self) -> list[str]:
        return list(self.current())

    def current(self) -> dict[str, Lease]:
        for name, lease in list(self._wishes.items()):
            if lease.renewed < time.time() - self.seconds:
                self._wishes.pop(name, None)
        return dict(self._wishes)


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
                    self._read[name] = _lease(
                        renewed, [part.tobytes() for part in decode(path.read_bytes())]
                    )
        return self._read
