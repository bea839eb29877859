"""What a call that is not followed may change. Python passes its containers by reference."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from chainviz.formats.scripts.interpreter import Interpreter
from chainviz.formats.scripts.python.objects import Foreign, Instance, Method, Tuple
from chainviz.formats.scripts.values import Arguments, Function, Imported, Unknown, Value

# These leave their arguments as they are, though they may call a function that they are given.
LIBRARIES = re.compile(
    r"(numpy|math|scipy|pylab|matplotlib|mpl_toolkits|pandas|seaborn|plotly|bokeh|altair|sympy|"
    r"sklearn|statsmodels|json|pickle|csv|logging|time|datetime|os|pathlib|warnings|pprint|tabulate|"
    r"random|statistics|itertools|copy|IPython|ipywidgets|streamlit|tqdm|argparse|typing|plt|pd|sns)\..*"
)
_BUILT_IN = re.compile(
    r"print|str|repr|format|type|isinstance|hasattr|getattr|vars|callable|sorted|reversed|"
    r"display|round|open|input|id|len|bool|int|float|abs|pow|min|max|sum|any|all|range|zip|enumerate|"
    r"map|filter|list|tuple|dict|set|dataclasses\.as\w+|\w+Error"
)
_READING = re.compile(  # Methods, and what a star import brings.
    r"index|count|std|var|round|arg(max|min|sort)|mean|sum|prod|max|min|any|all|dot|copy|get|"
    r"keys|values|items?|tolist|astype|flatten|ravel|reshape|transpose|squeeze|clip|cumsum|"
    r"format|join|write\w*|save\w*|plot\w*|scatter|semilog.|loglog|quiver|streamplot|contourf?|"
    r"imshow|legend|bar|hist|errorbar|fill_between|(set_)?[xyz]?(lim|ticks|title|data|label)"
)
_CHANGING = re.compile(r"(.*\.)?(fill_diagonal|put\w*|place|copyto|shuffle|at)")
_CHANGING_OPTION = re.compile(r"out|output|copy|inplace|overwrite\w*")
_VIEWS = re.compile(
    r".*\.(as\w*array|array|asmatrix|reshape|ravel|squeeze|transpose|\w*split|atleast_\w+|flip\w*|"
    r"\w+axes|\w+axis|expand_dims|broadcast\w+|diag(onal)?|real|rot90|nditer|einsum|choice|sample)"
)
_OF_PLAIN_RESULT = re.compile(r"str|repr|format|join|round|len|int|float|count|index|std|var|input")
_CHANGING_ANYTHING = ("resize", "exec", "execfile", "eval", "globals", "locals", "vars")


def _is_harmless(name: str, function: Value) -> bool:
    if isinstance(function, Imported):
        return bool(LIBRARIES.fullmatch(name) or _BUILT_IN.fullmatch(name))
    is_built_in = isinstance(function, Unknown) and not function.holds and _BUILT_IN.fullmatch(name)
    return isinstance(function, Foreign) or bool(is_built_in or _READING.fullmatch(name))


def _is_code(value: Value) -> bool:
    if isinstance(value, Unknown):
        return any(isinstance(held, Function) for held in value.holds)
    if isinstance(value, Instance):
        return any("__call__" in kind.fields for kind in value.kind.lineage)
    return isinstance(value, Function | partial)


def suffer_call(reader: Interpreter, name: str, arguments: Arguments) -> None:
    """Make unknown what the call may have changed. The last of the arguments is the function."""
    *values, function = (value for _, value in arguments)
    if name in _CHANGING_ANYTHING and not (name == "vars" and values):
        reader.forget_numbers(f"{name}()")
    reason = f"{name or 'this call'} may change a value that the rates use"
    if isinstance(function, Method):
        reason = f"the method {name} is not understood"
    unknown = reader.control.unknown(reason, is_askable=False)
    if not _is_harmless(name, function):
        reader.poison([*values, function], unknown)
        return
    changed = [value for key, value in arguments if _CHANGING_OPTION.fullmatch(key)]
    if changed and not any(key == "out" for key, _ in arguments):
        changed += [*values, function]
    if _CHANGING.fullmatch(name):
        changed += values[:1]
    if isinstance(function, Foreign) and not _READING.fullmatch(name):
        changed += [function]
    # After their inputs, NumPy's functions take the array into which they write.
    last = name.rpartition(".")[2]
    inputs = {"dot": 2, "clip": 3}.get(last, getattr(vars(np).get(last), "nin", None))
    if isinstance(inputs, int):
        changed += [value for key, value in arguments[:-1] if not key][inputs:]
    reader.poison(changed, unknown)
    # A slider whose range alone is given begins at the function's own default.
    has_ranges = name.startswith("ipywidgets.") and all(
        isinstance(value, Tuple) for key, value in arguments if key
    )
    if name != "print" and not has_ranges:
        reader.poison(filter(_is_code, values), unknown.holding(*values))


def result_of(name: str, function: Value, values: list[Value], unknown: Unknown) -> Unknown:
    """Return the result of a call that was not followed, with all that it may share."""
    if _OF_PLAIN_RESULT.fullmatch(name):
        return unknown
    is_library = isinstance(function, Imported) and LIBRARIES.fullmatch(name)
    is_fresh = not (_VIEWS.fullmatch(f".{name}") or name.startswith(("itertools", "copy")))
    if is_library or isinstance(function, Foreign):
        held = (*filter(_is_code, values),) if is_fresh else (*values, function)
        return Foreign(**vars(replace(unknown, holds=held)))
    return unknown.holding(*values, function)
