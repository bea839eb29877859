import os
import sys
import tempfile
from importlib import import_module

BENCHMARKS = (
    "one_run",
    "delays",
    "maps",
    "other_maps",
    "generations",
    "continuation",
    "starting",
    "fitting",
    "random_runs",
    "server",
    "drag",
    "classroom",
)

if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for name in sys.argv[1:] or BENCHMARKS:
        print(f"\n== {name}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            os.environ["CHAINVIZ_CACHE_DIR"] = folder
            import_module(f"benchmarks.{name}").main(folder)
