"""What an exported image or table says of the model and the values that it came from."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from chainviz.figures.style import NO_BREAK, text
from chainviz.model.names import label
from chainviz.model.pulses import Pulse
from chainviz.model.scenario import Scenario
from chainviz.model.words import as_sentence
from chainviz.web.state.options import Option
from chainviz.web.state.view import View

if TYPE_CHECKING:
    from chainviz.web.drawing.panel import Panel

_EQUALS = f"{NO_BREAK}={NO_BREAK}"


def caption_of(panel: "Panel", view: View) -> str:
    """Return markup that names an image's model, panel and values. No value is broken in two."""
    groups = [*_scenario_groups(view.scenario), option_phrases(panel.assumptions, view)]
    phrases = (text(phrase) for group in groups for phrase in as_sentence(group))
    heading = text(f"{view.model.name}: {panel.title.lower()}.")
    return " ".join([heading, *(phrase.replace(" = ", _EQUALS) for phrase in phrases)])


def option_phrases(options: Sequence[Option[Any]], view: View) -> list[str]:
    """List what the user has told a panel besides the scenario, as in "runs = 200"."""
    fields = {"", *(f"{key}={value}" for key, value in view.fields.items())}
    used = [option for option in options if option.used_when in fields]
    return [f"{option.key.partition('.')[2]} = {option.write(view[option])}" for option in used]


def _scenario_groups(scenario: Scenario) -> Iterable[list[str]]:
    yield [f"{label(name)} = {value:.6g}" for name, value in scenario.parameters.items()]
    yield [f"{label(name)}(0) = {value:.6g}" for name, value in scenario.start.items()]
    yield [
        f"{label(pulse.species)} {_amount_of(pulse)} at t = {pulse.time:g}"
        for pulse in scenario.pulses
    ]
    yield [f"Time span {scenario.time:g}"]
    if scenario.extinct_below:
        yield [f"Extinct below {scenario.extinct_below:g}"]


def _amount_of(pulse: Pulse) -> str:
    return f"{100 * pulse.amount:+g}%" if pulse.is_share else f"{pulse.amount:+g}"
