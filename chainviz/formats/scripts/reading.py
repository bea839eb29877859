"""Reading a model from a script in R, Python or MATLAB. The script is followed, but never run."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import NamedTuple

from chainviz.formats.scripts.bundles import MAX_CHARACTERS, split_files
from chainviz.formats.scripts.control import Jump
from chainviz.formats.scripts.exported import own_run
from chainviz.formats.scripts.interpreter import Interpreter
from chainviz.formats.scripts.matlab import parser as matlab_parser
from chainviz.formats.scripts.matlab.interpreter import MatlabInterpreter
from chainviz.formats.scripts.operations import replaced
from chainviz.formats.scripts.python import parser as python_parser
from chainviz.formats.scripts.python.interpreter import PythonInterpreter
from chainviz.formats.scripts.quantities import Quantities
from chainviz.formats.scripts.r import parser as r_parser
from chainviz.formats.scripts.r.interpreter import RInterpreter
from chainviz.formats.scripts.runs import Run
from chainviz.formats.scripts.syntax import Node
from chainviz.formats.scripts.translation import Translation, translate
from chainviz.formats.scripts.typed_equations import with_typed_equations
from chainviz.formats.scripts.values import UnreadError
from chainviz.model.errors import InputError, join_names
from chainviz.model.expression import number, walk
from chainviz.model.numbers import read_number


class Language(NamedTuple):
    """A language that can be read. `signs` matches what only its scripts have."""

    name: str
    parse: Callable[[str], Node]
    interpreter: type[Interpreter]
    signs: str
    example: str


LANGUAGES = {
    ".r": Language(
        "R",
        r_parser.parse,
        RInterpreter,
        r"(?:<-|=)\s*+function\s*+\(|\blibrary\(\W?deSolve",
        "ode(y, times, func, parms)",
    ),
    ".py": Language(
        "Python",
        python_parser.parse,
        PythonInterpreter,
        r"^[ \t]*+(?:def \w++\s*+\(|import \w|from [\w.]++ import)|\b(?:odeint|solve_ivp)\(",
        "solve_ivp(f, (0, 100), y0)",
    ),
    ".m": Language(
        "MATLAB",
        matlab_parser.parse,
        MatlabInterpreter,
        r"^[ \t]*+function[ \t]*+[\w\[]|@\s*+\(|\b(?:ode\d\d++\w*+|lsode)\s*+\(\s*+[@'\"]",
        "ode45(@f, [0 100], y0)",
    ),
}


def suffix_for(text: str) -> str | None:
    """Return the ending of the language that pasted text is in, if it is a script at all."""
    code = re.sub(r"(?m)^[ \t]*+[#%].*|#.*", "", text[:MAX_CHARACTERS])
    counts = {
        suffix: len(re.findall(language.signs, code, re.MULTILINE))
        for suffix, language in LANGUAGES.items()
    }
    return max(counts, key=counts.__getitem__) if any(counts.values()) else None


@dataclass(frozen=True)
class Script:
    """A script that has been read. `choices` tell its distinct `runs` apart in words."""

    text: str
    suffix: str
    runs: tuple[Run, ...]
    choices: tuple[str, ...]
    has_more: bool
    _quantities: Quantities

    def settled(self, choice: int | None, title: str, values: Mapping[str, object]) -> Translation:
        """Translate a run for a caller that cannot ask questions. `choice` counts from 1."""
        count = len(self.runs)
        if choice is None and count == 1:
            choice = 1
        if choice not in range(1, count + 1):
            options = (f"{number} for {words}" for number, words in enumerate(self.choices, 1))
            raise InputError(
                f"The script has {'more than ' if self.has_more else ''}{count} run(s). Name one "
                f"with --choice, or choice= in Python: {'; '.join(options)}."
            )
        answers = {name: read_number(value) for name, value in values.items()}
        found = self.translated(int(choice or 1) - 1, title, answers)
        if wanted := found.wanted:
            flags = (f"--{'start' if one.is_start else 'set'} {one.name}=…" for one in wanted[:20])
            raise InputError(
                f"The script gives no value for {join_names(one.name for one in wanted)} "
                f"({wanted[0].reason}). Give them with {' '.join(flags)}, or values= in Python."
            )
        return found

    def translated(self, choice: int, title: str, answers: Mapping[str, float]) -> Translation:
        found = translate(self.runs[choice], self._quantities, self.text, title, answers)
        description = with_typed_equations(found.description, self.text, self.suffix)
        return replace(found, description=description)


class _Trees(Mapping[str, Node]):
    """Files that are parsed when they are needed, so that a mistake in any other does no harm."""

    def __init__(self, texts: Mapping[str, str], parse: Callable[[str], Node]) -> None:
        self._texts, self._parse = texts, cache(parse)

    def __getitem__(self, name: str) -> Node:
        return self._parse(self._texts[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    def __len__(self) -> int:
        return len(self._texts)


@lru_cache(maxsize=4)
def read_script(text: str, suffix: str) -> Script:
    language = LANGUAGES[suffix]
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"A script may have {MAX_CHARACTERS:,} characters at most.")
    main, others = split_files(text.replace("\N{NO-BREAK SPACE}", " "))
    reader = language.interpreter(_Trees(others, language.parse))
    try:
        tree = language.parse(main)
        runs = [run] if (run := own_run(reader, tree, text, suffix)) else _runs(reader, tree)
    except RecursionError:
        raise InputError(
            "The script is nested too deeply to follow. Break up its longest formula."
        ) from None
    if not runs:
        raise InputError(
            f"No differential equations were found in this {language.name} script. It needs a "
            f"function that gives the rates, and a call such as {language.example}."
        )
    distinct, choices = zip(*_distinct(runs, reader.quantities), strict=True)
    return Script(text, suffix, distinct, choices, reader.has_more_runs, reader.quantities)


def _runs(reader: Interpreter, tree: Node) -> list[Run]:
    """Find the runs that the script makes, or else its functions make, or else could make."""
    reader.run_script(tree)
    if not reader.runs and reader.at_missed_run:  # That run saw earlier values than these.
        reader.control.journal.release(reader.at_missed_run)
        reason = "a value changes after a run that could not be followed"
        reader.control.lose(reader.at_missed_run, reader.control.unknown(reason, is_askable=False))
    if not reader.runs:
        for function in [*reader.functions.values()]:
            with reader.control.journal.trial(), suppress(UnreadError, Jump):
                reader.call(function, reader.missing(function))
    if not reader.runs:
        for function in [*reader.functions.values()]:
            reader.solve_alone(function)
    return reader.runs


def _distinct(runs: list[Run], quantities: Quantities) -> list[tuple[Run, str]]:
    """Return each run with the words that tell it apart. Times and solvers make no difference."""
    first_of_kind: dict[object, Run] = {}
    for run in runs:
        first_of_kind.setdefault(_identity(run, quantities), run)
    distinct = [(run, _named_values(run, quantities)) for run in first_of_kind.values()]
    choices = []
    for run, values in distinct:
        rivals = [
            theirs for other, theirs in distinct if other.name == run.name and not other.fault
        ]
        differing = [
            f"{name} = {value:.6g}"
            for name, value in values.items()
            if value is not None and any(theirs.get(name, value) != value for theirs in rivals)
        ]
        details = ["cannot be read"] if run.fault else differing[:3]
        words = filter(None, [f"line {run.line}", run.name[:40], *details])
        choices.append((run, ", ".join(words)))
    return choices


def _identity(run: Run, quantities: Quantities) -> object:
    """Return what two runs share if they have the same rates and the same start."""
    if run.fault:
        return run.line, run.fault.reason
    values = quantities.parameters
    numbers = {part: number(values[part]) for part in walk(run.rates) if part in values}
    plain = replaced([*run.rates], numbers)
    starts = map(quantities.value_of, run.starts)
    return (run.is_discrete, *(plain[rate] for rate in run.rates), *starts)


def _named_values(run: Run, quantities: Quantities) -> dict[str, float | None]:
    labels = run.labels
    named = (part for part in walk(run.rates) if part in quantities.parameters and part in labels)
    values = {labels[part][1]: quantities.value_of(part) for part in named}
    for index, (state, start) in enumerate(zip(run.states, run.starts, strict=True), 1):
        name = labels[state][1] if state in labels else f"{run.vector}{index}"
        values[f"{name}(0)"] = quantities.value_of(start)
    return values
