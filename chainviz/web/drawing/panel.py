"""A panel: its layout, and the callback that draws it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from dash import Output

from chainviz.formats.link import Fields
from chainviz.model.model import Model
from chainviz.web.drawing import clicks, updates
from chainviz.web.drawing.request import Request, Update
from chainviz.web.layout.markup import Component
from chainviz.web.state.options import Option

Draw = Callable[[Request], Update]


@dataclass(frozen=True)
class TableExport:
    """The numbers behind a panel, which the Export dialog offers as a CSV file."""

    name: str
    lines: Callable[[Request], Iterable[str]]


@dataclass(eq=False)
class Panel:
    """One box of a page, which usually holds a plot.

    `options` are the fields of the link that it reads besides the scenario. A live panel follows a
    drag, and the others wait for its end. `shown_when` is a condition such as `maps.kind=basins`.
    One that is not `is_on_page` stands above the pages, and is drawn whenever it is there.
    `assumptions` are the options that an export names, since its picture does not show them.
    """

    name: str
    title: str
    layout: Callable[[Model], Component]
    options: Sequence[Option[Any]] = ()
    is_live: bool = False
    has_plot: bool = True
    is_on_page: bool = True
    shown_when: str | None = None
    table: TableExport | None = None
    assumptions: Sequence[Option[Any]] = ()
    draw: Draw = field(init=False)
    outputs: Sequence[Output] = field(init=False)

    def callback(self, *outputs: Output) -> Callable[[Draw], Draw]:
        """Register the function that draws this panel's plot and note from the view.

        The function runs again as the work that it waits for is done. Meanwhile the panel shows
        progress and a Stop button. An `InputError` is shown in the plot's place.
        """

        def register(draw: Draw) -> Draw:
            self.draw, self.outputs = draw, outputs
            updates.connect(self)
            if self.has_plot:
                clicks.connect(self.name)
            return draw

        return register


@dataclass(frozen=True)
class Page:
    name: str
    title: str
    panels: Sequence[Panel]
    options: Sequence[Option[Any]] = ()
    is_listed: bool = True

    @property
    def every_option(self) -> list[Option[Any]]:
        return [*self.options, *(option for panel in self.panels for option in panel.options)]

    def chosen_panels(self, fields: Fields) -> Sequence[Panel]:
        """Return the panels that a teacher has picked, or all if none of those is on this page."""
        names = fields.get("show", "").split(",")
        return [panel for panel in self.panels if panel.name in names] or self.panels

    def shown(self, fields: Fields) -> list[Panel]:
        return [panel for panel in self.chosen_panels(fields) if holds(panel.shown_when, fields)]


def holds(condition: str | None, fields: Fields) -> bool:
    """Tell whether the view meets a condition such as `maps.kind=plane,basins` (either value)."""
    key, _, values = (condition or "").partition("=")
    return not condition or fields.get(key) in values.split(",")
