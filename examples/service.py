"""A service whose memory keeps growing. It writes before.gcdump and after.gcdump."""

import functools

import gcdump


class Session:
    def __init__(self, user: int) -> None:
        self.user = user
        self.avatar = bytearray(64 << 10)

    @functools.cache  # noqa: B019
    def greeting(self) -> str:
        return f"Hello, user {self.user}"


def serve(requests: int) -> None:
    for user in range(requests):
        Session(user).greeting()


if __name__ == "__main__":
    serve(10)
    gcdump.dump("before.gcdump")
    serve(500)
    gcdump.dump("after.gcdump")
