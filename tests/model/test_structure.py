import numpy as np
import pytest

from chainviz.model.structure.forcing import TimeDependence, forcing_at
from chainviz.model.structure.signs import never_negative
from chainviz.model.structure.totals import total_weights
from tests.scenarios import typed


def read(equations, **parameters):
    scenario = typed(equations, **parameters)
    return scenario.model.equations, scenario.parameter_vector


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        ("x' = 2 - x; y' = x - y", [True, True]),
        ("x' = y - x; y' = 3*(x - y) - y^2", [True, True]),
        ("x' = y; y' = -x", [False, False]),
        ("x' = x*y; y' = sin(t) - y", [True, False]),
        ("x' = 1 + 0.5*sin(t) - x", [True]),
        ("x' = y - x; y' = z - y; z' = cos(x)", [False, False, False]),
    ],
)
def test_a_variable_keeps_its_sign_if_its_rate_at_zero_does(equations, expected):
    assert never_negative(*read(equations), np.zeros(len(expected), bool)).tolist() == expected


@pytest.mark.parametrize(
    ("equations", "values", "weights"),
    [
        ("a' = 2*(d - a^2); d' = a^2 - d", {}, [[1, 2]]),
        ("n' = -n*p/(1 + n); p' = y*p*n/(n + 1)", {"y": 1e9}, [[1, 1e-9]]),
        ("a' = b - a; b' = a - b - leak*b", {"leak": 0}, [[1, 1]]),
        ("a' = b - a; b' = a - b - leak*b", {"leak": 1e-12}, []),
    ],
)
def test_conserved_totals_are_found_and_a_slow_leak_is_none(equations, values, weights):
    model, parameters = read(equations, **values)
    found = [row / row[0] for row in total_weights(model, parameters[None])[0] if row.any()]
    assert found == [pytest.approx(row, rel=1e-9) for row in weights]


@pytest.mark.parametrize(
    ("forcing", "kind", "period"),
    [
        ("sin(2*pi*t/365)", TimeDependence.PERIODIC, 365),
        ("sin(t)^2", TimeDependence.PERIODIC, np.pi),
        ("sin(pi*t/2) + cos(pi*t/3)", TimeDependence.PERIODIC, 12),
        ("(mod(t, 7) < 2)", TimeDependence.PERIODIC, 7),
        ("sin(t) + sin(sqrt(2)*t)", TimeDependence.QUASIPERIODIC, None),
        ("if(t < 30, sin(t), 1)", TimeDependence.ENDS, None),
        ("t", TimeDependence.OTHER, None),
    ],
)
def test_forcing_is_letter_segments(forcing, kind, period):
    found = forcing_at(*read(f"x' = {forcing} - x"))
    assert found.kind is kind
    assert period is None or found.period == pytest.approx(period)
