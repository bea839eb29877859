"""A scenario as a stand-alone script in Python, R or MATLAB. It integrates logarithms."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib.resources import files
from itertools import compress, count
from keyword import kwlist
from string import Template
from textwrap import wrap

import numpy as np

from chainviz.formats.scripts.logarithms import pasts_of, sides_in_logs
from chainviz.formats.text import as_comment
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError
from chainviz.model.events import Event, Trigger
from chainviz.model.expression import ONE, Expr, apply, names_in, number, symbol
from chainviz.model.inputs import Input
from chainviz.model.logarithms import in_logs
from chainviz.model.names import ascii_names
from chainviz.model.printing import Dialect, as_program, as_text
from chainviz.model.scenario import Scenario, Solver
from chainviz.model.structure.forcing import moments_of_change
from chainviz.model.structure.signs import as_logs
from chainviz.version import VERSION

# The names that the templates rely on, and the languages' own words.
_TAKEN = (
    "t u c np exp log sin cos tanh atan sign floor abs min max float exprel rates run settings "
    "ifelse solve_ivp print times row function repeat next TRUE FALSE NULL NA Inf NaN "
    "NA_integer_ NA_real_ NA_character_ NA_complex_ NAMES START IS_LOG END THRESHOLD EVENTS ABSENT "
    "OUTPUTS IS_AMOUNT conditions outputs timetable after_event head approx seq list rep pi "
    "end result choose lookup_in case catch otherwise switch elseif persistent parfor true false "
    "until do range len zip sum enumerate sorted value driver chainviz_model classdef spmd "
    "arguments methods properties events enumeration nargin nargout varargin varargout ans "
    "unwind_protect unwind_protect_cleanup end_try_catch end_unwind_protect endarguments "
    "endclassdef endenumeration endevents endfor endfunction endif endmethods endparfor "
    "endproperties endspmd endswitch endwhile rbind past LAGGED DELAYS held after_events filter "
    "int SystemExit"
)
KINDS = ("export", "steps", "delays")  # For ordinary, difference and delay equations.
# Each language's folder, and the words with which its driver begins.
_TEMPLATES = {
    ".py": ("python", "def run("),
    ".r": ("r", "# A row for each"),
    ".m": ("matlab", "driver(@rates"),
}
TYPED_MARK = "|"  # It opens a comment that holds a line of the equations.
RESPELLED = "In the model, {spelling} is called {name}."


@dataclass(frozen=True)
class Language:
    """How one language writes each part of a script."""

    suffix: str
    dialect: Dialect
    assignment: str
    indent: str
    first_index: int
    truths: tuple[str, str]
    event: str
    lookup: str
    infinity: str
    result: str
    parameter: str
    element: str = "u[{}]"
    ending: str = ""  # Of a statement.
    comment: str = "#"
    separator: str = ","  # Between the lines of a list.
    continuation: str = ""  # Ends a line that goes on.
    text: str = '"{}"'


PYTHON = Language(
    ".py",
    Dialect(
        "**",
        {
            **{
                name: f"np.{name}({{}})"
                for name in ("exp", "log", "sin", "cos", "tanh", "sign", "floor")
            },
            "atan": "np.arctan({})",
            "if": "np.where({}, {}, {})",
            "less": "float({} < {})",
            "at_most": "float({} <= {})",
            "equal": "float({} == {})",
            "exp_moment": "exprel({})",
        },
    ),
    assignment="=",
    indent="    ",
    first_index=0,
    truths=("False", "True"),
    event="({}, {}, [{}])",
    lookup="np.interp({{}}, [{}], [{}])",
    infinity="np.inf",
    result="return np.array([{}])",
    # Unlike a float, it can be divided by zero in a branch not taken.
    parameter="np.float64({!r})",
)
R = Language(
    ".r",
    Dialect("^", {"if": "ifelse({} != 0, {}, {})", "exp_moment": "exprel({})"}),
    assignment="<-",
    indent="  ",
    first_index=1,
    truths=("FALSE", "TRUE"),
    event="list(first = {}, interval = {}, at = c({}))",
    lookup="approx(c({}), c({}), {{}}, rule = 2)$y",
    infinity="Inf",
    result="c({})",
    parameter="{!r}",
)

MATLAB = Language(
    ".m",
    Dialect("^", {"if": "choose({}, {}, {})", "exp_moment": "exprel({})"}),
    assignment="=",
    indent="    ",
    first_index=1,
    truths=("false", "true"),
    event="{{{}, {}, [{}]}}",
    lookup="lookup_in([{}], [{}], {{}})",
    infinity="Inf",
    result="result = [{}];",
    parameter="{!r};",
    element="u({})",
    ending=";",
    comment="%",
    separator=";",
    continuation=" ...",
    text="'{}'",
)


def template_for(suffix: str, kind: str = "export") -> str:
    """Return a script's template. Each of the `KINDS` has its own driver, after the same head."""
    folder, driver = _TEMPLATES[suffix]
    package = files(f"chainviz.formats.scripts.{folder}")
    ordinary, own = (
        package.joinpath(f"{name}.txt").read_text("utf-8") for name in ("export", kind)
    )
    return own if kind == "export" else ordinary.partition(driver)[0] + own


def runnable_name(stem: str) -> str:
    """Return a name for a MATLAB file that can be called, and that hides no other function."""
    (word,) = ascii_names([re.sub(r"[-.]", "_", stem)], (), longest=50).values()
    return word if word.endswith("_model") else f"{word}_model"


def write_script(scenario: Scenario, language: Language) -> str:
    model, equations, events = scenario.model, scenario.model.equations, scenario.events
    _check_carried(scenario, language)
    species, starts = equations.species, scenario.initial_state.tolist()
    is_log, sides = sides_in_logs(scenario)
    is_amount = as_logs(equations, scenario.parameter_vector, scenario.initial_state).tolist()
    logs = {symbol(name): symbol(f"log {name}") for name in compress(species, is_log)}
    delayed = {earlier.symbol: symbol(earlier.species) for earlier in equations.delayed}
    logs |= {lag: symbol(f"log {lag.name}") for lag, now in delayed.items() if now in logs}
    own = [*species, *scenario.parameters, *equations.extras.outputs]
    spelled = [*own, *(part.name for part in (*delayed, *logs.values()))]
    names = ascii_names(spelled, [*_TAKEN.split(), *kwlist])
    columns = ascii_names(own, ())
    language_with_inputs = _with_inputs(language, equations.extras.inputs)
    body = partial(_body, language_with_inputs, species, logs, names)
    with_delayed = [*species, *(lag.name for lag in delayed)]
    pasts = dict(zip(species, map(number, starts), strict=True)) | pasts_of(scenario)
    kind = "steps" if equations.is_discrete else "delays" if delayed else "export"
    settings = [
        apply("log", formula) if symbol(name) in logs else formula
        for event in events
        for name, formula in event.settings
    ]
    return Template(template_for(language.suffix, kind)).substitute(
        version=VERSION,
        name=as_comment(model.name),
        citation=as_comment(model.citation),
        parameters="\n".join(_parameter_lines(scenario, language, names, columns)),
        names=", ".join(language.text.format(columns[curve.name]) for curve in model.curves),
        start=", ".join(map(repr, starts)),
        is_log=", ".join(language.truths[flag] for flag in is_log),
        is_amount=", ".join(language.truths[flag] for flag in is_amount),
        end=repr(scenario.time),
        threshold=repr(scenario.extinct_below or 0),
        events=", ".join(_timing(event, language_with_inputs, species, names) for event in events),
        method=Solver.LSODA if scenario.solver is Solver.AUTO else scenario.solver,
        max_step=f"{_max_step(scenario):.3g}",
        rates=_body(language_with_inputs, with_delayed, logs, names, sides),
        past=_body(language_with_inputs, (), {}, names, [*pasts.values()]),
        lagged=", ".join(
            str(species.index(now.name) + language.first_index) for now in delayed.values()
        ),
        delays=", ".join(
            as_text(earlier.delay, language_with_inputs.dialect, names)
            for earlier in equations.delayed
        ),
        conditions=body([_condition(event, equations.is_discrete) for event in events]),
        settings=body(settings),
        outputs=body(equations.outputs),
    )


def _check_carried(scenario: Scenario, language: Language) -> None:
    """Refuse what the language's driver for this kind of model would leave out."""
    equations = scenario.model.equations
    is_delayed = bool(equations.delayed) and not equations.is_discrete
    if is_delayed and scenario.extinct_below:
        raise InputError("A script with a delay cannot carry an extinction threshold. Turn it off.")
    if is_delayed and equations.has_conditions and language is not PYTHON:
        raise InputError("With a delay, only a Python script can carry an event with a condition.")
    if language is MATLAB and (equations.has_conditions or scenario.extinct_below):
        raise InputError(
            "A MATLAB script cannot carry an extinction threshold, or an event with a condition. "
            "Export to Python or R."
        )


def _condition(event: Event, is_discrete: bool) -> Expr:
    """Return what rises through zero as a condition is met. In a map it never rests on zero."""
    if event.is_timed:
        return -ONE
    return event.formula - 0.5 if is_discrete else event.position


def _with_inputs(language: Language, inputs: Iterable[Input]) -> Language:
    """Teach the language to look up each input's table."""
    tables: dict[str, str] = {
        table: language.lookup.format(
            _wrapped(table.knots, language), _wrapped(table.values, language)
        )
        for table in (driver.lookup for driver in inputs)
    }
    dialect = replace(language.dialect, forms={**language.dialect.forms, **tables})
    return replace(language, dialect=dialect)


def _parameter_lines(
    scenario: Scenario, language: Language, names: Mapping[str, str], columns: Mapping[str, str]
) -> Iterator[str]:
    """Yield a line that sets each parameter, and a comment on each name that had to change."""
    if not scenario.model.equations.is_ordinary:
        for typed in filter(str.strip, scenario.model.description.equations.split("\n")):
            yield f"{language.comment} {TYPED_MARK} {as_comment(typed)}"
    for parameter in scenario.model.parameters:
        value = language.parameter.format(scenario.parameters[parameter.name])
        line, meaning = f"{names[parameter.name]} {language.assignment} {value}", parameter.meaning
        yield f"{line}  {language.comment} {as_comment(meaning)}" if meaning else line
    for name, column in columns.items():
        spelling = names[name] if name in scenario.parameters else column
        if spelling != name:
            yield f"{language.comment} {RESPELLED.format(spelling=spelling, name=as_comment(name))}"


def _timing(
    event: Event, language: Language, species: Sequence[str], names: Mapping[str, str]
) -> str:
    """Write an event's first time, its interval, and the places of the variables that it sets."""
    written = partial(as_text, dialect=language.dialect, names=names)
    places = (species.index(name) + language.first_index for name, _ in event.settings)
    return language.event.format(
        written(event.first) if event.is_timed else language.infinity,
        written(event.formula) if event.trigger is Trigger.EVERY else language.infinity,
        ", ".join(map(str, places)),
    )


def _wrapped(values: Array, language: Language) -> str:
    lines = wrap(", ".join(map(repr, values.tolist())), 90, break_on_hyphens=False)
    return f"{language.continuation}\n      ".join(lines)


def _max_step(scenario: Scenario) -> float:
    """Return a step that is short enough to meet any dose or bend of an input, within reason."""
    moments = moments_of_change(scenario.model.equations, scenario.parameter_vector)
    gaps = np.diff(np.unique(moments[(moments > 0) & (moments < scenario.time)]))
    return max(float(gaps.min(initial=scenario.time / 1000)) / 2, scenario.time / 200_000)


def _body(
    language: Language,
    species: Sequence[str],
    logs: Mapping[Expr, Expr],
    names: Mapping[str, str],
    roots: Sequence[Expr],
) -> str:
    """Write the body of a function of t and u that returns the roots."""
    variables = [logs.get(x, x).name for x in map(symbol, species)] if names_in(roots) else []
    assignments = [
        (names[variable], language.element.format(index))
        for index, variable in enumerate(variables, language.first_index)
    ]
    through_logs, has_ratios = in_logs(roots, logs)
    has_logs = any(part.op == "log" for root in roots for part in (root, *root.args))
    is_plain = not (has_ratios or has_logs)
    if is_plain and variables:  # The plain form is then as good, and reads as it was typed.
        exp = language.dialect.forms.get("exp", "exp({})")
        assignments += [
            (names[x.name], exp.format(names[log.name]))
            for x, log in logs.items()
            if x.name in species
        ]
    spare = (name for name in map("part{}".format, count(1)) if name not in names.values())
    parts, results = as_program(
        roots if is_plain else through_logs, language.dialect, names, spare.__next__
    )
    lines = [
        f"{name} {language.assignment} {text}{language.ending}"
        for name, text in assignments + parts
    ]
    listing = f"{language.separator}\n".join(2 * language.indent + text for text in results)
    lines.append(language.result.format(f"\n{listing}\n{language.indent}" if results else ""))
    return "\n".join(language.indent + line for line in lines)
