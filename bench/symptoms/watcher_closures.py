"""Each poll that times out leaves a closure among a client's watchers.

After https://github.com/python-zk/kazoo/issues/175
"""

import collections
import threading
from collections.abc import Callable


class Client:
    def __init__(self) -> None:
        self.watchers: dict[str, set[Callable[[], None]]] = collections.defaultdict(set)

    def watch(self, path: str, callback: Callable[[], None]) -> None:
        self.watchers[path].add(callback)  # at fault


CLIENT = Client()


def poll() -> None:
    changed = threading.Event()
    CLIENT.watch("/queue", lambda: changed.set())
    changed.wait(0)


def step() -> None:
    for _ in range(100):
        poll()
