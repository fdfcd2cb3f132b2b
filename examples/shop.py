"""A service that forgets some of its orders."""

import itertools
import time

IN_PROGRESS: dict[int, bytearray] = {}
NUMBERS = itertools.count()


def begin(table: dict[int, bytearray]) -> int:
    number = next(NUMBERS)
    table[number] = bytearray(50_000)
    return number


def buy() -> None:
    del IN_PROGRESS[begin(IN_PROGRESS)]


def refund() -> None:
    begin(IN_PROGRESS)


if __name__ == "__main__":
    for handle in itertools.cycle([buy, buy, buy, refund]):
        handle()
        time.sleep(0.005)
