"""Each client adds a handler to one logger.

After https://github.com/PaddleHQ/paddle-python-sdk/issues/144
"""

import logging


class Client:
    def __init__(self) -> None:
        self.log = logging.getLogger("client")
        self.log.addHandler(logging.StreamHandler())  # at fault


def step() -> None:
    for _ in range(400):
        Client()
