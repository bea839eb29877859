"""Python's kinds of container, and its classes. A list and a dictionary are plain records."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

from chainviz.formats.scripts.interpreter import Interpreter
from chainviz.formats.scripts.values import (
    LOST,
    Function,
    Key,
    NotUnderstoodError,
    Record,
    Scope,
    Unknown,
    UnreadError,
    Value,
)


class Tuple(Record):
    """A list that cannot be changed."""


@dataclass(eq=False)
class Stream(Record):
    """An iterator, which can be gone through once. `turns` yields each item as it is by then."""

    turns: Callable[[], Iterator[Value]] = lambda: iter(())


class Wrapper(Record):
    """A function under the one key that says how it is used, such as "property"."""


class Foreign(Unknown):
    """What a plotting or a data library made. Its methods do not change their arguments."""


class Method(partial[Value]):
    """A method of a built-in value. Its first arguments are the reader and that value."""

    name = ""


@dataclass(eq=False)
class Module(Record):
    scope: Scope = field(default_factory=Scope)


@dataclass(eq=False)
class Class(Record):
    """`declared` are the names with a type. `given` are a dataclass's, with their defaults."""

    ancestors: tuple["Class", ...] = ()
    declared: tuple[str, ...] = ()
    given: dict[str, Value] | None = None
    is_tuple: bool = False

    @property
    def lineage(self) -> tuple["Class", ...]:
        return self, *self.ancestors


@dataclass(eq=False)
class Instance(Record):
    """An object, whose fields are its attributes. A named tuple is also a list of them."""

    kind: Class = field(default_factory=lambda: Class({}, is_list=False))


def is_dictionary(value: Value) -> bool:
    return type(value) is Record and not value.is_list


def fields_of(value: Value) -> dict[Key, Value]:
    lost = value.fields.get(LOST) if isinstance(value, Record) else value
    if isinstance(lost, Unknown):
        raise lost.error
    if not (isinstance(value, Record) and is_dictionary(value)):
        raise UnreadError("a dictionary is needed here")
    return value.fields


def definer_of(lineage: tuple[Class, ...], name: str) -> Class | None:
    return next((kind for kind in lineage if name in kind.fields or LOST in kind.fields), None)


def inherited(reader: Interpreter, owner: Value, lineage: tuple[Class, ...], name: str) -> Value:
    """Return an attribute of these classes, as the instance or the class `owner` sees it."""
    definer = definer_of(lineage, name)
    if definer is None:
        if name == "__init__" and not any(kind.given for kind in lineage):
            return lambda: None
        raise UnreadError(f"{name} has no value")
    found = definer.fields.get(LOST, definer.fields.get(name))
    use, function = next(iter(found.fields.items())) if isinstance(found, Wrapper) else ("", found)
    if use == "factory":
        raise UnreadError(f"{name} has no value")
    if isinstance(function, Unknown):
        return function.holding(owner) if function.holds else function
    if not isinstance(function, Function) or use == "staticmethod":
        return function
    if use == "classmethod":
        return replace(function, bound=(owner.kind if isinstance(owner, Instance) else owner,))
    if not isinstance(owner, Instance) or function.bound:
        return function
    method = replace(function, bound=(owner,))
    return reader.apply(method) if use == "property" else method


def attribute(reader: Interpreter, owner: Instance, name: str) -> Value:
    if LOST in owner.fields or name in owner.fields:
        return owner.fields.get(LOST, owner.fields.get(name))
    special: dict[str, Value] = {
        "__class__": owner.kind,
        "_replace": partial(_with_changes, reader, owner),
    }
    return special.get(name) or inherited(reader, owner, owner.kind.lineage, name)


def set_attribute(reader: Interpreter, owner: Value, name: Value, value: Value, /) -> None:
    if not isinstance(name, str):
        raise NotUnderstoodError("this attribute's name")
    if isinstance(owner, Module | Class):
        reader.write(owner.scope if isinstance(owner, Module) else owner, name, value)
        return
    if not isinstance(owner, Instance):
        raise NotUnderstoodError("an attribute of this value")
    definer = definer_of(owner.kind.lineage, name)
    found = definer.fields.get(name) if definer else None
    if name.endswith("__") or (isinstance(found, Unknown) and found.holds):
        raise NotUnderstoodError(f"setting {name}")
    reader.write(owner, name, value)


def construct(reader: Interpreter, kind: Class, /, *plain: Value, **named: Value) -> Value:
    makers = (base for base in kind.lineage if "__init__" in base.fields or base.given is not None)
    maker = next(makers, kind)
    made = Instance({}, is_list=maker.is_tuple, kind=kind)
    if maker.given is None or "__init__" in maker.fields:
        start = inherited(reader, made, kind.lineage, "__init__")
        reader.call(start, [*(("", value) for value in plain), *named.items()])
        return made
    given = dict(zip(maker.given, plain, strict=False)) | named
    if len(given) != len(plain) + len(named) or given.keys() - maker.given:
        raise UnreadError("a class is given more arguments than it takes")
    for name, value in (maker.given | given).items():
        if isinstance(value, Wrapper) and "factory" in value.fields:
            value = reader.apply(*value.values)
        set_attribute(reader, made, name, value)
    if definer_of(maker.lineage, "__post_init__"):
        reader.apply(attribute(reader, made, "__post_init__"))
    return made


def declare_fields(reader: Interpreter, kind: Class) -> Class:
    """Make a dataclass or a named tuple of the class."""
    kind.given = {}
    for base in reversed(kind.ancestors):
        kind.given |= base.given or {}
    for name in kind.declared:
        definer = definer_of(kind.lineage, name)
        absent = Unknown(reader.control.line, f"{name} is given no value", True, name)
        kind.given[name] = default = definer.fields.get(name, absent) if definer else absent
        if isinstance(default, Wrapper) and "late" in default.fields:  # __post_init__ sets it.
            del kind.given[name]
    return kind


def _dataclass(
    reader: Interpreter, kind: Value = None, /, *, frozen: Value = None, slots: Value = None
) -> Value:
    if kind is None:
        return partial(_dataclass, reader)
    return declare_fields(reader, kind) if isinstance(kind, Class) else kind


def _field(
    reader: Interpreter, *, default: Value = None, default_factory: Value = None, **options: Value
) -> Value:
    """Return a field's default. One that is not given by its position counts as set later."""
    init = options.get("init")
    if "kw_only" in options or (init is not None and not reader.arrays.whole(init)):
        unset = reader.control.not_understood("a field that __post_init__ does not set")
        return Wrapper({"late": unset if default is None else default})
    return default if default_factory is None else Wrapper({"factory": default_factory})


def _namedtuple(reader: Interpreter, _: Value, names: Value) -> Value:
    listed = names.replace(",", " ").split() if isinstance(names, str) else reader.each_of(names)
    kind = Class({}, is_list=False, declared=tuple(map(str, listed)), is_tuple=True)
    return declare_fields(reader, kind)


def _with_changes(reader: Interpreter, old: Value, /, **changes: Value) -> Value:
    if not (isinstance(old, Instance) and old.kind.given):
        raise NotUnderstoodError("replace, on this value,")
    values = {name: attribute(reader, old, name) for name in old.kind.given}
    return construct(reader, old.kind, **(values | changes))


def _super(reader: Interpreter, kind: Value = None, owner: Value = None, /) -> Value:
    if kind is None and reader.calls and reader.calls[-1].node.parts[0].parts:
        kind = reader.lookup("__class__")
        owner = reader.lookup(reader.calls[-1].node.parts[0].parts[0].text)
    if not (isinstance(owner, Instance) and isinstance(kind, Class) and kind in owner.kind.lineage):
        unknown = reader.control.not_understood("this use of super", is_askable=False)
        return unknown.holding(owner, kind)
    lineage = owner.kind.lineage
    return Wrapper({"super": partial(inherited, reader, owner, lineage[lineage.index(kind) + 1 :])})


def _type(_: Interpreter, value: Value, /) -> Value:
    if not isinstance(value, Instance):
        raise NotUnderstoodError("the type of this value")
    return value.kind


def _wrapped(use: str, _: Interpreter, function: Value, /) -> Value:
    return Wrapper({use: function})


FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{use: partial(_wrapped, use) for use in ("property", "staticmethod", "classmethod")},
    "super": _super,
    "type": _type,
    "setattr": set_attribute,
    "dataclasses.dataclass": _dataclass,
    "dataclasses.field": _field,
    "dataclasses.replace": _with_changes,
    "collections.namedtuple": _namedtuple,
    "types.SimpleNamespace": lambda _, /, **named: Instance(dict([*named.items()]), is_list=False),
}
