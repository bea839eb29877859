"""What a user can settle about a file, and the question that asks for it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from chainviz.formats.data.date_spellings import READINGS
from chainviz.model.errors import InputError, unknown

ALL, NONE = "all", "none"
SIDE_BY_SIDE = "replicates"  # For `names_from`: the columns are replicates of a few species.
NOT_DATES = "numbers"  # For `dates`: a number such as 20240131 is only a number.


@dataclass(frozen=True, kw_only=True)
class Choices:
    """How a file is to be read, as `read_data` describes. What is None is guessed.

    `each` lists the columns whose levels will be fitted side by side.
    """

    time: str | None = None
    names_from: str | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    dates: str | None = None
    missing: tuple[str, ...] = ()
    sheet: str | None = None
    times: str | None = None
    each: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name, allowed in (
            ("decimal", ("point", "comma")),
            ("dates", (*READINGS, NOT_DATES)),
            ("times", ("down", "across")),
        ):
            if getattr(self, name) not in (None, *allowed):
                raise unknown(f"choice for {name} called", getattr(self, name), allowed)


class AmbiguityError(InputError):
    """The file can be read in several ways. `answers` explains each value of `choice`."""

    def __init__(self, cause: str, choice: str, answers: Mapping[str, str]) -> None:
        cures = " or ".join(
            f"--{choice} {_for_shell(value)} ({words})" for value, words in answers.items()
        )
        super().__init__(f"{cause} Settle it with {cures}.")
        self.cause, self.choice, self.answers = cause, choice, answers


def _for_shell(value: str) -> str:
    shown = "".join(char for char in value[:80] if char.isprintable())
    return shown if shown.replace("-", "").isalnum() else f'"{shown}"'


def match_name(kind: str, wanted: str, names: Iterable[str]) -> str:
    """Return the name that is meant: the very one, or in another case, or with a unit added."""
    names, folded = list(names), str(wanted).strip().casefold()
    beginnings = f"{folded} ", f"{folded}(", f"{folded}["
    for found in (
        [name for name in names if name == wanted],
        [name for name in names if name.casefold() == folded],
        [name for name in names if name.casefold().startswith(beginnings)],
    ):
        if len(found) == 1:
            return found[0]
    raise unknown(kind, wanted, names)
