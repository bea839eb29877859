"""The models of the package simecol, which hold their rates, values and times in slots."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from chainviz.formats.scripts.interpreter import Arguments
from chainviz.formats.scripts.r import desolve
from chainviz.formats.scripts.r.arguments import Builtin, taking
from chainviz.formats.scripts.r.vectors import entries, listed
from chainviz.formats.scripts.values import NotUnderstoodError, Numbers, Record, Value

if TYPE_CHECKING:
    from chainviz.formats.scripts.r.interpreter import RInterpreter

SLOTS = ("main", "parms", "times", "init", "solver")


@dataclass(eq=False)
class OdeModel(Record):
    """A model whose fields are its slots."""


def _ode_model(_: "RInterpreter", slots: Arguments) -> Value:
    if any(name not in SLOTS for name, _ in slots):
        raise NotUnderstoodError("this slot of a model")
    return OdeModel({**dict.fromkeys(SLOTS), "solver": "rk4", **listed(slots).fields})


def _new(reader: "RInterpreter", kind: Value, slots: Arguments) -> Value:
    if kind != "odeModel":
        raise NotUnderstoodError("this class")
    return _ode_model(reader, slots)


def _slot(name: str, _: "RInterpreter", model: Value) -> Value:
    if not isinstance(model, OdeModel):
        raise NotUnderstoodError(f"{name}() of anything but a model of simecol's")
    return model.fields[name]


def with_slot(name: str, reader: "RInterpreter", model: Value, value: Value) -> Value:
    """Return the model as it is after a setter such as parms(model) <- value."""
    old = _slot(name, reader, model)
    if name != "main" and isinstance(old, Numbers | Record):
        names = {own for own, _ in entries(reader, value)}
        if any(names) and not names.issuperset(own for own, _ in entries(reader, old) if own):
            raise NotUnderstoodError(f"setting only some of a model's {name}")
    return OdeModel({**model.fields, name: value}) if isinstance(model, OdeModel) else None


def simulate(reader: "RInterpreter", model: Value, options: Arguments) -> Value:
    main, parameters, times, start, solver = (_slot(name, reader, model) for name in SLOTS)
    if isinstance(times, Numbers) and {*times.names} == {"from", "to", "by"}:
        named = dict(entries(reader, times))
        times = reader.arrays.counted(named["from"], named["to"], named["by"])
    if solver == "iteration":  # It is simecol's own, and not deSolve's.
        solver = "iteration of simecol"
    desolve.ode(reader, start, times, main, parameters, solver, options)
    return model


FUNCTIONS: dict[str, Builtin] = {
    **{name: taking("obj", partial(_slot, name)) for name in SLOTS},
    "new": taking("Class ...", _new),
    "odeModel": _ode_model,
    "sim": taking("obj ...", simulate),
}
