"""Running an analysis for a caller who waits: its cache, its progress bar and its record."""

import logging
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from chainviz.analysis.sweeps.grid import Grid
from chainviz.analysis.sweeps.results import Cells
from chainviz.jobs.durations import LONG, duration_words
from chainviz.jobs.result_cache import cache_for
from chainviz.jobs.runner import Stopped, run_job
from chainviz.jobs.sweeps import foresee_seconds, sweep_job
from chainviz.jobs.tasks import Job, Result, task
from chainviz.model.errors import InputError
from chainviz.model.scenario import Scenario
from chainviz.settings import Settings

BAR_DELAY = 0.5  # Seconds before a progress bar shows, so that quick work has none.
BAR_INTERVAL = 0.2  # Seconds between redrawings of a notebook's bar.
REPORTS = 20  # Lines of progress that long work logs, where it has no bar.

log = logging.getLogger("chainviz")


def require_scenario(scenario: Any) -> Scenario:
    if not isinstance(scenario, Scenario):
        raise InputError("This needs a scenario, such as Scenario(load_model('cassinari')).")
    return scenario


def read_ranges(vary: Any) -> dict[str, tuple[object, object]]:
    """Return the two ends of each range by its name, if that is what was given."""
    try:
        if isinstance(vary, Mapping) and not any(isinstance(ends, str) for ends in vary.values()):
            return {name: (first, last) for name, (first, last) in vary.items()}
    except (TypeError, ValueError):
        pass
    raise InputError("Give each range by its name and two ends, as in {'K': (0.5, 2)}.")


def cached_result(analysis: Callable[..., Result], *arguments: Any) -> Result:
    """Call an analysis, unless the cache already has its result for these arguments."""
    return cache_for(Settings.from_environment()).result_of(task(analysis, *arguments))


def with_question(result: Result, *question: Any) -> Result:
    """Attach to a result what was asked, which its figure needs but is none of its fields."""
    vars(result)["_question"] = question
    return result


def question_of(result: object) -> tuple[Any, ...]:
    if "_question" not in vars(result):
        raise InputError("Only a whole result, as an analysis returned it, can be plotted.")
    return vars(result)["_question"]


def notebook_display() -> Any:
    """Return IPython's `display` module in a notebook, and None anywhere else."""
    shell = "IPython" in sys.modules and sys.modules["IPython"].get_ipython()
    return sys.modules["IPython"].display if hasattr(shell, "kernel") else None


def announce(work: str, seconds: float) -> bool:
    """Log how long some work will take, if that is long, and say whether it is."""
    if seconds > LONG:
        log.warning(
            "This %s may take about %s. Ctrl-C stops it, and keeps what it has found.",
            work,
            duration_words(seconds),
        )
    return seconds > LONG


def logged_progress() -> Callable[[float], object]:
    """Return a function that logs the share of the work done, whenever it has grown enough."""
    reported = 0

    def report(share: float) -> None:
        nonlocal reported
        if int(REPORTS * share) > reported:
            reported = int(REPORTS * share)
            log.warning("%.0f%% done.", 100 * share)

    return report


@contextmanager
def progress_bar(is_shown: bool, *, is_long: bool = False) -> Iterator[Callable[[float], object]]:
    """Show a progress bar, and yield a function that sets it to the share of the work done.

    Long work that has no bar logs its progress.
    """
    if not is_shown:
        yield logged_progress() if is_long else lambda _: None
    elif display := notebook_display():
        with _notebook_bar(display) as report:
            yield report
    else:
        from tqdm import tqdm  # noqa: PLC0415 (most commands show none, and start faster)

        style = "{percentage:3.0f}%|{bar}| {elapsed}"
        if is_long:
            style += ", about {remaining} to go"
        with tqdm(total=1000, leave=False, delay=BAR_DELAY, bar_format=style) as bar:
            yield lambda share: bar.update(int(1000 * share) - bar.n)


@contextmanager
def _notebook_bar(display: Any) -> Iterator[Callable[[float], object]]:
    """Draw the bar in plain HTML, since tqdm's notebook bar needs ipywidgets."""
    handle, is_open, due = display.DisplayHandle(), False, time.monotonic() + BAR_DELAY

    def report(share: float) -> None:
        nonlocal is_open, due
        if time.monotonic() > due:
            bar = display.HTML(f'<progress value="{share:.3f}"></progress> {share:.0%}')
            (handle.update if is_open else handle.display)(bar)
            is_open, due = True, time.monotonic() + BAR_INTERVAL

    try:
        yield report
    finally:
        if is_open:
            handle.update(display.HTML(""))


def worker_count(workers: int | None) -> int:
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= 1024):
        raise InputError("The number of workers must be a whole number from 1 to 1024.")
    return workers or Settings.from_environment().workers


def job_result(
    job: Job[Result], workers: int | None, progress: bool, *, is_long: bool = False
) -> Result:
    """Run a job to its end, on several cores or on Dask's cluster, and return its result."""
    settings, count = Settings.from_environment(), worker_count(workers)
    with progress_bar(progress, is_long=is_long) as report:
        return run_job(job, cache_for(settings), count, report, settings.dask_scheduler)


def swept_cells(grid: Grid, workers: int | None, progress: bool) -> Cells:
    """Sweep a grid. A long sweep is announced, and gives the cells that it has if it is stopped."""
    is_long = announce("sweep", foresee_seconds(grid) / worker_count(workers))
    try:
        return job_result(partial(sweep_job, grid), workers, progress, is_long=is_long)
    except Stopped as stopped:
        build = stopped.progress().build if is_long else None
        if not build:
            raise
    cells = build()._replace(is_stopped=True)
    log.warning(
        "The sweep was stopped, having run %s of its %s cells. To go on, ask for it again.",
        f"{cells.is_known.sum():,}",
        f"{grid.size:,}",
    )
    return cells
