"""One exception object is raised for every failure, and its traceback grows.

After https://github.com/patx/pickledb/issues/70
"""

import contextlib


class Store:
    bad_key = TypeError("a key must be a string")

    def put(self, key: object, value: str) -> None:
        if not isinstance(key, str):
            raise self.bad_key  # at fault


def step() -> None:
    for key in range(100):
        with contextlib.suppress(TypeError):
            Store().put(key, f"{key:>2000}")
