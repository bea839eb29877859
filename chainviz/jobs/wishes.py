"""What each tab is waiting for. A wish lapses unless it is renewed, so a closed tab
stops its work."""

import os
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from chainviz.jobs.codec import DamagedError, decode, encode
from chainviz.jobs.pieces import key_of


class Wish(NamedTuple):
    """Encoded pieces by their keys, the most wanted first. A wish's name is `tab.topic`."""

    renewed: float
    pieces: dict[str, bytes]


def _wish(renewed: float, contents: Sequence[bytes]) -> Wish:
    return Wish(renewed, {key_of(content): content for content in contents})


class WishesInMemory:
    """For a process that cannot share a folder with the others."""

    def __init__(self, lease: float) -> None:
        self.lease = lease
        self._wishes: dict[str, Wish] = {}

    def make(self, name: str, contents: Sequence[bytes]) -> None:
        if contents:
            self._wishes[name] = _wish(time.time(), contents)
        else:
            self._wishes.pop(name, None)

    def renew(self, name: str) -> bool:
        if wish := self._wishes.get(name):
            self._wishes[name] = wish._replace(renewed=time.time())
        return wish is not None

    def names(self) -> list[str]:
        return list(self.current())

    def current(self) -> dict[str, Wish]:
        for name, wish in list(self._wishes.items()):
            if wish.renewed < time.time() - self.lease:
                self._wishes.pop(name, None)
        return dict(self._wishes)


class WishesInFolder:
    """A file for each wish, which any server process can write and the leading one reads."""

    def __init__(self, folder: Path, lease: float) -> None:
        self.folder, self.lease = folder, lease
        self._read: dict[str, Wish] = {}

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

    def current(self) -> dict[str, Wish]:
        before, self._read = self._read, {}
        for name in self.names():
            path = self.folder / name
            with suppress(FileNotFoundError, DamagedError):
                renewed = path.stat().st_mtime
                if renewed < time.time() - self.lease:
                    path.unlink()
                elif name in before and before[name].renewed == renewed:
                    self._read[name] = before[name]
                else:
                    self._read[name] = _wish(
                        renewed, [part.tobytes() for part in decode(path.read_bytes())]
                    )
        return self._read
