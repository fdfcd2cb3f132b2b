"""A service that keeps all of its orders in memory, on purpose."""

import json

STATES = ["waiting for payment", "on its way to the customer", "delivered to the customer"]


def fetch(number):
    """Stands in for a line of a file, or a row from a database."""
    return json.dumps([number, STATES[number % 3], [number / 7 + day for day in range(12)]])


class Order:
    def __init__(self, number, state, prices):
        self.number = number
        self.state = state
        self.prices = prices
        self.complaints = set()


ORDERS = [Order(*json.loads(fetch(number))) for number in range(100_000)]
