"""Lessons on the page, and the presenter and embed views."""

from collections.abc import Mapping
from typing import Any

from markupsafe import Markup

from chainviz.formats.lesson import Lesson
from chainviz.formats.link import Fields, write_fragment
from chainviz.model.errors import InputError, quoted, unknown
from chainviz.web.markup import joined, tag
from chainviz.web.options import Option, choice, quantities_of, several
from chainviz.web.pages import PANELS

MODE = choice("mode", {"normal": "Normal", "present": "Presenter", "embed": "Embedded"})
SHOWN = several("show", lambda _: {name: panel.title for name, panel in PANELS.items()})
SLIDERS = several("sliders", quantities_of)
OPTIONS: tuple[Option[Any], ...] = (MODE, SHOWN, SLIDERS)


def step_of(fields: Fields, lessons: Mapping[str, Lesson]) -> int:
    if fields["lesson"] not in lessons:
        raise unknown("lesson", fields["lesson"], lessons)
    numbers = [str(number) for number in range(1, len(lessons[fields["lesson"]].steps) + 1)]
    if (step := fields.get("step", "1")) not in numbers:
        raise InputError(f"This lesson has no step {quoted(step)}.")
    return int(step)


def _link(name: str, step: int, mode: str) -> str:
    return f"#{write_fragment({'lesson': name, 'step': str(step), 'mode': mode})}"


def strip(fields: Fields, lessons: Mapping[str, Lesson]) -> Markup:
    """The current step, above the page. Its answer stays folded until it is asked for."""
    name, number, mode = fields["lesson"], int(fields["step"]), fields.get(MODE.key, "normal")
    lesson = lessons[name]
    step = lesson.steps[number - 1]
    moves = [
        tag("a", words, href=_link(name, to, mode), rel=way)
        if 1 <= to <= len(lesson.steps)
        else None
        for words, to, way in (("← Back", number - 1, "prev"), ("Next →", number + 1, "next"))
    ]
    leave = tag("button", "Leave the lesson", class_="link", data_edit='{"lesson": "", "show": ""}')
    return joined(
        [
            tag(
                "div",
                tag("h2", step.title),
                tag("span", f"{lesson.title}, {number} of {len(lesson.steps)}"),
                *moves,
                leave,
                class_="steps",
            ),
            tag("p", step.text),
            tag(
                "details",
                tag("summary", tag("b", "Predict: "), step.question),
                tag("p", step.answer),
            )
            if step.question
            else None,
        ]
    )


def shelf(lessons: Mapping[str, Lesson], faults: list[str]) -> Markup:
    cards = [
        tag(
            "article",
            tag("h3", tag("a", lesson.title, href=_link(name, 1, "normal"))),
            tag(
                "p",
                lesson.summary,
                " ",
                tag(
                    "a",
                    "Present",
                    href=_link(name, 1, "present"),
                    aria_label=f"Present {lesson.title}",
                ),
            ),
        )
        for name, lesson in lessons.items()
    ]
    return joined(
        [
            *cards,
            *(tag("p", f"This lesson was left out: {fault}", class_="differs") for fault in faults),
        ]
    )
