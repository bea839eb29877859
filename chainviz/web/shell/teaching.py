"""The fields for a class: the step of a lesson, and the presenter and embedded views."""

from collections.abc import Mapping
from typing import Any

from chainviz.formats.lesson import Lesson
from chainviz.formats.link import Fields
from chainviz.model.errors import InputError, in_quotes, unknown
from chainviz.web.pages import PANELS
from chainviz.web.state.options import Option, choice, quantities_of, several

MODE = choice("mode", {"normal": "Normal", "present": "Presenter", "embed": "Embedded"})
SHOWN = several("show", lambda _: {name: panel.title for name, panel in PANELS.items()})
SLIDERS = several("sliders", quantities_of)
OPTIONS: tuple[Option[Any], ...] = (MODE, SHOWN, SLIDERS)


def step_of(fields: Fields, lessons: Mapping[str, Lesson]) -> int:
    if fields["lesson"] not in lessons:
        raise unknown("lesson", fields["lesson"], lessons)
    numbers = [str(number) for number in range(1, len(lessons[fields["lesson"]].steps) + 1)]
    step = fields.get("step", "1")
    if step not in numbers:
        raise InputError(f"This lesson has no step {in_quotes(step)}.")
    return int(step)
