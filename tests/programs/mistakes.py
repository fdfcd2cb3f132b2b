"""Real mistakes. Each function makes one, once, and drops what it made."""

import asyncio
import functools
import gc
import socket
import types
import weakref

PAYLOAD_BYTES = 1 << 18
payloads = weakref.WeakSet()


class Payload:
    def __init__(self):
        self.data = bytearray(PAYLOAD_BYTES)
        payloads.add(self)


class Branch:
    def __init__(self, trunk=None):
        self.trunk = trunk
        self.twigs = []
        if trunk is not None:
            trunk.twigs.append(self)


def parent_and_child(size=3):
    branches = [Branch()]
    branches[0].fruit = Payload()
    for number in range(size):
        branches.append(Branch(branches[number // 2]))


class Slotted:
    __slots__ = ("cargo", "me")


def self_reference():
    item = Slotted()
    item.me, item.cargo = item, Payload()


class Button:
    def __init__(self):
        self.icon = Payload()
        self.on_click = self.press

    def press(self):
        pass


def bound_method():
    Button()


class Timer:
    def __init__(self):
        self.state = Payload()
        self.tick = lambda: self.state


def stored_lambda():
    Timer()


def exception_in_frame():
    cargo = Payload()
    try:
        raise KeyError(len(cargo.data))
    except KeyError as error:
        saved = error
    return saved is None


class Job:
    def run(self):
        self.input = Payload()
        try:
            raise OSError
        except OSError as error:
            self.failure = error


def stored_exception():
    Job().run()


def recursive_closure():
    cargo = Payload()

    def descend(depth):
        return descend(depth - 1) if depth else cargo is None

    descend(2)


class Reader:
    def __init__(self):
        self.buffer = Payload()
        self.lines = self.read()
        next(self.lines)

    def read(self):
        yield
        yield


def suspended_generator():
    Reader()


def runtime_class():
    class Config:
        default = Payload()


def runtime_module():
    module = types.ModuleType("plugin")
    module.cargo = Payload()
    exec("def hook(): pass", module.__dict__)


def lost_task():
    async def wait_for_ever(cargo):
        await asyncio.get_running_loop().create_future()

    async def main():
        asyncio.ensure_future(wait_for_ever(Payload()))  # noqa: RUF006
        await asyncio.sleep(0)

    loop = asyncio.new_event_loop()
    loop.set_exception_handler(lambda loop, context: None)
    loop.run_until_complete(main())
    loop.close()


class Client:
    def __init__(self):
        self.socket = socket.socket(socket.AF_UNIX)
        self.log = open(__file__, "rb", buffering=0)  # noqa: SIM115
        self.client = self


def open_files():
    Client()


revived = []


class Phoenix:
    def __init__(self):
        self.nest = Payload()
        self.itself = self

    def __del__(self):
        revived.append(self)


def resurrection():
    Phoenix()


def already_finalized():
    Phoenix()
    gc.collect()
    revived.clear()


def legacy_finalizer():
    import _testcapi

    if not hasattr(legacy_finalizer, "kind"):
        legacy_finalizer.kind = _testcapi.with_tp_del(
            type("Old", (), {"__tp_del__": lambda self: None})
        )
    old = legacy_finalizer.kind()
    old.parts = [[Payload(), old], {"a": [old]}, (old, [])]


class Pricer:
    @functools.cache  # noqa: B019
    def price(self):
        return Payload()


def cached_method():
    Pricer().price()


sessions = {}


def growing_registry():
    sessions[len(sessions)] = Payload()


def constant_in_code():
    holder = Branch()
    holder.fruit = Payload()
    holder.recipe = (lambda: None).__code__.replace(co_consts=(None, holder))
