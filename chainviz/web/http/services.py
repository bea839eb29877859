"""What callbacks share in a server process, and which tab a request is from."""

import re
from dataclasses import dataclass, field

from flask import current_app, request

from chainviz.jobs.scheduler import Scheduler
from chainviz.jobs.uncached_worker import UncachedWorker
from chainviz.web.http.load import Load
from chainviz.web.state import checks

TAB_HEADER = "X-Chainviz-Tab"

_TAB = re.compile("[0-9a-f]{32}")


@dataclass(frozen=True)
class Services:
    scheduler: Scheduler
    worker: UncachedWorker = field(default_factory=UncachedWorker)
    load: Load = field(default_factory=Load)


def services() -> Services:
    return current_app.extensions["chainviz"]


def tab() -> str:
    """Return the secret that names the requesting tab, so that nobody else can stop its work."""
    secret = request.headers.get(TAB_HEADER, "")
    checks.require(_TAB.fullmatch(secret))
    return secret
