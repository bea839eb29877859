"""Arrays in the form in which they travel to the browser: Plotly's `{dtype, bdata, shape}`."""

from base64 import b64encode
from typing import Any

import numpy as np

_PLAIN = frozenset((str, int, float, bool))


def pack(value: Any, *, is_exact: bool = False) -> Any:
    """Copy a figure, or any part of one, turning its arrays into bytes and dropping its Nones."""
    if type(value) in _PLAIN:  # Most are.
        return value
    if isinstance(value, dict):
        return {
            key: part if key == "template" else pack(part, is_exact=is_exact)
            for key, part in value.items()
            if part is not None
        }
    if isinstance(value, list | tuple):
        return [pack(part, is_exact=is_exact) for part in value]
    if isinstance(value, np.ndarray):
        kind = "u1" if value.dtype == np.uint8 else "f8" if is_exact else _float_for(value)
        return packed_array(value, kind)
    return value.item() if isinstance(value, np.generic) else value


def packed_array(values: Any, dtype: str = "f8") -> dict[str, str]:
    array = np.asarray(values, f"<{dtype}")
    shape = {"shape": ",".join(map(str, array.shape))} if array.ndim > 1 else {}
    return {"dtype": dtype, "bdata": b64encode(array.tobytes()).decode(), **shape}


def packed_numbers(numbers: Any) -> str:
    """Encode numbers exactly, for the browser to hold and send back unchanged."""
    return packed_array(numbers)["bdata"]


def _float_for(values: Any) -> str:
    """Choose single precision, unless it would overflow or blur the values' differences."""
    finite = values[np.isfinite(values)]
    if not finite.size:
        return "f4"
    low, high = float(finite.min()), float(finite.max())
    size = max(-low, high)
    is_enough = size == 0 or (1e-30 < size < 1e30 and (high - low > 1e-3 * size or low == high))
    return "f4" if is_enough else "f8"
