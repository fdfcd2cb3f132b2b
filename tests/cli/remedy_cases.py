"""For each remedy, a program that leaks in its shape, and follows its advice if MENDED is set."""

PRELUDE = """
import ctypes, functools, itertools, sys, weakref
MENDED = "mended" in sys.argv
NUMBERS = itertools.count()
KEPT = []
def payload():
    return b"x" * 200_000
class Owner:
    def __init__(self):
        self.data = payload()
    def close(self):
        pass
"""

PEAK = """
        import time
        def step():
            KEPT.append(next(NUMBERS))
            if len(KEPT) == 10:
                [b"x" * 200_000 for _ in range(120)]
"""

CASES = {
    "imports": """
        def step():
            if next(NUMBERS) == (0 if MENDED else 10):
                import argparse, decimal, email.message, json, zipfile
    """,
    "stranded": """
        import gc
        def step():
            owner = Owner()
            owner.me = owner
            if not MENDED:
                gc.freeze()
    """,
    "missing-decref": """
        def step():
            data = ctypes.py_object(payload())
            ctypes.pythonapi.Py_IncRef(data)
            if MENDED:
                ctypes.pythonapi.Py_DecRef(data)
    """,
    "cancel-task": """
        import asyncio
        LOOP = asyncio.new_event_loop()
        CLOSED = asyncio.Event()
        async def until_closed(data):
            await CLOSED.wait()
        async def race():
            tasks = map(asyncio.create_task, [asyncio.sleep(0), until_closed(payload())])
            _, losers = await asyncio.wait(list(tasks), return_when=asyncio.FIRST_COMPLETED)
            if MENDED:
                losers.pop().cancel()
        def step():
            LOOP.run_until_complete(race())
    """,
    "kill-greenlet": """
        import greenlet
        def consume():
            data, me = payload(), greenlet.getcurrent()
            me.parent.switch()
        def step():
            consumer = greenlet.greenlet(consume)
            consumer.switch()
            if MENDED:
                consumer.throw()
    """,
    "end-thread": """
        import queue, threading
        def work(jobs):
            data = payload()
            while jobs.get():
                jobs.task_done()
        def step():
            jobs = queue.Queue()
            thread = threading.Thread(target=work, args=[jobs])
            thread.start()
            jobs.put("job")
            jobs.join()
            if MENDED:
                jobs.put(None)
                thread.join()
    """,
    # As IPython's display hook does; bench/symptoms has the real one.
    "ipython-out": """
        import __main__ as session
        session._oh = session.Out = {}
        def step():
            number, result = next(NUMBERS), Owner()
            if not MENDED:
                session.Out[number] = session._ = result
                setattr(session, f"_{number}", result)
    """,
    "last-exception": """
        import code
        def train(size):
            batch = b"x" * size
            raise MemoryError
        def step():
            session = code.InteractiveInterpreter(globals())
            session.runsource("train(next(NUMBERS) * 200_000)")
            if MENDED:
                session.runsource("1/0")
    """,
    "finalize-holds-object": """
        def step():
            owner = Owner()
            weakref.finalize(owner, *([len, owner.data] if MENDED else [owner.close]))
    """,
    "finalize-repeats": """
        OWNER = Owner()
        def step():
            finalizer = weakref.finalize(OWNER, len, payload())
            if MENDED:
                finalizer.detach()
    """,
    "value-holds-key": """
        NOTES = weakref.WeakKeyDictionary()
        def step():
            owner = Owner()
            NOTES[owner] = [weakref.ref(owner) if MENDED else owner]
    """,
    "abc-cache": """
        import abc
        class Base(abc.ABC):
            pass
        KEPT += [type("Model", (Base,), {}) for _ in range(200)]
        FIELDS = [type("Field", (), {}) for _ in range(99)]
        def step():
            for field in FIELDS[3 * next(NUMBERS):][:3]:
                Base in field.__mro__ if MENDED else issubclass(field, Base)
    """,
    "classes-at-run-time": """
        def make():
            class Point(ctypes.Structure):
                _fields_ = [("x", ctypes.c_int)]
            return Point
        POINT = make()
        def step():
            for _ in range(10):
                ctypes.POINTER(POINT if MENDED else make())
    """,
    "copy-view": """
        import numpy
        def step():
            head = numpy.ones(50_000)[:2]
            KEPT.append(head.copy() if MENDED else head)
    """,
    "copy-memoryview": """
        def step():
            head = memoryview(payload())[:2]
            KEPT.append(bytes(head) if MENDED else head)
    """,
    "plain-string": """
        from lxml import etree
        def step():
            page = etree.fromstring("<a><b>title</b>" + "<p/>" * 2000 + "</a>")
            title = page.xpath("b/text()")[0]
            KEPT.append(str(title) if MENDED else title)
    """,
    "timer-context": """
        import asyncio, contextvars
        LOOP = asyncio.new_event_loop()
        REQUEST = contextvars.ContextVar("request")
        async def handle():
            REQUEST.set(Owner())
            LOOP.call_later(3600, print, context=contextvars.Context() if MENDED else None)
        def step():
            LOOP.run_until_complete(handle())
    """,
    "pending-timers": """
        import asyncio
        LOOP = asyncio.new_event_loop()
        def step():
            timer = LOOP.call_later(3600, Owner().close)
            if MENDED:
                timer.cancel()
    """,
    "cache-without-bound": """
        @functools.lru_cache(maxsize=2 if MENDED else None)
        def render(number):
            return payload()
        def step():
            render(next(NUMBERS))
    """,
    "mock-calls": """
        from unittest.mock import Mock
        SEND = Mock()
        def step():
            SEND(payload())
            if MENDED:
                SEND.reset_mock()
    """,
    "tee-branch": """
        MAIN, AUDIT = itertools.tee(b"x" * (2000 + n % 2) for n in NUMBERS)
        if MENDED:
            del AUDIT
        def step():
            for _ in range(100):
                next(MAIN)
    """,
    "copy-part": """
        from lxml import etree
        def step():
            page = etree.fromstring("<a><b>title</b>" + "<p/>" * 2000 + "</a>")
            KEPT.append(page.find("b").text if MENDED else page.find("b"))
    """,
    "one-at-a-time": """
        import queue, threading
        ASKED, DONE = queue.SimpleQueue(), queue.SimpleQueue()
        def requests():
            while ASKED.get():
                yield
                DONE.put(True)
        def measure():
            if MENDED:
                return sum(map(len, (payload() for _ in requests())))
            return sum(map(len, [payload() for _ in requests()]))
        threading.Thread(target=measure, daemon=True).start()
        def step():
            ASKED.put(True)
            DONE.get(timeout=60)
    """,
    "missed-removal": """
        def step():
            KEPT.append(payload())
            if next(NUMBERS) % 10 and not MENDED:
                return
            KEPT.pop()
    """,
    "cache-keeps-self": """
        class Page(Owner):
            @(functools.cached_property if MENDED else functools.cache)
            def size(self):
                return len(self.data)
        def step():
            Page().size if MENDED else Page().size()
    """,
    "cache-with-bound": """
        @functools.lru_cache(maxsize=2 if MENDED else 1000)
        def render(number):
            return payload()
        def step():
            render(next(NUMBERS))
    """,
    "raised-again": """
        REFUSAL = ValueError()
        def check(data):
            raise ValueError() if MENDED else REFUSAL
        def step():
            try:
                check(payload())
            except ValueError:
                pass
    """,
    "stored-exception": """
        def parse(data):
            raise ValueError
        def step():
            try:
                parse(payload())
            except ValueError as error:
                KEPT.append(error.with_traceback(None) if MENDED else error)
    """,
    "finished-tasks": """
        import asyncio
        LOOP = asyncio.new_event_loop()
        TASKS = set()
        async def fetch():
            return payload()
        def step():
            task = LOOP.create_task(fetch())
            TASKS.add(task)
            if MENDED:
                task.add_done_callback(TASKS.discard)
            LOOP.run_until_complete(task)
    """,
    "default-argument": """
        def collect(data, found=None if MENDED else []):
            found = [] if found is None else found
            found.append(data)
        def step():
            collect(payload())
    """,
    "handlers": """
        import io, logging
        def step():
            handler = logging.StreamHandler(io.BytesIO(payload()))
            logging.getLogger("app").addHandler(handler)
            if MENDED:
                logging.getLogger("app").removeHandler(handler)
    """,
    "loggers": """
        import logging
        def step():
            for number in itertools.islice(NUMBERS, 100):
                if MENDED:
                    logging.LoggerAdapter(logging.getLogger("app"), {"job": number})
                else:
                    logging.getLogger(f"app.{number}")
    """,
    "at-exit": """
        import atexit
        def step():
            owner = Owner()
            atexit.register(owner.close)
            if MENDED:
                atexit.unregister(owner.close)
    """,
    "bound-queue": """
        import contextlib, queue
        JOBS = queue.Queue(maxsize=2 if MENDED else 0)
        def step():
            with contextlib.suppress(queue.Full):
                JOBS.put(payload(), block=False)
    """,
    "callbacks": """
        def step():
            owner = Owner()
            KEPT.append(weakref.WeakMethod(owner.close) if MENDED else owner.close)
    """,
    "closures": """
        def step():
            data = payload()
            KEPT.append(lambda: len(data))
            if MENDED:
                KEPT.pop()
    """,
    "native-object": """
        import ssl
        BUFFER = ssl.MemoryBIO()
        def step():
            global BUFFER
            if MENDED:
                BUFFER = ssl.MemoryBIO()
            BUFFER.write(payload())
    """,
    "new-keys": """
        RESULTS = {}
        def step():
            job = next(NUMBERS)
            RESULTS[job % 2 if MENDED else job] = payload()
    """,
    "only-appended": """
        import collections
        LATEST = collections.deque(maxlen=2) if MENDED else []
        def step():
            LATEST.append(payload())
    """,
    "library-table": """
        import mimetypes
        mimetypes.init([])
        TYPES = mimetypes.MimeTypes()
        def step():
            for _ in range(20):
                number = 0 if MENDED else next(NUMBERS)
                TYPES.add_type("text/plain", f".{number:10000}")
    """,
    "chain": """
        HEAD = None
        def step():
            global HEAD
            state = Owner()
            state.before, HEAD = HEAD, state
            if MENDED and state.before:
                state.before.before = None
    """,
    "wrapped-again": """
        def wrap(inner, data):
            return lambda: (inner(), data)
        SERVER = Owner()
        def step():
            SERVER.close = wrap(Owner.close if MENDED else SERVER.close, payload())
    """,
    "cancel-timer": """
        import threading
        def step():
            timer = threading.Timer(3600, Owner().close)
            timer.start()
            if MENDED:
                timer.cancel(), timer.join()
    """,
    "warnings": """
        import warnings
        warnings.showwarning = lambda *_: None
        def step():
            warnings.warn("x" * 200_000 + str(0 if MENDED else next(NUMBERS)))
    """,
    "free-it": """
        LIBC = ctypes.CDLL(None)
        LIBC.strdup.restype = ctypes.c_void_p
        def step():
            for _ in range(50):
                copy = LIBC.strdup(b"x" * 4000)
                if MENDED:
                    LIBC.free(ctypes.c_void_p(copy))
    """,
    "close-shared": """
        import mmap
        def step():
            KEPT.append(mmap.mmap(-1, 1 << 20))
            KEPT[-1].write(b"x" * (1 << 20))
            if MENDED:
                KEPT[-1].close()
    """,
    "unmap-shared": """
        import mmap
        LIBC = ctypes.CDLL(None)
        LIBC.mmap.restype = ctypes.c_void_p
        def step():
            size, flags = ctypes.c_size_t(1 << 20), mmap.MAP_SHARED | mmap.MAP_ANONYMOUS
            frame = LIBC.mmap(None, size, mmap.PROT_READ | mmap.PROT_WRITE, flags, -1, None)
            ctypes.memset(frame, 1, 1 << 20)
            if MENDED:
                LIBC.munmap(ctypes.c_void_p(frame), size)
    """,
    "arena-max": """
        import threading
        from concurrent.futures import ThreadPoolExecutor
        POOL, TOGETHER = ThreadPoolExecutor(6), threading.Barrier(6)
        def peak(_):
            parts = [b"x" * 50_000 for _ in range(100)]
            KEPT.append(b"x" * (60_000 + len(KEPT)))
            TOGETHER.wait()
        def step():
            if next(NUMBERS) == 10:
                list(POOL.map(peak, range(6)))
                if MENDED:
                    ctypes.CDLL(None).malloc_trim(0)
    """,
    "malloc-trim": """
        def step():
            if next(NUMBERS) == 10:
                KEPT.extend([b"x" * 50_000 for _ in range(600)][99::100])
                if MENDED:
                    ctypes.CDLL(None).malloc_trim(0)
    """,
    "copy-survivors": """
        def step():
            if next(NUMBERS) == 10:
                rows = (b"%400d" % number for number in range(60_000))
                KEPT.extend(itertools.islice(rows if MENDED else list(rows), 0, None, 500))
    """,
    "jemalloc-decay": PEAK + "            time.sleep(0.1 if MENDED and len(KEPT) > 10 else 0)",
    "tcmalloc-release": PEAK
    + "            MENDED and ctypes.CDLL(None).MallocExtension_ReleaseFreeMemory()",
    "mimalloc-purge": PEAK,
    "detach-graph": """
        import torch
        MODEL, TOTAL = torch.nn.Linear(256, 256), [0.0]
        def step():
            loss = MODEL(torch.randn(256, 256)).relu().mean()
            TOTAL[0] += loss.item() if MENDED else loss
    """,
    "clone-tensor": """
        import torch
        # Otherwise each small clone would keep a freed storage from being used again.
        ctypes.CDLL(None).mallopt(-3, 1 << 17)  # M_MMAP_THRESHOLD
        def step():
            first = torch.ones(500, 256)[0]
            KEPT.append(first.clone() if MENDED else first)
    """,
    "clone-shared-tensor": """
        import torch
        torch.set_num_threads(1)
        DATA = torch.utils.data.TensorDataset(torch.ones(4000))
        BATCHES = iter(torch.utils.data.DataLoader(DATA, batch_size=2, num_workers=1))
        def step():
            for _ in range(50):
                (labels,) = next(BATCHES)
                total = labels.sum().item()
                KEPT.append(total if MENDED else labels)
    """,
    "remove-hooks": """
        import torch
        MODEL = torch.nn.Linear(4, 4)
        def step():
            data = payload()
            handle = MODEL.register_forward_hook(lambda *_: None if data else None)
            MODEL(torch.ones(4))
            if MENDED:
                handle.remove()
    """,
    "copy-arrow-slice": """
        import pyarrow, pyarrow.compute
        NUMBERS = pyarrow.array(range(200_000))
        def step():
            data = pyarrow.compute.add(NUMBERS, 1).slice(5, 10)
            KEPT.append(data.take(pyarrow.array(range(len(data)))) if MENDED else data)
    """,
}

MENDED_ENVIRONMENTS = {
    "arena-max": {"MALLOC_ARENA_MAX": "2"},
    "jemalloc-decay": {
        "MALLOC_CONF": "background_thread:true,dirty_decay_ms:1000,muzzy_decay_ms:0"
    },
    "mimalloc-purge": {"MIMALLOC_PURGE_DELAY": "0", "MIMALLOC_DECOMMIT_DELAY": "0"},
}
ALLOCATORS = {
    "jemalloc-decay": "jemalloc",
    "tcmalloc-release": "tcmalloc",
    "mimalloc-purge": "mimalloc",
}
# scripts/test-heavy installs PyTorch and pyarrow.
PACKAGES = {
    "detach-graph": "torch",
    "clone-tensor": "torch",
    "clone-shared-tensor": "torch",
    "remove-hooks": "torch",
    "copy-arrow-slice": "pyarrow",
    "kill-greenlet": "greenlet",
    "copy-view": "numpy",
    "plain-string": "lxml",
    "copy-part": "lxml",
}
