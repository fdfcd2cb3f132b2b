"""Celery tasks that load a table of words on first use, or before the fork with PRELOAD set."""

import functools
import gc
import os
import time

from celery import Celery

app = Celery("tasks", broker="filesystem://")
app.conf.broker_transport_options = dict.fromkeys(
    ["data_folder_in", "data_folder_out", "control_folder"], os.environ["QUEUE"]
)


@functools.cache
def lexicon():
    return {f"word {number}": (number, [number % 7]) for number in range(200_000)}


@app.task
def look_up(word):
    entry = lexicon().get(word)
    gc.collect()
    time.sleep(0.2)
    with open(os.path.join(os.environ["DONE"], str(os.getpid())), "w") as mark:
        mark.write(str(entry))


if os.environ.get("PRELOAD"):
    lexicon()
    gc.freeze()
