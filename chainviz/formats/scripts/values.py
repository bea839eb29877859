"""The values that a script works with. Its numbers are formulas, of its parameters and state."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from chainviz.formats.scripts.syntax import Node
from chainviz.model.expression import Expr, number

MAX_ELEMENTS = 12_000  # A larger array holds results, and not a model.
MAX_DIMENSIONS = 8
LOST = "#lost"  # The only key of a record whose items and size are no longer known.
UNSURE = "#?"  # In the name of an element whose name depends on a condition.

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


class SizeError(UnreadError):
    def __init__(self) -> None:
        reason = "the sizes or kinds of the values here do not go together"
        super().__init__(reason, FaultKind.UNCLEAR_SIZE)


@contextmanager
def numpy_checks() -> Iterator[None]:
    """Let NumPy judge a script's shapes and indices. Only the one call of NumPy belongs inside."""
    try:
        yield
    except (ValueError, IndexError):
        raise SizeError from None


@dataclass(eq=False)
class Unknown:
    """What could not be worked out, and why. The user may give a value if it `is_askable`.

    It may be, or contain, any of the values that it `holds`, so a change to it may change them.
    """

    line: int
    reason: str
    is_askable: bool
    name: str = ""
    kind: FaultKind = FaultKind.OTHER
    parts: dict[Key, "Unknown"] = field(default_factory=dict)
    holds: tuple["Value", ...] = ()
    is_item: bool = False  # It was picked by one index, so may well be one number.
    only_contains: bool = False  # It is a container of what it holds, and is none of them.
    numbers: "Numbers | None" = None  # What it gives as an array, if only its kind is unknown.
    first_item: "Numbers | None" = None  # Of a list of which only the rest is unknown.

    @property
    def error(self) -> UnreadError:
        return UnreadError(self.reason, self.kind)

    def consequence(self, is_askable: bool, name: str = "") -> "Unknown":
        """Return another value that is unknown for the same reason."""
        return type(self)(self.line, self.reason, is_askable, name, self.kind)

    def holding(self, *values: "Value") -> "Unknown":
        """Return an unknown like this one, which may also be or contain these values."""
        return self.consequence(self.is_askable, self.name)._with((*self.holds, *values))

    def part(self, key: Key, first: int = 1) -> "Unknown":
        """Return an item of it, the same one each time. `first` is the language's first index."""
        name = key if isinstance(key, str) else self.name and f"{self.name}{key + 1 - first}"
        item = self.parts.setdefault(key, self.consequence(self.is_askable, name))
        item.is_item = isinstance(key, int)
        return item._with(self.holds)

    def _with(self, holds: tuple["Value", ...]) -> "Unknown":
        self.holds = holds
        return self


@dataclass(eq=False)
class Numbers:
    """An array of any shape. Only R gives its elements `names`."""

    items: Formulas
    names: tuple[str, ...] = ()
    is_logical: bool = False
    is_whole: bool = False  # Of Python's type int, to which an array cuts what is put in it.
    may_be_whole: bool = False  # It is of that type on some path through the script.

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
    is_whole: bool = False
    # This stands for the elements, and is wiped when they are changed in place.
    memory: Record = field(default_factory=lambda: Record({}), compare=False)

    def require_unchanged(self) -> None:
        if self.memory.fields:
            raise NotUnderstoodError("a change to a long range in place")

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
        return [parameter.text for parameter in self.node.parts[0].parts[len(self.bound) :]]


@dataclass(frozen=True)
class Imported:
    """A library's module or function, by its dotted name."""

    path: str


Value: TypeAlias = (
    Numbers
    | Record
    | Steps
    | Function
    | Scope
    | Imported
    | Unknown
    | str
    | slice
    | Callable[..., Any]
    | None
)
Arguments: TypeAlias = list[tuple[str, Value]]  # One with no name has "".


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
        as_formulas([item if isinstance(item, Expr) else number(item) for item in values])
    )


def filled(shape: Iterable[int], value: Expr) -> Numbers:
    sizes = tuple(shape)
    if min(sizes, default=0) < 0 or len(sizes) > MAX_DIMENSIONS:
        raise SizeError
    require_room(math.prod(max(float(size), 1) for size in sizes))
    return Numbers(np.full(sizes, value, dtype=object))


def is_function(value: Value) -> bool:
    return isinstance(value, Function | Imported) or callable(value)
