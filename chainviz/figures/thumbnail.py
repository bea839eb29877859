"""Any of our figures as a small, plain SVG, drawn without a browser."""

import re
import struct
import zlib
from base64 import b64encode
from collections.abc import Iterator
from html import escape, unescape
from typing import Any

import numpy as np
from numpy.typing import NDArray
from plotly.colors import sample_colorscale

from chainviz.figures.style import AT_START, FONT, Figure, Trace
from chainviz.model.arrays import Array

WHOLE = np.array([300, 190])
CORNER, SIZE = np.array([38, 6]), np.array([254, 156])  # Of the area inside the axes.
SHADES = 64
MAX_TITLE = 30  # Letters.
# Depth runs up and to the right.
OBLIQUE = np.array([[0.72, 0.0], [0.28, 0.25], [0.0, 0.75]])


def thumbnail(figure: Figure) -> str:
    layout = figure["layout"]
    traces = [
        trace
        for trace in figure["data"]
        if not trace.get("yaxis") and trace.get("visible", True) and trace["x"] is not None
    ]
    is_solid = "scene" in layout and not any(trace["type"] == "surface" for trace in traces)
    letters = "xyz" if is_solid else "xy"
    axes = {letter: layout.get("scene", layout)[f"{letter}axis"] for letter in letters}
    if is_solid:
        orbits = [trace for trace in traces if trace.get("mode") == "lines" or "uid" in trace]
        box = np.array([_extent(orbits, letter) for letter in letters])
    else:
        box = np.array([axes[letter].get("range") or _extent(traces, letter) for letter in letters])

    def to_pixels(*columns: Array) -> Array:
        shares = (np.column_stack(columns).astype(float) - box[:, 0]) / (box[:, 1] - box[:, 0])
        return ((shares @ OBLIQUE if is_solid else shares) * [1, -1] + [0, 1]) * SIZE

    parts: list[str] = []
    for trace in traces:
        if trace["type"] in ("heatmap", "surface"):
            parts += _cells(trace, to_pixels(trace["x"][[0, -1]], trace["y"][[0, -1]]))
        else:
            points = to_pixels(*(trace[letter] for letter in letters))
            parts += _marks(trace, points, 0.55 if is_solid else 0.8)
    ink, (width, height) = layout["template"]["layout"]["font"]["color"], SIZE
    frame = _solid_axes([*axes.values()]) if is_solid else _flat_axes([*axes.values()], box)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{-CORNER[0]} {-CORNER[1]} {WHOLE[0]} '
        f'{WHOLE[1]}" stroke-linejoin="round" font-family="{FONT}" font-size="11">'
        f'<svg width="{width}" height="{height}" fill="none">{"".join(parts)}</svg>'
        f'<g fill="{ink}" color="{ink}">{"".join(frame)}</g></svg>'
    )


def _words(words: str, x: float, y: float, anchor: str = "middle", turn: int = 0) -> str:
    place = f"translate({x:g} {y:g}) rotate({turn})"
    return f'<text transform="{place}" text-anchor="{anchor}">{escape(words)}</text>'


def _title(axis: dict[str, Any]) -> str:
    words = unescape(re.sub("<.*?>", "", axis["title"]["text"]))
    return words if len(words) <= MAX_TITLE else words.removesuffix(AT_START).split()[-1]


def _flat_axes(axes: list[dict[str, Any]], box: Array) -> Iterator[str]:
    (width, height), (across, up) = SIZE, axes
    yield f'<path d="M0 0V{height}H{width}" fill="none" stroke="currentColor" stroke-width=".7"/>'
    yield _words(_title(across), width / 2, height + 25)
    yield _words(_title(up), -29, height / 2, turn=-90)
    for axis, (low, high) in zip(axes, box, strict=True):
        unit = 10 ** np.floor(np.log10((high - low) / 1.5))
        unit *= next(factor for factor in (1, 2, 5, 10) if (high - low) / (factor * unit) < 4.5)
        for tick in np.arange(np.ceil(low / unit), high / unit) * unit + 0.0:
            share = (tick - low) / (high - low)
            words = f"1e{tick:g}" if "tickprefix" in axis else f"{tick:g}"
            if axis is across:
                yield _words(words, min(share * width, width - 8), height + 12)
            else:
                yield _words(words, -3, (1 - share) * height + 4, "end")


def _solid_axes(axes: list[dict[str, Any]]) -> Iterator[str]:
    ends = (OBLIQUE * [1, -1] + [0, 1]) * SIZE
    lines = "".join(f"M0 {SIZE[1]}L{x:g} {y:g}" for x, y in ends)
    yield f'<path d="{lines}" stroke="currentColor" stroke-width=".7"/>'
    yield _words(_title(axes[0]), ends[0, 0] / 2, SIZE[1] + 14)
    yield _words(_title(axes[1]).split()[-1], ends[1, 0] + 3, ends[1, 1], "start")
    yield _words(_title(axes[2]), -7, (SIZE[1] + ends[2, 1]) / 2, turn=-90)


def _extent(traces: list[Trace], letter: str) -> list[float]:
    values = np.concatenate([np.asarray(trace[letter], float) for trace in traces])
    return [np.nanmin(values), np.nanmax(values)]


def _marks(trace: Trace, points: Array, thinner: float) -> Iterator[str]:
    points = np.clip(points, -SIZE, 2 * SIZE).round(1)
    is_real = np.isfinite(points.sum(axis=1))
    if not is_real.any():
        return
    if "markers" in trace["mode"]:
        spots = np.unique((2 * points[is_real]).round() / 2, axis=0)
        size = trace["marker"].get("size", 6) * (0.4 if len(spots) > 50 else 0.7)
        dots = "".join(f"M{x:g} {y:g}h.1" for x, y in spots)
        yield (
            f'<path d="{dots}" stroke="{trace["marker"].get("color", "gray")}" '
            f'stroke-width="{size:g}" stroke-linecap="round"/>'
        )
    if trace["mode"] == "markers":
        return
    has_moved = np.append(True, (np.diff((points * 4).round(), axis=0) != 0).any(axis=1))
    points, is_real = points[has_moved], is_real[has_moved]
    pens = np.where(np.append(False, is_real[:-1]), "L", "M")
    strokes = zip(pens[is_real], points[is_real], strict=True)
    path = "".join(f"{pen}{x:g} {y:g}" for pen, (x, y) in strokes)
    style = trace["line"]
    dash = "" if style["dash"] == "solid" else ' stroke-dasharray="4 3"'
    yield (
        f'<path d="{path}" fill="{trace.get("fillcolor", "none")}" stroke="{style["color"]}" '
        f'stroke-width="{thinner * style["width"]:.2g}"{dash}/>'
    )


def _cells(trace: Trace, corners: Array) -> Iterator[str]:
    """Draw a heat map as a bitmap, which the browser smooths as it scales it."""
    values = trace["z"]
    if values.dtype == np.uint8:
        colours = [bytes.fromhex(colour[1:]) for _, colour in trace["colorscale"][::2]]
    else:
        low, high = (trace[("z" if "zmin" in trace else "c") + end] for end in ("min", "max"))
        values = np.clip(np.nan_to_num((values - low) / (high - low or 1)) * SHADES, 0, SHADES - 1)
        scale = sample_colorscale(trace["colorscale"], SHADES, colortype="tuple")
        colours = [bytes(round(255 * part) for part in channels) for channels in scale]
    bitmap = b64encode(_png(values[::-1].astype(np.uint8), b"".join(colours))).decode()
    (left, bottom), (right, top) = corners
    yield (
        f'<image x="{left:.4g}" y="{top:.4g}" width="{right - left:.4g}" '
        f'height="{bottom - top:.4g}" '
        f'preserveAspectRatio="none" href="data:image/png;base64,{bitmap}"/>'
    )


def _png(pixels: NDArray[np.uint8], palette: bytes) -> bytes:
    """Encode a PNG with indexed colour. Each row begins with a zero, which means no filter."""
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", *pixels.shape[::-1], 8, 3, 0, 0, 0),
        b"PLTE" + palette,
        b"IDAT" + zlib.compress(np.pad(pixels, ((0, 0), (1, 0))).tobytes()),
        b"IEND",
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
