"""The analysis in symbols against numbers on generated models, and its LaTeX against pdflatex."""

import shutil
import subprocess

import pytest

import chainviz as cv
from chainviz.analysis.equilibria.search import has_family
from chainviz.api.symbolic import analysis_latex
from chainviz.dynamics.kinds import system_of
from chainviz.library.catalogue import built_in_models
from tests.referees.symbolic import KINDS, paper_model, referee

pytestmark = pytest.mark.verify

SEEDS = {"paper": 240, "web": 24, "epidemic": 36}
ODD_NAMES = """
Tumour_cells' = r_max*Tumour_cells*(1 - Tumour_cells/K_a_b) - α*Tumour_cells*E/(A1 + Tumour_cells)
E' = Beta*Tumour_cells*E/(A1 + Tumour_cells) - lambda*E - Ж*E*café/(J1 + E) - 1e-7*E^2
café' = café*(ε_1*Ж*E/(J1 + E) - a_very_long_name_for_a_rate_of_death - omicron*café)
"""

UNDELAYED = [name for name, model in built_in_models().items() if not model.equations.delayed]


@pytest.mark.parametrize(
    ("kind", "seed"), [(kind, seed) for kind, count in SEEDS.items() for seed in range(count)]
)
def test_formulas_and_conditions_agree_with_the_numbers(kind, seed):
    referee(KINDS[kind](seed), seed)


@pytest.mark.parametrize("name", UNDELAYED)
def test_every_preset_has_the_equilibria_that_the_numerical_search_finds(name):
    model = cv.load_model(name)
    for scenario in [
        cv.Scenario(model),
        *(cv.Scenario.from_preset(model, one.name) for one in model.presets),
    ]:
        if not system_of(scenario).has_equilibria:
            continue
        entries, found = cv.analyse(scenario).equilibria, cv.find_equilibria(scenario)
        points = [point for entry in entries for point in entry.points]
        for one in (one for one in found if not has_family([one])):
            (same,) = [
                point for point in points if point["state"] == pytest.approx(dict(one.state), 1e-5)
            ]
            assert same["stability"] in (one.stability, "undecided")
        assert len(points) == len(found) or has_family(found)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("which", ["odd", "rm-chemostat", "rm-ivlev", "npz", *range(1, 16, 2)])
def test_the_document_compiles_and_nothing_runs_off_the_page(which, tmp_path):
    if which == "odd":
        scenario = cv.Scenario(cv.parse_model(ODD_NAMES, name=r"$5 & 10% #_{}~^\x <é 日 m⁻²>"))
    elif isinstance(which, str):
        scenario = cv.Scenario(cv.load_model(which))
    else:
        scenario = paper_model(which).scenario
    (tmp_path / "analysis.tex").write_text(analysis_latex(scenario), "ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "analysis.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout
    assert "Overfull \\hbox" not in done.stdout
