"""A heap like a service's: many types, dicts and strings, and next to no garbage.

It has syntax trees, decoded JSON and rows, about 12 million objects in all.
"""

from __future__ import annotations

import ast
import gc
import itertools
import json
import sysconfig
from pathlib import Path

SOURCE_BYTES = 15_000_000
ORDERS = 250_000
ROWS = 500_000


def syntax_trees() -> list[ast.Module]:
    """Of the standard library's top-level modules, over and over."""
    modules = sorted(Path(sysconfig.get_path("stdlib")).glob("*.py"))
    trees: list[ast.Module] = []
    left = SOURCE_BYTES
    for source in map(Path.read_bytes, itertools.cycle(modules)):
        trees.append(ast.parse(source))
        if (left := left - len(source)) < 0:
            break
    return trees


def order(number: int) -> object:
    """Decoded on its own, as a request is, so that it shares no key with the others."""
    items = ", ".join(
        f'{{"article": "A{number + place}", "amount": {place}, "euros": {number}.5}}'
        for place in range(2)
    )
    buyer = f'{{"login": "user{number}", "groups": ["shop", "news"]}}'
    return json.loads(f'{{"order": {number}, "buyer": {buyer}, "items": [{items}]}}')


def build() -> list[object]:
    """Turn collection off, and make the heap."""
    gc.disable()
    rows = [(number, f"entry {number}", number * 0.25) for number in range(ROWS)]
    return [syntax_trees(), list(map(order, range(ORDERS))), rows]
