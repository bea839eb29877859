"""The scenario is the one value that a link, a preset and a command line all describe."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from enum import StrEnum
from types import EllipsisType
from typing import Any

import numpy as np

from chainviz.model.arrays import Array
from chainviz.model.equations import Equations, with_pulses
from chainviz.model.errors import InputError, errors_about, unknown
from chainviz.model.events import Event, Trigger
from chainviz.model.expression import TIME, evaluate_at
from chainviz.model.frozen import FrozenValues
from chainviz.model.model import Model, Parameter, RunSettings, Span, Species
from chainviz.model.numbers import read_number
from chainviz.model.presentation import Displayed
from chainviz.model.pulses import Pulse, checked_pulses
from chainviz.model.structure.thresholds import exemption_notice, exemptions

MIN_TIME, MAX_TIME = 1e-18, 1e18
NARROWEST = 1e-9  # In a range narrower than this share of its ends, a map's cells would be equal.
ROUNDING = 1e-12  # A start that exceeds its limit by this share does so only through rounding.


class Solver(StrEnum):
    """The integrator. `auto` is the compiled one, and the rest are SciPy's own.

    Examples
    --------
    >>> chainviz.Solver.RADAU == "Radau"
    True
    """

    AUTO = "auto"
    LSODA = "LSODA"
    RADAU = "Radau"
    DOP853 = "DOP853"


@dataclass(frozen=True, init=False)
class Scenario(Displayed):
    """A model with a value for everything. It is frozen, and the input of every analysis.

    Parameters
    ----------
    model : Model
        From `load_model`.
    parameters, start : mapping of str to float, optional
        Values by name. What is not given takes the model's default.
    time : float, optional
        The time span.
    solver : Solver or str, optional
        The integrator. It is `auto` unless the model's file names another.
    extinct_below : float or None, optional
        A species that falls below this is removed. None turns off a threshold in the model's file.
    pulses : sequence of Pulse, optional
        Releases and harvests, in the place of any in the model's file.

    Examples
    --------
    >>> chain = chainviz.Scenario(chainviz.load_model("cassinari"))
    >>> chain.changed(parameters={"q": 3}).parameters["q"]
    3.0
    """

    model: Model
    _: KW_ONLY
    parameters: Mapping[str, float] = field(hash=False)
    start: Mapping[str, float] = field(hash=False)
    time: float
    solver: Solver
    extinct_below: float | None
    pulses: tuple[Pulse, ...]

    def __init__(
        self,
        model: Model,
        *,
        parameters: Mapping[str, float] | None = None,
        start: Mapping[str, float] | None = None,
        time: float | None = None,
        solver: Solver | str | EllipsisType = ...,
        extinct_below: float | EllipsisType | None = ...,
        pulses: Sequence[Pulse] | EllipsisType = ...,
    ) -> None:
        if not isinstance(model, Model):
            raise InputError("A scenario needs a model, such as load_model('cassinari').")
        literal = model.variant_for(parameters or ())
        if literal is not model:
            understood = model.equations.understood
            start = {name: value for name, value in (start or {}).items() if name not in understood}
            model = literal
        defaults = {parameter.name: parameter.value for parameter in model.parameters}
        starts = {species.name: species.start for species in model.species}
        usual = model.description.settings
        vars(self).update(
            model=model,
            parameters=_with_defaults("parameter", model.parameters, defaults, parameters or {}),
            start=_with_defaults("species", model.species, starts, start or {}),
            time=read_time(model.time if time is None else time),
            solver=read_solver(usual.solver if solver is ... else solver),
            extinct_below=read_threshold(
                usual.extinct_below if extinct_below is ... else extinct_below
            ),
            pulses=checked_pulses(
                usual.pulses if pulses is ... else pulses, model.equations.species
            ),
        )
        check_delays(model.equations, self.parameters)

    @classmethod
    def from_preset(cls, model: Model, name: str) -> Scenario:
        preset = model.preset(name)
        values = cls(model, parameters=preset.parameters, start=preset.start, time=preset.time)
        return values.with_settings(preset.settings)

    def changed(
        self,
        *,
        parameters: Mapping[str, float] | None = None,
        start: Mapping[str, float] | None = None,
        **others: Any,
    ) -> Scenario:
        """Return a copy with these values changed and all the rest kept."""
        all_parameters = {**self.parameters, **(parameters or {})}
        all_starts = {**self.start, **(start or {})}
        return replace(self, parameters=all_parameters, start=all_starts, **others)

    def moved_to(self, values: Mapping[str, float]) -> Scenario:
        """Return a copy with these values, each of which names a parameter or a species' start."""
        start = {name: value for name, value in values.items() if name in self.start}
        parameters = {name: value for name, value in values.items() if name not in start}
        return self.changed(parameters=parameters, start=start)

    def with_settings(self, settings: RunSettings) -> Scenario:
        """Return a copy with this solver, extinction threshold and pulses."""
        return replace(self, **vars(settings))

    @property
    def settings(self) -> RunSettings:
        return RunSettings(self.solver.value, self.extinct_below, self.pulses)

    def value_of(self, name: str) -> float:
        return self.start[name] if name in self.start else self.parameters[name]

    @property
    def parameter_vector(self) -> Array:
        """The parameters' values, in the order in which the equations name them."""
        return np.array([self.parameters[name] for name in self.model.equations.parameters])

    @property
    def initial_state(self) -> Array:
        """The start, scaled down if it breaks one of the model's constraints."""
        return within_constraints(self.model, self.parameters, np.array([*self.start.values()]))

    @property
    def equations(self) -> Equations:
        """The model's equations, with the pulses as further events."""
        return with_pulses(self.model.equations, self.pulses)

    @property
    def events(self) -> tuple[Event, ...]:
        """The model's own events, followed by the pulses that fall within the time span."""
        within = tuple(pulse for pulse in self.pulses if pulse.time < self.time)
        return with_pulses(self.model.equations, within).events

    @property
    def notice(self) -> str | None:
        """What a user must be told of the start, the inputs, the events and the threshold."""
        equations = self.model.equations
        start = dict(zip(self.start, self.initial_state, strict=True))
        values = {**self.parameters, **start, TIME.name: 0.0}
        conditions = evaluate_at([event.formula for event in equations.events], values)
        waiting = [
            f"{typed.formula} holds from the start, so its event waits until that becomes "
            "true anew."
            for typed, truth in zip(equations.extras.events, conditions, strict=True)
            if typed.trigger is Trigger.WHEN and truth > 0.5
        ]
        drivers = (driver.notice(self.time) for driver in equations.extras.inputs)
        notices = [self._scaling_notice, *drivers, *waiting, threshold_notice(self)]
        return " ".join(filter(None, notices)) or None

    @property
    def _scaling_notice(self) -> str | None:
        used = self.initial_state
        if np.array_equal(used, [*self.start.values()]):
            return None
        limits = " and ".join(constraint.at_most for constraint in self.model.constraints)
        values = ", ".join(f"{value:.4g}" for value in used)
        return f"The start adds up to more than {limits} allows, so it was scaled to ({values})."


def check_delays(equations: Equations, parameters: Mapping[str, float]) -> None:
    for earlier in equations.delayed:
        (delay,) = evaluate_at([earlier.delay], parameters)
        if not 0 <= delay < np.inf:
            raise InputError(
                f"The delay in {earlier.symbol.name} comes to {delay:g}. A delay cannot be "
                "negative or endless, since only the past is known."
            )


def threshold_notice(scenario: Scenario) -> str | None:
    """Say which variables the scenario's extinction threshold leaves out, if it has one."""
    if not scenario.extinct_below:
        return None
    values = scenario.parameter_vector, scenario.initial_state
    return exemption_notice(exemptions(scenario.model.equations, *values))


def within_constraints(model: Model, parameters: Mapping[str, Any], starts: Array) -> Array:
    """Scale down the starts that break a constraint. Species run along the last axis."""
    starts = starts.copy()
    for constraint in model.constraints:
        columns = [model.equations.species.index(name) for name in constraint.species]
        amount = starts[..., columns].sum(axis=-1, keepdims=True)
        limit = np.asarray(parameters[constraint.at_most])[..., None]
        with np.errstate(all="ignore"):
            starts[..., columns] *= np.where(amount > limit * (1 + ROUNDING), limit / amount, 1)
    return starts


def read_quantity(quantity: Parameter | Species, value: object) -> float:
    with errors_about(quantity.name):
        number = read_number(value)
    if number < 0 and not quantity.may_be_negative:
        raise InputError(f"{quantity.name} cannot be negative. Use 0 or more.")
    return number


def read_span(quantity: Parameter | Species, ends: Sequence[object]) -> Span:
    low, high = sorted(read_quantity(quantity, end) for end in ends)
    if not high - low > NARROWEST * max(abs(low), abs(high), 1e-90):
        raise InputError("The two ends of a range must differ.")
    return Span(quantity.name, low, high)


def read_time(value: object) -> float:
    with errors_about("The time span"):
        time = read_number(value)
    if not MIN_TIME <= time <= MAX_TIME:
        raise InputError(f"The time span must lie between {MIN_TIME:g} and {MAX_TIME:g}.")
    return time


def read_solver(value: object) -> Solver:
    for solver in Solver:
        if solver.casefold() == str(value).strip().casefold():
            return solver
    raise unknown("solver", value, Solver)


def read_threshold(value: object) -> float | None:
    if value is None or str(value).strip().lower() in ("", "off"):
        return None
    with errors_about("The extinction threshold"):
        threshold = read_number(value)
    if threshold < 0:
        raise InputError("The extinction threshold cannot be negative. Use a density such as 1e-6.")
    return threshold or None


def _with_defaults(
    kind: str,
    quantities: Sequence[Parameter | Species],
    defaults: Mapping[str, float],
    given: Mapping[str, object],
) -> Mapping[str, float]:
    for name in given:
        if name not in defaults:
            raise unknown(kind, name, defaults)
    values = {**defaults, **given}
    return FrozenValues(
        {quantity.name: read_quantity(quantity, values[quantity.name]) for quantity in quantities}
    )
