"""IPython keeps the result of every cell, as its manual says under "Output caching system".

After https://github.com/ipython/ipython/issues/13103, which met the like with exceptions.
"""

from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

SHELL = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
SHELL.run_cell("class Table:\n    def __init__(self): self.cells = b'x' * 1_000_000")


def step() -> None:
    SHELL.run_cell("Table()", store_history=True)
