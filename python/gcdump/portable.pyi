"""Stands in, for mypy, for the portable.py that the build joins from python/portable."""

from portable import dump as dump
