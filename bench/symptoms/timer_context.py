"""A timer that each request sets keeps the request, through a context variable.

After https://github.com/run-llama/llama-agents/issues/485
"""

import asyncio
import contextvars

LOOP = asyncio.new_event_loop()
CURRENT: contextvars.ContextVar["Workflow"] = contextvars.ContextVar("current")


class Workflow:
    def __init__(self) -> None:
        self.history = [f"{turn} " * 2000 for turn in range(40)]


def sweep() -> None:
    pass


async def handle() -> None:
    CURRENT.set(Workflow())  # at fault
    LOOP.call_later(3600, sweep)  # at fault


def step() -> None:
    LOOP.run_until_complete(handle())
