"""Undoing what a script has written, so that both branches of an `if` can be followed."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np

from chainviz.formats.scripts.values import Formulas, Record, Scope

Container: TypeAlias = Scope | Record | Formulas
# The script's memory at some moment, as the containers that differ from now, by their identity.
Contents: TypeAlias = dict[int, tuple[Container, Any]]


def base_of(container: Container) -> Container:
    """Return the array that a view looks into, or else the container itself."""
    while isinstance(container, np.ndarray) and container.base is not None:
        container = container.base
    return container


def content_of(container: Container) -> Any:
    return container.copy() if isinstance(container, np.ndarray) else dict(container.fields)


def content_in(contents: Contents, container: Container) -> Any:
    """Return what the container held at the moment that `contents` describe."""
    base = base_of(container)
    if id(base) not in contents:
        return content_of(container)
    present = content_of(base)
    _fill(base, contents[id(base)][1])
    found = content_of(container)
    _fill(base, present)
    return found


class Journal:
    """Every change to a container is announced here first.

    `moments` are kept true: each is given a container's content just before that changes.
    """

    def __init__(self) -> None:
        self._trials: list[Contents] = []
        self.moments: list[Contents] = []

    def will_change(self, container: Container) -> None:
        _remember(base_of(container), [*self._trials[-1:], *self.moments])

    def restore(self, container: Container, content: Any) -> None:
        self.will_change(container)
        _fill(container, content)

    def adopt(self, contents: Contents) -> None:
        for container, content in [*contents.values()]:
            self.restore(container, content)

    def release(self, moment: Contents) -> None:
        self.moments = [other for other in self.moments if other is not moment]

    @contextmanager
    def trial(self) -> Iterator[Contents]:
        """Undo what is written inside. What this yields then holds the contents reached."""
        reached: Contents = {}
        self._trials.append({})
        try:
            yield reached
        finally:
            for container, before in self._trials.pop().values():
                _remember(container, [reached, *self.moments])
                _fill(container, before)


def _remember(container: Container, moments: list[Contents]) -> None:
    for moment in moments:
        if id(container) not in moment:
            moment[id(container)] = container, content_of(container)


def _fill(container: Container, content: Any) -> None:
    if isinstance(container, np.ndarray):
        container[...] = content
    else:
        container.fields = dict(content)
