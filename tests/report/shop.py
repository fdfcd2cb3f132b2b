"""A small program with one leak of each common kind. docs/report.png is its report.

python shop.py BEFORE AFTER
"""

import gc
import sys

import gcdump

SESSIONS = {}


class Session:
    def __init__(self):
        self.basket = bytearray(4000)


class Invoice:
    def __init__(self):
        self.pdf = bytearray(200_000)


class Order:
    def __init__(self):
        self.items = [Item(self) for _ in range(3)]


class Item:
    def __init__(self, order):
        self.order = order


class Connection:
    def __init__(self):
        self.buffer = bytearray(16_000)
        self.on_close = self.close

    def close(self):
        self.buffer = None

    def __del__(self):
        self.close()


def send(server):
    if server == "primary":
        raise OSError("no answer")


def send_with_retry():
    last_error = None
    for server in ("primary", "backup"):
        try:
            return send(server)
        except OSError as error:
            last_error = error
    raise last_error


def checkout(customer):
    SESSIONS[customer] = Session()
    invoice = Invoice()
    Order()
    Connection()
    send_with_retry()
    return len(invoice.pdf)


def main(before, after):
    gc.collect()
    gc.disable()
    gcdump.dump(before)
    for customer in range(40):
        checkout(customer)
    gcdump.dump(after)


if __name__ == "__main__":
    main(*sys.argv[1:])
