"""A dashboard's endpoint builds a frame of recent measurements and returns it as JSON."""

import zlib

import numpy as np
import pandas as pd

RANDOM = np.random.default_rng(7)
SENSORS = ["inlet", "outlet"]


class Dashboard:
    def __init__(self):
        self.means = {}
        self.bytes_sent = 0

    def _recent(self, rows):
        frame = pd.DataFrame({name: RANDOM.normal(20, 3, rows) for name in SENSORS})
        return frame.clip(lower=0).round(2)

    def respond(self, rows):
        frame = self._recent(rows)
        self.means = frame.mean().to_dict()
        body = frame.to_json(orient="split")
        self.bytes_sent += len(zlib.compress(body.encode(), 1))


DASHBOARD = Dashboard()


def scenario():
    for _ in range(4):
        DASHBOARD.respond(9000)
