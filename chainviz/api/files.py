"""Reading data, and writing scenarios."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from chainviz.api.analyses import checked
from chainviz.formats.data.choices import Choices
from chainviz.formats.data.rows import MOST_BYTES
from chainviz.formats.data.series import Data, find_series
from chainviz.formats.data.table import read_table
from chainviz.formats.exports import export_as
from chainviz.formats.text import read_bytes
from chainviz.model.scenario import Scenario


def read_data(
    path: str | os.PathLike[str],
    *,
    time_column: str | None = None,
    names_from: str | None = None,
    where: Mapping[str, object] | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    missing: Sequence[str] = (),
    sheet: str | None = None,
) -> Data:
    """The series in a CSV, TSV or xlsx file. What is not given is guessed, or else asked for.

    `names_from` is the column that names the species of each row, or "none". `where` picks a
    level of each treatment or replicate column, or "all". `decimal` is "point" or "comma", `dates`
    "day-first" or "month-first", and `missing` lists further texts that stand for no value.
    """
    choices = Choices(
        time=time_column,
        names_from=names_from,
        where={name: str(level).strip() for name, level in (where or {}).items()},
        decimal=decimal,
        dates=dates,
        missing=(missing,) if isinstance(missing, str) else tuple(map(str, missing)),
        sheet=sheet,
    )
    return find_series(read_table(read_bytes(Path(path), MOST_BYTES), choices), choices)


def export_scenario(scenario: Scenario, kind: str) -> str:
    """The text of a model file (`toml`), an XPPAUT file (`ode`), or a script (`py` or `r`)."""
    return export_as(kind).write(checked(scenario))
