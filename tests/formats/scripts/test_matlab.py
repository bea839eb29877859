import random
import re
from contextlib import suppress

import pytest

from chainviz import InputError, Scenario, load_model, simulate
from chainviz.formats.scripts.reading import read_script
from chainviz.model.expression import evaluate_at
from tests.formats.scripts.matlab_cases import READ, REFUSED, script_for
from tests.referees.scripts_matlab import generate, text_of


@pytest.fixture
def opened(tmp_path):
    def open_script(main, **beside):
        for name, text in {"main": main, **beside}.items():
            (tmp_path / f"{name}.m").write_text(text)
        return load_model(tmp_path / "main.m")

    return open_script


def rates_at(model, *state):
    values = dict(zip(model.equations.species, state, strict=True))
    return evaluate_at(model.equations.rates, {**Scenario(model).parameters, **values, "t": 0})


@pytest.mark.parametrize("name", READ)
def test_a_value_is_what_the_language_makes_it(name, opened):
    code, expected = READ[name]
    assert [*Scenario(opened(script_for(code))).start.values()] == expected


@pytest.mark.parametrize("name", REFUSED)
def test_a_value_that_may_have_changed_is_not_guessed(name, opened):
    code, message = REFUSED[name]
    with pytest.raises(InputError, match=message):
        opened(script_for(code))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("o = odeset; o = odeset(o, 'mass', 2);", "mass matrix"),
        ("o = odeset('RelTol', 1e-6); o.Mass = 2;", "mass matrix"),
        ("o = odeset(odeset('Mass', 2), odeset('Mass', []));", "mass matrix"),
        ("o = odeset(Mass=2);", "mass matrix"),
        ("o = odeset('Projection', 1);", "'Projection' is not understood"),
        ("o = odeset(usual_options(), 'RelTol', 1e-6);", "options are not known"),
        ("load old\no.RelTol = 1e-6;", "options are not known"),
    ],
)
def test_an_option_that_may_change_the_equations_is_refused(options, message, opened):
    with pytest.raises(InputError, match=message):
        opened(f"{options}\node45(@(t, y) -y, [0 1], 1, o);")


def test_options_of_accuracy_are_harmless_and_events_get_a_note(opened):
    options = "odeset('Rel', 1e-6, 'Mass', [], 'events', @(t, y) deal(y, 1, 0))"
    model = opened(f"ode45(@(t, y) -2*y, [0 1], 1, {options});")
    assert rates_at(model, 3) == [-6]
    assert "watches for events" in model.description.summary


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        ("@(t, y) y*rand", "'rand' is not understood"),
        ("@decay", "bring decay.m with the script"),
        ("'decay'", "bring decay.m with the script"),
        ("@(t, y) -loss(y)", "bring loss.m with the script"),
    ],
)
def test_rates_that_cannot_be_followed_are_refused(rates, message, opened):
    with pytest.raises(InputError, match=message) as caught:
        opened(f"ode45({rates}, [0 1], 1);")
    assert "bring" not in message or "plain arithmetic" not in str(caught.value)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("try, d = y; if t > 1, error('late'); end; catch, d = -y; end", "try"),
        ("d = y; for i = 1:2, if y(i) < 1, break; end; d(i) = 5; end", "loop"),
    ],
)
def test_a_path_that_the_state_may_cut_short_is_not_taken_for_granted(body, message, opened):
    with pytest.raises(InputError, match=message):
        opened(f"ode45(@f, [0 9], [1 2]);\nfunction d = f(t, y)\n{body}\nend")


def test_a_mask_on_the_state_picks_the_same_elements_on_both_sides(opened):
    model = opened(
        "ode45(@f, [0 9], [1 2]);\nfunction d = f(t, y)\nr = [3; 5]; d = -y; big = y > 1;\n"
        "d(big) = 2*r(big).*y(big) + sum(y(~big));\nend"
    )
    assert rates_at(model, 0.5, 2) == [-0.5, 20.5]
    assert rates_at(model, 4, 2) == [24, 20]


@pytest.mark.parametrize(
    "value", ["y(y < 1)", "z(1)", "mean(z)", "z'*z", "z + y", "numel(z)", "1/z"]
)
def test_any_other_use_of_what_the_state_picks_is_refused(value, opened):
    with pytest.raises(InputError, match="selection depends"):
        opened(
            "ode45(@f, [0 9], [1 2]);\nfunction d = f(t, y)\n"
            f"d = y; z = y(y > 1); d(y > 1) = {value};\nend"
        )


@pytest.mark.parametrize("times", ["[5, max(x)]", "5:max(x)", "linspace(5, x(end))"])
def test_the_first_time_counts_even_if_the_last_is_not_known(times, opened):
    assert rates_at(opened(f"x = csvread('x');\node45(@(t, y) t*y, {times}, 1);"), 2) == [10]


def test_rates_that_read_the_time_are_refused_if_its_origin_is_not_known(opened):
    script = "years = csvread('x');\node45(@(t, y) {}*y, years, 1);"
    assert rates_at(opened(script.format(3)), 2) == [6]
    with pytest.raises(InputError, match="first time is not known"):
        opened(script.format("t"))


def test_a_variable_that_may_not_be_negative_stops_at_zero(opened):
    script = "{}(@(t, y) [y(1) - 2; -3; -y(3)], [0 1], [1 1 1], odeset('NonNegative', [1 3]));"
    model = opened(script.format("ode45"))
    assert rates_at(model, 1, 1, 1) == [-1, -3, -1]
    assert rates_at(model, 0, 0, 0) == [0, -3, 0]
    assert [*simulate(Scenario(model)).final.values()][:2] == pytest.approx([0, -2], abs=1e-5)
    assert rates_at(opened(script.format("ode23s")), 0, 0, 0) == [-2, -3, 0]


def test_rates_that_cannot_pass_zero_stay_as_they_are_written(opened):
    script = "D = 2; ode45(@(t, y) [D*(3 - y(1)) - y(1)*y(2); y(2)*(y(1) - D)], [0 1], [1 1]{});"
    plain = opened(script.format("")).equations.rates
    assert opened(script.format(", odeset('NonNegative', 1:2)")).equations.rates == plain


@pytest.mark.parametrize("call", ["arrayfun(@go, 1);", "eval('go(1)');", "cellfun('go', {1});"])
def test_a_run_that_was_missed_does_not_take_later_values(call, opened):
    functions = (
        "function d = f(t, y)\nglobal k\nd = -k*y;\nend\nfunction go(a)\node45(@f, [0 9], 1);\nend"
    )
    with pytest.raises(InputError, match="changes after a run"):
        opened(f"global k\nk = 2; {call} k = 3;\n{functions}")


def test_a_files_local_functions_are_its_own(opened):
    local = "function z = loss(y)\nz = {}*y;\nend\n"
    decay = "function d = any_name(t, y)\nd = -loss(y);\nend\n"
    main = "ode45(@(t, y) decay(t, y) - loss(y), [0 1], 1);\n"
    assert rates_at(opened(main + local.format(2), decay=decay + local.format(5)), 1) == [-7]
    with pytest.raises(InputError, match=r"bring loss\.m"):
        opened(main, decay=decay + local.format(5))


@pytest.mark.parametrize("call", ["values", "values();", "run values", "run('./values.m')"])
def test_a_script_beside_sets_its_callers_variables(call, opened):
    values = "k = k + 2;\nif k > 1, return; end\nk = 9;"
    assert rates_at(
        opened(f"k = 1;\n{call}\node45(@(t, y) -k*y, [0 1], 1);", values=values), 1
    ) == [-3]


def test_a_file_beside_hides_a_built_in_function(opened):
    model = opened("ode45(@(t, y) -sign(y), [0 1], 1);", sign="function z = sign(y)\nz = 4*y;")
    assert rates_at(model, 2) == [-8]


def test_a_file_that_cannot_be_parsed_matters_only_if_the_rates_need_it(opened):
    broken = "function z = show(t, y)\nz = (;"
    assert rates_at(opened("[t, y] = ode45(@(t, y) -y, [0 1], 1); show(t, y)", show=broken), 2) == [
        -2
    ]
    with pytest.raises(InputError, match=r"show\.m cannot be read"):
        opened("ode45(@show, [0 1], 1);", show=broken)


def test_a_nested_function_shares_what_its_parent_names_and_nothing_else(opened):
    model = opened(
        "function main\ny = 5; prepare();\node45(@rates, [0 1], k);\n"
        "function prepare\nk = 2; own = 7;\nend\n"
        "function d = rates(t, y)\nown(2) = 1; d = -k*y*sum(own);\nend\nend"
    )
    assert rates_at(model, 3) == [-6]


def test_nothing_after_a_scripts_return_is_run(opened):
    model = opened("ode45(@(t, y) -2*y, [0 1], 1);\nreturn\node45(@(t, y) y, [0 1], 1);")
    assert rates_at(model, 1) == [-2]


@pytest.mark.parametrize("count", [100, pytest.param(2000, marks=pytest.mark.slow)])
def test_a_damaged_script_raises_no_fault_of_our_own(count):
    texts = [script_for(code) for code, _ in (*READ.values(), *REFUSED.values())]
    texts += [text_of(generate(seed)) for seed in range(30)]
    words = [re.findall(r"[\w.]+|\s+|.", text) for text in texts]
    extra = ["[]", "{}", "'a'", ":", "end", "Inf", "NaN", "0", "-1", "1e300", "@sin", "(1:0)"]
    for seed in range(count):
        chance = random.Random(seed)
        damaged = [*chance.choice(words)]
        places = [place for place, word in enumerate(damaged) if word[0].isalnum()]
        for place in chance.sample(places, 2):
            damaged[place] = chance.choice(chance.choice([extra, damaged]))
        with suppress(InputError):
            read_script("".join(damaged), ".m").translated(0, "", {})
