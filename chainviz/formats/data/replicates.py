"""Replicates that stand side by side, in columns such as `Algae_1`, `Algae_2` and `Algae_3`."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from chainviz.formats.data.column_names import DRIVER, STATISTIC, WELL
from chainviz.formats.data.columns import Column, Kind
from chainviz.formats.data.rows import MAX_CELLS
from chainviz.formats.data.table import DataTable
from chainviz.model.errors import InputError, in_quotes, join_names
from chainviz.model.names import free_name

REPLICATE = "replicate"  # The name of the column that says which replicate a row came from.

Sets = dict[str, dict[str, str]]  # For each species, the column of each of its replicates.

_KIND = r"(?:rep(?:licate|l)?|r|flask|jar|tank|tube|bottle|run|trial|plot|culture|#)[ _.#-]*"
_TAG = r"(?P<tag>\d{1,4}|[A-Za-z]|I{2,3}|IV)"
_UNIT = r"(?P<unit> ?[(\[].*[)\]])?"
_PATTERNS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?P<stem>.+?)[ _.:-]+{_KIND}{_TAG}{_UNIT}",
        rf"{_KIND}{_TAG}[ _.:-]+(?P<stem>[^(\[]+?){_UNIT}",
        rf"(?P<stem>.+?) ?[(\[](?:{_KIND})?{_TAG}[)\]]{_UNIT}",
        rf"(?P<stem>.+?)[ _.:-]+{_TAG}{_UNIT}",
        rf"(?P<stem>.*?[^\W\d_])(?:rep)?(?P<tag>\d{{1,4}}){_UNIT}",
        rf"(?P<stem>.*[^\W\d_](?-i:(?<![A-Z])))(?P<tag>(?-i:[A-Z])){_UNIT}",
        rf"{_TAG}[ _.:-]+(?P<stem>[^(\[]+?){_UNIT}",
    )
]
_COPY = re.compile(r"(.+?)(?: \(column \d+\)|\.\d+)")  # As a name that recurs is told apart.
# Columns such as `Species 1` and `Species 2` are different species.
_NO_SPECIES = re.compile(
    r"species|spp?|taxon|strain|pop(ulation)?|column|stage|age|class|instar|patch|level|var|.",
    re.IGNORECASE,
)
_SUMMARY = re.compile(r"mean|average|avg|total|sum", re.IGNORECASE)


def find_replicates(names: Iterable[str]) -> Sets:
    """Gather the columns whose names differ only by a number or a letter."""
    names = [*names]
    if {"A1", "B1"} <= {*names} or sum(bool(WELL.fullmatch(name)) for name in names) > 24:
        return {}
    options = [_copies(names), *(_sets_by(pattern, names) for pattern in _PATTERNS)]
    return max(options, key=lambda sets: sum(map(len, sets.values())))


def _sets_by(pattern: re.Pattern[str], names: list[str]) -> Sets:
    sets: Sets = defaultdict(dict)
    for name in names:
        if found := pattern.fullmatch(name):
            sets[found["stem"] + (found["unit"] or "")][found["tag"]] = name
    return {
        stem: columns
        for stem, columns in sets.items()
        if len(columns) > 1 and stem != "column" and _count_up(columns)
    }


def _count_up(tags: Iterable[str]) -> bool:
    """Tell whether tags count replicates. Those of `Algae_15` and `Algae_25` are treatments."""
    tags = [tag.lower() for tag in tags]
    if all(tag.isdigit() for tag in tags):
        return max(map(int, tags)) <= 2 * len(tags)
    return {"a", "b"} <= {*tags} or {"i", "ii"} <= {*tags}


def _copies(names: list[str]) -> Sets:
    copies = defaultdict(list)
    for name in names:
        found = _COPY.fullmatch(name)
        copies[found[1] if found and found[1] in names else name].append(name)
    return {
        stem: {str(number): name for number, name in enumerate(columns, 1)}
        for stem, columns in copies.items()
        if len(columns) > 1
    }


def are_surely_replicates(names: Iterable[str]) -> bool:
    """Tell whether the sets are replicates, and not species such as `Prey1` and `Prey2`."""
    counts = [name for name in names if not (DRIVER.search(name) or STATISTIC.search(name))]
    sets = find_replicates(counts)
    if len(sets) != 1:
        return bool(sets)
    stem, columns = next(iter(sets.items()))
    others = [name for name in counts if name not in columns.values() and not _SUMMARY.search(name)]
    return not others and not _NO_SPECIES.fullmatch(stem)


def replicates_in_words(sets: Sets) -> str:
    return join_names((f"{len(columns)} of {in_quotes(stem)}" for stem, columns in sets.items()), 6)


def with_replicates_stacked(table: DataTable, sets: Sets) -> tuple[DataTable, str]:
    """Give each species one column, and return the name of a new one that tells the replicates."""
    if not sets:
        raise InputError("No columns are named like replicates, such as Algae_1 and Algae_2.")
    tags = [*dict.fromkeys(tag for columns in sets.values() for tag in columns)]
    stems = {name: stem for stem, columns in sets.items() for name in columns.values()}
    others, size = table.columns.keys() - stems.keys(), len(table.lines)
    if len(tags) * size * (len(others) + len(sets)) > 2 * MAX_CELLS:
        raise InputError("This table has too many replicates. Keep those that you need.")
    label, codes = free_name(REPLICATE, others), np.repeat(np.arange(float(len(tags))), size)
    stacked = {label: Column(Kind.WORDS, codes, tuple(tags))}
    for name, column in table.columns.items():
        if name in others:
            stacked[name] = replace(column, values=np.tile(column.values, len(tags)))
        elif name == next(iter(sets[stems[name]].values())):
            own, gap = sets[stems[name]], np.full(size, np.nan)
            parts = [table.columns[own[tag]].values if tag in own else gap for tag in tags]
            title = f"{stems[name]} (replicates)" if stems[name] in others else stems[name]
            stacked[title] = replace(column, values=np.concatenate(parts))
    note = f"Replicates stood side by side: {replicates_in_words(sets)}."
    lines = np.tile(table.lines, len(tags))
    return replace(table, columns=stacked, lines=lines, notes=(*table.notes, note)), label
