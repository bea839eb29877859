"""The one place where a user's file becomes text, and a user's text a comment in a file."""

import codecs
import os
import re
from collections.abc import Iterator
from pathlib import Path

from charset_normalizer import from_bytes

from chainviz.model.errors import InputError, in_quotes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", "it is not a path")
        raise InputError(f"Cannot read {in_quotes(path)}: {reason}.") from None
    if len(content) > max_bytes:
        raise InputError(f"{in_quotes(path)} is larger than the limit of {max_bytes:,} bytes.")
    return content


def read_file(path: Path, max_bytes: int) -> str:
    return decode(read_bytes(path, max_bytes))


def decode(content: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or an older code page, and end each line with `\\n`."""
    return text_and_encoding(content)[0]


def text_and_encoding(content: bytes) -> tuple[str, str]:
    """Return the text, and the name of the encoding that it was read in."""
    for encoding in _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            text = re.sub("\r\r?\n|\r", "\n", text.replace("\N{ZERO WIDTH NO-BREAK SPACE}", ""))
            return text.removesuffix("\x1a"), encoding  # DOS's end of file.
    raise InputError("This is not a text file. Save it as plain text, in UTF-8.")


def _likely_encodings(content: bytes) -> Iterator[str]:
    if marked := [encoding for mark, encoding in _MARKS if content.startswith(mark)]:
        yield from marked
    elif b"\0" in content:
        # In UTF-16 the zero is the high byte of each Latin letter.
        yield "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    else:
        yield "utf-8"
        _refuse_mixture(content)
        # Western text has accents here and there. Whole words of high bytes are another script.
        if re.search(rb"[\x80-\xff]{4}", content) and (guess := from_bytes(content).best()):
            yield guess.encoding
        yield from ("cp1252", "mac_roman")


def _refuse_mixture(content: bytes) -> None:
    """Refuse UTF-8 with a few stray bytes, which would come out as nonsense in any code page."""
    text = content.decode("utf-8", "replace")
    stray = text.count("\N{REPLACEMENT CHARACTER}")
    if len(text) - len(text.encode("ascii", "ignore")) >= 2 * stray:
        line = text.count("\n", 0, text.index("\N{REPLACEMENT CHARACTER}")) + 1
        raise InputError(f"Line {line} is not in UTF-8, as the rest is. Retype its accents.")


def as_comment(words: str) -> str:
    """Put a user's words on one line, with nothing in them that a reader of comments acts on."""
    shown = (char if char.isprintable() and char not in "\\[]" else " " for char in words[:400])
    return " ".join("".join(shown).split())


def check_writable(path: Path) -> None:
    """Refuse a path that cannot be written, so that no work is done in vain."""
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(
            f"Cannot write {in_quotes(path)}. Name a file in a folder that exists and is yours."
        )


def write_bytes(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write {in_quotes(path)}: {error.strerror}.") from None
