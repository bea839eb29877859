"""A scenario as a stand-alone script in Python or R. Like chainviz, it integrates logs."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files
from itertools import count
from keyword import kwlist
from string import Template

from chainviz.formats.text import as_comment
from chainviz.model.expression import Expr, symbol
from chainviz.model.logarithms import in_logs
from chainviz.model.names import portable
from chainviz.model.printing import Dialect, program
from chainviz.model.scenario import Scenario, Solver
from chainviz.version import VERSION

# The names that the two templates rely on, and R's own words.
_TAKEN = (
    "t u c np exp log sin cos tanh atan sign floor abs min max float exprel rates run pulsed "
    "ifelse solve_ivp print times row function repeat next TRUE FALSE NULL NA Inf NaN "
    "NA_integer_ NA_real_ NA_character_ NA_complex_ NAMES START IS_LOG END THRESHOLD PULSES ABSENT"
)


@dataclass(frozen=True)
class Language:
    template: str
    dialect: Dialect
    assignment: str
    indent: str
    first_index: int
    truths: tuple[str, str]
    pulse: str


PYTHON = Language(
    "python.txt",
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
    pulse="({}, {}, {}, {})",
)
R = Language(
    "r.txt",
    Dialect("^", {"if": "ifelse({} != 0, {}, {})", "exp_moment": "exprel({})"}),
    assignment="<-",
    indent="  ",
    first_index=1,
    truths=("FALSE", "TRUE"),
    pulse="list(time = {}, at = {}, amount = {}, is_share = {})",
)


def write_script(scenario: Scenario, language: Language) -> str:
    model, species = scenario.model, scenario.model.equations.species
    starts = scenario.initial_state.tolist()
    growth_rates = zip(model.equations.growth_rates, starts, strict=True)
    is_log = [rate is not None and start >= 0 for rate, start in growth_rates]
    variables = [
        f"log {name}" if flag else name for name, flag in zip(species, is_log, strict=True)
    ]
    names = portable([*species, *scenario.parameters, *variables], [*_TAKEN.split(), *kwlist])
    parameters = [
        f"{names[each.name]} {language.assignment} {scenario.parameters[each.name]!r}"
        + f"  # {as_comment(each.meaning)}" * bool(each.meaning)
        for each in model.parameters
    ]
    pulses = [
        language.pulse.format(
            each.time,
            species.index(each.species) + language.first_index,
            each.amount,
            language.truths[each.is_share],
        )
        for each in scenario.pulses
        if each.time < scenario.time
    ]
    assignments, slopes = _rates(scenario, language, variables, names)
    return Template(files(__name__).joinpath(language.template).read_text("utf-8")).substitute(
        version=VERSION,
        name=as_comment(model.name),
        citation=as_comment(model.citation),
        parameters="\n".join(parameters),
        names=", ".join(f'"{names[name]}"' for name in species),
        start=", ".join(map(repr, starts)),
        is_log=", ".join(language.truths[flag] for flag in is_log),
        end=repr(scenario.time),
        threshold=repr(scenario.extinct_below or 0),
        pulses=", ".join(pulses),
        method=Solver.LSODA if scenario.solver is Solver.AUTO else scenario.solver,
        assignments="\n".join(
            f"{language.indent}{name} {language.assignment} {text}" for name, text in assignments
        ),
        slopes=",\n".join(2 * language.indent + text for text in slopes),
    )


def _rates(
    scenario: Scenario, language: Language, variables: list[str], names: Mapping[str, str]
) -> tuple[list[tuple[str, str]], list[str]]:
    """The assignments in the script's function, and the slope of each variable after them."""
    equations = scenario.model.equations
    logs: dict[Expr, Expr] = {}
    rates = []
    for name, variable, rate, growth in zip(
        equations.species, variables, equations.rates, equations.growth_rates, strict=True
    ):
        rates.append(growth if growth and variable != name else rate)
        logs |= {symbol(name): symbol(variable)} if variable != name else {}
    assignments = [
        (names[each], f"u[{at}]") for at, each in enumerate(variables, language.first_index)
    ]
    through_logs, has_ratios = in_logs(rates, logs)
    if not has_ratios:  # The plain form is then as good, and reads as it was typed.
        exp = language.dialect.forms.get("exp", "exp({})")
        assignments += [(names[x.name], exp.format(names[log.name])) for x, log in logs.items()]
    spare = (name for at in count(1) if (name := f"part{at}") not in names.values())
    parts, slopes = program(
        through_logs if has_ratios else rates, language.dialect, names, spare.__next__
    )
    return assignments + parts, slopes
