import re
import subprocess
import sys
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import nbclient
import nbformat
import numpy as np
import plotly.graph_objects as go
import psutil
import pytest

import chainviz as cv
from chainviz.library.catalogue import SAMPLE_DATA
from tests.scenarios import built

EXAMPLE = Path(__file__).parents[2] / "docs" / "example.ipynb"
QUIET = {"progress": False}


def pair():
    text = "N' = N*(1 - N/K) - N*P/(1 + N); P' = N*P/(1 + N) - m*P"
    return cv.Scenario(cv.parse_model(text, parameters={"K": 2, "m": 0.5}, time=60))


def control():
    return built("ratio-dependent")


RESULTS = {
    "run": lambda: cv.simulate(pair()),
    "verdict": lambda: cv.judge(pair()),
    "verdict in three dimensions": lambda: cv.judge(built("cassinari")),
    "verdict of one species": lambda: cv.judge(built("logistic")),
    "equilibria": lambda: cv.find_equilibria(pair()),
    "symbols": lambda: cv.analyse(pair()),
    "outcomes": lambda: cv.find_outcomes(built("allee")),
    "spectrum": lambda: cv.lyapunov_spectrum(pair()),
    "check": lambda: cv.check_run(pair()),
    "row": lambda: cv.sweep(pair(), {"K": (0.5, 5, 6)}, **QUIET),
    "map": lambda: cv.sweep(pair(), {"K": (0.5, 5, 6), "m": (0.2, 0.6, 4)}, **QUIET),
    "diagram": lambda: cv.continue_branches(pair(), {"K": (0.5, 5)}, **QUIET),
    "plane": lambda: cv.continue_curves(
        pair(), {"K": (0.5, 5), "m": (0.2, 0.6)}, cycles=False, **QUIET
    ),
    "risk": lambda: cv.assess_risk(pair(), individuals=5, runs=32, **QUIET),
    "risks": lambda: cv.assess_risk(pair(), individuals=5, runs=32, vary={"K": (1, 3, 3)}, **QUIET),
    "sensitivity": lambda: cv.assess_sensitivity(pair(), {"K": (1, 5)}, samples=16, **QUIET),
    "random path": lambda: cv.simulate_random(pair(), individuals=5),
    "ramp": lambda: cv.simulate_ramp(pair(), {"K": (0.5, 5)}, noise={"N": 0.05}),
    "data": lambda: cv.read_data(SAMPLE_DATA),
    "fit": lambda: cv.fit(
        built("lotka-volterra"), cv.read_data(SAMPLE_DATA), {"H": "prey", "L": "predator"}, **QUIET
    ),
}
DECISIONS = {
    "enrichment": lambda: cv.assess_enrichment(built("rosenzweig-macarthur"), **QUIET),
    "release": lambda: cv.plan_release(control(), most=1, level=0.01, by=10),
    "delays": lambda: cv.map_releases(control(), most=1, longest_delay=5, **QUIET),
    "efficiency": lambda: cv.assess_efficiency(built("cassinari"), level=0.1, **QUIET),
}


@pytest.mark.parametrize(
    "kind", [*RESULTS, *(pytest.param(each, marks=pytest.mark.slow) for each in DECISIONS)]
)
def test_every_result_has_a_figure_and_a_table(kind):
    result = (RESULTS | DECISIONS)[kind]()
    figure, frame = result.plot(), result.to_frame()
    assert isinstance(figure, go.Figure)
    assert any(np.size(each.x) > 1 for each in figure.data)
    assert len(frame)
    assert not any(isinstance(each, list | dict | tuple | np.ndarray) for each in frame.iloc[0])
    assert "array(" not in (result._repr_markdown_() or "")


def test_tables_hold_what_the_closed_forms_say():
    growth = cv.simulate(cv.Scenario(cv.parse_model("x' = -x", start={"x": 2}, time=3))).to_frame()
    assert growth["x"].to_numpy() == pytest.approx(2 * np.exp(-growth["t"].to_numpy()))
    cells = RESULTS["map"]().to_frame().query("regime == 'equilibrium'")
    assert cells["mean_N"].to_numpy() == pytest.approx(
        np.minimum(cells["K"], cells["m"] / (1 - cells["m"])).to_numpy(), rel=1e-6
    )
    assert RESULTS["diagram"]().to_frame().query("special == 'hopf'")["K"].iloc[0] == pytest.approx(
        3
    )


def test_without_pandas_the_cure_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        cv.simulate(pair()).to_frame()


def test_a_model_is_shown_typeset_and_its_words_stay_text():
    shown = cv.parse_model("x' = -alpha*x/2", name="<img src=x> $a$ [b](c)")._repr_markdown_()
    assert r"\frac" in shown
    assert "| alpha | 1 |" in shown
    assert not re.search(r"[<\[$]", shown.partition("\n")[0])


@pytest.mark.parametrize("make", [pair, control])
def test_a_link_gives_back_its_scenario(make):
    scenario = make().changed(
        time=1 / 3, extinct_below=1e-9, pulses=[cv.Pulse(0.1, min(make().start), 2)]
    )
    back = cv.read_link(cv.write_link(scenario, page="maps"))
    assert back.model.equations.rates == scenario.model.equations.rates
    assert vars(back) | {"model": None} == vars(scenario) | {"model": None}


@pytest.mark.parametrize(
    ("link", "message"),
    [
        ("http://a/", "names no model"),
        ("#model=logistic&set.k=1", "Did you mean"),
        ("#v=9&model=allee", "format"),
    ],
)
def test_a_faulty_link_is_refused(link, message):
    with pytest.raises(cv.InputError, match=message):
        cv.read_link(link)


@pytest.mark.slow
def test_the_example_notebook_runs():
    notebook = nbformat.read(EXAMPLE, 4)
    nbclient.NotebookClient(notebook, timeout=300).execute()
    outputs = [each for cell in notebook.cells for each in cell.get("outputs", ())]
    assert [each for each in outputs if each.output_type == "stream"] == []
    assert sum("application/vnd.plotly.v1+json" in each.data for each in outputs) == 4
    assert re.search(r'src="http://127.0.0.1:\d+/#v=1', outputs[-1].data["text/html"])


@pytest.mark.slow
def test_a_script_with_no_main_guard_maps_and_shows(tmp_path):
    (tmp_path / "use.py").write_text(
        "import multiprocessing, webbrowser, chainviz as cv\n"
        "multiprocessing.set_start_method('spawn')\n"
        "webbrowser.open = lambda link: False\n"
        "scenario = cv.Scenario(cv.load_model('logistic'))\n"
        "cv.sweep(scenario, {'r': (1, 2, 9), 'K': (1, 2, 9)}, workers=2)\n"
        "cv.show(scenario)\n"
    )
    health = build_opener(ProxyHandler({})).open
    with subprocess.Popen(
        [sys.executable, tmp_path / "use.py"], stdout=subprocess.PIPE, text=True
    ) as script:
        try:
            address = script.stdout.readline().partition("#")[0]
            assert health(f"{address}healthz").status == 200
            servers = psutil.Process(script.pid).children(recursive=True)
        finally:
            script.kill()
    psutil.wait_procs(servers, timeout=20)
    assert not any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in servers)
