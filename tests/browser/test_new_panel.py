import shutil
from itertools import cycle

import pytest

from tests.serving import ROOT, Server, wait_for
from tests.test_docs import blocks

pytestmark = pytest.mark.slow


def test_the_panel_in_the_docs_needs_one_file_and_a_place_on_a_page(new_dashboard, tmp_path):
    package = tmp_path / "chainviz"
    shutil.copytree(ROOT / "chainviz" / "web", package / "web")
    for each in (*(ROOT / "chainviz").iterdir(), *ROOT.glob("*.py"), ROOT / "assets"):
        if not (link := tmp_path / each.relative_to(ROOT)).exists():
            link.symlink_to(each)
    (code,) = (each for each in blocks("python") if "PANEL" in each)
    (package / "web" / "panels" / "shares.py").write_text(code)
    pages = (package / "web" / "pages.py").read_text().replace("series,", "series, shares,", 1)
    (package / "web" / "pages.py").write_text(pages.replace("eigen.PANEL", "shares.PANEL", 1))
    with Server(tmp_path / "server", cwd=tmp_path) as server:
        dashboard = new_dashboard(server.url).open("start.x=1&start.y=1&start.z=2")
        starts = "plot.data.map(each => each.y[0])"
        assert dashboard.plot("shares", starts) == pytest.approx([0.25, 0.25, 0.5])
        assert dashboard.page.locator("#shares-plot").bounding_box()["height"] > 100
        thumb = dashboard.page.locator('[data-field="set.q"] [role=slider]')
        follows = dashboard.page.locator("#shares[data-follows]")
        # One step's drag may be over before a busy server has sent any frame.
        keys = cycle(["ArrowLeft", "ArrowRight"])
        wait_for(lambda: thumb.press(next(keys)) or follows.count())
        dashboard.settle()
        dashboard.page.goto("about:blank")
