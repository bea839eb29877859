"""A model, and the description from which it is built."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

import numpy as np

from chainviz.model.arrays import Array
from chainviz.model.equations import NO_EXTRAS, Equations, Extras
from chainviz.model.errors import unknown
from chainviz.model.presentation import Displayed
from chainviz.model.pulses import Pulse
from chainviz.model.theory import Theory
from chainviz.model.warnings import NameWarning, unset_sentence

LOG_RATIO = 1000  # A range whose ends differ by this factor gets a logarithmic axis.
DEFAULT_TIME = 200.0
ADAPTED = "Adapted from: "


@dataclass(frozen=True)
class Species:
    name: str
    meaning: str
    start: float
    range: tuple[float, float]
    role: str | None
    may_be_negative: bool = False
    is_signed: bool = False  # Its range or its start in the file says that it takes either sign.
    has_namesake: bool = False  # Another species has its meaning, so words must add its name.


@dataclass(frozen=True)
class Parameter:
    name: str
    meaning: str
    unit: str
    value: float
    range: tuple[float, float]
    is_main: bool
    role: str | None = None
    may_be_negative: bool = False


@dataclass(frozen=True)
class RunSettings:
    """What a run depends on besides its values and its time span. See `Scenario` for each."""

    solver: str = "auto"
    extinct_below: float | None = None
    pulses: tuple[Pulse, ...] = ()


@dataclass(frozen=True)
class Preset:
    name: str
    note: str
    parameters: Mapping[str, float]
    start: Mapping[str, float]
    time: float
    settings: RunSettings = RunSettings()


@dataclass(frozen=True)
class Constraint:
    """The start values of these species may add up to no more than a parameter's value."""

    species: tuple[str, ...]
    at_most: str


@dataclass(frozen=True)
class Span:
    """A range of a parameter, or of a species' start value."""

    name: str
    low: float
    high: float

    @property
    def is_log(self) -> bool:
        """Whether it covers so many decades that sliders and axes are logarithmic."""
        return 0 < LOG_RATIO * self.low <= self.high * (1 + 1e-9)

    def at(self, shares: Array) -> Array:
        """Return the values that lie these shares of the way from `low` to `high`."""
        if self.is_log:
            return self.low * (self.high / self.low) ** shares
        return self.low + shares * (self.high - self.low)

    def share_of(self, values: Array) -> Array:
        if self.is_log:
            return np.log(np.maximum(values, 1e-300) / self.low) / np.log(self.high / self.low)
        return (values - self.low) / (self.high - self.low)

    def widen_to(self, value: float) -> "Span":
        """Return the span, widened to round ends if the value would lie outside it."""
        low = self.low if value >= self.low else min(float(f"{1.3 * value:.2g}"), 0)
        low = float(f"{value / 2:.1g}") if self.is_log and 0 < value < self.low else low
        high = self.high if value <= self.high else float(f"{value + 0.3 * abs(value):.2g}")
        return Span(self.name, low, high)


def slider_span(quantity: Parameter | Species) -> Span:
    """Return a slider's span. It is logarithmic if the value would be lost at its low end."""
    low, high = quantity.range
    if isinstance(quantity, Parameter) and low == 0 < LOG_RATIO * quantity.value <= high:
        low = 10.0 ** (math.floor(math.log10(quantity.value)) - 1)
    return Span(quantity.name, low, high)


@dataclass(frozen=True)
class Entry:
    """What an author states of one species or parameter. A species' `value` is its start."""

    name: str
    value: float | None = None
    meaning: str = ""
    unit: str = ""
    range: tuple[float, float] | None = None
    role: str | None = None
    is_main: bool = False


@dataclass(frozen=True)
class Description:
    """A model as its author states it, with nothing parsed and no default filled in.

    Every reader returns one. To change a model, `replace` parts of this and call `make_model`.
    """

    equations: str
    species: tuple[Entry, ...] = ()
    parameters: tuple[Entry, ...] = ()
    extras: Extras = NO_EXTRAS
    name: str = ""
    summary: str = ""
    question: str = ""
    citation: str = ""
    time: float = DEFAULT_TIME
    constraints: tuple[Constraint, ...] = ()
    presets: tuple[Preset, ...] = ()
    planes: tuple[tuple[Span, Span], ...] = ()
    settings: RunSettings = RunSettings()

    def as_adaptation(self) -> "Description":
        """Say in the citation that the equations have changed, and drop the presets' notes."""
        citation = self.citation and ADAPTED + self.citation.removeprefix(ADAPTED)
        presets = tuple(replace(preset, note="") for preset in self.presets)
        return replace(self, citation=citation, presets=presets)

    def with_automatic_solver(self) -> "Description":
        """Drop any choice of SciPy's solvers, which take only ordinary equations."""
        presets = tuple(
            replace(preset, settings=replace(preset.settings, solver="auto"))
            for preset in self.presets
        )
        return replace(self, settings=replace(self.settings, solver="auto"), presets=presets)


@dataclass(frozen=True, eq=False, repr=False)
class Model(Displayed):
    """Equations, with names, defaults and presets. Get one from `load_model`.

    Models are equal when their files are.

    Attributes
    ----------
    id, name, citation : str
        How the model is called up, shown and cited.
    species, parameters, presets : tuple
        Each has a `name`.
    warnings : list of str
        What may have been misread, and the parameters for which the file gives no value.

    Examples
    --------
    >>> [species.name for species in chainviz.load_model("cassinari").species]
    ['x', 'y', 'z']
    """

    id: str
    source: str  # The text of its file, which is what links and the cache hold.
    description: Description
    name: str
    summary: str
    citation: str
    equations: Equations
    species: tuple[Species, ...]
    parameters: tuple[Parameter, ...]
    constraints: tuple[Constraint, ...]
    presets: tuple[Preset, ...]
    planes: tuple[tuple[Span, Span], ...]
    time: float
    question: str = ""  # What it answers, for the gallery.
    theory: Theory | None = None
    slips: tuple[NameWarning, ...] = ()
    unset: tuple[str, ...] = ()  # Parameters that are 1 for want of a value.
    literal: "Model | None" = None  # The same file, with names such as `Pi` as parameters.

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Model) and self.source == other.source and self.theory is other.theory
        )

    def __hash__(self) -> int:
        return hash(self.source)

    def __getstate__(self) -> dict[str, Any]:
        """A paper's theory is a module, which is copied and pickled by its name."""
        return vars(self) | {"theory": self.theory and self.theory.__name__}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, theory=state["theory"] and import_module(state["theory"]))

    def __repr__(self) -> str:
        return f"<Model {self.id}>"

    @property
    def warnings(self) -> list[str]:
        return self.warnings_given(())

    def warnings_given(self, names: Collection[str]) -> list[str]:
        """Return the warnings that still hold once these parameters have been given values."""
        unset = [name for name in self.unset if name not in names]
        slips = [slip.sentence for slip in self.slips if slip.name not in names]
        return [*slips, unset_sentence(unset)] if unset else slips

    @property
    def curves(self) -> tuple[Species, ...]:
        """Everything that can be plotted: the species, and then the outputs as if they were."""
        outputs = (Species(name, "", 0, (0, 1), None) for name in self.equations.extras.outputs)
        return *self.species, *outputs

    def variant_for(self, parameters: Iterable[str]) -> "Model":
        """Return the `literal` variant if a name such as `Pi` is among these parameters."""
        is_meant = not set(parameters).isdisjoint(self.equations.understood)
        return self.literal if self.literal and is_meant else self

    def preset(self, name: str) -> Preset:
        for preset in self.presets:
            if preset.name.strip().casefold() == str(name).strip().casefold():
                return preset
        raise unknown("preset", name, (preset.name for preset in self.presets))

    def quantity(self, name: str) -> Parameter | Species:
        """Return the parameter or species of this name."""
        quantities: tuple[Parameter | Species, ...] = (*self.parameters, *self.species)
        for quantity in quantities:
            if quantity.name == name:
                return quantity
        raise unknown("parameter or species", name, (quantity.name for quantity in quantities))

    def with_role(self, role: str) -> str | None:
        """Return the name of the first species or parameter with this role."""
        quantities: tuple[Parameter | Species, ...] = (*self.species, *self.parameters)
        return next((quantity.name for quantity in quantities if quantity.role == role), None)

    def span(self, name: str) -> Span:
        """Return the range of a quantity that a map shows by default."""
        in_planes = (span for plane in self.planes for span in plane if span.name == name)
        return next(in_planes, None) or slider_span(self.quantity(name))
