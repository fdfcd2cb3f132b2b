"""An interactive session keeps the frames of its last exception.

After https://github.com/ipython/ipython/pull/11572
"""

import itertools

from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

SHELL = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
SHELL.run_cell("%xmode minimal")
SHELL.run_cell("def train(size):\n    batch = b'x' * size\n    raise MemoryError")
SIZES = itertools.count(1 << 20, 1 << 20)


def step() -> None:
    SHELL.run_cell(f"train({next(SIZES)})")
