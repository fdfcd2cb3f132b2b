"""The heap that speed and memory are stated on: a random tree with parent links, a tenth garbage.

The usual 2,500,000 nodes make 10 million objects, half of them tracked.
"""

from __future__ import annotations

import gc
import random

USUAL_NODES = 2_500_000


class Node:
    def __init__(self, number: int, parent: Node | None) -> None:
        self.number = number + 1000
        self.name = f"n{number}"
        self.children: list[Node] = []
        self.parent = parent


def tree(size: int) -> Node:
    pick = random.Random(1).randrange
    nodes = [Node(0, None)]
    for number in range(1, size):
        parent = nodes[pick(number)]
        nodes.append(Node(number, parent))
        parent.children.append(nodes[-1])
    return nodes[0]


def build(nodes: int) -> Node:
    """Turn collection off, make the heap, and give its live part."""
    gc.collect()
    gc.disable()
    live = tree(nodes * 9 // 10)
    tree(nodes // 10)
    return live
