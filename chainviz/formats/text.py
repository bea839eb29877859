"""The one place where a user's file becomes text."""

import codecs
from pathlib import Path

from chainviz.model.errors import InputError, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_file(path: Path, most_bytes: int) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"Cannot read {quoted(path)}: {error.strerror}.") from None
    if len(content) > most_bytes:
        raise InputError(f"{quoted(path)} is larger than the limit of {most_bytes:,} bytes.")
    return decode(content)


def decode(content: bytes) -> str:
    """Text with `\\n` line endings, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    for encoding in _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError("This is not a text file. Save it as plain text, in UTF-8.")


def _likely_encodings(content: bytes) -> list[str]:
    if marked := [encoding for mark, encoding in _MARKS if content.startswith(mark)]:
        return marked
    if b"\0" in content:
        # In UTF-16 the zero is the high byte of each Latin letter.
        return ["utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"]
    return ["utf-8-sig", "cp1252"]
