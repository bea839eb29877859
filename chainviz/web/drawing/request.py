"""What a panel's drawing is given, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from chainviz.figures.palette import Palette
from chainviz.figures.style import Figure
from chainviz.jobs.result_cache import ResultCache
from chainviz.jobs.tasks import Job, Result, Task, unwrap
from chainviz.web.layout.markup import Component
from chainviz.web.state.view import View


@dataclass
class Request:
    """One panel's drawing, in progress. It gathers the tasks that are not ready yet."""

    view: View
    palette: Palette
    is_dragging: bool
    has_webgl: bool
    cache: ResultCache
    at_hand: dict[str, Any] = field(default_factory=dict)  # Panels drawn together share these.
    missing: list[Task[Any]] = field(default_factory=list)
    share: float | None = None
    wants_text: bool = True  # During a drag most drawings need only their figure.

    def now(self, wanted: Task[Result]) -> Result:
        """Return the result of a task that is quick enough to do while the user waits."""
        if wanted.key not in self.at_hand:
            # A drag's frame is cached whole, so its parts need not be.
            result = wanted.compute() if self.is_dragging else self.cache.result_of(wanted)
            self.at_hand[wanted.key] = result
        return self.at_hand[wanted.key]

    def later(self, wanted: Task[Result]) -> Result | None:
        """Return a task's result, or None until the pool has done it and the panel is redrawn."""
        result = self.cache.get(wanted.key)
        if result is None:
            self.missing.append(wanted)
        return unwrap(result)

    def so_far(self, job: Job[Result]) -> Result | None:
        """Return as much of a long job's result as is ready, and note the share that is done."""
        progress = job(self.later)
        self.share = min(progress.share, 1 if self.share is None else self.share)
        return progress.build() if progress.build else None


@dataclass(frozen=True)
class Update:
    """What a panel shows: a figure, a value for each of its own `outputs`, and a `note` below.

    `ignores` are the beginnings of the `name=value` fields on which this picture does not depend.
    """

    figure: Figure | None = None
    outputs: Sequence[Any] = ()
    note: Component = None
    ignores: Sequence[str] = ()
