"""A method's cache has `self` in its keys, so that none repeats.

After https://github.com/getsentry/seer/pull/2512
"""

import functools


class Client:
    def __init__(self) -> None:
        self.files = [f"src/{n}.py " * 20 for n in range(1000)]

    @functools.cache  # noqa: B019
    def count(self, suffix: str) -> int:
        return sum(suffix in name for name in self.files)


def step() -> None:
    Client().count(".py")  # at fault
