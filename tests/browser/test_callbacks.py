"""Every callback checks what it is sent.

A real browser tours the page, and each call that it made is sent again with one part spoilt.
"""

import json

import numpy as np
import pytest

from chainviz.web.drawing.arrays import packed_numbers
from tests.browser.test_data import HAS_TABLE, upload
from tests.browser.test_editor import write
from tests.browser.test_scripts import UNDERSTOOD
from tests.browser.test_study import DROP
from tests.calling import ROUTE, callbacks, name_of
from tests.formats.scripts.samples import SAME
from tests.serving import fetch

HEADERS = {"X-Chainviz-Tab": "0" * 32}
BAD = [
    None,
    True,
    -1,
    1e300,
    "",
    "\ud800",
    "../x.toml",
    ["x"],
    [[1], {}],
    {"a": {"b": 1}},
    packed_numbers([np.nan]),
    packed_numbers([1e99] * 8),
]
MAX_PARTS = 3  # Of a long list, or of the fields of a view.


def spoilt(value, depth=0):
    """Copies of a value, each with one part replaced."""
    yield from BAD
    if isinstance(value, dict) and depth < 4:
        is_uniform = len(value) > 12
        for key in list(value)[: MAX_PARTS if is_uniform else None]:
            yield from (value | {key: each} for each in spoilt(value[key], depth + 1))
    elif isinstance(value, list) and value and depth < 4:
        yield from ([each, *value[1:]] for each in spoilt(value[0], depth + 1))


def variants(call):
    for side in ("inputs", "state"):
        for part in call.get(side, ()):
            for holder in part[:1] if isinstance(part, list) else [part]:
                good = holder.get("value")
                for holder["value"] in spoilt(good):
                    yield json.dumps(call).encode(), holder
                holder["value"] = good


def tour(dashboard, tmp_path):
    page = dashboard.open("model=lotka-volterra&time=20").page
    x, y = dashboard.thumb("set.a")
    dashboard.drag((x, y), (x + 30, y), steps=20)
    page.mouse.click(*dashboard.point("portrait", 20, 10))
    page.locator("#series .key button").first.click()
    dashboard.until("field('series.hide')").settle().press("Share")
    page.keyboard.press("Escape")
    with page.expect_download(timeout=90_000):
        dashboard.press("Export").press("Save as SVG")
    dashboard.press("Add to study").press("Model file")
    with page.expect_download(timeout=90_000):
        dashboard.press("Analysis").press("Save as LaTeX")
    with page.expect_download(timeout=90_000) as study:
        dashboard.press("Study").press("Save the study file")
    page.evaluate(DROP, study.value.path().read_text())
    dashboard.until("document.querySelector('.plate img')").settle()
    (tmp_path / "m.ode").write_text("x'=-k*x\npar k=2\n")
    dashboard.press("Papers").press("Data").press("Try a simulated sample").until(
        HAS_TABLE
    ).settle()
    dashboard.press("Remove")
    page.get_by_label("Pasted cells").fill("t,n\n0,1\n1,2")
    page.keyboard.press("Tab")
    dashboard.until(HAS_TABLE).settle()
    page.get_by_text("Use a column as a driver").click()
    dashboard.choose("Driver", "n").choose("It changes", "prey's growth rate a").press(
        "Add to the model"
    )
    dashboard.press("Remove")
    with page.expect_file_chooser() as chooser:
        dashboard.press("Open…")
    chooser.value.set_files(tmp_path / "m.ode")
    dashboard.until("field('set.k')").settle()
    upload(dashboard, "t;x\n" + "\n".join(f"{n};{9 - n},500" for n in range(6)))
    dashboard.settle()
    if (answer := page.locator("#data-problem button")).count():
        answer.first.click()
    dashboard.until(HAS_TABLE).settle().press("Fit").press("Save as CSV").press("Use these values")
    dashboard.press("Edit this model")
    write(dashboard, "Equations", "r = 2\nx' = r - k*x").press("Make sliders")
    page.once("dialog", lambda dialog: dialog.accept())
    dashboard.press("Save as a file").press("Remove")
    page.get_by_text("Build a chain without typing").click()
    dashboard.choose("Levels", "2").press("Write the equations")
    page.get_by_text("Events and outputs").click()
    dashboard.press("Another event")
    page.get_by_label("Equations", exact=True).fill(SAME["with.R"])
    dashboard.until(UNDERSTOOD).settle().press("Use this model").press("Lessons")
    dashboard.open("model=logistic").page.get_by_text("Harvests and seasons").click()
    dashboard.choose("Harvest regularly", "population N").until("field('set.H')").settle()


@pytest.mark.slow
def test_a_call_with_any_part_spoilt_is_answered_or_refused(dashboard, server, tmp_path):
    tour(dashboard, tmp_path)
    calls = [json.loads(each.post_data) for each in dashboard.requests if each.method == "POST"]
    fullest = {each["output"]: each for each in sorted(calls, key=lambda each: len(str(each)))}
    # All panels share two callbacks' code, so those of one stand for the rest.
    is_shared = ("-status.data", "-click.data")
    unseen = [
        name_of(each["inputs"][0])
        for each in callbacks(server.url)
        if each["output"] not in fullest
        and not any(part in each["output"] + name_of(each["inputs"][0]) for part in is_shared)
    ]
    assert unseen == []
    failures = {
        (output[:40], str(holder["id"]), str(holder["value"])[:300])
        for output, call in fullest.items()
        if "-status.data" not in output or output.startswith("..series")
        for content, holder in variants(call)
        if fetch(server.url + ROUTE, content, HEADERS)[0] not in (200, 204, 400)
    }
    assert failures == set()
