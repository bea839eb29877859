"""Settings, from `CHAINVIZ_*` environment variables. docs/deployment.md lists them."""

import math
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

PREFIX = "CHAINVIZ_"


class SettingError(ValueError):
    """A setting that cannot be used. The message names it."""


def usable_cores(cpu_max: Path = Path("/sys/fs/cgroup/cpu.max")) -> int:
    """The cores that this process may use, which in a container can be far fewer than
    the host's."""
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    with suppress(OSError, ValueError):
        quota, period = map(int, cpu_max.read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


def _whole(low: int, high: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not (text.isdecimal() and low <= int(text) <= high):
            raise ValueError(f"a whole number from {low} to {high}")
        return int(text)

    return read


def _folder(text: str) -> Path:
    if not Path(text).is_dir():
        raise ValueError("a folder that exists")
    return Path(text)


def _setting(read: Callable[[str], Any], default: Callable[[], Any]) -> Any:
    return field(default_factory=default, metadata={"read": read})


@dataclass(frozen=True)
class Settings:
    host: str = _setting(str, lambda: "127.0.0.1")
    port: int = _setting(_whole(0, 65535), lambda: 8050)
    cache_dir: Path = _setting(Path, lambda: user_cache_path("chainviz"))
    cache_mb: int = _setting(_whole(1, 10**7), lambda: 1000)
    workers: int = _setting(_whole(1, 1024), usable_cores)
    lessons_dir: Path | None = _setting(_folder, lambda: None)
    lease_seconds: int = _setting(_whole(1, 3600), lambda: 75)

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> "Settings":
        given = {}
        for setting in fields(cls):
            name = PREFIX + setting.name.upper()
            if text := environment.get(name, "").strip():
                try:
                    given[setting.name] = setting.metadata["read"](text)
                except ValueError as wanted:
                    raise SettingError(f"{name} must be {wanted}, not {text[:40]!r}.") from None
        return cls(**given)
