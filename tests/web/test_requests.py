"""What a server does with requests that the page would never send."""

import json
from base64 import b64encode

import pytest
from hypothesis import given
from hypothesis import strategies as st

from chainviz.settings import SettingError, Settings, usable_cores
from chainviz.web.pages import PANELS
from chainviz.web.resolving import OPTIONS
from tests.serving import ROOT, Server, Tab, fetch

TAB = "0" * 32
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


def post(server, route, message):
    status, _, body = fetch(f"{server.url}_chainviz/{route}", json.dumps(message).encode())
    return status, json.loads(body)


@given(
    st.sampled_from(["resolve", "live"]),
    ANYTHING
    | st.dictionaries(
        st.sampled_from(["tab", "view", "panels", "edits", "fragment", "stop", "tables", "shown"]),
        ANYTHING,
    ),
)
def test_a_body_of_any_shape_is_answered_or_refused(server, route, message):
    assert post(server, route, message)[0] in (200, 400)


@given(
    st.dictionaries(
        st.sampled_from(["set.p", "set.q", "start.x", "time", "extinct", "pulses", *OPTIONS]),
        ODD_TEXT,
        max_size=3,
    ),
    st.sampled_from(sorted(set(PANELS) - {"papers"})),
)
def test_any_value_in_a_view_is_drawn_or_explained(server, view, panel):
    status, reply = post(
        server, "live", {"tab": TAB, "view": view, "panels": {panel: []}, "isDragging": True}
    )
    assert status == 200
    assert "could not be drawn" not in reply["panels"][panel]["html"][f"{panel}-note"]


def test_a_path_is_never_a_model(server):
    path = str(ROOT / "tests" / "samples" / "model-v1.toml")
    assert (
        "There is no model"
        in post(server, "resolve", {"edits": {"model": path}})[1]["problems"]["model"]
    )
    assert (
        post(server, "live", {"tab": TAB, "view": {"model": path}, "panels": {"series": []}})[0]
        == 400
    )


@pytest.mark.parametrize(
    ("path", "body", "status"),
    [
        ("_chainviz/live", b"[" * 50_000, 400),
        ("_dash-update-component", b"{}", 404),
        ("_dash-component-suites/x/y.js", None, 404),
    ],
)
def test_odd_requests_get_no_traceback(server, path, body, status):
    answer = fetch(server.url + path, body)
    assert (answer[0], b"Traceback" in answer[2]) == (status, False)


def test_a_body_past_the_limit_is_refused_unread(server):
    assert fetch(server.url + "_chainviz/live", b"{}", {"Content-Length": "2000000"})[0] == 413


def test_responses_are_guarded_compressed_and_cached(server):
    _, headers, body = fetch(server.url + "plotly.min.js?m=1", headers={"Accept-Encoding": "gzip"})
    assert (
        headers["Content-Encoding"],
        "immutable" in headers["Cache-Control"],
        len(body) < 2e6,
    ) == ("gzip", True, True)
    policy = fetch(server.url)[1]["Content-Security-Policy"]
    assert policy.startswith("default-src 'self'; script-src 'self' 'sha256-")
    assert policy.endswith("frame-ancestors 'self'")


def test_a_password_guards_all_but_the_health_check(tmp_path):
    with Server(
        tmp_path, password="pässword", frame_ancestors="https://course.example", workers=1
    ) as server:
        paths = ["", "_dash-layout", "assets/view.js", "plotly.min.js", "healthz"]
        assert [fetch(server.url + path)[0] for path in paths] == [401] * 4 + [200]
        assert fetch(server.url + "_chainviz/resolve", b"{}")[0] == 401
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
        second.post("rest", tab=second.id, stop=["maps"])
        message = {"tab": second.id, "view": second.view, "panels": {"maps": []}}
        status, reply = post(server, "rest", message)
        assert (status, reply["retry"]) == (503, True)
        first.post("rest", tab=first.id, stop=["maps"])
        assert post(server, "rest", message)[0] == 200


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
    view = dict(tab.post("resolve", view=tab.view, edits={"page": page})["view"])
    assert float(view[key].split(":")[2]) > 325
    zoomed = dict(tab.post("resolve", view=view, edits={key: "K:1:2"})["view"])
    assert dict(tab.post("resolve", view=zoomed, edits={"set.r": "1.1"})["view"])[key] == "K:1:2"
