"""A scenario as a stand-alone script in Python, R or MATLAB. It integrates logarithms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib.resources import files
from itertools import compress, count
from keyword import kwlist
from string import Template
from textwrap import wrap

import numpy as np

from chainviz.formats.text import as_comment
from chainviz.model.arrays import Array
from chainviz.model.errors import InputError
from chainviz.model.events import Trigger
from chainviz.model.expression import ONE, Expr, apply, names_in, symbol
from chainviz.model.logarithms import in_logs
from chainviz.model.names import ascii_names
from chainviz.model.printing import Dialect, as_program, as_text
from chainviz.model.scenario import Scenario, Solver
from chainviz.model.structure.forcing import moments_of_change
from chainviz.model.structure.signs import as_logs
from chainviz.version import VERSION

# The names that the templates rely on, and R's own words.
_TAKEN = (
    "t u c np exp log sin cos tanh atan sign floor abs min max float exprel rates run settings "
    "ifelse solve_ivp print times row function repeat next TRUE FALSE NULL NA Inf NaN "
    "NA_integer_ NA_real_ NA_character_ NA_complex_ NAMES START IS_LOG END THRESHOLD EVENTS ABSENT "
    "OUTPUTS IS_AMOUNT conditions outputs timetable after_event ifelse head approx seq list rep pi "
    "end result choose lookup_in case catch otherwise switch elseif persistent parfor true false "
    "until do"
)


@dataclass(frozen=True)
class Language:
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
)


def template_for(suffix: str) -> str:
    folder = {".py": "python", ".r": "r", ".m": "matlab"}[suffix]
    return files(f"chainviz.formats.scripts.{folder}").joinpath("export.txt").read_text("utf-8")


def write_script(scenario: Scenario, language: Language) -> str:
    model, equations, events = scenario.model, scenario.model.equations, scenario.events
    if language is MATLAB and (equations.has_conditions or scenario.extinct_below):
        raise InputError(
            "A MATLAB script cannot carry an extinction threshold, or an event with a condition. "
            "Export to Python or R."
        )
    species, starts = equations.species, scenario.initial_state.tolist()
    is_log = [
        rate is not None and start >= 0
        for rate, start in zip(equations.growth_rates, starts, strict=True)
    ]
    is_amount = as_logs(equations, scenario.parameter_vector, scenario.initial_state).tolist()
    logs = {symbol(name): symbol(f"log {name}") for name in compress(species, is_log)}
    names = ascii_names(
        [
            *species,
            *scenario.parameters,
            *(each.name for each in logs.values()),
            *equations.extras.outputs,
        ],
        [*_TAKEN.split(), *kwlist],
    )
    tables: dict[str, str] = {
        each.lookup: language.lookup.format(
            *(_wrapped(column, language) for column in (each.lookup.knots, each.lookup.values))
        )
        for each in equations.extras.inputs
    }
    dialect = replace(language.dialect, forms={**language.dialect.forms, **tables})
    body = partial(_body, replace(language, dialect=dialect), species, logs, names)
    parameters = [
        f"{names[each.name]} {language.assignment} "
        + language.parameter.format(scenario.parameters[each.name])
        + f"  {language.comment} {as_comment(each.meaning)}" * bool(each.meaning)
        for each in model.parameters
    ]
    timings = [
        language.event.format(
            as_text(each.first, dialect, names) if each.is_timed else language.infinity,
            as_text(each.formula, dialect, names)
            if each.trigger is Trigger.EVERY
            else language.infinity,
            ", ".join(str(species.index(name) + language.first_index) for name, _ in each.settings),
        )
        for each in events
    ]
    rates = zip(equations.growth_rates, equations.rates, is_log, strict=True)
    settings = [
        apply("log", formula) if symbol(name) in logs else formula
        for each in events
        for name, formula in each.settings
    ]
    return Template(template_for(language.suffix)).substitute(
        version=VERSION,
        name=as_comment(model.name),
        citation=as_comment(model.citation),
        parameters="\n".join(parameters),
        names=", ".join(
            ("'{}'" if language is MATLAB else '"{}"').format(names[each.name])
            for each in model.curves
        ),
        start=", ".join(map(repr, starts)),
        is_log=", ".join(language.truths[flag] for flag in is_log),
        is_amount=", ".join(language.truths[flag] for flag in is_amount),
        end=repr(scenario.time),
        threshold=repr(scenario.extinct_below or 0),
        events=", ".join(timings),
        method=Solver.LSODA if scenario.solver is Solver.AUTO else scenario.solver,
        max_step=f"{_max_step(scenario):.3g}",
        rates=body([growth if growth and flag else rate for growth, rate, flag in rates]),
        conditions=body([-ONE if each.is_timed else each.position for each in events]),
        settings=body(settings),
        outputs=body(equations.outputs),
    )


def _wrapped(values: Array, language: Language) -> str:
    lines = wrap(", ".join(map(repr, values.tolist())), 90, break_on_hyphens=False)
    return (" ..." * (language is MATLAB) + "\n      ").join(lines)


def _max_step(scenario: Scenario) -> float:
    """Short enough to meet any dose or bend of an input, within reason."""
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
    """Of a function of t and u that returns the roots."""
    variables = [logs.get(each, each).name for each in map(symbol, species)] * bool(names_in(roots))
    assignments = [
        (names[each], language.element.format(at))
        for at, each in enumerate(variables, language.first_index)
    ]
    through_logs, has_ratios = in_logs(roots, logs)
    is_plain = not has_ratios and not any(each.op == "log" for each in roots)
    if is_plain and variables:  # The plain form is then as good, and reads as it was typed.
        exp = language.dialect.forms.get("exp", "exp({})")
        assignments += [(names[x.name], exp.format(names[log.name])) for x, log in logs.items()]
    spare = (name for at in count(1) if (name := f"part{at}") not in names.values())
    parts, results = as_program(
        roots if is_plain else through_logs, language.dialect, names, spare.__next__
    )
    lines = [
        f"{name} {language.assignment} {text}{language.ending}"
        for name, text in assignments + parts
    ]
    listing = f"{language.separator}\n".join(2 * language.indent + text for text in results)
    lines.append(language.result.format(f"\n{listing}\n{language.indent}" * bool(results)))
    return "\n".join(language.indent + line for line in lines)
