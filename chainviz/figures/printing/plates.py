"""Printing as a task, so that the pool does it and no slider waits for Matplotlib."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chainviz.figures.printing import PrintOptions, print_figures
from chainviz.figures.style import Figure


def print_plate(
    figures: Sequence[Figure], kind: str, options: Mapping[str, Any]
) -> NDArray[np.uint8]:
    """Return the bytes of one lettered figure, in a form that the cache can hold."""
    return np.frombuffer(print_figures(figures, kind, PrintOptions(**options)), np.uint8)
