"""NumPy record arrays, declared as annotated classes.

numba reads a record's fields as attributes, so the class that gives the dtype also lets mypy check
the compiled code. These classes are never instantiated.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any, Protocol, Self, TypeVar, get_args, overload

import numpy as np

from chainviz.model.arrays import Array

Record_co = TypeVar("Record_co", covariant=True)

_SCALARS = {float: np.float64, int: np.int64, bool: np.bool_}


class Records(Protocol[Record_co]):
    """A one-dimensional array of records."""

    @overload
    def __getitem__(self, index: int | np.integer[Any], /) -> Record_co: ...
    @overload
    def __getitem__(self, field: str, /) -> Array: ...
    @overload
    def __getitem__(self, rows: Array, /) -> Self: ...
    def __setitem__(self, place: str | int, value: Any, /) -> None: ...
    def copy(self) -> Self: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Record_co]: ...


class RecordGrid(Protocol[Record_co]):
    """A two-dimensional array of records."""

    shape: tuple[int, int]

    @overload
    def __getitem__(self, index: tuple[int, int], /) -> Record_co: ...
    @overload
    def __getitem__(self, row: int | np.integer[Any], /) -> Records[Record_co]: ...
    @overload
    def __getitem__(self, field: str, /) -> Array: ...
    @overload
    def __getitem__(self, rows: Array, /) -> Self: ...
    def __setitem__(self, place: str | tuple[int, int], value: Any, /) -> None: ...
    def __len__(self) -> int: ...


@cache
def _dtype(kind: type) -> np.dtype[Any]:
    """Turn a class's annotations into a dtype. `Annotated[Array, n]` is a field of n floats."""
    fields = [
        (name, _SCALARS[hint]) if hint in _SCALARS else (name, np.float64, get_args(hint)[1:])
        for name, hint in kind.__annotations__.items()
    ]
    return np.dtype(fields, align=True)


def new_records(kind: type, shape: int | tuple[int, ...]) -> Any:
    return np.zeros(shape, _dtype(kind))
