"""The fields for a class: a lesson's step, a paper's figure, and the presenter's view."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from chainviz.formats.lesson import Lesson
from chainviz.formats.link import Fields, read_fragment
from chainviz.model.errors import InputError, in_quotes, unknown
from chainviz.web.pages import PANELS
from chainviz.web.panels.stated import FIGURE
from chainviz.web.state.options import Option, choice, quantities_of, several

MODE = choice("mode", {"normal": "Normal", "present": "Presenter", "embed": "Embedded"})
SHOWN = several("show", lambda _: {name: panel.title for name, panel in PANELS.items()})
SLIDERS = several("sliders", quantities_of)
OPTIONS: tuple[Option[Any], ...] = (MODE, SHOWN, SLIDERS, FIGURE)


def step_of(fields: Fields, lessons: Mapping[str, Lesson]) -> int:
    if fields["lesson"] not in lessons:
        raise unknown("lesson", fields["lesson"], lessons)
    numbers = [str(number) for number in range(1, len(lessons[fields["lesson"]].steps) + 1)]
    step = fields.get("step", "1")
    if step not in numbers:
        raise InputError(f"This lesson has no step {in_quotes(step)}.")
    return int(step)


def on_turning_page(before: Fields, page: str, lessons: Mapping[str, Lesson]) -> dict[str, str]:
    """Return the edits that come with a move to another page.

    Chosen panels belong to the page that they were chosen on, so a lesson's return with its page.
    An opened figure is closed on a page that does not show the scenario.
    """
    edits = {SHOWN.key: ""} if before.get(SHOWN.key) else {}
    if before.get(FIGURE.key) and page in ("papers", "lessons", "study"):
        edits[FIGURE.key] = ""
    if before.get("lesson") in lessons:
        with suppress(InputError):  # A teacher may have shortened the lesson since.
            step = lessons[before["lesson"]].steps[step_of(before, lessons) - 1]
            linked = read_fragment(step.link)
            if page == linked.get("page", "explore") and SHOWN.key in linked:
                edits[SHOWN.key] = linked[SHOWN.key]
    return edits
