"""What a panel is, what it is given and what it gives back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from markupsafe import Markup

from chainviz.figures.palette import Palette
from chainviz.figures.style import Figure
from chainviz.jobs.result_cache import ResultCache
from chainviz.jobs.tasks import Job, Result, Task, unwrap
from chainviz.model.model import Model
from chainviz.web.options import Option
from chainviz.web.view import View

Component = Any


@dataclass
class Request:
    """One panel's drawing, in progress. It gathers the tasks that are not ready yet."""

    view: View
    palette: Palette
    is_dragging: bool
    has_webgl: bool
    cache: ResultCache
    at_hand: dict[str, Any]  # Shared by the panels that are drawn together.
    missing: list[Task[Any]] = field(default_factory=list)
    share: float | None = None

    def now(self, wanted: Task[Result]) -> Result:
        """For work that is quick enough to do while the user waits."""
        if wanted.key not in self.at_hand:
            self.at_hand[wanted.key] = self.cache.result_of(wanted)
        return self.at_hand[wanted.key]

    def later(self, wanted: Task[Result]) -> Result | None:
        """For work that goes to the pool. The panel is drawn again when it is done."""
        result = self.cache.get(wanted.key)
        if result is None:
            self.missing.append(wanted)
        return unwrap(result)

    def so_far(self, job: Job[Result]) -> Result | None:
        progress = job(self.later)
        self.share = min(progress.share, 1 if self.share is None else self.share)
        return progress.build() if progress.build else None


@dataclass(frozen=True)
class Update:
    """`html` goes into the elements of those ids. A `note` stands under the plot.

    `ignores` are the beginnings of the names of fields on which this picture does not depend.
    """

    figure: Figure | None = None
    html: Mapping[str, Markup] = field(default_factory=dict)
    note: str | Markup | None = None
    ignores: Sequence[str] = ()


@dataclass(frozen=True)
class Table:
    """A panel's figures as a file."""

    name: str
    lines: Callable[[Request], Any]


@dataclass(frozen=True)
class Panel:
    """A live panel follows a drag; the others are drawn when the hand rests.

    `shown_when` is a `field=value` of the view.
    """

    name: str
    title: str
    layout: Callable[[Model], Component]
    draw: Callable[[Request], Update]
    options: Sequence[Option[Any]] = ()
    is_live: bool = False
    shown_when: str | None = None
    table: Table | None = None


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
