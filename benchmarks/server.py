"""Start-up, memory, and what a drag costs the server and the browser."""

import json
import statistics
import sys
import time

from playwright.sync_api import sync_playwright

from benchmarks.peers import by_scipy, timed
from tests.browsing import Dashboard, launch
from tests.scenarios import PAPERS
from tests.serving import Server, Tab, fetch, wait_for

DRAG = """async seconds => {
    const thumb = document.querySelector('[role=slider]'), { x, y } = thumb.getBoundingClientRect();
    let updates = 0;
    document.getElementById('series-plot').on('plotly_react', () => updates++);
    const send = (target, type, clientX) => target.dispatchEvent(new MouseEvent(type, { clientX,
    clientY: y, bubbles: true }));
    send(thumb, 'mousedown', x);
    for (const began = performance.now(); performance.now() - began < 1000 * seconds; await
    pause(16)) {
        send(document, 'mousemove', x + 50 * Math.sin((performance.now() - began) / 900));
    }
    send(document, 'mouseup', x);
    return updates / seconds;
}"""


def drag_step(tab, field, value):
    """Seconds and uncompressed bytes."""
    panels = {"series": [], "portrait": [], "eigen": []}
    message = {
        "tab": tab.id,
        "view": tab.view | {field: str(value)},
        "panels": panels,
        "isDragging": True,
        "hasWebgl": True,
    }
    began = time.perf_counter()
    _, _, body = fetch(tab.url + "_chainviz/live", json.dumps(message).encode())
    return time.perf_counter() - began, len(body)


def main(folder):
    began = time.perf_counter()
    with Server(folder, [sys.executable, "-m", "chainviz", "serve"]) as server:
        print(
            f"ready in {time.perf_counter() - began:.1f} s (target 5), "
            f"{server.megabytes():.0f} MB (target 400)"
        )
        Tab(server.url).finished("regions")
        print(f"after a first visit, with its pool: {server.megabytes():.0f} MB")

        sizes = {}
        for model in PAPERS:
            tab = Tab(server.url, f"model={model}")
            field = next(key for key in tab.view if key.startswith("set."))
            sizes[model] = drag_step(tab, field, float(tab.view[field]) * 1.001)[1]
        print(
            f"a step sends {min(sizes.values()) / 1e3:.0f} to "
            f"{max(sizes.values()) / 1e3:.0f} kB before compression (target 150)"
        )
        tab = Tab(server.url, "model=rosenzweig-macarthur&time=5000")
        step = statistics.median(drag_step(tab, "set.K", 1 + n / 1000)[0] for n in range(60))
        scipy = timed(lambda: by_scipy(1, 1, 1e-8), 7)
        print(
            f"a step takes {step * 1e3:.0f} ms, {step / scipy:.2f} of one solve_ivp run "
            "(target 0.1)"
        )

        tab = Tab(server.url, "model=rosenzweig-macarthur&page=maps")
        print(
            "a map's first picture: "
            f"{timed(lambda: wait_for(lambda: tab.ask('maps')['plot'])):.2f} s (target 1)"
        )
        busy = statistics.median(drag_step(tab, "set.K", 0.9 + n / 1000)[0] for n in range(30))
        print(f"a step while that map computes: {busy * 1e3:.0f} ms")
        tab.post("rest", tab=tab.id, stop=["maps"])

        with sync_playwright() as playwright:
            for view in ("3d", "2d"):
                dashboard = Dashboard(launch(playwright).new_context(), server.url).open(
                    f"portrait.view={view}"
                )
                print(
                    f"a drag in Chromium, {view}: {dashboard.page.evaluate(DRAG, 6):.1f} "
                    "updates a second (aim 15)"
                )
                dashboard.page.close()
