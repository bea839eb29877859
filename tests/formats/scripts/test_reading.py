import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chainviz import InputError, Scenario, export_scenario, load_model, simulate
from chainviz.cli import main
from chainviz.formats.scripts.reading import suffix_for
from chainviz.library.catalogue import model_in
from chainviz.model.expression import evaluate_at
from tests.formats.scripts.samples import (
    SAME,
    START,
    TRAPS,
    VALUES,
    m_script,
    py_script,
    r_script,
    rates,
)
from tests.formats.scripts.test_writing import CASES
from tests.scenarios import built

POINTS = np.random.default_rng(0).uniform(0.05, 5, (24, 4))


def read(text, suffix, **options):
    return model_in(text.encode(), f"script{suffix}", **options)


def assert_rates(model, expected, **moved):
    values, names = Scenario(model).parameters | moved, model.equations.species
    for t, *state in POINTS[:, : len(names) + 1].tolist():
        found = evaluate_at(
            model.equations.rates, {**values, "t": t, **dict(zip(names, state, strict=True))}
        )
        assert found == pytest.approx(expected(t, *state, **moved), rel=1e-12)


@pytest.mark.parametrize("name", SAME)
def test_each_way_of_writing_gives_the_model_with_its_names_and_sliders(name):
    model = model_in(SAME[name].encode(), name)
    scenario = Scenario(model)
    assert (scenario.start, scenario.time) == (dict(zip("NP", START, strict=True)), 40)
    assert {key: scenario.parameters[key] for key in VALUES} == VALUES
    assert_rates(model, rates, r=0.3, K=2, a=5, h=1.1, m=0.9)
    assert suffix_for(SAME[name]) == name[name.index(".") :].lower()


def test_comments_become_meanings_and_further_results_outputs():
    model = read(SAME["with.R"], ".R")
    assert model.quantity("r").meaning == "growth rate of the prey"
    assert simulate(Scenario(model)).outputs_at([0])["total"] == pytest.approx([3.5])


def test_a_constant_made_from_others_follows_their_sliders():
    model = read(
        py_script("return [beta * u[0], a]", before="R0 = 3\ngamma = 1/7\nbeta = R0 * gamma"), ".py"
    )
    assert_rates(model, lambda t, x, y, R0: [R0 / 7 * x, 0.5], R0=5)


@pytest.mark.parametrize("trap", TRAPS)
def test_a_languages_own_rules_are_kept(trap):
    suffix, text, expected = TRAPS[trap]
    assert_rates(read(text, suffix), expected)


@pytest.mark.parametrize(
    ("suffix", "text", "message"),
    [
        (".R", r_script("list(c(besselJ(x, 0), y))"), "Line 2: the function 'besselJ'"),
        (".R", r_script("z <- x + rnorm(1); list(c(z, y))"), "Line 2: the function 'rnorm'"),
        (".R", r_script("n <<- n + 1; list(c(n, y))", before="n <- 0"), "next call reads"),
        (
            ".R",
            r_script("list(c(v[floor(t) + 1], y))", before="v <- 1:9"),
            "Line 2: a size, an index",
        ),
        (".R", r_script("list(x)"), "1 rates for 2 variables"),
        (".R", r_script("if (t > 1) b <- 1; list(c(b, y))"), "only under a condition"),
        (".R", r_script("while (x > 1) x <- x / 2; list(c(x, y))"), "Line 2: this loop"),
        (".R", r_script("list(k * u)", before="k <- runif(2)"), "one number or many"),
        (
            ".R",
            r_script("list(u)").replace("0:9, f", "0:9, f, events = list(data = e)"),
            "Line 3: events",
        ),
        (
            ".R",
            r_script("list(u)").replace("0:9, f", "0:9/2, f, method = 'iteration'"),
            "iterates a map",
        ),
        (".R", r_script("list(lagderiv(t - 1))").replace("ode(", "dede("), "a delayed rate"),
        (".R", r_script("list(u)").replace("0:9", "9:0"), "do not run forward"),
        (".R", r_script("list(c(k, y))", before="k <- 1; source('more.R')"), "source.. may change"),
        (".R", "x <- c(1,\n2))", "Line 2: expected"),
        (".py", py_script("return [u[0] ^ 2, a]"), r"Line 4: in Python, \^ is not a power"),
        (
            ".py",
            py_script("return b * u", before="b = np.ones(2); np.random.shuffle(b)"),
            "Line 2: .*may change",
        ),
        (
            ".py",
            py_script("return [b[0], a]", before="b = [2, 1]; b.sort()"),
            "Line 2: the method sort",
        ),
        (".py", py_script("return [1/2, a]", before="print 'old'"), "Python 2 may round"),
        (".py", "import numpy\nprint(1)", "No differential equations"),
        (".m", m_script("persistent k\nd = u*k;"), "Line 4: a persistent"),
        (".m", m_script("d = [1 2; 3 4]\\u;"), "Line 4: .* on a matrix"),
        (".m", "ode15s(@(t, y) -y, [0 1], 1, odeset('Mass', 2))", "mass matrix"),
        (".m", "k = 1;\nmore_values\node45(@(t, y) -k*y, [0 1], 1)", "more_values may change"),
        (".R", "(" * 5000, "nested"),
        (".py", "x = " + "-" * 50_000 + "1", "nested"),
        (".m", "x = " + "1+" * 50_000 + "1", "nested"),
        (".py", "def f(n):\n    return " + "+".join(["f(n)"] * 9) + "\nf(1)", "too much work"),
    ],
    ids=range(27),
)
def test_what_is_not_understood_is_refused_by_line(suffix, text, message):
    with pytest.raises(InputError, match=message):
        read(text, suffix)


def test_nothing_in_a_script_is_run(tmp_path):
    mark = tmp_path / "ran"
    acts = f"import os; os.mkdir({str(mark)!r}); open({str(mark)!r}, 'w'); 9**9**9; [0] * 10**12"
    assert_rates(read(py_script("return -u", before=acts), ".py"), lambda t, x, y: [-x, -y])
    assert not mark.exists()


def test_the_command_asks_for_a_run_and_for_values(tmp_path, capsys):
    path = tmp_path / "two.R"
    path.write_text(
        "f <- function(t, y, p) list(r * y * (1 - y / p))\nfor (K in c(2, 7)) ode(c(N = 1), "
        "0:99, f, K)"
    )
    assert main(["run", str(path)]) == 2
    assert "2 for line 2, f, K = 7" in capsys.readouterr().err
    assert main(["run", str(path), "--choice", "2"]) == 2
    assert "--set r=" in capsys.readouterr().err
    assert main(["run", str(path), "--choice", "2", "--set", "r=1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["final"]["N"] == pytest.approx(7)


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        (
            ".R",
            "f <- function(t, s, p) with(as.list(c(s, p)), "
            "{ dN <- -k*N; dP <- N; list(c(dN, dP)) })",
        ),
        (".py", "def f(y, t, k):\n    N, P = y\n    return -k*N, N"),
        (".m", "function d = f(t, y, p)\nN = y(1); P = y(2); k = p(1);\nd = [-k*N; N + 0*P];"),
    ],
)
def test_a_function_alone_opens_once_its_values_are_given(suffix, text):
    with pytest.raises(InputError, match="no value for k, N, P"):
        read(text, suffix)
    assert_rates(read(text, suffix, values={"k": 2, "N": 1, "P": 0}), lambda t, N, P: [-2 * N, N])


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252", "utf-8-sig"])
def test_encoding_and_line_ends_make_no_difference(encoding, tmp_path):
    (tmp_path / "proie.R").write_bytes(
        ("# Modèle" + SAME["with.R"]).replace("\n", "\r\n").encode(encoding)
    )
    assert_rates(load_model(tmp_path / "proie.R"), rates)


@pytest.mark.parametrize("kind", ["py", "r", "m"])
@pytest.mark.parametrize("case", CASES)
def test_an_export_reads_back_as_the_same_model(case, kind):
    scenario = CASES[case].changed(extinct_below=None)
    if kind == "m" and scenario.model.equations.has_conditions:
        with pytest.raises(InputError, match="cannot carry"):
            export_scenario(scenario, kind)
        return
    back, times = (
        Scenario(read(export_scenario(scenario, kind), f".{kind}")),
        np.linspace(0, scenario.time, 38),
    )
    assert simulate(back).curves_at(times).plain == pytest.approx(
        simulate(scenario).curves_at(times).plain, rel=1e-5, abs=1e-9
    )


def test_an_export_that_was_edited_reads_as_it_now_is():
    text = export_scenario(built("logistic"), "r").replace("1 - N/K", "1 - 2*N/K")
    back = Scenario(read(text, ".R"), time=500)
    assert simulate(back).final["N"] == pytest.approx(back.parameters["K"] / 2)


SCRIPTS = [(name[name.index(".") :], text) for name, text in SAME.items()]
SCRIPTS += [each[:2] for each in TRAPS.values()]


@given(
    st.sampled_from(SCRIPTS),
    st.lists(
        st.tuples(st.floats(0, 1), st.floats(0, 1), st.integers(0, 6), st.integers(0, 6)),
        max_size=3,
    ),
)
def test_a_damaged_script_opens_or_gets_a_message(script, changes):
    suffix, text = script
    for place, source, cut, size in changes:
        at, origin = int(place * len(text)), int(source * len(text))
        text = text[:at] + text[origin : origin + size] + text[at + cut :]
    try:
        assert read(text, suffix).species
    except InputError as error:
        assert "\n" not in str(error)


def test_bare_numbers_become_sliders_where_none_has_a_name():
    model = read("ode45(@(t, x) [x(1)*(1 - 0.7*x(2)); -0.7*x(2)], [0 9], [1 2])", ".m")
    assert_rates(model, lambda t, x, y, c1: [x * (1 - c1 * y), -0.7 * y], c1=3)
