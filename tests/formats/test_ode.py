import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from chainviz import InputError, Scenario, export_scenario, load_model, simulate
from chainviz.formats.model_file import make_model
from chainviz.formats.ode.reading import read_ode
from chainviz.library.catalogue import built_in_models
from chainviz.model.expression import TIME, evaluate_at, symbol
from chainviz.solver.compiler.interpreter import Formulas
from tests.formats.scripts.test_writing import CASES
from tests.scenarios import typed

MIXED = """# Räuber und Beute
DP/DT = Lambda*f(p) - \\
    slow*P
q'=-d*Q + dx*heav(t - 100)
f(u)=u*i
p lambda=2, I=0.5 d=3
param dx = 1,unused=7
number half=.5
!slow=half*3
p(0)=4
i q=2
aux E.=p*q
set fast {d=30, q=1, meth=euler}
@ total=2, dt=.1
done
This is prose, with delay(x, 1) in it.
"""


def imported(text):
    return make_model(read_ode(text, "m"))


def rates_at(model, values, parameters):
    equations = model.equations
    variables = [*map(symbol, equations.species), TIME]
    return Formulas(equations.rates, variables, [*map(symbol, equations.parameters)])(
        [*values, 0], parameters
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_file_with_every_usual_quirk_solves_as_its_closed_form(encoding, ending, tmp_path):
    (tmp_path / "M.ODE").write_bytes(MIXED.replace("\n", ending).encode(encoding))
    model = load_model(tmp_path / "M.ODE")
    assert simulate(Scenario(model)).final == pytest.approx(
        {"P": 4 / math.e, "q": 2 * math.exp(-6), "E": 8 * math.exp(-7)}
    )
    assert Scenario.from_preset(model, "fast").parameters["d"] == 30


# The values are what xppaut 6.11 prints.
@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("2^3^2", 64),
        ("-2^2", -4),
        ("1+2<4", 2),
        ("5<2+4", 4),
        ("1&1*3", 3),
        ("2+0|0", 1),
        ("2*if(0)then(2)else(3)^2", 18),
        ("mod(-4,3) + heav(0) + flr(-1.5) + not(2)", 1),
        ("atan2(1,-1)", 2.3561945),
        ("sinh(1) + asin(.5)", 1.1752012 + 0.52359879),
        ("sum(0,3)of(i'^2)", 14),
    ],
)
def test_formulas_mean_what_they_mean_to_xppaut(formula, value):
    assert rates_at(imported(f"x'={formula}"), [0], []) == pytest.approx([value])


def test_arrays_are_written_out():
    model = imported(
        "x0'=0\nx[1..2]'=x[j-1]*[j]\n%[1..2]\ny[j]'=shift(x0,[j])\nz[j]'=0\n%\ninit x[0..2]=5"
    )
    assert model.equations.species == ("x0", "x1", "x2", "y1", "z1", "y2", "z2")
    assert rates_at(model, [1, 2, 3, 0, 0, 0, 0], []).tolist() == [0, 1, 4, 2, 0, 3, 0]


def test_a_later_first_time_is_kept_in_the_rates():
    assert simulate(Scenario(imported("x'=t\n@ t0=3,total=1"))).final["x"] == pytest.approx(3.5)


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("y'=-DELAY(x,1)", "XPPAUT ignores a delay"),
        ("wiener w", "noise"),
        ("y'=ran(1)", "noise"),
        ("table f f.tab", "a table"),
        ("global 0 x-1 {x=0}", "an event"),
        ("set steps {METH=disc}", "a set that turns"),
        ("y(t)=int{exp(-t)#x}", "an integral"),
        ("0=x-y", "an algebraic"),
        ("#include other.ode", "a file that includes"),
        ("par a=1/4", "'1/4' must be a plain number"),
        ("y'=a", "a is not defined"),
        ("par X=1", "'X' is defined twice"),
        ("y'=9^(9^9)", "some arithmetic"),
        ("y[1..999999]'=0", "written out"),
        ("y'=sum(0,1e9)of(x)", "written out"),
    ],
)
def test_what_cannot_be_imported_is_refused_by_name_and_line(line, named):
    with pytest.raises(InputError, match=f"Line 3: {named}"):
        imported(f"# comment\nx'=-x\n{line}\ndone")


@pytest.mark.parametrize("name", built_in_models())
def test_a_built_in_model_survives_a_round_trip(name):
    scenario = Scenario(load_model(name), time=30)
    back = Scenario(imported(export_scenario(scenario, "ode")))
    assert [*back.parameters.values()] == [*scenario.parameters.values()]
    assert simulate(back).at(30).tolist() == simulate(scenario).at(30).tolist()


def test_names_that_xppaut_would_confuse_are_letter_segments():
    scenario = typed("N' = n*N - α*growth_of_prey - end*N^2", time=1, n=3, α=0.2, end=2)
    back = Scenario(imported(export_scenario(scenario, "ode")))
    assert [*back.parameters] == ["n_", "alpha", "growth_of", "end_"]
    assert simulate(back).final == simulate(scenario).final


WORDS = [
    *"xyajt=+-*/^()[],' \n\n012!@%{}\\&|<",
    "par ",
    "init ",
    "set ",
    "..",
    "x'=",
    "(0)",
    "sum",
    "of",
    "shift",
    "i'",
    "if",
    "then",
    "else",
    "total",
    "t0",
]


@given(st.lists(st.sampled_from(WORDS), max_size=25).map("".join) | st.text(max_size=30))
def test_any_text_is_imported_or_refused_with_a_message(text):
    try:
        assert imported(f"par a=1\nx'=a{text}").species
    except InputError as error:
        assert str(error)


def test_events_and_outputs_come_back_from_an_export():
    scenario = CASES["events, inputs and outputs"]
    again = Scenario(make_model(read_ode(export_scenario(scenario, "ode"), "again")))
    assert simulate(again).final == pytest.approx(simulate(scenario).final, rel=1e-5)


@pytest.mark.parametrize(
    ("formula", "value"),  # As XPPAUT 6.11 gives them.
    [
        ("mod(5,-3)", 2),
        ("mod(-5,-3)", -5),
        ("mod(-5,3)", 1),
        ("atan2(0,0)", 0),
        ("not(2)<3", 0),
        ("not(0)*2", 2),
        ("not(2)^0", 0),
    ],
)
def test_xppauts_own_arithmetic_is_kept(formula, value):
    model = make_model(read_ode(f"x'={formula}\ndone", "m"))
    assert evaluate_at(model.equations.rates, {}) == [value]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x'=-b\nh=2*x\n!b=h", "Line 3: a value that is fixed"),
        ("x'=-x\n@ dt=-.1", "Line 2: a run backwards"),
    ],
)
def test_what_xppaut_would_do_otherwise_is_refused_by_name(text, message):
    with pytest.raises(InputError, match=message):
        read_ode(text, "m")
