"""A gateway takes hop-by-hop headers off each request before it passes the request on."""

import hashlib
import itertools

from multidict import CIMultiDict

HOP_BY_HOP = ["Connection", "Keep-Alive", "Proxy-Authorization", "Transfer-Encoding", "Upgrade"]
NUMBERS = itertools.count()


def parse(head):
    return CIMultiDict(line.split(": ", 1) for line in head.split("\r\n"))


class Gateway:
    def __init__(self, backends):
        self.bytes_sent = [0] * backends

    def forward(self, head):
        headers = parse(head)
        for name in HOP_BY_HOP:
            headers.pop(name, None)
        token = headers["Authorization"]
        backend = hashlib.sha1(token.encode()).digest()[0] % len(self.bytes_sent)
        headers.add("Via", "1.1 gateway")
        passed_on = "\r\n".join(f"{name}: {value}" for name, value in headers.items())
        self.bytes_sent[backend] += len(passed_on)


GATEWAY = Gateway(4)


def scenario():
    for number in itertools.islice(NUMBERS, 1500):
        token = hashlib.sha256(str(number).encode()).hexdigest()
        lines = ["Host: shop.test", f"Authorization: Bearer {token}", f"X-Request-Id: {number}"]
        GATEWAY.forward("\r\n".join(lines))
