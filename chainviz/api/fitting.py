"""Fitting, as a notebook asks for it. Nothing is cached, so the data are written nowhere."""

import re
import time
from collections.abc import Iterable, Mapping, Sequence

from chainviz.analysis.fitting.duration import foresee_seconds
from chainviz.analysis.fitting.estimates import Fit, conclude, conclude_early
from chainviz.analysis.fitting.problem import Bounds, Method, Problem, pose
from chainviz.analysis.fitting.series import Errors
from chainviz.analysis.fitting.stages import advance, begin, share_done, stage_count
from chainviz.api.observing import find_observed, measured_series
from chainviz.api.running import announce, log, progress_bar, require_scenario, with_question
from chainviz.formats.data.series import Data
from chainviz.model.errors import InputError, unknown
from chainviz.model.numbers import read_number
from chainviz.model.scenario import Scenario

WORTH_KEEPING = 3.0  # Seconds. Ctrl-C in a shorter fit is meant for the loop around it.


def fit(
    scenario: Scenario,
    data: Data,
    observe: Mapping[str, str | Sequence[str]],
    *,
    free: Mapping[str, Bounds] | Iterable[str] | None = None,
    scales: Mapping[str, float | str] | None = None,
    on_logs: bool = True,
    zeros: str = "half",
    origin: float | None = None,
    errors: str | None = None,
    each: str | Sequence[str] | None = None,
    differ: Iterable[str] = (),
    profile: bool = False,
    after_events: bool = False,
    progress: bool = True,
) -> Fit:
    """Fit parameters and start values to measured series, by maximum likelihood.

    A long fit logs how long it may take. If it is interrupted, it returns its best values so far,
    with `success` false.

    Parameters
    ----------
    scenario : Scenario
        The model. Its values need not be near the answer.
    data : Data
        From `read_data`.
    observe : mapping of str to str
        The column for each measured species or output, or a list with one for each replicate.
        "Algae" stands for all of the columns `Algae_1`, `Algae_2` and so on.
    free : mapping or iterable, optional
        The parameters and species (for their start) to fit, each with (low, high) or None.
    scales : mapping, optional
        For a species, the counts for each unit of the model's, or "fit".
    on_logs : bool
        If false, plain least squares, with one variance for all series.
    zeros : {"half", "skip"}
        On logs, whether a zero counts as half the column's smallest value or is left out.
    origin : float, optional
        The data's time that is the model's time 0. By default the first.
    errors : {"lognormal", "normal", "poisson", "negative-binomial"}, optional
        How the measurements scatter. By default lognormal.
    each : str or sequence of str, optional
        The columns whose levels each get their own start, and share the parameters.
    differ : iterable of str
        The parameters that each level has its own of.
    profile : bool
        Whether intervals come from the profile likelihood, and not from its curvature.
    after_events : bool
        Whether a value at the very time of an event or a pulse is matched to the state just after
        it, and not just before.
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
    for name in (scales or {}).keys() - observe.keys():
        raise unknown("observed species", name, observe)
    if errors is not None and not on_logs:
        raise InputError("Choose either a kind of errors or plain least squares, and not both.")
    observed = find_observed(data, observe, each)
    usual_errors = Errors.LOGNORMAL if on_logs else Errors.PLAIN
    method = Method(
        re.sub("[ _]", "-", str(errors).strip().lower()) if errors else usual_errors,
        zeros,
        float(data.times[0]) if origin is None else read_number(origin),
        (differ,) if isinstance(differ, str) else tuple(differ),
        bool(profile),
        bool(after_events),
    )
    if not (free is None or isinstance(free, Mapping)):
        free = dict.fromkeys([free] if isinstance(free, str) else free)
    problem = pose(
        require_scenario(scenario),
        measured_series(observed, scales or {}),
        free,
        method,
    )
    return with_question(_carry_out(problem, progress), data.time_column)


def _carry_out(problem: Problem, progress: bool) -> Fit:
    is_long = announce("fit", foresee_seconds(problem))
    search, began = begin(problem), time.monotonic()
    try:
        with progress_bar(progress, is_long=is_long) as report:
            while search.stage < stage_count(problem):
                search = advance(problem, search)
                report(share_done(problem, search))
            return conclude(problem, search)
    except KeyboardInterrupt:
        is_worth_keeping = is_long or time.monotonic() - began > WORTH_KEEPING
        if not (is_worth_keeping and len(search.candidates)):
            raise
    log.warning("The fit was stopped, so it gives its best values so far.")
    return conclude_early(problem, search)
