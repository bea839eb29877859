"""Python's own functions, and the methods of its lists, dictionaries and arrays."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial, reduce
from itertools import product

from chainviz.formats.scripts.control import Jump
from chainviz.formats.scripts.interpreter import Interpreter
from chainviz.formats.scripts.python import numerics, objects
from chainviz.formats.scripts.python.indexing import get_item, items_of, like
from chainviz.formats.scripts.python.objects import Stream, Tuple, fields_of
from chainviz.formats.scripts.python.operators import elementwise, integer, is_whole, may_be_whole
from chainviz.formats.scripts.values import (
    Function,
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
from chainviz.model.expression import ZERO, walk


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

    def chosen(first: Value, second: Value) -> Value:
        parts = walk(reader.arrays.numbers(second).items.flat)
        if not any(part.op == "log" or part.name == "sqrt" for part in parts):
            return elementwise(reader, name, first, second)
        # Python keeps the first where the second is not a number.
        is_beyond = elementwise(reader, ">" if name == "max" else "<", second, first)
        return elementwise(reader, "if", is_beyond, second, first)

    found = reduce(chosen, items)
    # The result is one of the items, with its type. A variable is never below 0, though.
    formulas = [reader.arrays.numbers(item).only for item in items]
    is_clamp = name == "max" and all(part is ZERO or part.op == "symbol" for part in formulas)
    is_unsure = any(map(may_be_whole, items)) and not (is_clamp and ZERO in formulas)
    return replace(found, may_be_whole=is_unsure) if isinstance(found, Numbers) else found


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


def _len(reader: Interpreter, value: Value, /) -> Value:
    if isinstance(value, Record | str):
        return integer(len(reader.each_of(value)))
    return numerics.shape_of(reader, value).fields.get(0) or _raise(SizeError())


def _raise(error: Exception) -> Value:
    raise error


def _zip(reader: Interpreter, /, *lists: Value, strict: Value = None) -> Stream:
    rows = zip(*(items_of(reader, values) for values in lists), strict=False)

    def turns() -> Iterator[Value]:
        return map(Tuple.of, zip(*map(reader.turns_of, lists), strict=False))

    return Stream(dict(enumerate(map(Tuple.of, rows))), turns=turns)


def _enumerate(reader: Interpreter, values: Value, start: Value = None) -> Value:
    first = reader.arrays.whole(start or integer(0))

    def pairs(items: Iterable[Value]) -> Iterator[Value]:
        return (Tuple.of([integer(count), item]) for count, item in enumerate(items, first))

    fields = Record.of(pairs(items_of(reader, values))).fields
    return Stream(fields, turns=lambda: pairs(reader.turns_of(values)))


def _keys(reader: Interpreter, owner: Record, /) -> Stream:
    return Stream(Record.of(items_of(reader, owner)).fields, turns=partial(reader.turns_of, owner))


def _values(reader: Interpreter, owner: Record, /) -> Stream:
    def turns() -> Iterator[Value]:
        return (get_item(reader, owner, [key]) for key in reader.turns_of(owner))

    return Stream(Record.of(turns()).fields, turns=turns)


def _map(reader: Interpreter, function: Value, /, *lists: Value) -> Value:
    rows = reader.turns_of(_zip(reader, *lists))
    return Record.of(reader.apply(function, *reader.each_of(row)) for row in rows)


def _product(reader: Interpreter, /, *lists: Value) -> Value:
    columns = [*map(reader.each_of, lists)]
    require_room(math.prod(map(len, columns)))
    rows = Record.of(map(Tuple.of, product(*columns)))
    return Stream(rows.fields, turns=partial(reader.turns_of, rows))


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


def _refill(reader: Interpreter, owner: Record, fields: dict[Key, Value]) -> None:
    require_room(len(fields))
    reader.control.spend(len(fields) // 50)
    reader.control.will_write(owner)
    owner.fields = fields


def extend(reader: Interpreter, owner: Record, more: Value, /) -> None:
    _refill(reader, owner, dict(enumerate([*owner.values, *reader.each_of(more)])))


def update(reader: Interpreter, owner: Record, more: Value = None, /, **named: Value) -> None:
    _refill(reader, owner, owner.fields | _dict(reader, more, **named).fields)


def _tolist(reader: Interpreter, value: Value, /) -> Value:
    if isinstance(value, Numbers) and not value.items.ndim:
        return value
    return Record.of(_tolist(reader, item) for item in reader.each_of(value))


def _flatten(reader: Interpreter, value: Value, /) -> Value:
    return like(reader.arrays.numbers(value), reader.arrays.sized(value).flatten())


def _clip(reader: Interpreter, value: Value, /, min: Value = None, max: Value = None) -> Value:
    return numerics.FUNCTIONS["clip"](reader, value, min, max)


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
    "math.log": numerics.logarithm,
    "math.pow": lambda reader, base, power, /: reader.arrays.elementwise("^", base, power),
    "math.fabs": lambda reader, value, /: reader.arrays.elementwise("abs", value),
    "int": partial(_int, "trunc"),
    "float": _float,
    "round": _round,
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
    "map": _map,
    "itertools.product": _product,
    "copy.copy": _copy,
    "copy.deepcopy": _deepcopy,
    "functools.partial": _partial,
}
ARRAY_PROPERTIES: dict[str, Callable[..., Value]] = {
    "T": numerics.FUNCTIONS["transpose"],
    "shape": numerics.shape_of,
    "size": numerics.FUNCTIONS["size"],
}
_OF_NUMPY = ("dot", "reshape", "transpose", "ravel")
ARRAY_METHODS: dict[str, Callable[..., Value]] = {
    **{name: numerics.FUNCTIONS[name] for name in (*numerics.REDUCTIONS, *_OF_NUMPY)},
    "clip": _clip,
    "copy": _copy,
    "flatten": _flatten,
    "astype": numerics.array,
    "tolist": _tolist,
}
LIST_METHODS: dict[str, Callable[..., Value]] = {
    "append": lambda reader, owner, item, /: extend(reader, owner, Tuple.of([item])),
    "extend": extend,
    "copy": _copy,
}
DICTIONARY_METHODS: dict[str, Callable[..., Value]] = {
    "update": update,
    "copy": _copy,
    "get": lambda reader, owner, key, default=None, /: owner.fields.get(
        reader.arrays.key(key), default
    ),
    "keys": _keys,
    "values": _values,
    "items": lambda reader, owner, /: _zip(reader, owner, _values(reader, owner)),
}
