"""Each connection has a logger of its own.

After https://github.com/tarasko/picows/issues/72
"""

import itertools
import logging

LOG = logging.getLogger("server")
CONNECTIONS = itertools.count()


def step() -> None:
    for connection in itertools.islice(CONNECTIONS, 250):
        LOG.getChild(str(connection)).debug("connected")  # at fault
