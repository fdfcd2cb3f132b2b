"""Each crawl starts a worker, which waits on its empty queue for ever.

After https://github.com/codelucas/newspaper/issues/177
"""

import queue
import threading


class Worker(threading.Thread):
    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.jobs: queue.Queue[int] = queue.Queue()

    def run(self) -> None:
        while True:
            size = self.jobs.get()  # at fault
            page = b"<p>" * size
            assert page
            self.jobs.task_done()


def step() -> None:
    worker = Worker()
    worker.start()
    worker.jobs.put(100_000)
    worker.jobs.join()
