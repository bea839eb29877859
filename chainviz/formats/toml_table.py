"""Reading a table of a model file or a study, with errors that name the key and its place."""

from collections.abc import Iterable
from typing import Any

from chainviz.model.errors import InputError, in_quotes, unknown
from chainviz.model.frozen import FrozenValues
from chainviz.model.numbers import read_number

_REQUIRED: Any = object()


class TomlTable:
    """A TOML table that checks types, and knows which of its keys nobody asked for."""

    def __init__(self, content: object, place: str) -> None:
        if not isinstance(content, dict):
            raise InputError(f"In the file, {place} must be a table.")
        self.content: dict[str, Any] = content
        self.place = place
        self.asked: list[str] = []
        self.children: list[TomlTable] = []

    def mistake(self, key: str, problem: object) -> InputError:
        return InputError(f"{in_quotes(key)} in {self.place}: {problem}")

    def get(self, key: str, kind: type, default: Any = _REQUIRED) -> Any:
        self.asked.append(key)
        if key not in self.content:
            if default is _REQUIRED:
                raise self.mistake(key, "it is missing.")
            return default
        if not isinstance(self.content[key], kind):
            words = {str: "text in quotes", int: "a whole number", bool: "true or false"}
            raise self.mistake(key, f"it must be {words.get(kind, 'a list or table')}.")
        return self.content[key]

    def has(self, key: str) -> bool:
        return self.get(key, object, None) is not None

    def text(self, key: str) -> str:
        return str(self.get(key, str, ""))

    def formula(self, key: str) -> str:
        value = self.get(key, object, "")
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise self.mistake(key, "it must be a number, or a formula in quotes.")
        is_text = isinstance(value, str)
        return str(value).strip() if is_text else repr(read_number(value)).removesuffix(".0")

    def number(self, key: str, default: float) -> float:
        return self._numbers(key, [self.get(key, object, default)])[0]

    def numbers(self, key: str) -> FrozenValues:
        table = self.get(key, dict, {})
        return FrozenValues(zip(table, self._numbers(key, table.values()), strict=True))

    def series(self, key: str) -> tuple[float, ...]:
        return tuple(self._numbers(key, self.get(key, list)))

    def range(self, key: str) -> tuple[float, float]:
        ends = self.series(key)
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise self.mistake(key, "it must be [low, high], with low below high.")
        return ends[0], ends[1]

    def _numbers(self, key: str, values: Iterable[object]) -> list[float]:
        try:
            return [read_number(value) for value in values]
        except InputError as error:
            raise self.mistake(key, error) from None

    def child(self, content: object, place: str) -> "TomlTable":
        self.children.append(TomlTable(content, place))
        return self.children[-1]

    def tables(self, key: str) -> list["TomlTable"]:
        return [self.child(content, f"[[{key}]]") for content in self.get(key, list, [])]

    def named_tables(self, key: str) -> list[tuple[str, "TomlTable"]]:
        given = self.get(key, dict, {})
        return [(name, self.child(given[name], f"[{key}.{name[:40]}]")) for name in given]

    def refuse_unread(self) -> None:
        for key in self.content:
            if key not in self.asked:
                raise unknown(f"setting in {self.place} called", key, self.asked)
        for child in self.children:
            child.refuse_unread()
