"""The kinds of NumPy array that the project passes around."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


def alike_rows(table: Array) -> Iterator[Indices]:
    """The numbers of the rows, in groups of equal rows."""
    if (table == table[:1]).all():
        yield from [np.arange(len(table))][: len(table)]
        return
    keys = np.ascontiguousarray(table).view(f"V{table[0].nbytes}")[:, 0]
    kinds, kind_of_row = np.unique(keys, return_inverse=True)
    for kind in range(len(kinds)):
        yield np.flatnonzero(kind_of_row == kind)
