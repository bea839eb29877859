"""A study's panel as the page would show it: its whole link, and the author's zoom and camera."""

from contextlib import suppress
from dataclasses import replace

from chainviz.figures.style import Figure
from chainviz.formats.study import Study, StudyPanel
from chainviz.model.errors import InputError
from chainviz.web.drawing.offline import choose_panel

# Fields that say how a page is presented, which is no part of a figure. study.mjs has them too.
PRESENTATION = ("mode", "show", "sliders", "lesson", "step", "figure")


def whole_panel(panel: StudyPanel) -> StudyPanel:
    """Name every value in the panel's link, so that a changed default cannot change its picture."""
    chosen, fields = choose_panel(panel.link, panel.panel or None)
    own = {key: value for key, value in fields.items() if key not in PRESENTATION}
    return replace(panel, panel=chosen.name, fields=own)


def whole_study(study: Study) -> Study:
    """Make each link whole. One that is faulty stays as it is, to be named when it is drawn."""

    def whole_if_sound(panel: StudyPanel) -> StudyPanel:
        with suppress(InputError):
            return whole_panel(panel)
        return panel

    figures = (
        replace(figure, panels=tuple(map(whole_if_sound, figure.panels)))
        for figure in study.figures
    )
    return replace(study, figures=tuple(figures))


def as_framed(figure: Figure, panel: StudyPanel) -> Figure:
    """Return the figure with the zoom and the camera that its panel was added with."""
    layout = dict(figure["layout"])
    for name, ends in panel.zoom.items():
        axis = f"{name[:1]}axis{name[1:]}"
        if axis in layout:
            layout[axis] = layout[axis] | {"range": [*ends], "autorange": False}
    if panel.camera and "scene" in layout:
        numbers = iter(panel.camera)
        camera = {
            part: {letter: next(numbers) for letter in "xyz"} for part in ("eye", "center", "up")
        }
        layout["scene"] = layout["scene"] | {"camera": camera}
    return figure | {"layout": layout}
