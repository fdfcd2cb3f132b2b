"""A session's task, in the server's task group, waits for a client that has gone.

After https://github.com/modelcontextprotocol/python-sdk/pull/2145
"""

import asyncio

import anyio
from anyio.abc import ObjectReceiveStream, ObjectSendStream

LOOP = asyncio.new_event_loop()
GROUP: asyncio.Future[anyio.abc.TaskGroup] = LOOP.create_future()


class Session:
    def __init__(self) -> None:
        self.replies: ObjectSendStream[str]
        self.incoming: ObjectReceiveStream[str]
        self.replies, self.incoming = anyio.create_memory_object_stream()
        self.tools = [{"name": f"tool {n}", "schema": f"{n}" * 900} for n in range(100)]

    async def run(self) -> None:
        async for message in self.incoming:  # at fault
            print(message)


async def serve() -> None:
    async with anyio.create_task_group() as group:
        GROUP.set_result(group)
        await anyio.sleep_forever()


async def request() -> None:
    (await GROUP).start_soon(Session().run)
    await anyio.sleep(0.001)


SERVER = LOOP.create_task(serve())  # noqa: RUF006


def step() -> None:
    LOOP.run_until_complete(request())
