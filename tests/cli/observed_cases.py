"""Leaks whose lines cannot be guessed from names, most of them beside an innocent caller.

Each defines step(). `# blamed` marks the innermost line of the stack that must come first, and
`# caller` marks the line that must have called it.
"""

STORES = {
    "list": """
        ITEMS = []
        def put(box):
            operator.iadd(box, [bytearray(9000)])  # blamed
        def step():
            for _ in range(4):
                put(ITEMS)
                ITEMS.pop()
            put(ITEMS)  # caller
    """,
    "dict": """
        OPEN, KEYS = {}, itertools.count()
        def begin(table):
            table[(key := next(KEYS))] = bytearray(9000)  # blamed
            return key
        def step():
            for _ in range(4):
                del OPEN[begin(OPEN)]
            begin(OPEN)  # caller
    """,
    "set": """
        SEEN = set()
        def note(add):
            add(key := os.urandom(9000))  # blamed
            return key
        def step():
            for _ in range(4):
                SEEN.remove(note(SEEN.add))
            note(SEEN.add)  # caller
    """,
    "deque": """
        LINE = collections.deque()
        def join(add):
            add(bytearray(9000))  # blamed
        def step():
            for _ in range(4):
                join(LINE.append)
                LINE.pop()
            join(LINE.appendleft)  # caller
    """,
    "attribute": """
        class Log:
            def __init__(self):
                self.text = ""
        LOG = Log()
        def step():
            setattr(LOG, "te" + "xt", LOG.text + "x" * 9000)  # blamed
    """,
    "local": """
        def collect():
            text = ""
            while True:
                text += "x" * 9000  # blamed
                time.sleep(0.01)
        threading.Thread(target=collect).start()
        step = int
    """,
    "chain": """
        class Node:
            __slots__ = ("next", "data")
        HEAD = None
        def push():
            node = Node()
            node.next, node.data = HEAD, bytearray(9000)
            globals().update(HEAD=node)  # blamed
        def step():
            global HEAD
            for _ in range(3):
                push()
                HEAD = HEAD.next
            push()  # caller
    """,
    "slow removal": """
        TABLE, DUE = {}, collections.deque()
        def register():
            TABLE[(key := os.urandom(8).hex())] = bytearray(9000)  # blamed
            return key
        def step():
            DUE.extend(register() for _ in range(3))
            while len(DUE) > 90:
                del TABLE[DUE.popleft()]
            register()  # caller
    """,
    "same key again": """
        TABLE = {}
        def register():
            TABLE[len(TABLE)] = bytearray(9000)  # blamed
        def step():
            for _ in range(3):
                register()
                TABLE.popitem()
            register()  # caller
    """,
    "heapq": """
        import heapq, random
        HEAP = []
        def push(priority):
            heapq.heappush(HEAP, [priority, bytearray(9000)])  # blamed
        def step():
            push(-1)
            push(1 + random.random())  # caller
            heapq.heappop(HEAP)
    """,
    "sorted list": """
        ITEMS = []
        def step():
            getattr(ITEMS, "append")(os.urandom(9000))  # blamed
            ITEMS.sort()
    """,
    "more bytes, fewer items": """
        ITEMS = []
        def step(add=ITEMS.append):
            for _ in range(3):
                add(bytearray(10))
            add(bytearray(90_000))  # blamed
    """,
    "bytearray": """
        BUFFER = bytearray()
        def write(extend):
            extend(bytes(9000))  # blamed
        def step():
            for _ in range(3):
                write(BUFFER.extend)
                del BUFFER[-9000:]
            write(BUFFER.extend)  # caller
    """,
    "BytesIO": """
        import io
        write = io.BytesIO().write
        def step():
            write(b"x" * 90_000)  # blamed
    """,
    "array": """
        import array
        VALUES = array.array("d")
        def step(add=VALUES.extend):
            add([1.5] * 9000)  # blamed
    """,
    "copied tuple": """
        class Config:
            __slots__ = ("hooks",)
        CONFIG = Config()
        CONFIG.hooks = ()
        def step():
            setattr(CONFIG, "hooks", (*CONFIG.hooks, bytearray(9000)))  # blamed
    """,
    "closure": """
        def make():
            text = ""
            def step():
                nonlocal text
                text = text + "x" * 9000  # blamed
            return step
        step = make()
    """,
    "dict value": """
        LOGS = dict.fromkeys(range(20), "")
        TURN = itertools.cycle(LOGS)
        def step(logs=LOGS):
            logs[next(TURN)] += "x" * 9000  # blamed
    """,
    "many lists": """
        ROOMS = [[] for _ in range(300)]
        TURN = itertools.cycle([room.append for room in ROOMS])
        def step():
            for _ in range(20):
                next(TURN)(bytearray(900))  # blamed
    """,
    "one list of many": """
        ROOMS = [[None] * 9 for _ in range(5000)]
        def step(add=ROOMS[2345].append):
            add(bytearray(9000))  # blamed
    """,
    "nested": """
        import random
        BY_USER, STEPS = {}, itertools.count()
        def step():
            if next(STEPS) % 10 == 0:
                BY_USER[len(BY_USER)] = []
            BY_USER[random.randrange(min(3, len(BY_USER)))].append(bytearray(9000))  # blamed
    """,
    "new threads": """
        SEEN = []
        def handle(remember):
            remember(bytearray(9000))  # blamed
        def step():
            thread = threading.Thread(target=handle, args=(SEEN.append,))
            thread.start()
            thread.join()
    """,
    "task": """
        import asyncio
        SEEN, LOOP = [], asyncio.new_event_loop()
        async def handle(remember):
            await asyncio.sleep(0)
            remember(bytearray(9000))  # blamed
        async def serve():
            await handle(SEEN.append)  # caller
        def step():
            LOOP.run_until_complete(serve())
    """,
    "queue that falls behind": """
        import queue
        JOBS = queue.Queue()
        def step():
            for _ in range(3):
                JOBS.put(bytearray(9000))  # blamed
            JOBS.get(), JOBS.get()
    """,
}

LIBC = """
        import ctypes
        libc = ctypes.CDLL(None)
        for name in ("malloc", "calloc", "mmap"):
            getattr(libc, name).restype = ctypes.c_void_p
        incref = ctypes.pythonapi.Py_IncRef
"""

ALLOCATIONS = {
    "lost blocks": LIBC
    + """
        def get():
            block = libc.malloc(40_000)  # blamed
            return ctypes.memset(block, 1, 40_000)
        def step():
            libc.free(ctypes.c_void_p(get()))
            get()  # caller
    """,
    "small objects": LIBC
    + """
        class Row:
            def __init__(self):
                self.data = None  # a buffer would be a second, equally true, allocating line
        def make():
            return Row()  # blamed
        def step():
            for _ in range(100):
                make(), make(), make()
                incref(ctypes.py_object(make()))  # caller
    """,
    "objects with a free list": LIBC
    + """
        def make():
            return [bytearray(9000)]  # blamed
        def step():
            make()
            incref(ctypes.py_object(make()))  # caller
    """,
    "large objects": LIBC
    + """
        def make():
            return os.urandom(20_000)  # blamed
        def step():
            make()
            incref(ctypes.py_object(make()))  # caller
    """,
    "large blocks among many small ones": LIBC
    + """
        def step():
            for _ in range(5000):
                bytes(900)
            ctypes.memset(libc.calloc(1, 150_000), 1, 150_000)  # blamed
    """,
    "maps": LIBC
    + """
        def get():
            start = libc.mmap(None, 1 << 15, 3, 0x22, -1, 0)  # blamed
            return ctypes.memset(start, 1, 1 << 15)
        def step():
            libc.munmap(ctypes.c_void_p(get()), 1 << 15)
            get()  # caller
    """,
}

STARTS = {
    "threads": """
        def wait(event):
            data = bytearray(9000)
            event.wait()
        NEVER, SOON = threading.Event(), threading.Event()
        SOON.set()
        def start(event):
            threading.Thread(target=wait, args=(event,), daemon=True).start()  # blamed
        def step():
            start(SOON)
            start(NEVER)  # caller
            time.sleep(0.02)
    """,
    "tasks": """
        import asyncio
        LOOP = asyncio.new_event_loop()
        async def wait(seconds):
            data = bytearray(9000)
            await asyncio.sleep(seconds)
        def start(seconds):
            return LOOP.create_task(wait(seconds))  # blamed
        def step():
            start(3600)  # caller
            LOOP.run_until_complete(start(0))
    """,
}
