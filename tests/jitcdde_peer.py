"""Delay equations in JiTCDDE, which compiles them with a C compiler."""

import warnings
from contextlib import chdir
from tempfile import TemporaryDirectory

import numpy as np


def models():
    """Return each model's text, its rates for JiTCDDE, its start and a time span."""
    from jitcdde import t, y  # noqa: PLC0415 (only `make verify` and `make bench` install it)

    eaten = 5 * y(0) * y(1) / (1 + 2 * y(0))

    def hunted(time):
        return 0.1 * y(1, time) * y(2, time) / (1 + 2 * y(1, time))

    return {
        "Hutchinson": ("N' = 2*N*(1 - N(t - 1))", [2 * y(0) * (1 - y(0, t - 1))], [0.5], 1000),
        "Mackey-Glass": (
            "x' = 0.2*x(t - 30)/(1 + x(t - 30)^10) - 0.1*x",
            [0.2 * y(0, t - 30) / (1 + y(0, t - 30) ** 10) - 0.1 * y(0)],
            [0.9],
            10_000,
        ),
        "food chain": (
            "x' = x*(1 - x) - 5*x*y/(1 + 2*x); "
            "y' = 5*x*y/(1 + 2*x) - 0.1*y*z/(1 + 2*y) - 0.4*y; "
            "z' = 0.1*y(t - 5)*z(t - 5)/(1 + 2*y(t - 5)) - 0.01*z",
            [
                y(0) * (1 - y(0)) - eaten,
                eaten - hunted(t) - 0.4 * y(1),
                hunted(t - 5) - 0.01 * y(2),
            ],
            [0.8, 0.2, 8],
            5000,
        ),
    }


def compiled(rates, kind="jitcdde"):
    import jitcdde  # noqa: PLC0415

    # It builds with setuptools, which would read the project's own files in this folder.
    with TemporaryDirectory() as folder, chdir(folder), warnings.catch_warnings(action="ignore"):
        peer = getattr(jitcdde, kind)(rates, verbose=False)
        peer.compile_C(simplify=False)
    return peer


def run(peer, start, times, tolerance):
    """Return what the peer gives at these times, from a constant past."""
    with warnings.catch_warnings(action="ignore"):
        peer.purge_past()
        peer.constant_past(start)
        peer.set_integration_parameters(
            rtol=tolerance, atol=1e-3 * tolerance, first_step=1e-3, min_step=1e-14
        )
        peer.adjust_diff(1e-9)
        return [peer.integrate(time) for time in np.asarray(times).tolist()]
