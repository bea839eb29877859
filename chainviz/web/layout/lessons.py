"""Lessons on the page: the current step, and the list of them all."""

from collections.abc import Mapping

from dash import html, remount

from chainviz.formats.lesson import Lesson
from chainviz.formats.link import Fields, write_fragment
from chainviz.web.layout import markup
from chainviz.web.layout.markup import Component, aria_label


def _link(name: str, step: int, mode: str) -> str:
    return f"#{write_fragment({'lesson': name, 'step': str(step), 'mode': mode})}"


def current_step(fields: Fields, lessons: Mapping[str, Lesson]) -> list[Component]:
    """Show the step that the class is at, with its answer folded until it is asked for."""
    name, number, mode = fields["lesson"], int(fields["step"]), fields.get("mode", "normal")
    lesson = lessons[name]
    step = lesson.steps[number - 1]
    heading = [
        html.H2(step.title),
        html.Span(f"{lesson.title}, {number} of {len(lesson.steps)}"),
        *(
            html.A(words, href=_link(name, to, mode), rel=way)
            for words, to, way in (("← Back", number - 1, "prev"), ("Next →", number + 1, "next"))
            if 1 <= to <= len(lesson.steps)
        ),
        *(_ways_on(name, mode, lessons) if number == len(lesson.steps) else ()),
        markup.button("Leave the lesson", {"lesson": "", "show": "", "sliders": ""}),
    ]
    question = [html.Summary([html.B("Predict: "), step.question]), html.P(step.answer)]
    return [
        html.Div(heading, className="steps"),
        html.P(step.text),
        remount(html.Details(question)) if step.question else None,
    ]


def _ways_on(name: str, mode: str, lessons: Mapping[str, Lesson]) -> list[Component]:
    """Make the links that follow a last step: to the next lesson, if any, and to the list."""
    names = [*lessons]
    following = names[names.index(name) + 1 :][:1]
    return [
        *(
            html.A(f"Next lesson: {lessons[other].title} →", href=_link(other, 1, mode))
            for other in following
        ),
        html.A("All lessons", href=f"#{write_fragment({'page': 'lessons'})}"),
    ]


def lesson_cards(lessons: Mapping[str, Lesson], faults: list[str]) -> list[Component]:
    def card(name: str, lesson: Lesson) -> Component:
        address = _link(name, 1, "present")
        present = html.A("Present", href=address, **aria_label(f"Present {lesson.title}"))
        title = html.A(lesson.title, href=_link(name, 1, "normal"))
        steps = html.Ol([html.Li(step.title) for step in lesson.steps])
        footer = html.P(present, className="parts")
        return html.Article([html.H3(title), html.P(lesson.summary), steps, footer])

    return [
        *(card(name, lesson) for name, lesson in lessons.items()),
        *(html.P(f"This lesson was left out: {fault}", className="differs") for fault in faults),
    ]
