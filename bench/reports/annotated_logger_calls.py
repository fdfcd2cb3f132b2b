"""A webhook consumer logs each delivery through a function decorated by annotated-logger."""

import collections
import json
import logging
import os

from annotated_logger import AnnotatedLogger

LOGS = AnnotatedLogger(annotations={"service": "hooks"}, name="hooks", config=False)
logging.getLogger("hooks").addHandler(logging.FileHandler(os.devnull))
ACTIONS = collections.Counter()


@LOGS.annotate_logs()
def record_delivery(annotated_logger, event):
    annotated_logger.annotate(repository=event["repository"], delivery=event["delivery"])
    annotated_logger.info("delivery accepted")
    ACTIONS[event["action"]] += 1


def consume(lines):
    for line in lines:
        event = json.loads(line)
        if event["action"] != "ping":
            record_delivery(event)


def scenario():
    actions = ["opened", "closed", "labeled", "ping"]
    consume(
        json.dumps({"delivery": n, "repository": f"team/app-{n % 7}", "action": actions[n % 4]})
        for n in range(400)
    )
