"""A user who moves a slider and lets go, with the requests that the page sends for that."""

import os
import random
import secrets
import time

import gevent
from locust import FastHttpUser, task

PACE = float(os.environ["SECONDS_BETWEEN_MOVES"])
REFINES_AFTER, POLLS_AFTER = 1.2, 0.2
LIVE = {"series": [], "portrait": [], "eigen": []}


class Student(FastHttpUser):
    def wait_time(self):
        """Each keeps to a beat of their own. Locust's `constant_pacing` counts from a user's
        creation, which would have all who were created together move at the same instant."""
        self.due = max(self.due + PACE, time.monotonic())
        return max(self.due - time.monotonic(), 0)

    def on_start(self):
        self.tab = secrets.token_hex(16)
        self.view = dict(
            self.client.post("/_chainviz/resolve", json={}, name="open").json()["view"]
        )
        gevent.sleep(random.uniform(0, PACE))
        self.due = time.monotonic()

    def ask(self, route, name, panels, **more):
        message = {"tab": self.tab, "view": self.view, "panels": panels, "hasWebgl": True, **more}
        return self.client.post(
            f"/_chainviz/{route}", json=message, name=name, headers={"Accept-Encoding": "gzip"}
        )

    @task
    def move_a_slider(self):
        self.view["set.q"] = str(random.uniform(0.3, 2.4))
        self.ask("live", "step", LIVE, isDragging=True)
        awaits = []
        for _ in range(int(PACE / POLLS_AFTER / 2)):
            reply = self.ask("rest", "verdict", {"verdict": awaits}).json()["panels"]
            if not (awaits := reply.get("verdict", {}).get("awaits", awaits)):
                break
            gevent.sleep(POLLS_AFTER)
        if PACE > REFINES_AFTER:
            gevent.sleep(REFINES_AFTER)
            self.ask("rest", "detail", LIVE, onlyRefines=True)
