"""What a call may do to a script's variables, when it is not one of the script's own functions.

MATLAB passes arguments by value. So a function can change only the globals and whatever the
functions that it is given change, while a script or `load` can change anything.
"""

import re
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase

from chainviz.formats.scripts.matlab.matrices import is_structure
from chainviz.formats.scripts.matlab.variables import ANY, GLOBAL, Variables
from chainviz.formats.scripts.operations import UNDEFINED
from chainviz.formats.scripts.values import (
    FaultKind,
    Key,
    Scope,
    Unknown,
    Value,
    scalar,
)
from chainviz.model.errors import LineError, in_quotes

# These give one number, which may be another at each call.
VARYING = re.compile("randn?|tic|toc|now|cputime|time|input")

# The functions of MATLAB and Octave that are known to set no variable.
_HARMLESS = re.compile(
    # Drawing.
    r"(f|ez|sub|box|polar)?plot(3|yy)?|semilog[xy]|loglog|(f|ez)?(surf|mesh|contour)[cf3]?|line|"
    r"(scatter|quiver|stem|bar|comet|fill|pie)[3h]?|hist(ogram|c)?|stairs|area|errorbar|patch|"
    r"image(sc)?|pcolor|heatmap|stream(line|slice)|rectangle|animatedline|addpoints|[xy]line|"
    r"[xyzc](label|lim|ticks|ticklabels|scale)|(sg|sub|sup)?title|g?text|annotation|legend|view|"
    r"figure|ax[ie]s|[cy]y?axis|hold|grid|box|cl[acf]|close|gc[af]|[sg]et|color(bar|map|order)|"
    r"shading|(da|pba)spect|drawnow|shg|zoom|rotate3d|tiledlayout|nexttile|linkaxes|fontsize|"
    r"jet|parula|lines|hsv|getframe|movie|VideoWriter|writeVideo|open|waitbar|uicontrol|ginput|"
    # Printing, files and the session.
    r"disp(lay)?|[fs]?printf|f?puts|fflush|print|save(as|fig)?|exportgraphics|f(open|close)|"
    r"(csv|dlm|xls)(read|write)|(read|write)(table|matrix|cell)|importdata|text(scan|read)|"
    r"[fs]scanf|fullfile|mkdir|addpath|genpath|pwd|pkg|format|more|home|warning|pause|beep|whos?|"
    r"echo|diary|snapnow|profile|clock|etime|datestr|assert|narginchk|validateattributes|rng|"
    r"graphics_toolkit|lsode_options|optim(set|options)|odeget|deval|menu|inputdlg|msgbox|"
    # Text and containers.
    r"(num|int|mat|func)2str|str2double|str(cat|rep|join|split|trim|cmpi|ing)|char|upper|lower|"
    r"(array2|cell2|struct2)?table|cell2mat|fieldnames|(cell|array|struct)fun|class|exist|find|"
    r"is(a|nan|inf|finite|real|equal|member|numeric|char|struct|cell|row|column|vector|scalar)|"
    r"(set|get|rm)field|Inf|inf|pi|(a?sin|a?cos|a?tan)[dh]|sec|cot|deg2rad|rad2deg|nthroot|cross|"
    # Mathematics.
    r"rand(i|perm|om)|(norm|unif|poiss|exp|bino|gam|logn)(rnd|pdf|cdf)|(mesh|nd)grid|logspace|"
    r"eigs?|inv|det|trace|norm|rank|null|expm|kron|svd|roots|poly(fit|val)?|interp2|spline|pchip|"
    r"sort(rows)?|unique|flip(lr|ud)?|circshift|cat|squeeze|permute|tri[lu]|diff|gradient|conv|"
    r"(cum)?trapz|cumprod|std|var|median|corrcoef|cov|prctile|quantile|findpeaks|i?fft|nnz|imag|"
    r"conj|angle|erfc?|gamma|factorial|bessel[ijky]|square|sawtooth|eps|single|u?int\d+|"
    r"fsolve|fzero|fmin(search|bnd|con|unc)|lsq(curvefit|nonlin)|nlinfit|integral|quad|"
    r"sym|d?solve|vpa(solve)?|subs|simplify|jacobian|pretty|matlabFunction|inline"
)
_COUNTS = ("nargin", "nargout")
_SETS_ANYTHING = re.compile("eval(c|in)?|assignin|uiopen|uiimport|keyboard|source|until")


def is_built_in(name: str) -> bool:
    return any(names.fullmatch(name) for names in (VARYING, _HARMLESS, _SETS_ANYTHING))


def call_unread(reader: Variables, name: str, values: Sequence[Value], count: int) -> Value:
    """Make unknown what a function may have changed, and return its unknown result."""
    control, file = reader.control, reader.file(name)
    named = [reader.function_named(value) for value in values if isinstance(value, str)]
    changed = control.unknown(f"{name} may change a value that the rates use", is_askable=False)
    reader.poison([*values, *named], changed)
    result = control.not_understood(f"the function {in_quotes(name)}")
    if file or not is_built_in(name):
        advice = f"If it is your own, bring {name}.m with the script"
        if file:
            advice = f"{name}.m cannot be read. {file if isinstance(file, LineError) else ''}"
        advice = advice.rstrip(". ")
        # A function that is given just a structure may unpack it into its caller's variables.
        may_set_any = not count and len(values) < 2 and all(map(is_structure, values))
        forget(reader, [reader.scope] if may_set_any else [], name, advice)
        return control.unknown(f"{result.reason}. {advice}")
    if _SETS_ANYTHING.fullmatch(name):
        forget(reader, reader.active if name.endswith("in") else [reader.scope], name)
    if VARYING.fullmatch(name) and result.is_askable and (not values or name == "input"):
        result.kind = FaultKind.NO_VALUE
    return result


def forget(reader: Variables, scopes: Sequence[Scope], cause: str, advice: str = "") -> None:
    """Make unknown every global and every name in the scopes, whether it is set or not."""
    ending = f". {advice}" if advice else ""
    changed = reader.control.unknown(f"{cause} may change any value that was set before it{ending}")
    unset = reader.control.unknown(f"{cause} may set it{ending}")
    for scope in {reader.globals, *(outer for inner in scopes for outer in inner.chain())}:
        for name, value in [*scope.fields.items()]:
            if value is not GLOBAL and name not in _COUNTS:
                reader.write(scope, name, changed.part(name).holding(value))
        reader.write(scope, ANY, unset)
    reader.may_have_missed_run |= cause != "load"


def _words(values: Sequence[Value]) -> list[str]:
    return [value for value in values if isinstance(value, str)]


def _remove(reader: Variables, scope: Scope, names: Sequence[Key]) -> None:
    for name in names:
        reader.write(scope, name, scalar(UNDEFINED))


def _clear(reader: Variables, *values: Value) -> None:
    """Remove the variables that are named, or else all. A global loses only its declaration."""
    words = _words(values)
    mode = words[0].lstrip("-") if words else "variables"
    is_mode = mode in ("all", "classes", "global", "variables", "except")
    patterns = words[1:] if is_mode else words
    if len(words) < len(values) or any(word.startswith("-") for word in patterns):
        forget(reader, [reader.scope], "this clear")
        return

    def is_named(name: Key) -> bool:
        if name == ANY or not patterns or mode == "all":
            return not patterns or mode == "all"
        return any(fnmatchcase(str(name), word) for word in patterns) != (mode == "except")

    if mode in ("all", "classes", "global"):
        _remove(reader, reader.globals, [*filter(is_named, reader.globals.fields)])
    for scope in reader.scope.chain():
        names = [name for name in scope.fields if reader.owner(str(name)) is scope]
        names = [name for name in names if name not in _COUNTS]
        if mode == "global":
            names = [name for name in names if scope.fields[name] is GLOBAL]
        _remove(reader, scope, [*filter(is_named, names)])


def _load(reader: Variables, *_: Value) -> Unknown:
    """Make unknown what may be loaded. A file that is assigned to a name sets no other."""
    if not reader.wanted:
        forget(reader, [reader.scope], "load")
    return reader.control.unknown("it is loaded from a file")


def _syms(reader: Variables, *values: Value) -> None:
    unknown = reader.control.unknown("it is a symbol")
    for name in re.findall(r"\w+", " ".join(_words(values))):
        reader.write(reader.home(name), name, unknown.part(name))


def _run(reader: Variables, *values: Value) -> None:
    name = " ".join(_words(values)).removeprefix("./").removesuffix(".m")
    if name.isidentifier():
        reader.called(reader.function_named(name), [], 0)
    else:
        forget(reader, [reader.scope], "a script in another folder")


COMMANDS: dict[str, Callable[..., Value]] = {
    "clear": _clear,
    "clearvars": _clear,
    "load": _load,
    "syms": _syms,
    "run": _run,
}
