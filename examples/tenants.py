"""A cache in which two tenants of 200 have most of the orders."""


class Order:
    def __init__(self, number):
        self.number = number
        self.body = bytearray(1000)


SIZES = {7: 30_000, 3: 10_000}
CACHE = {}
for tenant in range(200):
    CACHE[f"tenant-{tenant}"] = [Order(number) for number in range(SIZES.get(tenant, 50))]
HOT = {"now": CACHE["tenant-3"]}
