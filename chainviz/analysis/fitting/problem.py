"""What is fitted to what, and within which bounds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from chainviz.model.arrays import Array
from chainviz.model.errors import InputError, quoted, unknown
from chainviz.model.numbers import LARGEST, read_number
from chainviz.model.scenario import Scenario, read_span, read_time

SMALL_MODEL = 12  # Parameters. With more, only the main ones are free unless others are named.
MAX_FREE = 40
MAX_ENTRIES = 8_000_000  # Values × free quantities: the size of the Jacobian.
REACH = 1000  # The factor, either way, within which a positive value is looked for.
SCALE = "scale."
FITTED = "fit"

Bounds = Sequence[float | str] | None


class Zeros(StrEnum):
    """What a zero count becomes on logs: half its column's smallest count, or nothing."""

    HALF = "half"
    SKIP = "skip"


class Measured(NamedTuple):
    """A column that stands for a species. `scale` is the counts for each unit of the model's."""

    species: str
    column: str
    times: Array
    values: Array
    scale: float | str = 1.0


class Free(NamedTuple):
    """A parameter, a start value or `scale.<species>`. A positive one is searched on its log."""

    name: str
    guess: float
    low: float
    high: float

    @property
    def is_log(self) -> bool:
        return self.low > 0


@dataclass(frozen=True, eq=False)
class Problem:
    """Times count from the model's time 0, and zeros have been dealt with."""

    scenario: Scenario
    measured: tuple[Measured, ...]
    free: tuple[Free, ...]
    on_logs: bool
    origin: float
    notes: tuple[str, ...]


def zero_level(values: Array) -> float:
    return float(values[values > 0].min(initial=LARGEST)) / 2


def usually_free(scenario: Scenario, observed: Iterable[str]) -> list[str]:
    """A species that is absent and was not seen stays absent, and a rate of zero stays zero."""
    model = scenario.model
    parameters = [
        each for each in model.parameters if scenario.parameters[each.name] or each.range[0] < 0
    ]
    if len(parameters) > SMALL_MODEL:
        parameters = [each for each in parameters if each.is_main] or parameters[:SMALL_MODEL]
    seen, is_small = set(observed), len(model.species) <= SMALL_MODEL
    starts = [
        name
        for name, growth in zip(scenario.start, model.equations.growth_rates, strict=True)
        if name in seen or (is_small and (scenario.start[name] or growth is None))
    ]
    return [each.name for each in parameters] + starts


def pose(
    scenario: Scenario,
    measured: Sequence[Measured],
    free: Mapping[str, Bounds] | None,
    *,
    on_logs: bool,
    zeros: str,
    origin: float,
) -> Problem:
    if not measured:
        raise InputError("Say which column stands for which species.")
    if scenario.extinct_below:
        raise InputError("An extinction threshold makes the misfit jump. Switch it off to fit.")
    if zeros not in list(Zeros):
        raise unknown("treatment of zeros called", zeros, Zeros)
    notes: list[str] = []
    series = {
        each.species: _prepared(each, scenario, on_logs, Zeros(zeros), origin, notes)
        for each in measured
    }
    wanted = dict.fromkeys(usually_free(scenario, series)) if free is None else free
    chosen = [_free(scenario, name, bounds, series.get(name)) for name, bounds in wanted.items()]
    chosen += [_free_scale(scenario, each) for each in series.values() if each.scale == FITTED]
    count = sum(len(each.values) for each in series.values())
    if not 1 <= len(chosen) <= MAX_FREE:
        raise InputError(f"Free between 1 and {MAX_FREE} quantities.")
    if count <= len(chosen):
        raise InputError(f"{count} values cannot settle {len(chosen)} free quantities. Free fewer.")
    if count * len(chosen) > MAX_ENTRIES:
        raise InputError(
            f"With {count:,} values, at most {MAX_ENTRIES // count} quantities may be free."
        )
    span = read_time(max(each.times[-1] for each in series.values()))
    return Problem(
        scenario.changed(time=span),
        tuple(series.values()),
        tuple(chosen),
        on_logs,
        origin,
        tuple(notes),
    )


def _prepared(
    each: Measured, scenario: Scenario, on_logs: bool, zeros: Zeros, origin: float, notes: list[str]
) -> Measured:
    if each.species not in scenario.start:
        raise unknown("species", each.species, scenario.start)
    name, values = quoted(each.column), each.values
    if each.scale != FITTED and not read_number(each.scale) > 0:
        raise InputError(f"The scale of {name} must be above 0, or the word {FITTED}.")
    is_used = ~np.isnan(values)
    if (each.times[is_used] < origin).any():
        raise InputError(f"{name} has values from before the model's time 0. Move that earlier.")
    if on_logs and ((values < 0).any() or not (values > 0).any()):
        raise InputError(
            f"{name} has negative values or only zeros, which have no logs. Fit plain values."
        )
    if on_logs and (count := int((values == 0).sum())):
        if zeros is Zeros.SKIP:
            is_used &= values != 0
            notes.append(f"In {name}, {count} zero count(s) are left out.")
        else:
            notes.append(
                f"In {name}, {count} zero count(s) stand as {zero_level(values):.4g}, half "
                "its smallest count."
            )
            values = np.where(values == 0, zero_level(values), values)
    if not is_used.any():
        raise InputError(f"{name} has no values.")
    order = np.flatnonzero(is_used)[np.argsort(each.times[is_used], kind="stable")]
    scale = each.scale if each.scale == FITTED else read_number(each.scale)
    return each._replace(times=each.times[order] - origin, values=values[order], scale=scale)


def _free(scenario: Scenario, name: str, bounds: Bounds, seen: Measured | None) -> Free:
    quantity = scenario.model.quantity(name)
    guess, is_signed, sizes = scenario.value_of(name), quantity.range[0] < 0, []
    if seen and not isinstance(seen.scale, str):
        counts = seen.values / seen.scale
        is_signed = is_signed or bool((counts < 0).any())
        sizes = np.abs(counts[counts != 0]).tolist()
        guess = guess or (0 if is_signed else sizes[0] if sizes else 0)
    if is_signed or guess <= 0:
        high = 10 * max(abs(guess), *map(abs, quantity.range), *sizes)
        usual = [-high if (is_signed and quantity.may_be_negative) or guess < 0 else 0, high]
    else:
        usual = [min([guess, *sizes]) / REACH, max([guess, *sizes]) * REACH]
    if bounds is not None and (
        isinstance(bounds, str) or not isinstance(bounds, Sequence) or len(bounds) != 2
    ):
        raise InputError(f"Give the bounds of {name} as a low and a high number.")
    ends = [
        min(max(end, -LARGEST), LARGEST) if given == "" else given
        for given, end in zip(bounds or ("", ""), usual, strict=True)
    ]
    span = read_span(quantity, ends)
    low = min(guess, span.high) / REACH**2 if span.low == 0 and guess > 0 else span.low
    return Free(name, min(max(guess, low), span.high), low, span.high)


def _free_scale(scenario: Scenario, seen: Measured) -> Free:
    guess = (float(np.abs(seen.values).mean()) or 1) / (abs(scenario.start[seen.species]) or 1)
    return Free(SCALE + seen.species, guess, guess / REACH, guess * REACH)
