"""A small aiohttp site with one middleware is asked for pages, some of which do not exist."""

import asyncio
import collections

import aiohttp
from aiohttp import web

STATUSES = collections.Counter()


@web.middleware
async def name_the_server(request, handler):
    response = await handler(request)
    response.headers["X-Served-By"] = "catalogue"
    return response


async def product(request):
    return web.json_response({"product": request.match_info["number"], "in_stock": True})


async def start():
    app = web.Application(middlewares=[name_the_server])
    app.router.add_get("/products/{number}", product)
    runner = web.AppRunner(app, access_log=None)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    return runner, aiohttp.ClientSession(f"http://127.0.0.1:{runner.addresses[0][1]}")


async def visit(pages):
    for number in range(pages):
        for path in (f"/products/{number}", "/favicon.ico"):
            async with CLIENT.get(path) as response:
                await response.read()
                STATUSES[response.status] += 1


LOOP = asyncio.new_event_loop()
RUNNER, CLIENT = LOOP.run_until_complete(start())


def scenario():
    LOOP.run_until_complete(visit(45))
