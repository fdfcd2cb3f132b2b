"""Each request adds a listener to the engine, and none removes it.

After https://github.com/inconshreveable/sqltap/issues/41
"""

import sqlalchemy

ENGINE = sqlalchemy.create_engine("sqlite://")


class Profiler:
    def __init__(self) -> None:
        self.samples = [float(n) for n in range(5000)]
        sqlalchemy.event.listen(ENGINE, "commit", self.on_commit)  # at fault

    def on_commit(self, connection: object) -> None:
        self.samples.clear()


def step() -> None:
    Profiler()
