"""A scenario as an `.ode` file."""

from graphlib import TopologicalSorter

from chainviz.formats.text import as_comment
from chainviz.model.errors import InputError
from chainviz.model.expression import walk
from chainviz.model.functions import FUNCTIONS
from chainviz.model.names import portable
from chainviz.model.parser import Statement
from chainviz.model.printing import Dialect, written
from chainviz.model.scenario import Scenario
from chainviz.version import VERSION

MAX_NAME_LENGTH, MAX_LINE_LENGTH = 9, 1000  # XPPAUT cuts longer ones short.
ROWS = 4000

_DIALECT = Dialect(forms={"if": "(if({})then({})else({}))", "floor": "flr({})", "log": "ln({})"})
_TAKEN = (
    "t pi then else not of sum shift ishift delay del_shft flr ran normal poisson erf erfc lgamma "
    "besselj bessely besseli hom_bcs start end set int mouse_x mouse_y mouse_vx mouse_vy nxxqq"
)
_RESERVED = (*_TAKEN.split(), *FUNCTIONS, *(f"arg{number}" for number in range(1, 21)))


def write_ode(scenario: Scenario) -> str:
    """Names change only where XPPAUT would confuse or refuse them."""
    model, statements = scenario.model, _in_order(scenario)
    every = [*scenario.start, *scenario.parameters, *(each.name for each in statements)]
    every += [name for each in statements for name in each.arguments if name != "t"]
    names = portable(every, _RESERVED, MAX_NAME_LENGTH, has_case=False)
    notes = [model.name, model.citation, f"Written by chainviz {VERSION}."]
    notes += [
        f"{names[each.name]}: {each.meaning or each.name}"
        for each in map(model.quantity, (*scenario.start, *scenario.parameters))
        if each.meaning or names[each.name] != each.name
    ]
    if scenario.pulses or scenario.extinct_below:
        notes.append("The pulses and the extinction threshold are left out.")
    lines = [f"# {as_comment(note)}" for note in notes if note]
    for each in statements:
        arguments = ",".join(names.get(name, name) for name in each.arguments)
        left = names[each.name] + ("'" if each.is_rate else f"({arguments})" if arguments else "")
        lines.append(f"{left}={written(each.body, _DIALECT, names)}")
        if len(lines[-1]) > MAX_LINE_LENGTH:
            raise InputError(f"Line {each.line} is too long for XPPAUT. Give its parts names.")
    starts = zip(scenario.start, scenario.initial_state.tolist(), strict=True)
    lines += [f"par {names[name]}={value!r}" for name, value in scenario.parameters.items()]
    lines += [f"init {names[name]}={value!r}" for name, value in starts]
    lines += [
        f"@ total={scenario.time!r},dt={scenario.time / ROWS:.12g},maxstor={ROWS + 10}",
        f"@ meth=cvode,tol=1e-11,atol={_absolute_tolerance(scenario)},bound=1e30",
        f"@ xhi={scenario.time!r}",
        "done",
    ]
    return "\n".join(lines) + "\n"


def _absolute_tolerance(scenario: Scenario) -> str:
    """XPPAUT does not work in logs, so only a purely relative error keeps a rare species right."""
    return "1e-14" if None in scenario.model.equations.growth_rates else "1e-100"


def _in_order(scenario: Scenario) -> list[Statement]:
    """The helpers that the rates need, each before its first use, and then the rates."""
    statements = scenario.model.equations.statements
    helpers = {each.name: each for each in statements if not each.is_rate}
    rates = [each for each in statements if each.is_rate]
    needs: dict[str, list[str]] = {}
    waiting = list(rates)
    while waiting:
        if (each := waiting.pop()).name not in needs:
            used = dict.fromkeys(part.name for part in walk([each.body]))
            needs[each.name] = [
                name for name in used if name in helpers and name not in each.arguments
            ]
            waiting += [helpers[name] for name in needs[each.name]]
    order = TopologicalSorter(needs).static_order()
    return [helpers[name] for name in order if name in helpers] + rates
