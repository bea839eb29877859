"""A class on one gunicorn server, with Locust on the same cores. SOAK_SECONDS sets the
last run's length."""

import csv
import os
import subprocess
import sys
import time
from pathlib import Path

from tests.serving import Server, Tab, wait_for

SECONDS = 30
MAP = "model=rosenzweig-macarthur&page=maps&maps.curves=off&maps.size=64"


def load(server, users, pace, *, with_map, seconds=SECONDS):
    stem = server.folder / "locust"
    command = [
        sys.executable,
        "-m",
        "locust",
        "-f",
        Path(__file__).with_name("locustfile.py"),
        "--headless",
        "--only-summary",
        "--reset-stats",
    ]
    command += ["-u", users, "-r", 50, "-t", seconds, "-H", server.url.rstrip("/"), "--csv", stem]
    mapper = (
        Tab(server.url, f"page=maps&maps.size=256&set.r={1 + users / 1000}") if with_map else None
    )
    memory = []
    with subprocess.Popen(
        map(str, command),
        env=os.environ | {"SECONDS_BETWEEN_MOVES": str(pace)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as locust:
        awaits, due = [], time.monotonic() + seconds / 2
        while locust.poll() is None:
            rest = 0.2
            if mapper:
                reply = mapper.post(
                    "rest", tab=mapper.id, view=mapper.view, panels={"maps": awaits}
                )
                awaits = reply["panels"].get("maps", {}).get("awaits", awaits)
                rest = max(rest, reply["rest"])
            if not memory and time.monotonic() > due:  # Reading it holds up the server.
                memory.append(server.megabytes())
            time.sleep(rest)
    memory.append(server.megabytes())
    if mapper:
        mapper.post("rest", tab=mapper.id, stop=["maps"])
    rows = {
        row["Name"]: row
        for row in csv.DictReader(Path(f"{stem}_stats.csv").read_text().splitlines())
    }
    print(
        f"{users} users every {pace} s{' and a map' * with_map}: 95% of steps under "
        f"{rows['step']['95%']} ms, "
        f"{rows['Aggregated']['Failure Count']} errors, {memory[0]:.0f} MB "
        f"midway and {memory[-1]:.0f} at the end",
        flush=True,
    )


def pool_seconds_for_one_map(server, tabs, fragment):
    def used():
        return sum(sum(each.cpu_times()[:2]) for each in server.family() if each.nice() > 0)

    opened, before = [Tab(server.url, fragment) for _ in range(tabs)], used()
    wait_for(lambda: not [tab for tab in opened if tab.ask("maps")["awaits"]], 300)
    return used() - before


def main(folder):
    with Server(folder) as server:
        Tab(server.url, MAP).finished("maps")
        one, many = (
            pool_seconds_for_one_map(server, tabs, f"{MAP}&start.x3={8 + tabs / 1e4}")
            for tabs in (1, 100)
        )
        print(f"100 tabs on one map cost {many / one:.2f} computations", flush=True)
        print("to warm up:", end=" ")
        load(server, 10, 1, with_map=False, seconds=5)
        for users in (30, 40, 50, 60):
            load(server, users, 1, with_map=True)
        for users in (120, 150, 180):
            load(server, users, 3, with_map=False)
        load(server, 100, 3, with_map=False, seconds=int(os.environ.get("SOAK_SECONDS", 600)))
