"""Fails on an include that runs against the order of folders, and on a header with no opening line.

The order is that of the map in docs/architecture.md: a file includes only from its own folder and
from those above it there.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from pathlib import Path

MAP = "docs/architecture.md"


def complaints(root: Path) -> Iterator[str]:
    order = re.findall(r"^\| `([\w/]+)/` \|", (root / MAP).read_text("utf-8"), re.MULTILINE)
    tops = sorted({folder.partition("/")[0] for folder in order})
    for source in sorted(path for top in tops for path in (root / top).rglob("*")):
        if source.suffix not in (".h", ".cc"):
            continue
        name = source.relative_to(root).as_posix()
        folder = name.rpartition("/")[0]
        lines = source.read_text("utf-8").splitlines()
        if source.suffix == ".h" and not "".join(lines[:1]).startswith("// "):
            yield f"{name}:1: a header opens with a line that says its job"
        if folder not in order:
            yield f"{name}: {folder}/ is not on the map in {MAP}"
            continue
        for number, line in enumerate(lines, 1):
            included = re.match(r'\s*#\s*include "(.*)/[^/]*"', line)
            if included and included[1] not in order[: order.index(folder) + 1]:
                yield f"{name}:{number}: {included[1]}/ is not above {folder}/ in {MAP}"


if __name__ == "__main__":
    root = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parent.parent
    sys.exit("\n".join(complaints(root)) or None)
