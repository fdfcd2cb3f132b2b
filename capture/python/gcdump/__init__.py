"""Heap dumps of the running interpreter, and checks for the leaks that they show."""

from ._capture import CaptureError, PendingDump, dump

__all__ = ["CaptureError", "PendingDump", "dump"]
