"""Python's own functions, and the methods of its lists, dictionaries and arrays."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from itertools import product

from chainviz.formats.scripts.control import Jump
from chainviz.formats.scripts.interpreter import Interpreter
from chainviz.formats.scripts.python import numerics, objects
from chainviz.formats.scripts.python.indexing import items_of, like, position, set_item
from chainviz.formats.scripts.python.objects import Instance, Stream, Tuple, fields_of
from chainviz.formats.scripts.python.operators import elementwise, integer, is_whole
from chainviz.formats.scripts.values import (
    Function,
    Imported,
    Key,
    NotUnderstoodError,
    Numbers,
    Record,
    SizeError,
    Steps,
    Unknown,
    Value,
    require_room,
    scalar,
)


def _listed(kind: type[Record], reader: Interpreter, values: Value = None, /) -> Value:
    if isinstance(values, Unknown):
        return values
    return kind.of([] if values is None else reader.each_of(values))


def _extreme(name: str, reader: Interpreter, /, *values: Value) -> Value:
    if len(values) == 1 and isinstance(values[0], Steps):
        return numerics.reduce_by(name, reader, values[0])
    items = reader.each_of(values[0]) if len(values) == 1 else values
    if not items or any(isinstance(item, Record) for item in items):
        raise SizeError
    if any(reader.arrays.numbers(item).items.size != 1 for item in items):
        raise SizeError
    return reduce(partial(elementwise, reader, name), items)


def _sum(reader: Interpreter, values: Value, /, start: Value = None) -> Value:
    total: Value = start or integer(0)
    for item in reader.each_of(values):
        total = reader.operated("+", [total, item], reader.control.line)
    return total


def _of_truths(sign: str, reader: Interpreter, values: Value, /) -> Value:
    truths = Record.of(scalar(reader.condition(item)) for item in reader.each_of(values))
    return reader.arrays.reduced(sign, reader.arrays.numbers(truths).items)


def _float(reader: Interpreter, value: Value, /) -> Value:
    return scalar(math.inf if value == "inf" else reader.arrays.numbers(value).only)


def _int(cut: str, reader: Interpreter, value: Value, /) -> Value:
    single = scalar(reader.arrays.numbers(value).only)
    return replace(single if is_whole(value) else elementwise(reader, cut, single), is_whole=True)


def _round(reader: Interpreter, value: Value, /) -> Value:
    found = reader.quantities.fix(reader.arrays.numbers(value).only)
    return integer(round(found)) if math.isfinite(found) else _raise(SizeError())


def _as_float(name: str, reader: Interpreter, /, *values: Value) -> Value:
    return replace(elementwise(reader, name, *values), is_whole=False)


def _isinstance(reader: Interpreter, value: Value, kinds: Value, /) -> Value:
    listed = kinds.values if isinstance(kinds, Tuple) else [kinds]
    names = {kind.path if isinstance(kind, Imported) else "" for kind in listed}
    own = {Record: "list", Tuple: "tuple", str: "str", Function: "function"}.get(type(value))
    if isinstance(value, Numbers) and (value.items.ndim or ("int" in names) == ("float" in names)):
        own = "numpy.ndarray" if value.items.ndim else "float"
    if not own or names - {"list", "tuple", "dict", "str", "numpy.ndarray", "int", "float"}:
        raise NotUnderstoodError("this use of isinstance")
    return scalar(("dict" if objects.is_dictionary(value) else own) in names)


def _len(reader: Interpreter, value: Value, /) -> Value:
    if isinstance(value, Record | str):
        return integer(len(items_of(reader, value)))
    return numerics.shape_of(reader, value).fields.get(0) or _raise(SizeError())


def _raise(error: Exception) -> Value:
    raise error


def _zip(reader: Interpreter, /, *lists: Value, strict: Value = None) -> Record:
    if sum(isinstance(values, Stream) for values in lists) > len({*map(id, lists)}):
        raise NotUnderstoodError("one iterator given twice")
    return Stream.of(map(Tuple.of, zip(*map(reader.each_of, lists), strict=False)))


def _enumerate(reader: Interpreter, values: Value, start: Value = None) -> Value:
    pairs = enumerate(reader.each_of(values), reader.arrays.whole(start or integer(0)))
    return Stream.of(Tuple.of([integer(count), item]) for count, item in pairs)


def _map(reader: Interpreter, function: Value, /, *lists: Value) -> Value:
    rows = _zip(reader, *lists).values
    return Stream.of(reader.apply(function, *reader.each_of(row)) for row in rows)


def _product(reader: Interpreter, /, *lists: Value) -> Value:
    columns = [*map(reader.each_of, lists)]
    require_room(reduce(lambda size, column: size * len(column), columns, 1))
    return Stream.of(map(Tuple.of, product(*columns)))


def _dict(reader: Interpreter, pairs: Value = None, /, **named: Value) -> Record:
    fields: dict[Key, Value] = {}
    if objects.is_dictionary(pairs):
        fields |= fields_of(pairs)
    elif pairs is not None:
        for pair in map(reader.each_of, reader.each_of(pairs)):
            if len(pair) != 2:
                raise SizeError
            fields[reader.arrays.key(pair[0])] = pair[1]
    fields.update(named.items())
    return Record(fields, is_list=False)


def _copy(reader: Interpreter, value: Value, /) -> Value:
    if isinstance(value, Instance) and not value.is_list:
        attributes = _copy(reader, objects.attributes_of(value))
        return replace(value, fields={objects.ATTRIBUTES: attributes})
    if isinstance(value, Record):
        return replace(value, fields=dict(value.fields))
    return numerics.array(reader, value) if isinstance(value, Numbers | Steps) else value


def _deepcopy(reader: Interpreter, value: Value, /) -> Value:
    copies: dict[int, Value] = {}  # What was one object twice stays one.

    def copied(old: Value) -> Value:
        if id(old) not in copies:
            reader.control.spend(1)
            if callable(old) or (isinstance(old, Function) and old.bound):
                raise NotUnderstoodError("a copy of a method")
            if isinstance(old, Record) and not isinstance(old, objects.Class):
                copies[id(old)] = new = replace(old, fields={})
                new.fields = {key: copied(item) for key, item in old.fields.items()}
            else:
                copies[id(old)] = old if isinstance(old, Record) else _copy(reader, old)
        return copies[id(old)]

    return copied(value)


def _call_with(reader: Interpreter, function: Value, /, *plain: Value, **named: Value) -> Value:
    return reader.call(function, [*(("", value) for value in plain), *named.items()])


def _partial(reader: Interpreter, function: Value, /, *first: Value, **fixed: Value) -> Value:
    return partial(_call_with, reader, function, *first, **fixed)


def _callable(_: Interpreter, value: Value, /) -> Value:
    if not isinstance(value, Function | Numbers | str | None) and type(value) is not Record:
        raise NotUnderstoodError("callable, on this value,")
    return scalar(isinstance(value, Function))


def _refill(reader: Interpreter, owner: Record, fields: dict[Key, Value]) -> None:
    require_room(len(fields))
    reader.control.spend(len(fields) // 50)
    reader.control.will_write(owner)
    owner.fields = fields


def extend(reader: Interpreter, owner: Record, more: Value, /) -> None:
    _refill(reader, owner, dict(enumerate([*owner.values, *reader.each_of(more)])))


def update(reader: Interpreter, owner: Record, more: Value = None, /, **named: Value) -> None:
    _refill(reader, owner, owner.fields | _dict(reader, more, **named).fields)


def _pop(reader: Interpreter, owner: Record, index: Value = None, /, *default: Value) -> Value:
    fields = dict(owner.fields)
    if owner.is_list:
        found = fields.pop(position(reader, index or integer(-1), len(fields)))
        fields = dict(enumerate(fields.values()))
    elif (key := reader.arrays.key(index)) in fields or default:
        found = fields.pop(key, *default[:1])
    else:
        raise NotUnderstoodError("popping an item that is not there")
    _refill(reader, owner, fields)
    return found


def _setdefault(reader: Interpreter, owner: Record, key: Value, default: Value = None, /) -> Value:
    if reader.arrays.key(key) not in owner.fields:
        set_item(reader, owner, [key], default)
    return owner.fields[reader.arrays.key(key)]


def _tolist(reader: Interpreter, value: Value, /) -> Value:
    if isinstance(value, Numbers) and not value.items.ndim:
        return value
    return Record.of(_tolist(reader, item) for item in reader.each_of(value))


def _flatten(reader: Interpreter, value: Value, /) -> Value:
    return like(reader.arrays.numbers(value), reader.arrays.sized(value).flatten())


def _same(_: Interpreter, value: Value, /, **__: Value) -> Value:
    return value


FUNCTIONS: dict[str, Callable[..., Value]] = {
    **objects.FUNCTIONS,
    **{f"np.{name}": function for name, function in numerics.FUNCTIONS.items()},
    **dict.fromkeys(["range", "xrange"], numerics.counted),
    **dict.fromkeys(["dict", "collections.OrderedDict"], _dict),
    **dict.fromkeys(["tqdm.tqdm", "tqdm.auto.tqdm", "abc.abstractmethod"], _same),
    **dict.fromkeys(["exit", "quit", "sys.exit"], lambda *_: _raise(Jump("stop"))),
    **{name: partial(_extreme, name) for name in ("min", "max")},
    **{f"math.{cut}": partial(_int, cut) for cut in ("floor", "ceil", "trunc")},
    "math.pow": partial(_as_float, "^"),
    "math.fabs": partial(_as_float, "abs"),
    "int": partial(_int, "trunc"),
    "float": _float,
    "round": _round,
    "isinstance": _isinstance,
    "list": partial(_listed, Record),
    "tuple": partial(_listed, Tuple),
    "abs": partial(numerics.mapped, "abs"),
    "pow": partial(numerics.mapped, "^"),
    "any": partial(_of_truths, "|"),
    "all": partial(_of_truths, "&"),
    "sum": _sum,
    "len": _len,
    "zip": _zip,
    "enumerate": _enumerate,
    "reversed": lambda reader, values, /: Stream.of(reader.each_of(values)[::-1]),
    "map": _map,
    "callable": _callable,
    "itertools.product": _product,
    "copy.copy": _copy,
    "copy.deepcopy": _deepcopy,
    "functools.partial": _partial,
    "functools.wraps": lambda reader, _, /: partial(_same, reader),
}
ARRAY_PROPERTIES: dict[str, Callable[..., Value]] = {
    "T": numerics.FUNCTIONS["transpose"],
    "shape": numerics.shape_of,
    "size": numerics.FUNCTIONS["size"],
}
_OF_NUMPY = ("dot", "reshape", "transpose", "ravel", "squeeze", "clip", "cumsum")
ARRAY_METHODS: dict[str, Callable[..., Value]] = {
    **{name: numerics.FUNCTIONS[name] for name in (*numerics.REDUCTIONS, *_OF_NUMPY)},
    "copy": _copy,
    "flatten": _flatten,
    "astype": numerics.array,
    "tolist": _tolist,
    "fill": lambda reader, owner, value, /: set_item(reader, owner, [slice(None)], value),
}
LIST_METHODS: dict[str, Callable[..., Value]] = {
    "append": lambda reader, owner, item, /: extend(reader, owner, Tuple.of([item])),
    "extend": extend,
    "pop": _pop,
    "copy": _copy,
}
DICTIONARY_METHODS: dict[str, Callable[..., Value]] = {
    "update": update,
    "pop": _pop,
    "copy": _copy,
    "setdefault": _setdefault,
    "get": lambda reader, owner, key, default=None, /: owner.fields.get(
        reader.arrays.key(key), default
    ),
    "keys": lambda reader, owner, /: Tuple.of(reader.each_of(owner)),
    "values": lambda _, owner, /: Tuple.of(owner.values),
    "items": lambda reader, owner, /: Tuple.of(_zip(reader, owner, Tuple.of(owner.values)).values),
}
