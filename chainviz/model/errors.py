"""The error that bad input raises, and the wording that its messages share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any


class InputError(ValueError):
    """Something that a user supplied cannot be used. The message names the cause and the cure.

    Examples
    --------
    >>> try:
    ...     chainviz.load_model("casinari")
    ... except chainviz.InputError as error:
    ...     print(str(error)[:55])
    There is no model 'casinari'. Did you mean 'cassinari'?
    """

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle without calling `__init__`, which in a subclass takes other arguments."""
        return type(self).__new__, (type(self), *self.args), vars(self)


class LineError(InputError):
    """A mistake on a known line of a script, a lesson or an XPPAUT file."""

    def __init__(self, line: int, problem: str) -> None:
        super().__init__(f"Line {line}: {problem}")
        self.line = line


class PartError(InputError):
    """A mistake in one part of a model, such as `("event", "1", "timing")`."""

    def __init__(self, subject: str, part: tuple[str, ...], problem: str) -> None:
        super().__init__(f"{subject}: {problem}" if subject else problem)
        self.part, self.problem = part, problem


@contextmanager
def errors_in(subject: str, *part: str) -> Iterator[None]:
    """Turn any `InputError` that is raised within into a `PartError` of this part."""
    try:
        yield
    except InputError as error:
        raise PartError(subject, part, str(error)) from None


@contextmanager
def errors_about(subject: str) -> Iterator[None]:
    """Put the subject in front of the message of any `InputError` that is raised within."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None


def in_quotes(text: object) -> str:
    """Return a user's text in quotes, made short and fit for a one-line message."""
    shown = "".join(char if char.isprintable() else " " for char in str(text)[:200])
    return f"'{shown}'" if len(shown) <= 80 else f"'{shown[:77]}...'"


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """Return the error for a name that is not among `choices`. It suggests the nearest one."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    near = get_close_matches(str(name)[:80].lower(), by_lower_case, n=1, cutoff=0.7)
    hint = f" Did you mean '{by_lower_case[near[0]]}'?" if near else ""
    cure = f" Choose from: {join_names(by_lower_case.values(), 40)}." if by_lower_case else ""
    return InputError(f"There is no {kind} {in_quotes(name)}.{hint}{cure}")


def join_names(names: Iterable[str], most: int = 12) -> str:
    """Join names with commas. A long list is cut short, and says how many it leaves out."""
    every = [*names]
    shown = ", ".join(every[:most])
    return f"{shown} and {len(every) - most:,} more" if len(every) > most else shown
