"""A pool whose workers read every sample of a data set, as those of a DataLoader do."""

import multiprocessing
import sys
import time


def load():
    global SAMPLES
    SAMPLES = [f"images/train/{number:09}.jpg" for number in range(1_000_000)]
    if "array" in sys.argv:
        SAMPLES = __import__("numpy").array(SAMPLES, dtype="S")


def read_all(barrier):
    if "spawn" in sys.argv:
        load()
    step = 5000 if "few" in sys.argv else 1
    for at in range(0, len(SAMPLES), step):
        len(SAMPLES[at])
    barrier.wait()


if __name__ == "__main__":
    context = multiprocessing.get_context("spawn" if "spawn" in sys.argv else "fork")
    if "spawn" not in sys.argv:
        load()
    barrier = context.Barrier(5)
    with context.Pool(4, read_all, [barrier]):
        barrier.wait()
        print(flush=True)
        time.sleep(600)
