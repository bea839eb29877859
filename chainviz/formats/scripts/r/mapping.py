"""R's functions that call another function, such as lapply, Map and do.call."""

from collections.abc import Iterable

from chainviz.formats.scripts.control import MAX_LOOP_STEPS
from chainviz.formats.scripts.interpreter import Arguments, Interpreter
from chainviz.formats.scripts.r.arguments import Builtin, taking
from chainviz.formats.scripts.r.indexing import part
from chainviz.formats.scripts.r.matrices import as_matrix, bind
from chainviz.formats.scripts.r.vectors import (
    combined,
    count,
    dimnames_of,
    entries,
    flattened,
    is_list,
    is_on,
    is_text,
    length,
    listed,
    require_known_positions,
    strings,
    wrong_size,
)
from chainviz.formats.scripts.values import NotUnderstoodError, Record, Value, is_function, scalar


def _results(reader: Interpreter, function: Value, calls: Iterable[Arguments]) -> list[Value]:
    control, results = reader.control, []
    limit = control.steps + MAX_LOOP_STEPS
    for arguments in calls:
        if control.steps > limit and not control.is_in_rates:
            raise NotUnderstoodError("so long a loop")
        results.append(reader.call(function, arguments))
    return results


def _map(
    reader: Interpreter, function: Value, lists: Arguments, more: Arguments, use_text: bool
) -> Record:
    """Call the function with the first elements of the lists, then with the second, and so on."""
    for _, values in lists:
        require_known_positions(reader, values)
    columns = [(name, entries(reader, values)) for name, values in lists]
    size = max((len(items) for _, items in columns), default=0)
    if not columns or (size and not all(items for _, items in columns)):
        raise wrong_size("these lists")
    calls = (
        [*((name, items[turn % len(items)][1]) for name, items in columns), *more]
        for turn in range(size)
    )
    names = [name for name, _ in columns[0][1]]
    if use_text and not any(names) and is_text(lists[0][1]):
        names = [*strings(lists[0][1])]
    names += [""] * (size - len(names))
    return listed([*zip(names, _results(reader, function, calls), strict=True)])


def _simplified(reader: Interpreter, results: Record) -> Value:
    """Return results of one element as a vector, and those of one length as a matrix."""
    sizes = {length(reader, result) for result in results.values}
    if len(sizes) != 1 or sizes == {0}:
        return results
    if any(is_list(result) or is_function(result) for result in results.values):
        raise NotUnderstoodError("a table of lists or functions")
    if sizes == {1}:
        return flattened(reader, results)
    columns = [
        (name, combined(reader, [("", result)])) for name, result in entries(reader, results)
    ]
    return bind(1, reader, columns)


def _lapply(reader: Interpreter, values: Value, function: Value, more: Arguments) -> Record:
    return _map(reader, function, [("", values)], more, use_text=False)


def _mapply(
    reader: Interpreter, function: Value, lists: Arguments, more: Value, simplify: Value
) -> Value:
    if "USE.NAMES" in dict(lists):
        raise NotUnderstoodError("USE.NAMES")
    results = _map(reader, function, lists, entries(reader, more), use_text=True)
    return _simplified(reader, results) if is_on(reader, simplify, True) else results


def _sapply(
    reader: Interpreter,
    values: Value,
    function: Value,
    more: Arguments,
    simplify: Value,
    use: Value,
) -> Value:
    results = _map(reader, function, [("", values)], more, is_on(reader, use, True))
    return _simplified(reader, results) if is_on(reader, simplify, True) else results


def _apply(
    reader: Interpreter, table: Value, margin: Value, function: Value, more: Arguments
) -> Value:
    given, axis = as_matrix(reader, table), count(reader, margin) - 1
    if axis not in (0, 1) or 1 in given.items.shape[1 - axis : 2 - axis]:
        raise NotUnderstoodError("this use of apply")
    lines: Arguments = []
    for position in range(given.items.shape[axis]):
        indices: list[Value] = [slice(None), slice(None)]
        indices[axis] = scalar(position + 1)
        lines.append(("", part(reader, given, indices, "[", True)))
    results = _lapply(reader, listed(lines), function, more).values
    names = dimnames_of(given)[axis] or [""] * len(results)
    if all(length(reader, result) == 1 and not is_list(result) for result in results):
        results = [entries(reader, result)[0][1] for result in results]
    return _simplified(reader, listed([*zip(names, results, strict=True)]))


def _do_call(reader: Interpreter, function: Value, arguments: Value) -> Value:
    return reader.call(function, entries(reader, arguments))


FUNCTIONS: dict[str, Builtin] = {
    "lapply": taking("X FUN ...", _lapply),
    "sapply": taking("X FUN ... simplify USE.NAMES", _sapply),
    "mapply": taking("FUN ... MoreArgs SIMPLIFY", _mapply),
    "Map": taking(
        "f ... MoreArgs",
        lambda reader, f, lists, more: _mapply(reader, f, lists, more, scalar(False)),
    ),
    "apply": taking("X MARGIN FUN ...", _apply),
    "do.call": taking("what args", _do_call),
}
