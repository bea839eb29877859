"""The frame in which the browser draws residuals, with the run that it takes them from."""

import numpy as np

from chainviz.analysis.fitting.jumps import events_of, on_both_sides
from chainviz.figures.palette import Palette
from chainviz.figures.style import Figure, axis, figure, species_meta
from chainviz.model.model import Model
from chainviz.solver.trajectory import Trajectory

SAMPLES_PER_STEP, MAX_SAMPLES = 16, 4_000  # Straight lines between them are good to about 1e-4.
ROUGH_SAMPLES = 1_500
MAX_STEPS = 20_000  # Of a difference equation. The page says if it leaves out later counts.
ABSENT_LOG = -1e4


def residual_frame(model: Model, run: Trajectory, palette: Palette, *, is_rough: bool) -> Figure:
    most = ROUGH_SAMPLES if is_rough else MAX_SAMPLES
    places = np.linspace(0, len(run.times) - 1, min(SAMPLES_PER_STEP * len(run.times), most))
    times = np.interp(places, np.arange(len(run.times)), run.times)
    if model.equations.is_discrete:  # No line between two steps says anything of those between.
        times = run.times[:MAX_STEPS]
    times, (values, is_log) = on_both_sides(run, times)
    columns = zip(values.T, is_log, strict=True)
    curves = [np.maximum(column, ABSENT_LOG) if flag else column for column, flag in columns]
    return figure(
        [],
        palette,
        xaxis=axis("time", (0, run.times[-1] or 1), showgrid=False),
        yaxis=axis("", zeroline=True, zerolinecolor=palette.muted),
        meta={
            "frame": model.id,
            "species": species_meta(model, palette),
            "run": {
                "times": times,
                "curves": curves,
                "isLog": is_log.tolist(),
                "events": events_of(run),
            },
        },
    )
