"""Fitting. Nothing of it is cached, so that the data are written nowhere."""

from collections.abc import Iterable, Mapping

from chainviz.analysis.fitting.estimates import Fit, conclude
from chainviz.analysis.fitting.problem import Bounds, Measured, pose
from chainviz.analysis.fitting.search import advance, begin, stages
from chainviz.api.analyses import checked, progress_bar
from chainviz.formats.data.choices import ALL, AmbiguityError, matching
from chainviz.formats.data.series import Data
from chainviz.model.errors import InputError, quoted, unknown
from chainviz.model.numbers import read_number
from chainviz.model.scenario import Scenario


def fit(
    scenario: Scenario,
    data: Data,
    observe: Mapping[str, str],
    *,
    free: Mapping[str, Bounds] | Iterable[str] | None = None,
    scales: Mapping[str, float | str] | None = None,
    on_logs: bool = True,
    zeros: str = "half",
    origin: float | None = None,
    progress: bool = True,
) -> Fit:
    """Fit parameters and start values to measured series, by multistart least squares.

    Parameters
    ----------
    scenario : Scenario
        The model, and the first guess.
    data : Data
        From `read_data`.
    observe : mapping of str to str
        The column for each measured species.
    free : mapping or iterable, optional
        The parameters and species (for their start) to fit, each with (low, high) or None.
    scales : mapping, optional
        For a species, the counts for each unit of the model's, or "fit".
    on_logs : bool
        Whether residuals are differences of logs.
    zeros : {"half", "skip"}
        On logs, whether a zero counts as half the column's smallest value or is left out.
    origin : float, optional
        The data's time that is the model's time 0. By default the first.
    progress : bool
        Whether to show a progress bar on standard error.

    Returns
    -------
    Fit
        The estimates, their intervals and the residuals.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("counts.csv").write_text('''day,Hare
    ... 0,30
    ... 1,60
    ... 2,120
    ... 3,240''')
    >>> data = chainviz.read_data("counts.csv")
    >>> cycle = chainviz.Scenario(chainviz.load_model("lotka-volterra"))
    >>> alone = cycle.changed(start={"L": 0})
    >>> found = chainviz.fit(alone, data, {"H": "Hare"}, free=["a"])
    >>> round(found.estimate("a"), 3)  # Doubling every day is a rate of log 2.
    0.693
    """
    if not (isinstance(data, Data) and isinstance(observe, Mapping)):
        raise InputError("This needs data from read_data, and columns such as {'H': 'Hare'}.")
    for name, levels in data.groups.items():
        if name not in data.where:
            answers = {f"{name}={levels[0]}": "for one", f"{name}={ALL}": "to pool them"}
            cause = f"The column {quoted(name)} tells apart {', '.join(map(quoted, levels[:6]))}."
            raise AmbiguityError(cause, "where", answers)
    for name in (scales or {}).keys() - observe.keys():
        raise unknown("observed species", name, observe)
    columns = {name: matching("column", column, data.columns) for name, column in observe.items()}
    problem = pose(
        checked(scenario),
        [
            Measured(name, column, data.times, data.columns[column], (scales or {}).get(name, 1))
            for name, column in columns.items()
        ],
        free
        if free is None or isinstance(free, Mapping)
        else dict.fromkeys([free] if isinstance(free, str) else free),
        on_logs=on_logs,
        zeros=zeros,
        origin=float(data.times[0]) if origin is None else read_number(origin),
    )
    search = begin(problem)
    with progress_bar(len(stages(problem)) + 1, progress) as bar:
        for _ in stages(problem):
            search = advance(problem, search)
            bar.update()
        return conclude(problem, search)
