"""Reading data and equations, and writing scenarios."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from textwrap import dedent

from chainviz.api.running import require_scenario
from chainviz.formats.data.choices import Choices
from chainviz.formats.data.rows import MAX_BYTES
from chainviz.formats.data.series import Data, find_series
from chainviz.formats.data.table import read_table
from chainviz.formats.file_formats import format_called
from chainviz.formats.model_file import make_model
from chainviz.formats.text import read_bytes
from chainviz.library.catalogue import with_theory, with_warnings_logged
from chainviz.model.equations import Extras
from chainviz.model.errors import InputError
from chainviz.model.model import DEFAULT_TIME, Description, Entry, Model
from chainviz.model.numbers import read_number
from chainviz.model.scenario import Scenario, read_time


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
    times: str | None = None,
) -> Data:
    """Read time series from a CSV, TSV or xlsx file.

    What is not given is guessed. If it cannot be, the error says which argument settles it.

    Parameters
    ----------
    path : str or path
        The file.
    time_column : str, optional
        The column that holds the times.
    names_from : str, optional
        The column that names the species of each row, "none", or "replicates" for columns such
        as `Algae_1` and `Algae_2`.
    where : mapping, optional
        A level for each treatment or replicate column, or "all".
    decimal : {"point", "comma"}, optional
        The decimal mark.
    dates : {"day-first", "month-first", "year-first", "months", "seasons", "numbers"}, optional
        How dates are written, where several readings fit.
    missing : sequence of str
        Further texts that stand for no value.
    sheet : str, optional
        A workbook's sheet.
    times : {"down", "across"}, optional
        Whether time runs down a column or across a row.

    Returns
    -------
    Data
        The series, and notes on how they were read.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("counts.csv").write_text('''day,Hare
    ... 0,30
    ... 1,60
    ... 2,120
    ... 3,240''')
    >>> data = chainviz.read_data("counts.csv")
    >>> data.times.tolist()
    [0.0, 1.0, 2.0, 3.0]
    """
    choices = Choices(
        time=time_column,
        names_from=names_from,
        where={name: str(level).strip() for name, level in (where or {}).items()},
        decimal=decimal,
        dates=dates,
        missing=(missing,) if isinstance(missing, str) else tuple(map(str, missing)),
        sheet=sheet,
        times=times,
    )
    return find_series(read_table(read_bytes(Path(path), MAX_BYTES), choices), choices)


def export_scenario(scenario: Scenario, kind: str) -> str:
    """Write a scenario as a model file, an XPPAUT file or a stand-alone script.

    Parameters
    ----------
    scenario : Scenario
        The model and its values.
    kind : {"toml", "ode", "py", "r", "m"}
        The format.

    Returns
    -------
    str
        The file's text.

    Examples
    --------
    >>> cycle = chainviz.Scenario(chainviz.load_model("lotka-volterra"))
    >>> "solve_ivp" in chainviz.export_scenario(cycle, "py")
    True
    """
    return format_called(kind).write(require_scenario(scenario))


def parse_model(
    equations: str,
    *,
    parameters: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    time: float | None = None,
    outputs: Sequence[str] = (),
    name: str = "My model",
) -> Model:
    """Make a model from equations, written as in the editor.

    Parameters
    ----------
    equations : str
        One on each line, or with semicolons between them.
    parameters, start : mapping of str to float, optional
        The defaults, by name. What is not given is 1.
    time : float, optional
        The default time span.
    outputs : sequence of str
        Helper quantities that are plotted, mapped and fitted like species.
    name : str
        What the model is called.

    Returns
    -------
    Model
        What a `Scenario` is made from. Its `warnings`, if any, are also logged.

    Examples
    --------
    >>> growth = chainviz.parse_model("N' = r*N*(1 - N/K)", parameters={"r": 1, "K": 50})
    >>> round(chainviz.judge(chainviz.Scenario(growth)).mean["N"])
    50
    """
    if not isinstance(equations, str):
        raise InputError('Give the equations as text, such as "N\' = r*N".')
    lines = (line.partition("#") for line in dedent(equations).strip("\n").split("\n"))
    split = (re.sub(r";\s*", "\n", code) + sign + comment for code, sign, comment in lines)
    output_names = [outputs] if isinstance(outputs, str) else map(str, outputs)
    description = Description(
        "\n".join(split),
        tuple(Entry(str(key), read_number(value)) for key, value in (start or {}).items()),
        tuple(Entry(str(key), read_number(value)) for key, value in (parameters or {}).items()),
        Extras(outputs=tuple(dict.fromkeys(output_names))),
        name=str(name),
        time=DEFAULT_TIME if time is None else read_time(time),
    )
    return with_warnings_logged(with_theory(make_model(description, "model")))
