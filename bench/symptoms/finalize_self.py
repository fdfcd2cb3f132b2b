"""A finalizer's callback is a method of the object that it watches.

After https://github.com/redis/redis-vl-python/issues/656
"""

import weakref


class Index:
    def __init__(self) -> None:
        self.schema = {f"field {n}": f"{n}" * 400 for n in range(200)}
        weakref.finalize(self, self.disconnect)  # at fault

    def disconnect(self) -> None:
        self.schema.clear()


def step() -> None:
    Index()
