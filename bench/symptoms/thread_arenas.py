"""Each thread of a pool has an arena of malloc's, which keeps its peak.

After https://github.com/SynaLinks/synalinks/pull/102
"""

import threading
from concurrent.futures import ThreadPoolExecutor

POOL = ThreadPoolExecutor(8)
TOGETHER = threading.Barrier(8)
DIGESTS: list[bytes] = []


def convert(blocks: int) -> None:
    TOGETHER.wait()
    parts = [b"x" * 30_000 for _ in range(blocks)]
    DIGESTS.append(parts[-1][:600] + parts[0][:600])
    TOGETHER.wait()


def step() -> None:
    list(POOL.map(convert, [1 + len(DIGESTS)] * 8))
