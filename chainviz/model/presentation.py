"""What all results share. Their figures and tables are registered by `api/`, a layer above."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import singledispatch
from typing import Any, ClassVar

import numpy as np

from chainviz.model.errors import InputError

NO_PANDAS = "to_frame needs pandas, which is not installed. Install it with: pip install pandas"


@singledispatch
def figure_of(result: object, **options: Any) -> Any:
    raise InputError("Only a whole result, as an analysis returned it, can be plotted.")


@singledispatch
def columns_of(result: object) -> Any:
    """Return a result's table, in any form that `pandas.DataFrame` takes."""
    raise NotImplementedError


@singledispatch
def markdown_of(value: object) -> str | None:
    return None


class Displayed:
    __slots__ = ()

    def _repr_markdown_(self) -> str | None:
        return markdown_of(self)


def _are_equal(one: Any, other: Any) -> bool:
    """Compare two results part by part, with arrays as wholes and with NaN equal to NaN."""
    if one is other or type(one) is not type(other):
        return one is other
    if isinstance(one, np.ndarray):
        return np.array_equal(one, other, equal_nan=one.dtype.kind in "fc")
    if isinstance(one, Mapping):
        return one.keys() == other.keys() and all(_are_equal(one[key], other[key]) for key in one)
    if isinstance(one, list | tuple):
        return len(one) == len(other) and all(map(_are_equal, one, other))
    is_plain_record = is_dataclass(one) and not isinstance(one, Displayed)
    if is_plain_record or isinstance(one, Presented):
        names = [field.name for field in fields(one)] if is_dataclass(one) else vars(one)
        return all(_are_equal(getattr(one, name), getattr(other, name)) for name in names)
    return bool(one == other or (one != one and other != other))  # Only NaN differs from itself.


def _hash_by_kind(result: object) -> int:
    """Equal results must hash alike, and their arrays cannot be hashed."""
    return hash(type(result))


class Presented(Displayed):
    """A result. It can be plotted and tabulated, and equals any other with the same contents."""

    __slots__ = ()
    __eq__ = _are_equal
    __hash__: ClassVar[Any] = _hash_by_kind

    def plot(self, **options: Any) -> Any:
        """Return the dashboard's figure of this result, as a `plotly.graph_objects.Figure`.

        With `ax=`, draw it on those axes of Matplotlib's instead, and return them.
        """
        return figure_of(self, **options)

    def to_frame(self) -> Any:
        """Return a `pandas.DataFrame`, with a row for each observation."""
        try:
            import pandas as pd  # noqa: PLC0415 (it is optional)
        except ImportError:
            raise ImportError(NO_PANDAS) from None
        return pd.DataFrame(columns_of(self))
