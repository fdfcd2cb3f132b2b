"""A metric has a label whose values never repeat.

After https://github.com/chrisguidry/docket/pull/164
"""

import itertools

from prometheus_client import Histogram

DURATION = Histogram("task_seconds", "How long tasks take", ["key"])
KEYS = itertools.count()


def step() -> None:
    for key in itertools.islice(KEYS, 40):
        DURATION.labels(f"task-{key}").observe(0.1)  # at fault
