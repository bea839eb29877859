import json

import numpy as np
import pytest

from chainviz.web.packing import packed_numbers
from tests.serving import fetch

SERIES = {"species": "H", "name": "n", "scale": "1"} | dict.fromkeys(
    ("times", "values"), packed_numbers(np.arange(1, 9))
)
GOOD = {
    "read": {"content": "dCxOCjAsMQoxLDIK", "choices": {}, "where": {}, "missing": [], "view": {}},
    "fit": {
        "view": {"model": "lotka-volterra"},
        "measured": [SERIES],
        "free": {"a": ":"},
        "scale": "logs",
        "zeros": "half",
        "origin": "0",
        "stage": "1",
        "candidates": packed_numbers([0]),
    },
}
BAD = [
    None,
    "",
    "9" * 30,
    ["x"],
    {"a": "x"},
    {"time": "N:"},
    packed_numbers([np.nan]),
    packed_numbers([1e99] * 8),
]


def status(server, route, message):
    return fetch(f"{server.url}_chainviz/{route}", json.dumps(message).encode())[0]


@pytest.mark.parametrize("route", GOOD)
def test_a_malformed_request_about_data_is_refused_politely(route, server):
    assert status(server, route, GOOD[route]) == 200
    messages = [GOOD[route] | {key: value} for key in GOOD[route] for value in BAD]
    if route == "fit":
        messages += [
            GOOD[route] | {"measured": [SERIES | {key: value}]} for key in SERIES for value in BAD
        ]
    assert [each for each in messages if status(server, route, each) not in (200, 400)] == []
