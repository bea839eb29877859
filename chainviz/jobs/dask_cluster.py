"""Dask distributed in the place of a local pool."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from typing import Any

from chainviz.jobs.tasks import CODE_VERSION
from chainviz.model.errors import InputError

CONNECT_SECONDS = 5


def code_version() -> bytes:
    return CODE_VERSION


class DaskCluster(Executor):
    """An executor on a Dask cluster, which itself redoes the work of a worker that is lost."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client  # noqa: PLC0415 (an optional extra)
        except ImportError:
            raise InputError(
                "CHAINVIZ_DASK_SCHEDULER is set, but Dask is missing. Install chainviz[dask]."
            ) from None
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError):
            raise InputError(
                "The Dask scheduler does not answer. Start it, or unset CHAINVIZ_DASK_SCHEDULER."
            ) from None
        try:
            versions = self._client.run(code_version)
        except Exception:  # Whatever a worker without this chainviz raises.
            versions = {"": None}
        if set(versions.values()) != {CODE_VERSION}:
            self.shutdown()
            other = "A Dask worker runs another version of chainviz. Install the same one on all."
            raise InputError(
                other if versions else "The Dask scheduler has no workers. Start some."
            )
        self.size: int = sum(self._client.nthreads().values())
        self._executor = self._client.get_executor(pure=False)

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        self.check()
        return self._executor.submit(function, *args, **kwargs)

    def check(self) -> None:
        if self._client.status != "running":
            raise InputError(
                "The Dask scheduler has gone away. Finished work is cached; start it and try again."
            )

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with suppress(OSError):
            self._client.close(timeout=CONNECT_SECONDS)
