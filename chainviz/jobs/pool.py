"""The server's compute processes: few, warm, and at a lower priority than the sliders."""

import multiprocessing
import os
import signal
import sys
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor

from chainviz.jobs import precompile

NICENESS = 10
MAX_ON_WINDOWS = 61  # Python refuses more there.

is_stopping = threading.Event()


def new_pool(workers: int, *, warms_up: bool = True) -> ProcessPoolExecutor:
    """Make a pool of spawned processes, since a fork is not safe beside numba and threads."""
    if sys.platform == "win32":
        workers = min(workers, MAX_ON_WINDOWS)
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _prepare, (warms_up,))
    if not warms_up or _are_kernels_ready():
        pool.submit(int)  # Starts the first process now. The others start when there is work.
    return pool


def compile_in(pool: Executor) -> list[Future[None]]:
    """Have two of the pool's processes share the compiling, if this is a first start."""
    if _are_kernels_ready():
        return []
    return [pool.submit(precompile.load_classifier), pool.submit(precompile.load_others)]


def _are_kernels_ready() -> bool:
    return precompile.can_classify() and precompile.can_simulate()


def _prepare(warms_up: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    if warms_up and _are_kernels_ready():
        precompile.warm_up()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)


def stop_pools() -> None:
    """Kill the pools, or Python would wait on its way out for tasks that nobody will collect."""
    is_stopping.set()
    for process in multiprocessing.active_children():
        process.kill()
