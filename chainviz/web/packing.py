"""Figures for the wire: arrays travel as bytes, and each only once."""

from base64 import b64encode
from typing import Any

import numpy as np


def pack(figure: Any) -> dict[str, Any]:
    arrays: dict[tuple[str, tuple[int, ...], bytes], int] = {}

    def packed(value: Any) -> Any:
        if isinstance(value, dict):
            return {
                key: each if key == "template" else packed(each)
                for key, each in value.items()
                if each is not None
            }
        if isinstance(value, list | tuple):
            return [packed(each) for each in value]
        if isinstance(value, np.ndarray):
            small = value if value.dtype == np.uint8 else value.astype(_float_for(value))
            return {
                "array": arrays.setdefault(
                    (small.dtype.name, small.shape, small.tobytes()), len(arrays)
                )
            }
        return value.item() if isinstance(value, np.generic) else value

    return {
        "figure": packed(figure),
        "arrays": [
            {"dtype": kind, "shape": shape, "bytes": b64encode(content).decode()}
            for kind, shape, content in arrays
        ],
    }


def _float_for(values: Any) -> str:
    """Single precision, unless it would overflow or blur the differences between the values."""
    finite = values[np.isfinite(values)]
    size = np.abs(finite).max(initial=0)
    is_enough = size == 0 or (
        1e-30 < size < 1e30 and (np.ptp(finite) > 1e-3 * size or len(finite) == 1)
    )
    return "<f4" if is_enough else "<f8"


def packed_numbers(numbers: Any) -> str:
    """As the bytes of 64-bit floats, which the browser sends back as they are."""
    return b64encode(np.asarray(numbers, "<f8").tobytes()).decode()
