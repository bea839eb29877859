"""Scripts that come as several files, or as notebooks."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from chainviz import InputError, Scenario, load_model
from chainviz.formats.scripts.bundles import bundle_of, script_in, split_files, with_folder
from chainviz.library.catalogue import model_in

RATES = "def f(t, y):\n    return r * y * (1 - y / K)"
SOLVE = "from scipy.integrate import solve_ivp\nsolve_ivp(f, (0, 30), [2.0])"
R_RUN = "f <- function(t, y, p) list(r * y * (1 - y / K))\node(c(N = 2), 0:30, f, NULL)"
SEVERAL = {
    "main.m": {
        "main.m": "K = 40;\n[t, y] = ode45(@(t, y) slope(t, y, K), [0 30], 2);",
        "slope.m": "function d = slope(t, y, K)\nr = 0.5;\nd = r * y * room(y, K);",
        "room.m": "function s = room(y, K)\ns = 1 - y / K;\nend",
    },
    "main.R": {"main.R": f'source("values.R")\n{R_RUN}', "values.R": "r <- 0.5\nK <- 40"},
    "main.py": {
        "main.py": f"from growth import f\n{SOLVE}",
        "growth.py": f"from values import *\n{RATES}",
        "values.py": "r = 0.5\nK = 40",
    },
}


def notebook(*cells, language="python", picture=""):
    code = [
        {"cell_type": "code", "source": cell.splitlines(True), "outputs": [picture]}
        for cell in cells
    ]
    prose = {"cell_type": "markdown", "source": ["K = 1"]}
    return json.dumps({"cells": [*code, prose], "metadata": {"kernelspec": {"language": language}}})


def assert_is_logistic(model):
    scenario = Scenario(model)
    assert scenario.parameters == {"r": 0.5, "K": 40}
    assert ([*scenario.start.values()], scenario.time) == ([2], 30)


def folder_with(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


@pytest.mark.parametrize("main", SEVERAL)
def test_a_script_finds_the_files_beside_it(main, tmp_path):
    assert_is_logistic(load_model(folder_with(tmp_path, SEVERAL[main]) / main))


@pytest.mark.parametrize("main", SEVERAL)
def test_files_opened_together_are_joined_as_their_folder_would_be(main, tmp_path):
    path = folder_with(tmp_path, SEVERAL[main]) / main
    joined = bundle_of(dict(reversed(SEVERAL[main].items())))
    assert joined == with_folder(script_in(main, SEVERAL[main][main]), path)
    assert {main, *split_files(joined.text)[1]} == {*SEVERAL[main]}


def test_nothing_outside_the_folder_is_read(tmp_path):
    (inner := tmp_path / "inner").mkdir()
    folder_with(tmp_path, {"values.R": "r <- 1"})
    folder_with(inner, {"values.R": "r <- 2", "unnamed.R": "r <- 3"})
    (inner / "linked.R").symlink_to(tmp_path / "values.R")
    text = f'source("../values.R"); source("{tmp_path}/values.R"); source("linked.R")'
    assert with_folder(script_in("main.R", text), inner / "main.R").text == text


def test_two_drivers_are_not_chosen_between():
    files = SEVERAL["main.m"] | {"other.m": SEVERAL["main.m"]["main.m"]}
    with pytest.raises(InputError, match=r"'main\.m', 'other\.m' could be the main script"):
        bundle_of(files)


def test_a_mistake_is_placed_in_its_own_file(tmp_path):
    files = SEVERAL["main.m"] | {"room.m": "function s = room(y, K)\n\ns = besselj(0, y);\nend"}
    with pytest.raises(InputError, match=r"Line 3 of room\.m"):
        load_model(folder_with(tmp_path, files) / "main.m")


def test_a_notebook_is_read_as_its_code_cells_in_order(tmp_path):
    cells = ("pip install scipy", "%matplotlib inline\nr = 0.5\nK = 9", "K = 40", "%%timeit\nK = 3")
    text = notebook(*cells, RATES, f"%%time\n{SOLVE}", "solve_ivp?", picture="x" * 900_000)
    assert_is_logistic(load_model(folder_with(tmp_path, {"a.IPYNB": text}) / "a.IPYNB"))
    in_r = notebook("r <- 0.5; K <- 40", R_RUN, language="R")
    assert_is_logistic(model_in(in_r.encode(), "a.ipynb"))


@pytest.mark.parametrize("ending", [".Rmd", ".qmd"])
def test_a_document_is_read_as_the_chunks_that_it_runs(ending):
    text = (
        "---\ntitle: Growth\n---\nHere K = 2, it's said.\n"
        "```{r values, fig.cap='not eval=FALSE'}\nr <- 0.5\n```\n"
        "1. In a list:\n\n    ```{r}\n    K <- 40\n    ```\n"
        "```{r, eval = FALSE}\nK <- 3\n```\n```{r}\n#| eval: false\nK <- 4\n```\n"
        f"```r\nK <- 5\n```\n```{{python}}\nK = 6\n```\n```{{r}}\n{R_RUN}\n```\n"
    )
    assert_is_logistic(model_in(text.encode(), f"a{ending}"))


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.ipynb", "{", "not a whole Jupyter notebook"),
        ("a.ipynb", notebook("x = 1", language="julia"), "julia"),
        ("a.ipynb", notebook("K = 1", "%%R -o K\nK <- 2"), "Code cell 2 begins with"),
        ("a.ipynb", notebook("K = 1", "r = 1\nx = = 2"), "Line 2 of code cell 2"),
        ("a.Rmd", "Only words.", "no chunk"),
        ("a.Rmd", "\n```{r, eval=wanted}\nK <- 2\n```", "Line 2: it is not clear"),
        ("a.Rmd", "```{r, child='more.Rmd'}\n```", "from elsewhere"),
        ("a.Rmd", "```{r}\nK <- 1\n```\nSo `r K <- 2`.", "Line 4: code within the text"),
    ],
)
def test_a_notebook_that_is_unclear_is_refused(name, text, words):
    with pytest.raises(InputError, match=words):
        model_in(text.encode(), name)


KEYS = st.sampled_from(["cells", "metadata", "kernelspec", "language", "cell_type", "source"])
ANY_JSON = st.recursive(
    st.sampled_from([None, 1, "code", "\ud800"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner),
)


@given(ANY_JSON)
def test_any_other_json_is_refused_in_words(value):
    with pytest.raises(InputError):
        model_in(json.dumps(value).encode(), "a.ipynb")
