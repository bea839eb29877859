"""Measured series, made ready for a fit."""

import math
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chainviz.model.arrays import Array
from chainviz.model.errors import InputError, in_quotes, join_names
from chainviz.model.numbers import LARGEST, read_number

FITTED = "fit"
MAX_LEVELS = 100


class Zeros(StrEnum):
    """What a zero count becomes on logs: half its column's smallest count, or nothing."""

    HALF = "half"
    SKIP = "skip"


class Errors(StrEnum):
    """How measurements scatter. `plain` is `normal` with one variance for all series."""

    LOGNORMAL = "lognormal"
    NORMAL = "normal"
    POISSON = "poisson"
    NEGATIVE_BINOMIAL = "negative-binomial"
    PLAIN = "plain"

    @property
    def is_of_counts(self) -> bool:
        return self in (Errors.POISSON, Errors.NEGATIVE_BINOMIAL)

    @property
    def is_of_logs(self) -> bool:
        """Whether the model's values are compared as logarithms."""
        return self not in (Errors.NORMAL, Errors.PLAIN)


class Measured(NamedTuple):
    """A column that stands for a species or an output, in one level of the experiment.

    `scale` is the counts for each unit of the model's, and `zero` the value that stands for a zero.
    """

    species: str
    column: str
    times: Array
    values: Array
    scale: float | str = 1.0
    level: str = ""
    zero: float = math.nan


def zero_level(values: Array) -> float:
    return float(values[values > 0].min(initial=LARGEST)) / 2


def by_level(measured: Sequence[Measured], labels: NDArray[np.str_]) -> list[Measured]:
    levels = dict.fromkeys(labels.tolist())
    if len(levels) > MAX_LEVELS:
        raise InputError(
            f"That column has {len(levels):,} levels, and a fit may have {MAX_LEVELS}."
        )
    parts = (
        series._replace(
            times=series.times[labels == level], values=series.values[labels == level], level=level
        )
        for level in levels
        for series in measured
    )
    return [part for part in parts if not np.isnan(part.values).all()]


def prepare_series(
    measured: Sequence[Measured], errors: Errors, zeros: Zeros, origin: float
) -> tuple[list[Measured], dict[str, float], list[str]]:
    """Sort the series, drop their gaps and start them at time 0. Add the origins and any notes."""
    notes, halves = [], {}
    for name in dict.fromkeys(series.species for series in measured):
        own = [series for series in measured if series.species == name]
        values = np.concatenate([column.values for column in own])
        _check_values(own[0], values[~np.isnan(values)], errors)
        count = int((values == 0).sum())
        if errors is Errors.LOGNORMAL and count:
            halves[name] = np.nan if zeros is Zeros.SKIP else zero_level(values)
            fate = (
                "are left out"
                if zeros is Zeros.SKIP
                else f"stand as {halves[name]:.4g}, half its smallest count"
            )
            notes.append(f"In {in_quotes(own[0].column)}, {count} zero count(s) {fate}.")
    origins = {series.level: _origin(measured, series.level, origin) for series in measured}
    if late := [in_quotes(level) for level, began in origins.items() if began != origin]:
        notes.append(f"These began later, so each has its own time 0: {join_names(late)}.")
    found = []
    for series in measured:
        values = np.where(series.values == 0, halves.get(series.species, 0), series.values)
        rows = np.flatnonzero(~np.isnan(values))
        rows = rows[np.argsort(series.times[rows], kind="stable")]
        if (series.times[rows] < origin).any():
            raise InputError(
                f"{in_quotes(series.column)} has values from before the model's time 0. Move "
                "that earlier."
            )
        scale = series.scale if series.scale == FITTED else read_number(series.scale)
        if len(rows):
            times = series.times[rows] - origins[series.level]
            zero = halves.get(series.species, math.nan)
            found.append(series._replace(times=times, values=values[rows], scale=scale, zero=zero))
    return found, origins, notes


def _origin(measured: Sequence[Measured], level: str, shared: float) -> float:
    """Return a level's time 0: its own first time, if it began late by over half its length."""
    times = np.concatenate([series.times for series in measured if series.level == level])
    first = min(series.times.min() for series in measured)
    began_late = times.min() - first > np.ptp(times) / 2 > 0
    return float(times.min()) if began_late and shared == first else shared


def _check_values(series: Measured, values: Array, errors: Errors) -> None:
    name = in_quotes(series.column)
    if series.scale != FITTED and not read_number(series.scale) > 0:
        raise InputError(f"The scale of {name} must be above 0, or the word {FITTED}.")
    if not len(values):
        raise InputError(f"{name} has no values.")
    if errors is Errors.LOGNORMAL and ((values < 0).any() or not values.any()):
        raise InputError(
            f"{name} has negative values or only zeros, which have no logs. Fit plain "
            "values, with normal errors."
        )
    if not errors.is_of_counts:
        return
    odd = values[(values < 0) | (values % 1 != 0)]
    if len(odd):
        raise InputError(
            f"{name} has {odd[0]:g}, which is no count. Give the numbers that were counted, "
            "or choose lognormal errors."
        )
