"""The ways between a notebook and the dashboard: links, and showing a scenario."""

import os
import re
import subprocess
import sys
import webbrowser
from contextlib import suppress
from functools import cache

from chainviz.api.running import notebook_display, require_scenario
from chainviz.formats.link import (
    FORMAT,
    scenario_fields,
    write_fragment,
)
from chainviz.library.catalogue import is_built_in
from chainviz.library.linked_models import fields_in, linked_scenario, pack_model
from chainviz.model.errors import InputError
from chainviz.model.scenario import Scenario

HEIGHT = 720
# Where a notebook may be, for it to put the page in a frame.
NOTEBOOKS = "http://localhost:* http://127.0.0.1:* vscode-webview: vscode-file:"

_SERVE = "from chainviz.cli.serve import serve_for_parent; serve_for_parent()"


def write_link(
    scenario: Scenario, *, page: str = "explore", server: str = "http://127.0.0.1:8050/"
) -> str:
    """Write the dashboard's link to a scenario. A model of your own travels inside it.

    Parameters
    ----------
    scenario : Scenario
        The model and its values.
    page : {"explore", "maps", "bifurcations", "decide", "data", "edit"}
        Where the link opens.
    server : str
        The dashboard's address.

    Returns
    -------
    str
        The link.

    Examples
    --------
    >>> cycle = chainviz.Scenario(chainviz.load_model("lotka-volterra"))
    >>> chainviz.write_link(cycle)[:48]
    'http://127.0.0.1:8050/#v=1&model=lotka-volterra&'
    """
    model = require_scenario(scenario).model
    fields = {"v": FORMAT, "model": model.id, "page": str(page), **scenario_fields(scenario)}
    if not is_built_in(model):
        fields["source"] = pack_model(model)
    return f"{server.partition('#')[0]}#{write_fragment(fields)}"


def read_link(link: str) -> Scenario:
    """Turn a link of the dashboard's back into its scenario. No server is asked.

    Parameters
    ----------
    link : str
        From Share, or from the address bar.

    Returns
    -------
    Scenario
        The current one, without any pinned runs.

    Examples
    --------
    >>> chainviz.read_link("http://127.0.0.1:8050/#model=cassinari&set.q=3.2").parameters["q"]
    3.2
    """
    return linked_scenario(fields_in(link))


def show(
    scenario: Scenario, *, page: str = "explore", inline: bool = True, server: str | None = None
) -> None:
    """Open a scenario in the dashboard: under the cell in a notebook, and otherwise in a browser.

    The first call starts a server on this computer, which ends when Python does. A script
    therefore waits here until Ctrl-C.

    Parameters
    ----------
    scenario : Scenario
        The model and its values.
    page : {"explore", "maps", "bifurcations", "decide", "data", "edit"}
        Where it opens.
    inline : bool
        If false, a notebook opens a browser too.
    server : str, optional
        The address of a dashboard that is running already. A notebook on another computer needs it.

    Returns
    -------
    None

    Examples
    --------
    >>> chainviz.show(chainviz.read_link("#model=cassinari"))  # doctest: +SKIP
    chainviz is at http://127.0.0.1:40567/ (Ctrl-C stops it)
    """
    require_scenario(scenario)
    if not server and _own_server()[0].poll() is not None:
        _own_server.cache_clear()
    link = write_link(scenario, page=page, server=server or _own_server()[1])
    display = notebook_display()
    if display and inline:
        display.display(display.IFrame(link, "100%", HEIGHT))
        return
    if not webbrowser.open(link):
        print(link, flush=True)
    if not (server or display or hasattr(sys, "ps1")):
        print(f"chainviz is at {_own_server()[1]} (Ctrl-C stops it)", flush=True)
        with suppress(KeyboardInterrupt):
            _own_server()[0].wait()


@cache
def _own_server() -> tuple[subprocess.Popen[str], str]:
    """Start a server in a process of its own, lest its pool import the caller's script again."""
    settings = {"CHAINVIZ_FRAME_ANCESTORS": NOTEBOOKS, **os.environ}
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", _SERVE],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=settings,
        text=True,
        start_new_session=True,
    )
    assert process.stdout
    found = re.search(r"http\S+", process.stdout.readline())
    if not found:
        raise InputError("The dashboard did not start. Run 'chainviz serve' to see why.")
    return process, found[0]
