"""chainviz's reading of MATLAB scripts, against Octave's."""

import pytest

from tests.formats.scripts.matlab_cases import READ, script_for
from tests.referees.scripts_matlab import audit, generate, generate_shapes, octave_runs, verdict

pytestmark = pytest.mark.verify

COUNT = 2000
LEAST_OPENED = 0.8  # The rest have a mass matrix, or something else that is not followed.
LEAST_SHAPES_OPENED = 0.25  # Octave itself rejects more than half of these scripts.


def test_generated_scripts_are_read_as_octave_runs_them_or_refused(needs, tmp_path):
    counts, misread = audit(needs("octave-cli"), generate, range(COUNT), tmp_path)
    print(dict(counts))
    assert not misread
    assert counts["right"] > LEAST_OPENED * COUNT


def test_values_of_every_shape_are_read_as_octave_makes_them_or_refused(needs, tmp_path):
    counts, misread = audit(needs("octave-cli"), generate_shapes, range(COUNT), tmp_path)
    print(dict(counts))
    assert not misread
    assert counts["right"] > LEAST_SHAPES_OPENED * COUNT


@pytest.mark.parametrize("name", READ)
def test_octave_gives_the_values_that_the_quick_tests_expect(name, needs, tmp_path):
    code, expected = READ[name]
    script = {"main.m": script_for(code)}
    ((run,),) = octave_runs(needs("octave-cli"), [script], tmp_path)
    assert run[2 : 2 + len(expected)].tolist() == expected
    assert len(run) == 2 + 4 * len(expected)


@pytest.mark.parametrize(("old", "new"), [("0.5", "0.5001"), ("9", "8"), ("3", "4"), ("- t", "")])
def test_the_referee_sees_a_spoilt_reading(old, new, needs, tmp_path):
    text = "ode45(@(t, y) 0.5*y - t, [0 9], 3);"
    (runs,) = octave_runs(needs("octave-cli"), [{"main.m": text}], tmp_path)
    assert verdict(text, runs) == "right"
    assert verdict(text.replace(old, new), runs) == "misread"
