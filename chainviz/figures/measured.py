"""Measured points, for the browser to add to the plots of a run."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chainviz.analysis.fitting.series import Measured, zero_level
from chainviz.model.arrays import Array

MAX_DRAWN = 400  # Points of a series. The misfit counts them all.
MANY = 150  # With more points than this, they are drawn smaller.


def points(measured: Sequence[Measured], *, on_logs: bool, skips_zeros: bool) -> dict[str, Any]:
    """Give each species its `dots` and `heights` for a time series, and `rows` for a portrait.

    Heights and rows come both linear and as exponents of ten. `targets` are what a fit compares the
    run with at all `times`, and `drawn` are the indices of the dots among those.
    """
    series_counts = sum(~np.isnan(series.values) for series in measured)
    shared = np.flatnonzero(series_counts >= min(2, len(measured)))
    rows = shared[:: max(math.ceil(len(shared) / MAX_DRAWN), 1)]
    zero = "circle"
    if on_logs:
        zero = "x-thin" if skips_zeros else "triangle-down-open"
    found = {}
    for series in measured:
        known, scale = np.flatnonzero(~np.isnan(series.values)), float(series.scale)
        drawn = _extremes(series.values[known])
        shown = known[drawn]
        with np.errstate(all="ignore"):
            positive = np.where(series.values == 0, zero_level(series.values), series.values)
            logs = np.log(positive / scale)
            scaled = {"linear": series.values / scale, "log": logs / np.log(10)}
        is_skipped = (series.values == 0) & skips_zeros
        targets = np.where(is_skipped, np.nan, logs) if on_logs else series.values
        found[series.species] = {
            "dots": _dots(series.times[shown], series.values[shown], zero),
            "heights": {kind: values[shown] for kind, values in scaled.items()},
            "rows": {kind: values[rows] for kind, values in scaled.items()},
            "times": series.times[known],
            "targets": targets[known],
            "drawn": drawn,
            "scale": scale,
        }
    return found


def residual_dots(times: Array, values: Array, residuals: Array) -> dict[str, Any]:
    """Make the dots for residuals that are already known."""
    shown = _extremes(residuals)
    return _dots(times[shown], values[shown], "circle") | {"y": residuals[shown]}


def _extremes(values: Array) -> NDArray[np.intp]:
    """Pick the indices to draw: all of them, or the lowest and highest of each stretch."""
    if len(values) <= MAX_DRAWN:
        return np.arange(len(values))
    stretches = np.array_split(np.arange(len(values)), MAX_DRAWN // 2)
    return np.unique(
        [stretch[pick(values[stretch])] for stretch in stretches for pick in (np.argmin, np.argmax)]
    )


def _dots(times: Array, values: Array, zero: str) -> dict[str, Any]:
    return {
        "type": "scatter",
        "mode": "markers",
        "x": times,
        "customdata": values,
        "marker": {
            "symbol": ["circle" if value else zero for value in values],
            "size": 3.5 if len(values) > MANY else 6,
        },
        "hovertemplate": "measured: %{customdata:.5g}<extra></extra>",
        "showlegend": False,
    }
