"""Printing for people, printing JSON, and writing files."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from chainviz.formats.text import check_writable
from chainviz.model.errors import InputError, in_quotes

OTHER_FORMATS = (
    "pdf png svg eps ps jpg jpeg gif tif tiff bmp webp mp4 xlsx xlsm xlsb xls ods numbers doc docx "
    "odt rtf ppt pptx tex md html htm xml sbml json yaml yml toml tsv zip gz bz2 xz tar parquet "
    "feather h5 hdf5 nc npy npz pkl pickle mat fig rds rdata rda sav dta sqlite ode py r m ipynb "
    "rmd qmd"
)


def as_json(value: Any) -> Any:
    if is_dataclass(value):
        names = (field.name for field in fields(value))
        return {name: getattr(value, name) for name in names if not name.startswith("_")}
    if isinstance(value, complex):
        return [value.real, value.imag]
    return dict(value) if isinstance(value, Mapping) else value.tolist()


def print_json(value: object) -> None:
    print(json.dumps(value, default=as_json, indent=2, allow_nan=False))


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return "-" if value is None else str(value)


def print_table(rows: Iterable[Sequence[object]]) -> None:
    cells = [[*map(_cell_text, row)] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        line = "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        print("".join(char for char in line.rstrip() if char.isprintable()))


def check_csv_path(path: Path) -> None:
    """Refuse a bad path before the work, not after it."""
    if path.suffix.lower()[1:] in OTHER_FORMATS.split():
        raise InputError(
            f"This command writes CSV, which is not what the ending {path.suffix} stands for. "
            f"Name the file {in_quotes(path.with_suffix('.csv').name)}."
        )
    check_writable(path)


def write_lines(path: Path, lines: Iterable[str]) -> None:
    try:
        with path.open("w", encoding="utf-8", newline="") as file:
            file.writelines(lines)
    except OSError as error:
        raise InputError(f"Cannot write {in_quotes(path)}: {error.strerror}.") from None
