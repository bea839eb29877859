"""What a server does with requests that the page would never send."""

import json
from base64 import b64decode, b64encode

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chainviz.settings import SettingError, Settings, usable_cores
from chainviz.web.http.load import MAX_QUIET_TABS
from chainviz.web.pages import PAGES, PANELS
from chainviz.web.shell.resolving import OPTIONS
from tests.calling import ROUTE, Tab, callbacks, changed, find, name_of, words
from tests.serving import ROOT, Server, fetch, wait_for
from tests.web.test_own_models import link

TAB = "0" * 32
PLOTLY = "_dash-component-suites/plotly/package_data/plotly.min.js"
ANYTHING = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.text(max_size=5)
    | st.sampled_from([TAB, *PANELS]),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(st.sampled_from(["model", "series", "set.p"]), inner, max_size=2)
    ),
    max_leaves=4,
)
ODD_TEXT = st.sampled_from(
    [
        "nan",
        "-inf",
        "1e999",
        "1e100",
        "1e-300",
        "0",
        "-1",
        "",
        "../../pyproject.toml",
        "p:0:1e100",
        "x",
        "9" * 200,
    ]
)


@pytest.fixture(scope="module")
def tab(server):
    return Tab(server.url)


@given(ANYTHING | st.dictionaries(st.sampled_from(["output", "inputs", "state"]), ANYTHING))
def test_a_body_of_any_shape_is_refused(server, message):
    assert fetch(server.url + ROUTE, json.dumps(message).encode())[0] == 400


@given(st.data())
def test_any_values_for_any_callback_are_answered_or_refused(tab, data):
    callback = data.draw(st.sampled_from(callbacks(tab.url)))
    parts = [each for each in (*callback["inputs"], *callback["state"]) if "ALL" not in each["id"]]
    values = data.draw(st.dictionaries(st.sampled_from(list(map(name_of, parts))), ANYTHING))
    assert tab.send(callback, values)[0] in (200, 204, 400)


@given(
    st.dictionaries(
        st.sampled_from(["set.p", "set.q", "start.x", "time", "extinct", "pulses", *OPTIONS]),
        ODD_TEXT,
        max_size=3,
    ),
    st.sampled_from(
        [
            (page.name, each)
            for page in PAGES.values()
            for each in page.panels
            if page.name != "papers"
        ]
    ),
)
def test_any_value_in_a_view_is_drawn_or_explained(server, view, place):
    (page, panel), tab = place, Tab(server.url)
    shown = dict([panel.shown_when.split("=")] if panel.shown_when else [])
    tab.props["view.data"] = view | shown | {"page": page}
    if "show" not in view:
        assert "could not be drawn" not in words(tab.ask(panel.name)["note"])
        tab.change(edits={"page": "papers"})  # Ends its work.


def test_a_path_is_never_a_model(server):
    path, tab = str(ROOT / "tests" / "samples" / "model-v1.toml"), Tab(server.url)
    bindings = tab.change(edits={"model": path})["resolved.data"]["bindings"]
    assert "There is no model" in bindings[-1][1]["children"]
    values = {"view.data": tab.view | {"model": path}}
    assert tab.send(find(server.url, "series-status.data"), values)[0] == 400


@pytest.mark.parametrize(
    ("path", "body", "status"),
    [
        (ROUTE, b"[" * 50_000, 400),
        ("upload", b"{}", 400),
        ("_dash-component-suites/x/y.js", None, 404),
    ],
    ids=["nested", "empty", "unknown script"],
)
def test_odd_requests_get_no_traceback(server, path, body, status):
    answer = fetch(server.url + path, body)
    assert (answer[0], b"Traceback" in answer[2]) == (status, False)


@pytest.mark.parametrize(("path", "length"), [(ROUTE, 2_000_000), ("upload", 30_000_000)])
def test_a_body_past_the_limit_is_refused_unread(server, path, length):
    assert fetch(server.url + path, b"{}", {"Content-Length": str(length)})[0] == 413


def test_only_data_may_pass_the_usual_limit(server, tab):
    assert fetch(server.url + ROUTE, b"{}", {"Content-Encoding": "gzip"})[0] == 415
    assert tab.send(find(server.url, "view.data"), route="upload")[0] == 413
    content = b"t,n\n" + b"".join(b"%d,%d\n" % (n, n % 7) for n in range(150_000))
    file = {"name": "long.csv", "content": b64encode(content).decode()}
    values = {"chainviz.data.file.data": file, "data-model.data": "any"}
    status, reply = tab.send(find(server.url, "data-columns.data"), values, "upload")
    assert (status, len(content) > 2**20) == (200, True)
    assert "150,000 rows" in words(changed(reply)["data-table.children"])


def test_frames_are_the_runs_at_the_values_asked_for(server):
    """Of x' = -k x from 1, with the closed form."""
    tab = Tab(server.url, link("x' = -k*x") + "&start.x=1")
    for k in (0.1, 0.25):
        (frame,) = tab.preview({"set.k": str(k)})
        curve = frame["series"]["figure"]["data"][0]
        x, y = (
            np.frombuffer(b64decode(curve[each]["bdata"]), curve[each]["dtype"]) for each in "xy"
        )
        assert y == pytest.approx(np.exp(-k * x), rel=1e-5)


def test_fetching_ahead_is_the_first_thing_to_give_way(tmp_path):
    values = [{"set.q": str(1 + n / 10)} for n in range(4)]
    with Server(tmp_path, workers=1) as server:
        alone = Tab(server.url)
        wait_for(lambda: len(alone.preview(*values)) == 4)
        for _ in range(MAX_QUIET_TABS):
            Tab(server.url).preview(values[0])
        assert len(alone.preview(*values)) == 1


def test_responses_are_guarded_compressed_and_cached(server):
    _, headers, body = fetch(f"{server.url}{PLOTLY}?m=1", headers={"Accept-Encoding": "gzip"})
    assert (
        headers["Content-Encoding"],
        "immutable" in headers["Cache-Control"],
        len(body) < 2e6,
    ) == ("gzip", True, True)
    policy = fetch(server.url)[1]["Content-Security-Policy"]
    assert policy.startswith("default-src 'self'; script-src 'self' 'sha256-")
    assert policy.endswith("frame-ancestors 'self'")


def test_the_font_is_compressed_and_cached_and_no_other_file_is_served_in_its_place(server):
    _, headers, body = fetch(f"{server.url}font/normal.ttf?m=1", None, {"Accept-Encoding": "gzip"})
    assert (headers["Content-Type"], headers["Content-Encoding"]) == ("font/ttf", "gzip")
    assert "immutable" in headers["Cache-Control"]
    assert len(body) < 300_000
    assert fetch(f"{server.url}font/other.ttf")[0] == 404


def test_a_password_guards_all_but_the_health_check(tmp_path):
    with Server(
        tmp_path, password="pässword", frame_ancestors="https://course.example", workers=1
    ) as server:
        paths = ["", "_dash-layout", "assets/main.mjs", PLOTLY, "healthz"]
        assert [fetch(server.url + path)[0] for path in paths] == [401] * 4 + [200]
        assert {fetch(server.url + path, b"{}")[0] for path in (ROUTE, "upload")} == {401}
        for password, status in (("wrong", 401), ("pässword", 200)):
            answer = fetch(
                server.url,
                headers={"Authorization": "Basic " + b64encode(f"me:{password}".encode()).decode()},
            )
            assert answer[0] == status
        assert answer[1]["Content-Security-Policy"].endswith("https://course.example")


def test_a_full_server_says_so_and_nobody_can_stop_anothers_work(tmp_path):
    with Server(tmp_path, most_waiting=1) as server:
        first, second = (
            Tab(server.url, "model=parallel-chains&page=maps&maps.size=256") for _ in range(2)
        )
        first.ask("maps")
        second.change(edits={"page": "explore"})
        second.change(edits={"page": "maps"})
        draw = find(server.url, "maps-status.data")
        status, reply = second.send(draw)
        assert (status, b"Trying again" in reply) == (503, True)
        first.stop("maps")
        assert second.send(draw)[0] == 200


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("PORT", "http"),
        ("WORKERS", "0"),
        ("PREFIX", "a b"),
        ("FRAME_ANCESTORS", "a; script-src *"),
        ("LESSONS_DIR", "/no/such"),
        ("DASK_SCHEDULER", "here"),
    ],
)
def test_a_bad_setting_is_named(name, value):
    with pytest.raises(SettingError, match=f"CHAINVIZ_{name} must be"):
        Settings.from_environment({f"CHAINVIZ_{name}": value})


def test_a_bad_setting_stops_gunicorn_with_its_name(tmp_path):
    with (
        pytest.raises(AssertionError, match="CHAINVIZ_CACHE_MB must be a whole number"),
        Server(tmp_path, cache_mb="lots"),
    ):
        pass


def test_every_setting_is_in_the_docs():
    table = (ROOT / "docs" / "deployment.md").read_text("utf-8")
    assert [name for name in vars(Settings()) if f"`CHAINVIZ_{name.upper()}`" not in table] == []


def test_workers_follow_a_containers_limit(tmp_path):
    (tmp_path / "cpu.max").write_text("50000 100000\n")
    assert usable_cores(tmp_path) == 1


@pytest.mark.parametrize(("page", "key"), [("maps", "maps.x"), ("bifurcations", "branches.x")])
def test_a_value_beyond_its_slider_widens_the_axis_of_the_next_page(server, page, key):
    tab = Tab(server.url, "model=rm-two-levels&set.K=325")
    assert float(tab.change(edits={"page": page})["view.data"][key].split(":")[2]) > 325
    tab.change(edits={key: "K:1:2"})
    assert tab.change(edits={"set.r": "1.1"})["view.data"][key] == "K:1:2"
