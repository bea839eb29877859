"""The page's CSV files hold every answer of Decide and every layer of a map."""

import csv

import numpy as np
import pytest

from chainviz.figures.maps import layers
from chainviz.formats.link import pack_source
from chainviz.library.linked_models import model_of
from chainviz.web.pages import PAGES
from tests.calling import Tab, words

LOGISTIC = pack_source("""
equations = "N' = r*N*(1 - N/K)"
time = 5
[species]
N = { start = 0.5, role = "yield" }
[parameters]
K = { value = 2, range = [1, 4], role = "supply" }
r = { value = 1, range = [0.5, 2] }
""")
NAMESAKES = pack_source('''
equations = """
N' = N*(1 - N/K - P - Q)
P' = P*(N - 0.5 - P)
Q' = Q*(N - 0.25 - Q)
"""
[species]
N = { meaning = "prey" }
P = { meaning = "predator" }
Q = { meaning = "predator" }
[parameters]
K = { value = 0.4, range = [0.1, 1] }
''')


def saved(tab, panel):
    """Return the notes and the rows of a panel's table."""
    tab.finished(panel)
    tab.press(f"{panel}-save")
    tab.finished(panel)
    lines = tab.props.pop("download.data")["content"].splitlines()
    notes = "\n".join(line for line in lines if line.startswith("#"))
    return notes, list(csv.DictReader(line for line in lines if not line.startswith("#")))


def column(rows, name):
    return np.array([float(row[name] or "nan") for row in rows])


def test_every_question_offers_its_answer():
    questions = [panel for panel in PAGES["decide"].panels if panel.shown_when]
    assert all(panel.table for panel in questions if not panel.name.endswith("-beside"))


def test_a_map_has_a_column_for_every_layer(server):
    tab = Tab(server.url, f"source={LOGISTIC}&page=maps&maps.size=32&maps.x=K:1:4&maps.y=r:0.5:2")
    _, rows = saved(tab, "maps")
    renamed = {"rhythm": "yield_regime"}
    wanted = {renamed.get(layer, layer.replace(":", "_")) for layer in layers(model_of(tab.view))}
    assert wanted <= rows[0].keys()
    assert [*rows[0]][:7] == ["K", "r", "regime", "survivors", "period", "lyapunov", "mean_N"]
    assert column(rows, "min_N") == pytest.approx(column(rows, "K"), rel=1e-4)
    assert {row["yield_regime"] for row in rows} == {"steady level"}


@pytest.mark.slow
def test_the_other_maps_have_what_they_show(server):
    tab = Tab(server.url, "model=competition&preset=The start decides&page=maps&basins.size=32")
    tab.change(edits={"maps.kind": "basins"})
    _, rows = saved(tab, "basins")
    assert len({(row["survivors"], row["basin"], row["outcome"]) for row in rows}) == len(
        {row["basin"] for row in rows}
    )
    assert {"N1", "N2"} <= {row["survivors"] for row in rows}
    _, rows = saved(Tab(server.url, "model=cassinari"), "regions")
    assert {row["region"] for row in rows if float(row["p"]) < 0.95} == {"I"}
    tab = Tab(server.url, f"source={LOGISTIC}&page=maps&maps.kind=orbits&orbits.x=r:0.5:2")
    _, rows = saved(tab, "orbits")
    assert column(rows, "lyapunov") == pytest.approx(-column(rows, "r"), rel=1e-3)


@pytest.mark.slow
def test_the_answers_of_decide_are_those_of_the_closed_form(server):
    def asked(question):
        return Tab(server.url, f"source={LOGISTIC}&page=decide&decide.question={question}")

    notes, rows = saved(asked("enrich"), "enrich")
    assert column(rows, "yield_rising") == pytest.approx(column(rows, "K"), rel=1e-3)
    assert "--set K=2" in notes
    assert float(notes.partition("current_yield = ")[2].split()[0]) == pytest.approx(2, rel=1e-4)
    _, rows = saved(asked("matters"), "matters")
    effects = {row["parameter"]: float(row["elasticity"]) for row in rows}
    assert effects == pytest.approx({"K": 1, "r": 0}, abs=1e-3)
    tab = asked("risk&risk.runs=200&chance.individuals=2&chance.seed=7")
    notes, rows = saved(tab, "risk")
    assert "seed = 7" in notes
    assert f"is {float(rows[-1]['extinct']):.0%}"[:4] in words(tab.ask("risk")["answer"])
    assert (column(rows, "low") <= column(rows, "extinct") + 1e-9).all()
    assert len(saved(tab, "risk-beside")[1]) == 13


@pytest.mark.slow
def test_the_answers_about_an_agent_are_saved(server):
    tab = Tab(server.url, "model=ratio-dependent&preset=Too little agent&page=decide")
    notes, rows = saved(tab, "release")
    recommended = float(notes.partition("recommended = ")[2].split()[0])
    bands = [row for row in rows if float(row["low"]) <= recommended <= float(row["high"])]
    assert (bands[0]["schedule"], bands[0]["result"]) == ("one release", "eradication")
    assert "eradication" in {row["result"] for row in saved(tab, "release-beside")[1]}
    tab.change(edits={"decide.question": "efficiency"})
    assert {"share_under", "peak", "turning_density"} <= saved(tab, "efficiency")[1][0].keys()


@pytest.mark.slow
def test_the_table_of_bifurcations_tells_namesakes_apart(server):
    tab = Tab(server.url, f"source={NAMESAKES}&page=bifurcations&branches.orbits=off")
    table = words(tab.finished("branches")["points"])
    assert "0.25Transcritical point (TC)Here the predator Q can just invade" in table
    assert "0.5Transcritical point (TC)Here the predator P can just invade" in table
    tab.finished("verdict")
    assert "the predator P dies out" in words(tab.ask("verdict")["sentence"])
