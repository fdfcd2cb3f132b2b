"""Heap dumps of the running interpreter, and checks for the leaks that they show.

PYTEST_DONT_REWRITE: `gcdump run` imports this package before pytest can hook it.
"""

from ._capture import CaptureError, PendingDump, dump

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._capture.recorder import watch
    from ._capture.signals import dump_on_signal
    from ._checks.assertions import no_cycles, no_growth
    from ._command import AnalysisError
    from ._gate import LeakError
    from ._report import (
        Cause,
        Collection,
        CollectionShare,
        Finding,
        GarbageObject,
        Hop,
        Memory,
        Package,
        Report,
        Saving,
        Site,
        Summary,
        analyze,
    )
else:
    _HOMES = (
        "_capture.recorder",
        "_capture.signals",
        "_command",
        "_report",
        "_gate",
        "_checks.assertions",
    )

    def __getattr__(name: str) -> object:
        """Import the other names on first use, so that a process that only dumps loads little."""
        if name in __all__:
            for home in _HOMES:
                module = __import__(home, globals(), fromlist=[name], level=1)
                if hasattr(module, name):
                    return globals().setdefault(name, getattr(module, name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


def load_ipython_extension(shell: object) -> None:
    """Add the magic commands `%gcdump` and `%%gcdump`. `%load_ext gcdump` calls this."""
    from ._notebook.magic import register

    register(shell)


__all__ = [
    "AnalysisError",
    "CaptureError",
    "Cause",
    "Collection",
    "CollectionShare",
    "Finding",
    "GarbageObject",
    "Hop",
    "LeakError",
    "Memory",
    "Package",
    "PendingDump",
    "Report",
    "Saving",
    "Site",
    "Summary",
    "analyze",
    "dump",
    "dump_on_signal",
    "no_cycles",
    "no_growth",
    "watch",
]
