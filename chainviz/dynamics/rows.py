"""Records whose arrays all have a row for each run."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from chainviz.model.arrays import Indices, Mask

Selection = Indices | Mask | slice | list[int]


@dataclass(frozen=True, eq=False)
class Rows:
    """The base of a record whose fields are arrays, or other such records, with a row for each run.

    The fields that `SHARED` names are not split into rows, but hold for all the runs.
    """

    SHARED: ClassVar[tuple[str, ...]] = ()

    def _columns(self) -> Iterator[tuple[str, Any]]:
        names = (field.name for field in fields(self) if field.name not in self.SHARED)
        return ((name, getattr(self, name)) for name in names)

    def __getitem__(self, rows: Selection) -> Self:
        return replace(self, **{name: column[rows] for name, column in self._columns()})

    def __setitem__(self, rows: Selection, others: Self) -> None:
        for name, column in self._columns():
            column[rows] = getattr(others, name)

    def with_rows(self, rows: Selection, others: Self) -> Self:
        """Return a copy in which these rows are those of `others`."""
        copy = self.concatenate([self])
        copy[rows] = others
        return copy

    @classmethod
    def concatenate(cls, parts: Iterable[Self]) -> Self:
        """Return a new record with the rows of all the parts, in order."""
        records = list(parts)
        columns = {}
        for name, first in records[0]._columns():
            join: Any = first.concatenate if isinstance(first, Rows) else np.concatenate
            columns[name] = join([getattr(record, name) for record in records])
        return replace(records[0], **columns)
