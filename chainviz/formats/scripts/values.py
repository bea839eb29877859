"""The values that a script works with. Its numbers are formulas, of its parameters and state."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from chainviz.formats.scripts.syntax import Node
from chainviz.model.expression import Expr, number

MAX_ELEMENTS = 12_000  # A larger array holds results, and not a model.

Formulas: TypeAlias = NDArray[Any]
Key: TypeAlias = str | int


class FaultKind(Enum):
    """Why a part of a script could not be worked out."""

    NOT_UNDERSTOOD = auto()  # The script may well be right, but the reader does not know the way.
    UNCLEAR_SIZE = auto()  # The size of an array is not known, or does not suit what is done.
    WRONG_SIZE = auto()  # There are too few values, or too many.
    NO_VALUE = auto()  # A name was never given one.
    OTHER = auto()


class UnreadError(Exception):
    """Something cannot be worked out. That matters only if it reaches the rates."""

    def __init__(self, reason: str = "", kind: FaultKind = FaultKind.OTHER) -> None:
        super().__init__(reason)
        self.kind = kind


class NotUnderstoodError(UnreadError):
    def __init__(self, what: str) -> None:
        super().__init__(f"{what} is not understood", FaultKind.NOT_UNDERSTOOD)


@dataclass(eq=False)
class Unknown:
    """What could not be worked out, and why. The user may give a value if it `is_askable`."""

    line: int
    reason: str
    is_askable: bool
    name: str = ""
    kind: FaultKind = FaultKind.OTHER
    parts: dict[Key, "Unknown"] = field(default_factory=dict)

    @property
    def error(self) -> UnreadError:
        return UnreadError(self.reason, self.kind)

    def consequence(self, is_askable: bool, name: str = "") -> "Unknown":
        """Return another value that is unknown for the same reason."""
        return Unknown(self.line, self.reason, is_askable, name, self.kind)

    def part(self, key: Key, first: int = 1) -> "Unknown":
        """The same one each time. `first` is the language's first index."""
        name = key if isinstance(key, str) else self.name and f"{self.name}{key + 1 - first}"
        return self.parts.setdefault(key, self.consequence(self.is_askable, name))


@dataclass(eq=False)
class Numbers:
    """An array of any shape. Only R gives its elements `names`."""

    items: Formulas
    names: tuple[str, ...] = ()
    is_logical: bool = False

    @property
    def only(self) -> Expr:
        if self.items.size != 1:
            raise UnreadError(f"one number is needed here, and there are {self.items.size}")
        return self.items.flat[0]


@dataclass(eq=False)
class Record:
    """A list, a dictionary or a structure. An item with no name has its position as its key."""

    fields: dict[Key, "Value"]
    is_list: bool = True

    @classmethod
    def of(cls, values: Iterable["Value"]) -> "Record":
        record = cls(dict(enumerate(values)))
        require_room(len(record.fields))
        return record

    @property
    def values(self) -> list["Value"]:
        return [*self.fields.values()]


@dataclass(frozen=True)
class Steps:
    """Evenly spaced numbers. They are mostly times, so are written out only when that is needed."""

    first: Expr
    step: Expr
    count: int
    sources: tuple[Expr, ...]  # What the count depends on.

    @property
    def last(self) -> Expr:
        return self.first + self.step * (self.count - 1)


@dataclass(eq=False)
class Scope:
    """`elsewhere` holds the scope of each name that was declared global. If `hidden` is given,
    this scope may hold any name at all."""

    parent: "Scope | None" = None
    fields: dict[Key, "Value"] = field(default_factory=dict)
    elsewhere: dict[str, "Scope"] = field(default_factory=dict)
    hidden: Unknown | None = None

    def chain(self) -> Iterable["Scope"]:
        scope: Scope | None = self
        while scope:
            yield scope
            scope = scope.parent

    def holder(self, name: str) -> "Scope | None":
        for scope in self.chain():
            if name in scope.elsewhere:
                return scope.elsewhere[name] if name in scope.elsewhere[name].fields else None
            if name in scope.fields:
                return scope
        return None


@dataclass(frozen=True, eq=False)
class Function:
    """One of the script's own. `bound` are the first arguments, as for a method."""

    node: Node
    scope: Scope
    defaults: Mapping[str, "Value"] = field(default_factory=dict)
    bound: tuple["Value", ...] = ()

    @property
    def parameters(self) -> list[str]:
        return [each.text for each in self.node.parts[0].parts[len(self.bound) :]]


@dataclass(frozen=True)
class Imported:
    """A library's module or function, by its dotted name."""

    path: str


Value: TypeAlias = (
    Numbers
    | Record
    | Steps
    | Function
    | Imported
    | Unknown
    | str
    | slice
    | Callable[..., Any]
    | None
)


def require_room(size: float) -> None:
    if not 0 <= size <= MAX_ELEMENTS:
        raise UnreadError(f"an array may have {MAX_ELEMENTS:,} elements at most")


def as_formulas(nested: Any) -> Formulas:
    return np.array(nested, dtype=object)


def scalar(value: Expr | float) -> Numbers:
    formula = value if isinstance(value, Expr) else number(value)
    return Numbers(as_formulas(formula), is_logical=isinstance(value, bool))


def vector(values: Iterable[Expr | float]) -> Numbers:
    return Numbers(
        as_formulas([each if isinstance(each, Expr) else number(each) for each in values])
    )


def filled(shape: Iterable[int], value: Expr) -> Numbers:
    sizes = tuple(shape)
    require_room(math.prod(max(float(each), 1) for each in sizes))
    return Numbers(np.full(sizes, value, dtype=object))


def is_function(value: Value) -> bool:
    return isinstance(value, Function | Imported) or callable(value)
