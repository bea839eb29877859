"""A task is one call of an analysis. A job asks for tasks, and says how far it has got."""

import hashlib
import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any, Generic, ParamSpec, Protocol, TypeVar

from chainviz.jobs.serialisation import decode, encode
from chainviz.model.errors import InputError

Result = TypeVar("Result")
Arguments = ParamSpec("Arguments")

_PACKAGE = Path(__file__).parents[1]
_ANALYSES = ("chainviz.analysis.", "chainviz.solver.simulate", "chainviz.figures.printing.")

log = logging.getLogger("chainviz")


def _code_version() -> bytes:
    """Hash the package's source, so that no edit meets a stale result or drawing."""
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*")):
        if path.suffix in (".py", ".toml"):
            digest.update(path.read_bytes())
    return digest.digest()


CODE_VERSION = _code_version()


@dataclass(frozen=True, eq=False)
class Task(Generic[Result]):
    module: str
    function: str
    arguments: tuple[Any, ...]

    @cached_property
    def content(self) -> bytes:
        return encode(self)

    @cached_property
    def key(self) -> str:
        return key_of(self.content)

    def compute(self) -> Result:
        is_analysis = self.module.startswith(_ANALYSES)
        function = getattr(import_module(self.module), self.function) if is_analysis else None
        if function is None or function.__module__ != self.module:
            raise ValueError(f"{self.module}.{self.function} is not an analysis")
        return function(*self.arguments)


def task(
    function: Callable[Arguments, Result], *arguments: Arguments.args, **_: Arguments.kwargs
) -> Task[Result]:
    return Task(function.__module__, function.__name__, arguments)


def key_of(content: bytes) -> str:
    return hashlib.sha256(CODE_VERSION + content).hexdigest()


@dataclass(frozen=True)
class Failure:
    """The cache's entry for a task that has no result, so that it is not tried for ever."""

    message: str


UNEXPECTED = Failure("This could not be computed at these settings. Try slightly different values.")


def compute_encoded(content: bytes) -> bytes:
    """Compute an encoded task, and encode its result or failure. This is what a pool runs."""
    try:
        return encode(decode(content).compute())
    except InputError as error:
        return encode(Failure(str(error)))
    except Exception as error:
        log.error("a task of work failed: %s", type(error).__name__)
        return encode(UNEXPECTED)


def unwrap(result: Result | Failure) -> Result:
    if isinstance(result, Failure):
        raise InputError(result.message)
    return result


class NotReadyError(Exception):
    """A task that the rest of the work depends on has been asked for, but is not there yet."""


class Fetch(Protocol):
    def __call__(self, wanted: Task[Result], /) -> Result | None:
        """Return the task's result if it is ready. If not, ask for the task and return None."""


@dataclass(frozen=True)
class Progress(Generic[Result]):
    """How far a job has got. `build` puts together what there is so far, if there is anything.

    `step` is the share of the whole that the tasks now asked for will add.
    """

    share: float
    build: Callable[[], Result] | None
    step: float = 0.0


Job = Callable[[Fetch], Progress[Result]]
