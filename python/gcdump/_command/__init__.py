"""Runs the gcdump executable and reads its answers."""


class AnalysisError(Exception):
    """The gcdump executable is missing, or it rejected a dump, a baseline or a settings file."""
