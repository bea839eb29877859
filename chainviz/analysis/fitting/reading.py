"""A data file read for the page, with a first guess at which column is which species."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainviz.formats.data.choices import AmbiguityError, Choices
from chainviz.formats.data.series import Data, find_series
from chainviz.formats.data.table import read_table
from chainviz.model.model import Model

# Words that give away a column's level in the chain, from the bottom up.
_LEVELS = (
    "prey|hare|alga|resource|host|plant|crop|phyto|paramecium|beute|proie|presa",
    "(?<!top )pred|lynx|rotifer|consumer|grazer|herbivore|pest|parasit|zoo|didinium|räuber",
    "top|carnivore|agent",
)


class Question(NamedTuple):
    cause: str
    choice: str
    answers: Mapping[str, str]


def read_content(content: NDArray[np.uint8], choices: Choices) -> Data | Question:
    try:
        return find_series(read_table(content.tobytes(), choices), choices, picks_first=True)
    except AmbiguityError as error:
        return Question(error.cause, error.choice, error.answers)


def guess_columns(model: Model, data: Data) -> dict[str, str]:
    """Match species to columns: by their names, else by telling words, else in the file's order."""
    varying = [
        name
        for name, values in data.columns.items()
        if np.fmax.reduce(values) > np.fmin.reduce(values)
    ]
    varying = varying or [*data.columns]
    plain = {re.sub(r"\s*[(\[].*", "", name).casefold(): name for name in reversed(varying)}
    own = {}
    for curve in model.curves:
        names = [curve.name, curve.meaning] if curve.meaning else [curve.name]
        columns = [plain.get(name.casefold()) for name in names]
        if any(columns):
            own[curve.name] = next(filter(None, columns))
    has_output = bool(own.keys() - {*model.equations.species})
    if has_output or len(own) >= min(len(model.species), len(varying), 2):
        return own
    found = (
        next((name for name in varying if re.search(words, name, re.IGNORECASE)), None)
        for words in _LEVELS
    )
    telling = [name for name in dict.fromkeys(found) if name]
    ordered = telling if len(telling) > 1 else varying
    return dict(zip(model.equations.species, ordered, strict=False))
