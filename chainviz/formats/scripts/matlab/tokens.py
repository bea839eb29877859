"""The words of a MATLAB script, whose meaning depends on the spaces and brackets around them."""

import re
from collections.abc import Iterator

from chainviz.formats.scripts.syntax import Token

_TOKEN = re.compile(
    r"""(?P<space>[^\S\n]++|[%\#].*+|\.\.\..*+\n?)
    |(?P<number>(?:[0-9]++(?:\.(?![*/^'\\]|\.\.)[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?(?:[ij]\b)?)
    |(?P<name>[^\W\d]\w*+)
    |(?P<string>"(?:[^"\n]|"")*+")
    |(?P<sign>\.[*/^'\\]|[-+*/<>=~!]=|\|\||&&|\*\*|[\s\S])""",
    re.VERBOSE,
)
_QUOTED = re.compile(r"'(?:[^'\n]|'')*+'")
_COMMAND = re.compile(r"(\w++)[ \t]++(?=[\w'\"]|-[a-zA-Z])(?:'[^'\n]*+'|[^\n;,%#])*+")
ENDS = ("end", "endif", "endfor", "endwhile", "endfunction", "endswitch", "end_try_catch")
CLOSERS = (*ENDS, "else", "elseif", "case", "otherwise", "catch", "")
OPENERS = ("if", "for", "parfor", "while", "switch", "try", "function", "global", "persistent")
BREAKS = ("\n", ";", ",")


def _without_block_comments(text: str) -> str:
    lines, depth = [], 0
    for line in text.split("\n"):
        depth += line.strip() in ("%{", "#{")
        lines.append("" if depth else line)
        depth -= bool(depth) and line.strip() in ("%}", "#}")
    return "\n".join(lines)


def tokenize(text: str) -> Iterator[Token]:
    """Yield the tokens. A quote after a value transposes it, and `hold on` is a call."""
    text = _without_block_comments(text)
    position, line, is_spaced, last = 0, 1, False, Token("sign", "\n", 1)
    opened: list[str] = []
    while found := _TOKEN.match(text, position):
        kind, word = found.lastgroup or "", found[0]
        is_first = not opened and last.kind == "sign" and last.text in BREAKS
        if (
            is_first
            and kind == "name"
            and word not in (*OPENERS, *CLOSERS)
            and (command := _COMMAND.match(text, position))
        ):
            kind, word = "command", command[0]
        is_after_value = last.kind == "number" or last.text in (")", "]", "}", "'", ".'")
        is_after_value |= last.kind == "name" and last.text not in (
            "case",
            "switch",
            "if",
            "elseif",
        )
        is_new_item = is_spaced and opened[-1:] not in ([], ["("])
        if (
            word == "'"
            and (is_new_item or not is_after_value)
            and (string := _QUOTED.match(text, position))
        ):
            kind, word = "string", string[0]
        if kind == "sign" and word in "([{":
            opened.append(word)
        elif kind == "sign" and word in ")]}":
            del opened[-1:]
        if kind == "space" or (word == "\n" and opened[-1:] == ["("]):
            is_spaced = True
        else:
            last = Token(kind, word[1:-1] if kind == "string" else word, line, is_spaced)
            yield last
            is_spaced = False
        position, line = position + len(word), line + word.count("\n")
