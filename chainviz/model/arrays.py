"""The kinds of NumPy array that the project passes around."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


def scale_rows(matrices: Array) -> Array:
    """Divide each row by its largest entry, so that a matrix's rank does not depend on units."""
    return np.asarray(matrices / np.abs(matrices).max(axis=-1, keepdims=True, initial=1e-300))


def alike_rows(table: Array) -> Iterator[Indices]:
    """Group the equal rows of a table, and yield the row numbers of each group."""
    if (table == table[:1]).all():
        return iter([np.arange(len(table))] if len(table) else [])
    keys = np.ascontiguousarray(table).view(f"V{table[0].nbytes}")[:, 0]
    kinds, kind_of_row = np.unique(keys, return_inverse=True)
    return (np.flatnonzero(kind_of_row == kind) for kind in range(len(kinds)))
