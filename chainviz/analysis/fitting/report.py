"""A fit as one table, with what is needed to repeat it."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

from chainviz.analysis.fitting.estimates import Fit
from chainviz.analysis.fitting.problem import SCALE
from chainviz.analysis.fitting.series import Errors
from chainviz.formats.tables import csv_lines
from chainviz.model.numbers import exact
from chainviz.model.pulses import write_pulses
from chainviz.version import VERSION

UNSOUND = "This is not a sound fit."

_HEADER = ("kind", "name", "time", "value", "low", "high", "residual", "level", "fitted")


def misfit_words(fit: Fit) -> str:
    if not fit.errors.is_of_counts:
        return (
            f"Sum of squares {fit.sum_of_squares:.6g} on {fit.count:,} "
            f"{'logs' if fit.on_logs else 'plain values'}."
        )
    size = f", with k = {fit.dispersion:.3g}" if fit.dispersion else ""
    return f"Deviance {fit.sum_of_squares:.6g} on {fit.count:,} counts{size}."


def _command(fit: Fit, reading: Sequence[str]) -> str:
    """Write the command line that repeats a fit."""
    problem = fit._problem
    scenario, method = problem.scenario, problem.method
    columns: dict[str, dict[str, float | str]] = {}
    for series in problem.measured:
        columns.setdefault(series.species, {})[series.column] = series.scale
    words = ["chainviz", "fit", scenario.model.id, *reading]
    for name, scales in columns.items():
        words += ["--observe", f"{name}={','.join(scales)}"]
        words += ["--scale", f"{name}={next(iter(scales.values()))}"]
    for name, free in {free.quantity: free for free in problem.free}.items():
        if not name.startswith(SCALE):
            words += ["--free", f"{name}={':'.join(free.given)}" if any(free.given) else name]
    for flag, values in (("--set", scenario.parameters), ("--start", scenario.start)):
        words += chain(*((flag, f"{name}={exact(value)}") for name, value in values.items()))
    words += chain(
        *(("--pulse", write_pulses([pulse])) for pulse in scenario.pulses),
        *(("--differ", name) for name in method.differ),
    )
    if scenario.model.description.settings.pulses and not scenario.pulses:
        words += ["--pulse", ""]
    words += ["--plain"] if fit.errors is Errors.PLAIN else ["--errors", fit.errors]
    words += ["--zeros", method.zeros, f"--origin={exact(method.origin)}"]
    if method.profiles:
        words.append("--profile")
    if method.after_events:
        words.append("--after-events")
    return shlex.join(words)


def fit_table(fit: Fit, reading: Sequence[str]) -> Iterator[str]:
    """Write the fit as CSV lines. `reading` is the file's name and the flags it was read with."""
    model = fit.scenario.model
    notes = [f"chainviz {VERSION}: {fit.errors} errors. {misfit_words(fit)} AIC {fit.aic:.6g}."]
    notes += filter(None, ["" if fit.success else UNSOUND, *fit.sentences, fit.outlook])
    rows: list[Mapping[str, object]] = [
        {
            "kind": "estimate",
            "name": name,
            "value": fit.estimate(name),
            **dict(zip(("low", "high"), interval or (), strict=False)),
        }
        for name, interval in fit.intervals.items()
    ]
    rows += [
        {
            "kind": "measured",
            "name": name,
            **dict(zip(("time", "value", "residual", "fitted", "level"), row, strict=True)),
        }
        for name, residuals in fit.residuals.items()
        for row in zip(*(column.tolist() for column in vars(residuals).values()), strict=True)
    ]
    rows.append({"kind": "command", "name": _command(fit, reading)})
    if "." in model.id:  # It is not built in.
        rows.append({"kind": "model file", "name": model.source})
    return csv_lines(_HEADER, ([row.get(column) for column in _HEADER] for row in rows), notes)
