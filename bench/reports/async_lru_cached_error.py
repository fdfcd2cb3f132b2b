"""A pricing service looks up exchange rates through async-lru; one currency always fails."""

import asyncio
import collections
import json

from async_lru import alru_cache

FEED = json.dumps({"EUR": 1.08, "GBP": 1.27, "CHF": 1.11})
TOTALS = collections.Counter()


@alru_cache(maxsize=32)
async def rate_of(currency):
    await asyncio.sleep(0)
    rates = json.loads(FEED)
    if currency not in rates:
        raise LookupError(f"no rate for {currency}")
    return rates[currency]


async def price(order):
    try:
        rate = await rate_of(order["currency"])
    except LookupError:
        return None
    return round(sum(order["amounts"]) * rate, 2)


async def price_all(count):
    for number in range(count):
        currency = ("EUR", "GBP", "CHF", "HRK")[number % 4]
        total = await price({"currency": currency, "amounts": [number, 4.5, 12.0]})
        TOTALS["unpriced" if total is None else "priced"] += 1


LOOP = asyncio.new_event_loop()


def scenario():
    LOOP.run_until_complete(price_all(800))
