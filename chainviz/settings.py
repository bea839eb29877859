"""Settings, from `CHAINVIZ_*` environment variables. docs/deployment.md lists them."""

import math
import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

PREFIX = "CHAINVIZ_"

# Kubernetes sets CHAINVIZ_PORT to this, in every pod beside a Service that is named chainviz.
_SERVICE_LINK = re.compile(r"(tcp|udp|sctp)://\S+:\d+")
# Where versions 2 and 1 of Linux's cgroups give a container's quota of CPU time, and its period.
_QUOTA_FILES = (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"])


class SettingError(ValueError):
    """A setting that cannot be used. The message names it."""


def usable_cores(cgroup: Path = Path("/sys/fs/cgroup")) -> int:
    """Count the cores that this process may use. A container may have far fewer than its host."""
    cores = os.cpu_count() or 1
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    for files in _QUOTA_FILES:
        with suppress(OSError, ValueError):
            text = " ".join((cgroup / name).read_text() for name in files)
            quota, period = map(int, text.split())
            if quota > 0:
                cores = min(cores, math.ceil(quota / period))
    return cores


def _number_reader(low: int, high: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not (text.isdecimal() and low <= int(text) <= high):
            raise ValueError(f"a whole number from {low} to {high}")
        return int(text)

    return read


def _text_reader(pattern: str, wanted: str) -> Callable[[str], str]:
    def read(text: str) -> str:
        if not re.fullmatch(pattern, text, re.ASCII):
            raise ValueError(wanted)
        return text

    return read


def _read_prefix(text: str) -> str:
    read = _text_reader(r"([\w~./@+=,:\-]|%[0-9A-Fa-f]{2})+", "a path such as /chainviz/")
    path = read(text).strip("/")
    return f"/{path}/" if path else "/"


def _read_folder(text: str) -> Path:
    if not Path(text).is_dir():
        raise ValueError("a folder that exists")
    return Path(text)


def _setting(read: Callable[[str], Any], default: Callable[[], Any]) -> Any:
    return field(default_factory=default, metadata={"read": read})


@dataclass(frozen=True)
class Settings:
    host: str = _setting(
        _text_reader(r"[\w.\-:]+", "an address such as 0.0.0.0"), lambda: "127.0.0.1"
    )
    port: int = _setting(_number_reader(0, 65535), lambda: 8050)
    cache_dir: Path = _setting(Path, lambda: user_cache_path("chainviz"))
    cache_mb: int = _setting(_number_reader(1, 10**7), lambda: 1000)
    workers: int = _setting(_number_reader(1, 1024), usable_cores)
    lessons_dir: Path | None = _setting(_read_folder, lambda: None)
    models_dir: Path | None = _setting(_read_folder, lambda: None)
    prefix: str = _setting(_read_prefix, lambda: "/")
    password: str = field(default="", repr=False, metadata={"read": str})
    frame_ancestors: str = _setting(
        _text_reader(r"[\w*:/.\- ]+", "addresses separated by spaces"), str
    )
    dask_scheduler: str = _setting(
        _text_reader(
            r"(tcp://|tls://)?[\w.\-\[\]:]+:\d+", "an address such as tcp://scheduler:8786"
        ),
        str,
    )
    most_waiting: int = _setting(_number_reader(1, 10**6), lambda: 1000)
    lease_seconds: int = _setting(_number_reader(1, 3600), lambda: 75)

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] = os.environ) -> "Settings":
        given = {}
        for setting in fields(cls):
            name = PREFIX + setting.name.upper()
            text = environment.get(name, "").strip()
            if text and not (setting.name == "port" and _SERVICE_LINK.fullmatch(text)):
                try:
                    given[setting.name] = setting.metadata["read"](text)
                except ValueError as wanted:
                    raise SettingError(f"{name} must be {wanted}, not {text[:40]!r}.") from None
        return cls(**given)
