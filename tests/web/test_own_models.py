import json

import pytest

from chainviz.formats.link import pack_source
from chainviz.web.pages import PAGES
from tests.serving import Server, Tab, fetch

ODD = {
    "no parameters": "x' = -x",
    "one parameter": "x' = r - x^2",
    "signed and neutral": "x' = y\ny' = -k*x",
    "seasonal": "N' = N*(1 + a*sin(t) - N - P)\nP' = P*(b*N - 0.3)",
    "blow-up": "x' = a*x^2\ny' = b*y",
    "not a number": "x' = sqrt(a - b*t)",
    "large": "\n".join(f"x{n}' = a - b*x{n}" for n in range(30)),
}
SMALL = "maps.size=32&basins.size=32"


def link(equations, **more):
    entries = {"equations": equations, "time": 10, **more}
    source = "\n".join(f"{key} = {json.dumps(value)}" for key, value in entries.items())
    return f"source={pack_source(source)}"


@pytest.mark.parametrize("case", ODD)
def test_every_panel_draws_an_odd_model_or_says_why_not(case, server):
    drawn = set()
    for page in PAGES.values():
        tab = Tab(server.url, f"{link(ODD[case])}&page={page.name}&{SMALL}")
        for panel in {panel.name for panel in page.panels} - drawn - {"papers"}:
            reply = tab.finished(panel)
            assert reply["plot"] or any(reply["html"].values()), panel
            assert "could not be" not in reply["html"][f"{panel}-note"], panel
            drawn.add(panel)


def test_an_admins_models_are_offered_and_travel_whole(tmp_path, server):
    folder = tmp_path / "models"
    folder.mkdir()
    (folder / "Decay.ode").write_text("x'=-k*x\npar k=2\n")
    (folder / "broken.toml").write_text("equations = 3")
    with Server(tmp_path / "server", models_dir=folder, workers=1) as own:
        tab = Tab(own.url, "model=Decay.ode")
        items = tab.post("resolve", fragment="")["models"][0]["items"]
    assert items[0] == {"value": "Decay.ode", "label": "Decay"}
    assert items[1]["disabled"]
    assert Tab(server.url, f"source={tab.view['source']}").view["set.k"] == "2"


@pytest.mark.parametrize("route", ["revise", "chain", "open", "download"])
@pytest.mark.parametrize(
    "value", [None, 1e999, "", "\ud800", "../x.toml", ["a"], {"a": {"b": 1}}], ids=ascii
)
def test_a_malformed_errand_is_refused_politely(route, value, server):
    keys = (
        "view",
        "name",
        "summary",
        "equations",
        "rows",
        "growth",
        "responses",
        "content",
        "kind",
    )
    good = {
        "name": "m.ode",
        "summary": "",
        "equations": "x'=a",
        "growth": "allee",
        "kind": "py",
        "content": "",
    }
    for key in keys:
        body = json.dumps(good | {key: value}).encode()
        assert fetch(f"{server.url}_chainviz/{route}", body)[0] in (200, 400), key
