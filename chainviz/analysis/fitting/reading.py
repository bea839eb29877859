"""A data file read for the page, with a first guess at which column is which species."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainviz.formats.data.choices import SIDE_BY_SIDE, AmbiguityError, Choices
from chainviz.formats.data.column_names import (
    DRIVER,
    LIKE_TEMPERATURE,
    REMARK,
    STATISTIC,
    TREATMENT,
    without_unit,
)
from chainviz.formats.data.joining import is_part_of_time
from chainviz.formats.data.replicates import are_surely_replicates
from chainviz.formats.data.series import Data, find_series
from chainviz.formats.data.table import read_table
from chainviz.model.model import Model

_PRODUCERS = r"alga|plant|crop|phyto|producer|chlorella|chlamy|scenedesmus|\bgrass\b"
_GRAZERS = r"hare|paramecium|aphid|moose|rabbit|vole|goose|geese"  # These are prey in their turn.
# Words that give away a column's or a species' level in the chain, from the bottom up.
_LEVELS = (
    r"nutrient|nitr|phosph|substrate|glucose",
    rf"prey|resource|host|beute|proie|presa|{_PRODUCERS}|{_GRAZERS}",
    r"(?<!top[ _-])pred|lynx|rotifer|consumer|grazer|herbivore|pest|parasit|zoo|didinium|"
    r"daphnia|brachionus|ladyb|wol[fv]|fox|coyote|stoat|weasel|räuber",
    r"\btop|carnivore|agent",
)
_PER_UNIT = re.compile(r"(/|(?<![^\W_])per[\s_.])\s*(unit\s)?(area|volume|effort)", re.IGNORECASE)


class Question(NamedTuple):
    cause: str
    choice: str
    answers: Mapping[str, str]


def read_content(
    content: NDArray[np.uint8], choices: Choices, curves: list[str]
) -> Data | Question:
    """Read a file. Columns such as `N1` and `N2` are no replicates if `curves` has those names."""
    try:
        table = read_table(content.tobytes(), choices)
        data = find_series(table, choices, picks_first=True)
        is_open = not (choices.names_from or data.names_from or data._stacked)
        has_curve = {*map(_plain, data.columns)} & {*map(_plain, curves)}
        has_numbered_curve = any(name[-1].isdigit() for name in has_curve if name)
        if is_open and not has_numbered_curve and are_surely_replicates(data.columns):
            return find_series(table, replace(choices, names_from=SIDE_BY_SIDE), picks_first=True)
    except AmbiguityError as error:
        return Question(error.cause, error.choice, error.answers)
    return data


def guess_columns(model: Model, data: Data) -> dict[str, str]:
    """Match species to columns: by their names, then by telling words, then in the file's order."""
    found = _by_name(model, [*data.columns])
    drivers = {_plain(entry.name) for entry in model.equations.extras.inputs}
    counts = [
        name
        for name in data.columns
        if not (_is_driver(name) or LIKE_TEMPERATURE.fullmatch(name))
        and not (STATISTIC.search(name) or _plain(name) in drivers)
        and not (is_part_of_time(name) or REMARK.fullmatch(name) or TREATMENT.fullmatch(name))
    ]
    varying = [name for name in counts if _varies(data, name)] or counts
    columns = [name for name in varying if name not in found.values()]
    meanings = {curve.name: curve.meaning for curve in model.curves}
    species = [name for name in model.equations.species if name not in found]
    has_output = bool(found.keys() - {*model.equations.species})
    if not found and (ranked := _in_chain_order(columns, [meanings[name] for name in species])):
        found = dict(zip(species, ranked, strict=False))
    else:
        found |= _by_level({name: meanings[name] or name for name in species}, columns)
    species = [name for name in species if name not in found]
    columns = [name for name in columns if name not in found.values()]
    if any(map(_level, found.values())):  # Eggs beside a prey and its predator are no third level.
        columns = [name for name in columns if not re.match("egg", name, re.IGNORECASE)]
    # Among many columns of other things, the next in the file is no likelier than the rest.
    if not has_output and (not found or len(columns) <= len(species)):
        living = [name for name in species if _level(meanings[name]) != 0]
        are_living = len(columns) <= len(living) or any(map(_level, columns[:1]))
        takers = living if are_living else species
        found |= dict(zip(takers, columns, strict=False))
    return {name: found[name] for name in meanings if name in found}


def _plain(name: str) -> str:
    return without_unit(name).casefold()


def _is_driver(name: str) -> bool:
    """Tell whether a column is of the surroundings, unlike `Cells per area` or `Snow geese`."""
    measured = _PER_UNIT.sub("", name)
    animal = rf"snow\W*(?:{_GRAZERS})"
    return bool(DRIVER.search(measured)) and not re.match(animal, measured, re.IGNORECASE)


def _varies(data: Data, column: str) -> bool:
    return bool(np.fmax.reduce(data.columns[column]) > np.fmin.reduce(data.columns[column]))


def _by_name(model: Model, columns: list[str]) -> dict[str, str]:
    """Match each curve to a column that has its name or its meaning. `T (°C)` is no species T."""
    found: dict[str, str] = {}
    for spell in (without_unit, _plain):  # The very letter case first, for x beside X.
        for curve in model.curves:
            wanted = {spell(name) for name in (curve.name, curve.meaning) if name}
            matches = (
                column
                for column in columns
                if spell(column) in wanted
                and column not in found.values()
                and (not _is_driver(column) or DRIVER.search(f"{curve.name} {curve.meaning}"))
            )
            if column := next(matches, None):
                found.setdefault(curve.name, column)
    return found


def _level(words: str) -> int | None:
    """Return the level in the chain that the words give away, if they give one."""
    starts = {
        level: found.start()
        for level, pattern in enumerate(_LEVELS)
        if (found := re.search(pattern, words, re.IGNORECASE))
    }
    return min(starts, key=starts.__getitem__, default=None)


def _first_with(words: str, columns: list[str]) -> str:
    return next((name for name in columns if re.search(words, name, re.IGNORECASE)), "")


def _in_chain_order(columns: list[str], meanings: list[str]) -> list[str]:
    """Order the telling columns from the bottom up, for species that do not tell their levels."""
    first_at = {_level(name): name for name in reversed(columns)}
    producer, grazer = (_first_with(words, columns) for words in (_PRODUCERS, _GRAZERS))
    chain = [producer, grazer, *(first_at[level] for level in (2, 3) if level in first_at)]
    is_living_chain = len(chain) <= len(meanings) and _level(meanings[0]) != 0
    if producer and grazer and is_living_chain and len({*chain}) == len(chain):
        return chain
    levels = sorted(level for level in first_at if level)
    if len(levels) < 2 or {*levels} <= {*map(_level, meanings)}:
        return []
    if meanings and _level(meanings[0]) == 0:
        return []
    return [first_at[level] for level in levels]


def _by_level(meanings: dict[str, str], columns: list[str]) -> dict[str, str]:
    """Give each species the first free column that is at its level in the chain."""
    found: dict[str, str] = {}
    for name, meaning in meanings.items():
        level = _level(meaning)
        free = (column for column in columns if column not in found.values())
        column = next((column for column in free if _level(column) == level), None)
        if column and level is not None:
            found[name] = column
    return found
