"""Gives mypy the types of portable.py, which the build generates from python/portable."""

from portable import dump as dump
