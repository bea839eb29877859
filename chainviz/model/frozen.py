"""A dictionary that cannot be changed, for the fields of frozen values."""

from typing import Any, NoReturn


class FrozenValues(dict[str, float]):
    """Numbers by name. Unlike a `MappingProxyType`, it can be hashed, copied and pickled."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("These values are frozen. Use scenario.changed(...) for a modified copy.")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenValues, (dict(self),)
