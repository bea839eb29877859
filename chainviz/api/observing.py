"""Picking from the data the series that a fit is to follow."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from chainviz.analysis.fitting.series import Measured, by_level
from chainviz.formats.data.choices import ALL, NONE, SIDE_BY_SIDE, AmbiguityError, match_name
from chainviz.formats.data.replicates import find_replicates
from chainviz.formats.data.series import Data, find_series, labels_in, open_groups
from chainviz.model.errors import InputError, in_quotes, join_names

Observe = Mapping[str, str | Sequence[str]]


class Observed(NamedTuple):
    """The `columns` of `data` for each species, and the label columns that split them."""

    data: Data
    columns: dict[str, list[str]]
    each: list[str]


def find_observed(data: Data, observe: Observe, each: str | Sequence[str] | None) -> Observed:
    """Find the named columns. They may show that the table must be read in another way."""
    labels = [each] if isinstance(each, str) else [*(each or ())]
    wanted = {
        name: [*columns] if isinstance(columns, list | tuple) else [str(columns)]
        for name, columns in observe.items()
    }
    labels = [label for label in labels if label]
    choices = replace(data._choices, each=tuple(labels))
    first = data if choices == data._choices else find_series(data._source, choices)
    try:
        return _match(first, wanted, labels)
    except InputError:
        for names_from in () if choices.names_from else _other_namings(first, labels):
            try:
                other = find_series(data._source, replace(choices, names_from=names_from))
                return _match(other, wanted, labels)
            except InputError:
                continue
        raise


def _other_namings(data: Data, each: list[str]) -> list[str]:
    """List the other ways in which the table could name its series."""
    namings = [SIDE_BY_SIDE] if find_replicates(data.columns) else []
    if data.names_from:
        namings.append(NONE)
    return [*namings, *open_groups(data, [_full_name(data, label) for label in each])]


def _full_name(data: Data, label: str) -> str:
    return match_name("column", label, data._table.columns)


def _match(data: Data, wanted: dict[str, list[str]], each: list[str]) -> Observed:
    columns = {
        species: [match_name("column", name, data.columns) for name in names]
        for species, names in wanted.items()
    }
    labels = [_full_name(data, label) for label in each]
    if data._stacked and data._stacked not in (*labels, *data.where):
        labels.append(data._stacked)
    return Observed(data, columns, labels)


def measured_series(observed: Observed, scales: Mapping[str, float | str]) -> list[Measured]:
    """Return the observed columns as a series for each replicate or level."""
    data, columns, each = observed
    lists = [*columns.values()]
    if len({*map(len, lists)}) > 1 or (each and any(len(names) > 1 for names in lists)):
        raise InputError(
            "Give every species as many columns, one for each replicate, or else use --each."
        )
    for name in open_groups(data, each):
        levels = data.groups[name]
        answers = {f"{name}={levels[0]}": "for one", f"{name}={ALL}": "to pool them"}
        cause = f"The column {in_quotes(name)} tells apart {join_names(map(in_quotes, levels), 6)}."
        raise AmbiguityError(f"{cause} Fit them all with --each.", "where", answers)
    measured = [
        Measured(
            species,
            column,
            data.times,
            data.columns[column],
            scales.get(species, 1),
            lists[0][replicate] if len(names) > 1 else "",
        )
        for species, names in columns.items()
        for replicate, column in enumerate(names)
    ]
    return by_level(measured, labels_in(data, each)) if each else measured
