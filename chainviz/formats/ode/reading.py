"""Reading an XPPAUT `.ode` file as the description of a model."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from chainviz.formats.ode.extras import Flag, as_typed_event, read_flag, read_outputs
from chainviz.formats.ode.formulas import OdeScope, read_formula
from chainviz.formats.ode.lines import Line, expand_arrays, statements_in
from chainviz.formats.ode.pasts import leading_number, write_pasts
from chainviz.model.equations import MAX_SPECIES, Equations, Extras, read_equations
from chainviz.model.errors import InputError, in_quotes, join_names
from chainviz.model.expression import TIME, walk
from chainviz.model.frozen import FrozenValues
from chainviz.model.model import DEFAULT_TIME, Description, Entry, Preset
from chainviz.model.numbers import exact, read_number
from chainviz.model.printing import Dialect, as_text
from chainviz.model.tokens import EquationError

USUAL_TOTAL = "20"  # XPPAUT's own default.

_NAME = r"[^\W\d_]\w*+"
_KEYWORD = r"(?:{})\s++[^\s=('/].*"
_UNSUPPORTED = {
    "noise": _KEYWORD.format("w|wien|wiener|m|mark|markov") + r"|.*\b(ran|normal|poisson)\s*\(.*",
    "a table": _KEYWORD.format("t|tab|table|tabular"),
    "an integral equation": _KEYWORD.format("v|volt|volterra") + r"|.*\bint\s*[\[{].*",
    "an algebraic equation": _KEYWORD.format("solv|solve") + r"|0\s*=.*",
    "a network (special)": _KEYWORD.format("sp|spec|special"),
    "compiled code (export)": _KEYWORD.format("e|export"),
    "a file of options": _KEYWORD.format("option|options"),
}
_KEYWORDS = {"parameters": "par", "params": "par", "initial": "init", "numbers": "number"}
_KEYWORDS |= {"auxiliary": "aux", "set": "set", "only": "only", "bdry": "bdry", "bndry": "bdry"}
_KEYWORDS |= {"global": "global"}
_LEFT_OUT = {"bdry": "its boundary conditions", "fold": "the wrapping of angles (fold)"}
_RATE = re.compile(rf"({_NAME})'|[dD]({_NAME})/[dD][tT]|({_NAME})\([tT]\+1\)")
_DELAY = re.compile(r"(?i)\b(delay|del_shft)\s*\(")
_START = re.compile(rf"({_NAME})\(0\)")
_HELPER = re.compile(rf"!?({_NAME})(?:\(({_NAME}(?:,{_NAME})*+)\))?")


class _Definition(NamedTuple):
    name: str
    is_rate: bool
    arguments: list[str]
    formula: str
    line: Line


@dataclass
class _File:
    """What has been read of a file so far. XPPAUT ignores case, so keys are in lower case."""

    spellings: dict[str, str] = field(default_factory=dict)
    definitions: list[_Definition] = field(default_factory=list)
    parameters: dict[str, float] = field(default_factory=dict)
    numbers: dict[str, float] = field(default_factory=dict)
    starts: dict[str, tuple[float, Line]] = field(default_factory=dict)
    options: dict[str, str] = field(default_factory=dict)
    sets: dict[str, tuple[dict[str, str], Line]] = field(default_factory=dict)
    left_out: dict[str, None] = field(default_factory=dict)
    outputs: list[tuple[str, Line]] = field(default_factory=list)
    flags: list[Flag] = field(default_factory=list)
    pasts: dict[str, tuple[str, Line]] = field(default_factory=dict)
    first_delay: Line | None = None
    has_steps: bool = False  # One line such as x(t+1)=… makes a map of the whole file.

    @property
    def is_discrete(self) -> bool:
        return self.has_steps or _is_discrete_method(self.options)

    def declare(self, name: str, line: Line) -> str:
        if not re.fullmatch(_NAME, name) or name.lower() in ("t", "pi"):
            raise line.mistake(f"{in_quotes(name)} cannot be a name.")
        if name.lower() in self.spellings:
            raise line.mistake(
                f"{in_quotes(name)} is defined twice. Letter case makes no difference."
            )
        self.spellings[name.lower()] = name
        return name

    def read(self, line: Line) -> None:
        if line.text.startswith("@"):
            self.options |= {key.lower(): value for key, value in _pairs(line.text[1:])}
        elif command := re.fullmatch(r"([a-zA-Z]+)\s++([^\s=('/].*)", line.text):
            self._command(command[1].lower(), command[2], line)
        else:
            self._definition(line)

    def free_set_parameters(self) -> None:
        """Turn each parameter that an event sets into a variable whose rate is zero."""
        for flag in self.flags:
            for key, _ in flag.settings:
                if (name := self.spellings.get(key.lower(), "")) in self.parameters:
                    self.starts[name.lower()] = self.parameters.pop(name), flag.line
                    self.definitions.append(_Definition(name, True, [], "0", flag.line))

    def _command(self, word: str, rest: str, line: Line) -> None:
        match next((kind for whole, kind in _KEYWORDS.items() if whole.startswith(word)), None):
            case "par" | "number" as kind:
                for name, text in _pairs(rest):
                    values = self.parameters if kind == "par" else self.numbers
                    values[self.declare(name, line)] = _number(text, line)
            case "init":
                for name, text in _pairs(rest):
                    self.starts[name.lower()] = _number(text, line), line
            case "set":
                name, _, pairs = rest.partition("{")
                self.sets[name.strip()] = dict(_pairs(pairs.partition("}")[0])), line
            case "aux":
                self.outputs.append((rest, line))
            case "global":
                self.flags.append(read_flag(rest, line))
            case None:
                problem = f"the command {in_quotes(word)} is not known, so it cannot be imported."
                raise line.mistake(problem)
            case kind:
                self.left_out[kind] = None

    def _definition(self, line: Line) -> None:
        left, sign, formula = "".join(line.text.split()).partition("=")
        if sign and (start := _START.fullmatch(left)):
            if self.first_delay and not line.is_element:  # An array's line gives only starts.
                self.pasts[start[1].lower()] = formula, line
                formula = leading_number(formula)
            self.starts[start[1].lower()] = _number(formula, line), line
        elif sign and (rate := _RATE.fullmatch(left)):
            name = self.declare(rate[1] or rate[2] or rate[3], line)
            self.has_steps |= bool(rate[3])
            self.definitions.append(_Definition(name, True, [], formula, line))
        elif sign and (helper := _HELPER.fullmatch(left)):
            name = self.declare(helper[1], line)
            arguments = helper[2].split(",") if helper[2] else []
            self.definitions.append(_Definition(name, False, arguments, formula, line))
        else:
            raise line.mistake(f"{in_quotes(line.text)} is neither an equation nor a command.")


def _pairs(text: str) -> list[tuple[str, str]]:
    closed_up = "=".join(part.strip() for part in text.split("="))
    return [item.partition("=")[::2] for item in closed_up.replace(",", " ").split()]


def _is_discrete_method(options: Mapping[str, str]) -> bool:
    methods = ["", *(value for key, value in options.items() if key.lower().startswith("meth"))]
    return methods[-1].lower().startswith(("d", "0"))


def _number(text: str, line: Line) -> float:
    """Read a plain number. `1/4` is refused, since XPPAUT reads it as 1. No text means 0."""
    try:
        if "/" not in text:
            return read_number(text.removesuffix(";") or 0)
    except InputError:
        pass
    raise line.mistake(f"{in_quotes(text)} must be a plain number, such as 0.25.")


def read_ode(text: str, name: str) -> Description:
    lines, file = list(statements_in(text)), _File()
    for line in lines:
        for feature, pattern in _UNSUPPORTED.items():
            if re.fullmatch(pattern, line.text, re.IGNORECASE) and not _is_output(line):
                raise line.refusal(feature)
    delays = [line for line in lines if _DELAY.search(line.text)]
    file.first_delay = next((line for line in delays if not _is_output(line)), None)
    for line in expand_arrays(lines):
        file.read(line)
    _check_kind(file)
    file.free_set_parameters()
    species = [entry.name for entry in file.definitions if entry.is_rate]
    if len(species) > MAX_SPECIES:
        line = next(entry.line for entry in file.definitions if entry.name == species[MAX_SPECIES])
        raise line.mistake(f"a model may have {MAX_SPECIES} variables at most.")
    for key, (_, line) in file.starts.items():
        if file.spellings.get(key) not in species:
            raise line.mistake(f"{in_quotes(key)} is given a start, but has no equation.")
    began = read_number(file.options.get("t0", 0))
    if read_number(file.options.get("dt", 1)) < 0:
        line = next(line for line in lines if re.search(r"(?i)^@.*\bdt\s*=\s*-", line.text))
        raise line.refusal("a run backwards in time (dt < 0)")
    scope = _scope(file, began)
    equations = _equations(file, scope)
    events = tuple(as_typed_event(flag, scope, species) for flag in file.flags)
    outputs, unread = read_outputs(file.outputs, scope)
    starts = {key: file.starts.get(key.lower(), (0.0,))[0] for key in species}
    if file.first_delay:
        equations += write_pasts(_parse(equations, Extras(), file), file.pasts, starts, scope)
    if delays:
        delayed = [key for key in outputs if not _is_of_present(key, outputs[key], equations, file)]
        outputs = {key: formula for key, formula in outputs.items() if key not in delayed}
        unread += delayed
    equations += [f"{name} = {formula}" for name, formula in outputs.items()]
    extras = Extras(events, tuple(outputs))
    used = _parse(equations, extras, file).parameters
    unused = {key: value for key, value in file.parameters.items() if key not in used}
    equations += [f"{key} = {value!r}" for key, value in unused.items()]
    time = abs(read_number(file.options.get("total", USUAL_TOTAL))) or DEFAULT_TIME
    return Description(
        "\n".join(equations) + "\n",
        tuple(Entry(key, start) for key, start in starts.items()),
        tuple(Entry(key, value) for key, value in file.parameters.items() if key in used),
        extras,
        name=name,
        summary=_summary(file, unread, began),
        time=time,
        presets=tuple(_preset(file, key, used, species, time) for key in file.sets),
    )


def _check_kind(file: _File) -> None:
    """Refuse what XPPAUT does not run as it reads."""
    if file.first_delay and read_number(file.options.get("delay", 0)) <= 0:
        raise file.first_delay.mistake(
            "XPPAUT ignores a delay unless the file gives the longest, as in @ delay=10. Add that."
        )
    if file.is_discrete and file.flags:
        raise file.flags[0].line.refusal("an event in a map, which XPPAUT places between steps,")
    for pairs, line in file.sets.values():
        if _is_discrete_method(pairs) and not file.is_discrete:
            raise line.refusal("a set that turns the rates into a map")


def _is_of_present(name: str, formula: str, equations: list[str], file: _File) -> bool:
    """Tell whether an output can be kept, which it cannot if it reads a delayed value."""
    try:
        _parse([*equations, f"{name} = {formula}"], Extras(outputs=(name,)), file)
    except InputError:
        return False
    return True


def _summary(file: _File, unread_outputs: list[str], began: float) -> str:
    left_out = [words for kind, words in _LEFT_OUT.items() if kind in file.left_out | file.options]
    if unread_outputs:
        left_out.append(f"the outputs {join_names(unread_outputs)}")
    without = f", without {' or '.join(left_out)}" if left_out else ""
    shift = f" Its time {exact(began)} is time 0 here." if began else ""
    return f"Imported from XPPAUT{without}.{shift}"


def _is_output(line: Line) -> bool:
    return bool(re.match(r"aux\s", line.text, re.IGNORECASE))


def _scope(file: _File, began: float) -> OdeScope:
    plain = [entry for entry in file.definitions if not entry.arguments]
    return OdeScope(
        file.spellings,
        {entry.name.lower(): len(entry.arguments) for entry in file.definitions if entry.arguments},
        [[entry.name for entry in plain if entry.is_rate is kind] for kind in (True, False)],
        TIME + began,
        ["pi", *(name for name, value in (file.parameters | file.numbers).items() if value > 0)],
    )


def _equations(file: _File, scope: OdeScope) -> list[str]:
    """Write a line for each definition, and after them one for each constant."""
    lines, reads = [], {}
    mark = "(t+1)" if file.is_discrete else "'"
    for name, is_rate, arguments, formula, line in file.definitions:
        own = {text.lower(): file.spellings.get(text.lower(), text) for text in arguments}
        left = f"{name}({', '.join(own.values())})" if own else name + mark if is_rate else name
        body = read_formula(formula, line, scope, own)
        names = {part.name for part in walk([body])} - {*own.values()}
        reads[name] = {TIME.name} if is_rate else names
        lines.append(f"{left} = {as_text(body, Dialect(), {})}")
    for fixed in (entry for entry in file.definitions if entry.line.text.startswith("!")):
        found = {fixed.name}
        while more := {name for one in found for name in reads.get(one, ())} - found:
            found |= more
        if TIME.name in found:
            raise fixed.line.refusal("a value that is fixed from the state at the start (!)")
    return lines + [f"{name} = {value!r}" for name, value in file.numbers.items()]


def _parse(equations: list[str], extras: Extras, file: _File) -> Equations:
    try:
        text = "\n".join(equations)
        return read_equations(text, frozenset(file.spellings.values()), extras)
    except EquationError as error:
        definition = file.definitions[min(error.line, len(file.definitions)) - 1]
        raise definition.line.mistake(error.problem) from None


def _preset(
    file: _File, name: str, parameters: Collection[str], species: Collection[str], time: float
) -> Preset:
    pairs, line = file.sets[name]
    texts = {file.spellings.get(key.lower(), key.lower()): text for key, text in pairs.items()}
    values, start = (
        FrozenValues({key: _number(text, line) for key, text in texts.items() if key in names})
        for names in (parameters, species)
    )
    time = _number(texts["total"], line) if "total" in texts else time
    return Preset(name, "", values, start, time)
